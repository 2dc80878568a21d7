import type { Level } from 'level'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import type { KeyRange } from './keys.js'

export interface Batch {
  put(key: Buffer, value: Uint8Array): unknown
  del(key: Buffer): unknown
  /** Resolves once all of it is synced. Only one batch may be written at a time. */
  write(): Promise<void>
  close(): Promise<void>
}

export type Snapshot = ReturnType<Level['snapshot']>

/** The part of LevelDB's interface that the store uses, and that memory-level shares. */
export interface Database {
  getSync(key: Buffer): Uint8Array | undefined
  getSync(key: Buffer, options: { snapshot?: Snapshot }): Uint8Array | undefined
  keys(range: Partial<KeyRange> & { reverse?: boolean; limit?: number; snapshot?: Snapshot }): {
    all(): Promise<Buffer[]>
  }
  batch(): Batch
  snapshot(): Snapshot
  close(): Promise<void>
  /** These exist on disk only. Both ends of a range are included. */
  compactRange?(first: Buffer, last: Buffer): Promise<void>
  approximateSize?(first: Buffer, last: Buffer): Promise<number>
  checkTables?(): Promise<void>
}

export const ENCODINGS = { keyEncoding: 'buffer', valueEncoding: 'view' } as const

export async function openMemoryDatabase(): Promise<Database> {
  const { MemoryLevel } = await import('memory-level')
  const database = new MemoryLevel<Buffer, Uint8Array>(ENCODINGS)
  await database.open()
  return database
}

/** The database as it is now, to read until it is closed. */
export function snapshotOf(database: Database): Database {
  let snapshot: Snapshot
  try {
    snapshot = database.snapshot()
  } catch (cause) {
    throw readingError(cause)
  }
  return {
    getSync: (key: Buffer) => database.getSync(key, { snapshot }),
    keys: (range) => database.keys({ ...range, snapshot }),
    batch() {
      throw new Error('A snapshot cannot be written to')
    },
    snapshot: () => snapshot,
    close: () => snapshot.close()
  }
}

/**
 * Point reads are synchronous: from LevelDB's cache they cost less than the hop to a worker thread. Keep them off
 * the path of a call all the same: a hundred that pass over a table make LevelDB compact it, misses above all.
 */
export function read(database: Database, key: Buffer): Uint8Array | undefined {
  try {
    return database.getSync(key)
  } catch (cause) {
    throw readingError(cause)
  }
}

export function readingError(cause: unknown): PervasiveError {
  if (cause instanceof PervasiveError) return cause
  const code = systemCode(cause)
  if (/^LEVEL_(DATABASE|ITERATOR|SNAPSHOT)_NOT_OPEN$/.test(code ?? '')) return stopped()
  if (isDamage(cause)) return damaged(messageOf(cause))
  return new PervasiveError('STORE_FAILED', `Cannot read the store: ${messageOf(cause)}`, { cause })
}

export function writingError(cause: unknown): PervasiveError {
  if (cause instanceof PervasiveError) return cause
  if (isDamage(cause)) return damaged(messageOf(cause))
  const message = `Cannot write to the store: ${messageOf(cause)}. Mend the disk or make room, then restart the node.`
  return new PervasiveError('STORE_FAILED', message, { cause })
}

/** By LevelDB's own words, since a table that is short or missing has no code. */
export function isDamage(cause: unknown): boolean {
  return /^(Corruption: |IO error: .*\.ldb: (No such file|Invalid argument))/.test(messageOf(cause))
}

export function stopped(): PervasiveError {
  return new PervasiveError('STOPPED', 'The node has stopped')
}

export function damaged(what: string): PervasiveError {
  return new PervasiveError(
    'STORE_DAMAGED',
    `The store is damaged: ${what}. Keep a copy, and restore from a backup.`
  )
}
