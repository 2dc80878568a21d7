/** Bounds on a workflow file. They are normative: see protocols/workflow.md. */
export const LANGUAGE_LIMITS = {
  /** Characters in a workflow file or a macro file. */
  fileLength: 256 * 1024,
  /** Aliases in one file. */
  aliases: 64,
  /** Lists and maps inside one another in a file. */
  fileNesting: 40,
  /** Steps of a workflow, with its macros written out. */
  steps: 256,
  /** Loops, parallel steps and macros inside one another. */
  depth: 8,
  /** Items of one map. */
  fanOut: 100_000,
  /** Items of one map that a step may ask to run at once. */
  concurrency: 256,
  /** Rounds of one loop. */
  rounds: 1000,
  /** Further attempts of one task. */
  retries: 10,
  /** Inputs of a workflow, and macros that one file defines. */
  names: 64,
  /** Arguments of a step, and the items of a list of policies, features or providers. */
  listed: 32,
  /** Fields and positions in one argument. */
  path: 16,
  /** Criteria in `select.optimize`. */
  weights: 16,
  /** Characters in a description, or in the message of an `approve` step. */
  prose: 4096,
  /** Macro files that one workflow imports, directly or not. */
  imports: 32
} as const
