/** The bounds and waits of a workflow's run. Sizes are bytes and times are milliseconds. */
export const ENGINE_LIMITS = {
  /** Tasks of one run that are under way at once. */
  runConcurrency: 256,
  /** How often the steps of one run may begin in all, counting each round of a loop and each item of a macro. */
  stepRuns: 200_000,
  /** Steps that may begin before the node's other work gets a turn. */
  stepsPerTurn: 256,
  /** One step's value or input, about as JSON. */
  valueBytes: 256 * 1024 * 1024,
  /** Further tasks for one item, beside its retries, because a provider failed or was interrupted. */
  rebinds: 8,
  /** The pause before the first retry. It doubles. */
  retryPause: 250,
  /** The longest pause before a retry. */
  longestPause: 30_000,
  /** The least time between two views that a watcher gets of one run. */
  watchPause: 100,
  /** How long a decision waits for a resumed run to reach its approvals again. */
  catchUp: 60_000,
  /** Characters in the `by` and the `reason` of a decision. */
  decisionText: 1000,
  /** Characters of one step's error in the error of its run. */
  failureText: 600,
  /** Ended runs whose last view is kept in memory. The others are read from the log. */
  rememberedRuns: 32
} as const
