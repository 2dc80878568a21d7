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
  fileGrace: 10 * 60 * 1000,
  /** How long the reader of a backup, or of an export with payloads, may stall. Erasure waits for it. In ms. */
  readerStall: 60_000,
  /** CIDs that an export remembers in memory, before it moves them to disk. */
  seenInMemory: 32_768,
  /** Linked envelopes that an export keeps decoded, in bytes. */
  linkedBytes: 1024 * 1024,
  /** Rows in one page of a backup. */
  backupRows: 4096,
  /** The size at which a page of a backup, or a write of a restore, is full. */
  backupPageBytes: 1024 * 1024,
  /** The largest block that a restore reads. */
  backupBlockBytes: 32 * 1024 * 1024,
  /** The fewest characters in a backup's passphrase. */
  passphrase: 12
} as const
