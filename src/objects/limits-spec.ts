/** Bounds on specs. Those up to `inlineDepth` are normative: see protocols/spec.md. */
export const SPEC_LIMITS = {
  /** Bytes in a spec file, and in each file that it refers to. */
  fileBytes: 1024 * 1024,
  /** Aliases in one file. */
  aliases: 256,
  /** Lists and maps inside one another in a file. */
  fileNesting: 128,
  /** Files and CIDs that one spec refers to. */
  references: 1024,
  /** Capabilities in one spec, and likewise its schemas and its message types. */
  members: 256,
  /** Characters in a description. */
  prose: 4096,
  /** Tags of a capability. */
  tags: 32,
  /** Bytes in a spec's canonical form, which names its schemas by CID. */
  canonicalBytes: 256 * 1024,
  /** Bytes in all the schemas of a spec, counting each use. */
  schemaBytes: 4 * 1024 * 1024,
  /** Subschemas that are read for one spec, counting each use. */
  subschemas: 65_536,
  /** Subschemas on the way from a schema's root to any of its parts. */
  schemaDepth: 256,
  /** A schema is written out in place up to this many characters, */
  inlineLength: 32 * 1024,
  /** and this many subschemas inside one another. */
  inlineDepth: 24,
  /** Specs in a node's registry. */
  specs: 1024,
  /** Faults that a diff names in one pair of schemas. */
  diffFaults: 32,
  /** Parts of one schema that a diff compares one by one, to name more than the first fault. */
  diffParts: 512,
  /** Completed tasks from which schemas are inferred. */
  inferTasks: 200,
  /** The latest tasks, among which those are looked for. */
  inferScan: 20_000,
  /** Bytes of data that one inference reads. */
  inferBytes: 16 * 1024 * 1024,
  /** The largest single input or output that it reads, in bytes. */
  inferValueBytes: 1024 * 1024,
  /** The longest stream that it reads, in chunks. */
  inferChunks: 1000,
  /** Fields past which an object is taken for a map, whose keys are data. */
  inferFields: 64,
  /** Objects and lists inside one another that a draft describes. */
  inferDepth: 10,
  /** Subschemas in one drafted schema. */
  inferParts: 400
} as const
