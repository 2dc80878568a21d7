export const OPERATIONS_LIMITS = {
  /** How long a link can sign a browser in, in ms. */
  linkLifetime: 120_000,
  /** How long a browser stays signed in, in ms. */
  signInLifetime: 12 * 3_600_000,
  /** Unused links, and signed-in browsers. One more ends the oldest. */
  signIns: 32,
  /** The body of a request to sign in, which anyone on this machine can send. */
  signInBytes: 1024,
  /** Log entries that are looked at for one page, however few of them match. */
  pageScan: 10_000,
  /** Entries that `events` prints before it follows. */
  recentEvents: 20,
  /** Values of the label of one of libp2p's metrics. Any more count as `other`. */
  labelValues: 64,
  /** Open tasks whose start is remembered, for their latency. */
  timedTasks: 10_000,
  /** The ms that one point of the recent activity covers, and how many points there are. */
  activityStep: 10_000,
  activitySteps: 60
} as const
