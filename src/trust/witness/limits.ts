export const WITNESS_LIMITS = {
  /** Logs that a witness follows for members and for its own named witnesses. */
  knownLogs: 16_384,
  /** Logs that it follows for everyone else. */
  strangersLogs: 1024,
  /** Logs of one DID, which begins a new one with each restore. */
  logsPerDid: 32,
  /** Members that are asked in a round, beside the named witnesses. */
  membersAsked: 8,
  /** Witnesses that can be named, and cosignatures on one checkpoint. */
  witnesses: 64,
  /** Between two rounds, in ms. */
  interval: 30_000,
  /** From a start, or a witness's arrival, to the next round, in ms. */
  settling: 500,
  /** For one witness's answer, in ms. */
  timeout: 10_000,
  /** Requests from one peer. */
  rate: { perSecond: 2, burst: 20 }
} as const
