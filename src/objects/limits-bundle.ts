const MiB = 1024 * 1024

/** Bounds on a workflow bundle and its modules. Sizes are bytes, and times milliseconds, unless named otherwise. */
export const BUNDLE_LIMITS = {
  /** A ZIP, and a bundle's files together once they are unpacked. */
  bytes: 128 * MiB,
  /** Files, folders and links in a bundle. */
  entries: 5000,
  /** Bytes in the path of one of them, or in a link. */
  pathBytes: 512,
  /** A `workflow.json` or a `requirements.txt`. */
  textBytes: 1 * MiB,
  /** Lists and maps inside one another in `workflow.json`. */
  nesting: 64,
  /** Modules of a bundle. */
  modules: 64,
  /** Characters in a bundle's name, a module's id or a tag. */
  nameLength: 96,
  /** Characters that are kept of a description. */
  prose: 4096,
  /** What a module gets unless `workflow.json` says otherwise. */
  usual: { cpuSeconds: 60, memoryMiB: 512, timeSeconds: 300 },
  /** The most that `workflow.json` may give it. */
  most: { cpuSeconds: 86_400, memoryMiB: 1_048_576, timeSeconds: 86_400 },
  /** Tasks of one module that run at once. */
  concurrency: 64,
  /** A module's result, or the arguments of a router's call, as JSON. */
  messageBytes: 32 * MiB,
  /** Characters that are kept of an exception's text. */
  faultLength: 1000,
  /** How long Python has to close its files and exit, once its module has returned. */
  exitTime: 5000,
  /** What a module's task has beyond its time limit, so that the limit is what ends it. */
  taskMargin: 30_000,
  /** Failed tasks whose traceback is kept for the operator. */
  keptFailures: 256
} as const
