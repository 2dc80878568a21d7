/** Bounds on what a schema, or a value under one, may cost. */
export const SCHEMA_LIMITS = {
  /** Alternatives of one input or output. */
  forms: 8,
  /** Subschemas in one schema. */
  subschemas: 4096,
  /** The same where it uses `unevaluatedProperties` or `unevaluatedItems`, which compile in quadratic time. */
  subschemasIfUnevaluated: 512,
  /** Characters in the paths of all its subschemas together. */
  schemaPaths: 512 * 1024,
  /** Characters in a `$ref` or `$id`, once it is absolute. */
  referenceLength: 1024,
  /** Characters in one pattern. */
  patternLength: 2048,
  /** Different patterns in one schema. */
  patterns: 128,
  /** RE2 instructions of all the patterns in one schema. */
  patternProgram: 50_000,
  /** One match: the text's length times the pattern's instructions. */
  patternWork: 2 ** 28,
  /** Characters in a value under any `format` but the two for URIs. */
  formatLength: 320,
  /** Steps that checking any value may take. */
  checkSteps: 500_000,
  /** Further steps for each member and character of the value. */
  checkStepsPerUnit: 256,
  /** Milliseconds after which a check is given up, whatever steps it has left. */
  checkTime: 3000,
  /** Compiled schemas that are remembered. */
  validators: 256,
  /** Subschemas and their members that one test of compatibility looks at. */
  compatibilitySteps: 200_000
} as const
