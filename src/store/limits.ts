export const STORE_LIMITS = {
  /** Keys read at once. No iterator stays open between pages. */
  keyPage: 256,
  /** Tasks, or pieces of their data, that one write of an erasure covers. */
  erasureBatch: 256,
  /** How often a node looks for payloads that are due, in ms. */
  expirySweep: 500,
  /** After a compaction for due payloads, the next waits this many times as long as that one took. */
  purgeRest: 9,
  /** About how many bytes LevelDB writes again to compact a single key. */
  bytesPerCompaction: 64 * 1024 * 1024,
  /** How long a file that has just been stored is kept for the task that it is meant for, in ms. */
  fileGrace: 10 * 60 * 1000
} as const
