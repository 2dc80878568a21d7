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
  fanOut: 20_000,
  /** Items of one map that run at once: by default, and at most. */
  usualConcurrency: 32,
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

/** Bounds on what the planner looks at. */
export const PLAN_LIMITS = {
  /** Pages of `discover` that are read for one step. */
  pages: 4,
  /** Searches that run at once. */
  searches: 8,
  /** Contracts of one step whose types are checked. */
  contracts: 16,
  /** Alternatives that a type is split into. One that has more is taken as unknown. */
  cases: 64,
  /** Those that its description names. */
  describedCases: 8,
  /** Comparisons in the search for a sure misfit between two types. */
  clashSteps: 2000,
  /** What trying a known value on a schema counts for among those. */
  validationSteps: 50,
  /** Values of an input whose types are looked at. */
  inputValues: 2048,
  /** The largest JSON file that is read to learn its type, in bytes. */
  jsonFileBytes: 4 * 1024 * 1024,
  /** Missing files of one input that are named. */
  shownFaults: 10,
  /** The pause between two searches for a step that has no provider yet, in milliseconds. */
  searchPause: 250,
  /** Candidates of one step that the text shows. */
  shownCandidates: 5
} as const
