const MiB = 1024 * 1024

export const DASHBOARD_LIMITS = {
  /** Rows in one page of a list, and tasks shown at a time under one parent. */
  rows: 50,
  /** How often a page that is in view asks for the node's status, in milliseconds. */
  pulse: 2000,
  /** How long it waits for that, before it says that the daemon does not answer. In milliseconds. */
  pulseTimeout: 10_000,
  /** How long a search waits for peers, in milliseconds. */
  searchTimeout: 3000,
  /** After how many statuses a search is repeated. */
  searchPulses: 5,
  /** Tasks in a trace that is read again whenever the log grows. */
  liveTasks: 500,
  /** Approvals of one run that are shown at a time. */
  approvals: 5,
  /** Fields in a form that is made from a schema. A larger schema is filled in as JSON. */
  formFields: 100,
  /** Objects inside one another in such a form. Deeper ones are filled in as JSON. */
  formDepth: 4,
  /** The files of one call from the form. */
  inputBytes: 32 * MiB,
  /** The output of one call that the page keeps. */
  outputBytes: 64 * MiB,
  /** Characters of one value that are shown. */
  shownCharacters: 50_000,
  /** An evidence file, which the browser holds in memory. */
  evidenceBytes: 512 * MiB,
  /** Peers in the picture of the network. */
  drawnPeers: 24
} as const
