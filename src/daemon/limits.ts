const MiB = 1024 * 1024

export const DAEMON_LIMITS = {
  /** The body of a request to the HTTP API, other than a call. */
  requestBytes: 1 * MiB,
  /** An input that comes inside the JSON of a call. */
  inputBytes: 64 * MiB,
  /** The text or bytes in one line of a task's stream. A larger chunk takes several lines. */
  lineBytes: 64 * 1024,
  /** Failed runs of programs whose stderr is kept, in memory. */
  keptFailures: 256,
  /** How long the headers of a request may take to arrive. */
  headersTimeout: 60_000,
  /** A settings file, peer list, schema or checkpoint. */
  userFileBytes: 1 * MiB,
  /** An evidence file that the command verifies, which it holds in memory. */
  evidenceBytes: 2047 * MiB,
  /** How long a command waits for the daemon to prove that it is the folder's. */
  handshakeTimeout: 10_000,
  /** How long a command waits for a store that a starting daemon or another command holds. */
  lockTimeout: 3000,
  /** How long a stopped daemon lets its last responses drain. */
  responseGrace: 2000
} as const
