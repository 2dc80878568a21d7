const GiB = 1024 ** 3

export const BRIDGE_LIMITS = {
  /** Processes of one registered program that run at once, unless it is given another limit. */
  programConcurrency: 64,
  /** How long one run of a program may take, in milliseconds, unless it is given another limit. */
  programTime: 10 * 60_000,
  /** The memory of one run's processes together, unless it is given another limit. */
  programMemoryBytes: 2 * GiB,
  /** What one run may write to stdout, unless it is given another limit. */
  programOutputBytes: 2 * GiB,
  /** How often the memory of running programs is measured, in milliseconds. */
  memoryInterval: 50,
  /** The end of a failed program's stderr that is kept for its operator, in bytes. */
  programStderrBytes: 4096,
  /** The largest file that counts towards a program's hash when an argument names it. */
  scriptBytes: 64 * 1024 * 1024,
  /** Files whose hash is remembered. */
  hashedFiles: 1024,
  /** The largest file that holds a secret. */
  secretBytes: 64 * 1024
} as const
