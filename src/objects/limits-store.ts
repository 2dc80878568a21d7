export const DISK_LIMITS = {
  /** What LevelDB gathers in memory before it writes a table, in bytes. A start reads up to as much. */
  writeBuffer: 8 * 1024 * 1024,
  /** What LevelDB compresses and reads as one, in bytes. */
  block: 8 * 1024,
  /** The latest tables that a start holds to their checksums, in bytes. `log verify` reads the others. */
  checkedAtStart: 8 * 1024 * 1024,
  /** LevelDB's cache of blocks, in bytes. */
  blockCache: 2 * 1024 * 1024,
  /** Files that LevelDB keeps open. Its tables are mapped into memory, and with fewer a long log is slow to search. */
  openFiles: 522,
  /** Open tasks that are listed in one row. Older ones get a key each. */
  listedOpenTasks: 256,
  /** Tasks and receipts in each of the two generations by which the writer knows a new one without a read. */
  recentEntries: 16_384
} as const
