export const BRIDGE_LIMITS = {
  /** Processes of one registered program that run at once. */
  programConcurrency: 64,
  /** The end of a failed program's stderr that goes to the log, in bytes. */
  programStderrBytes: 2048
} as const
