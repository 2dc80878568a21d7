import type { Level } from 'level'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import type { KeyRange } from './keys.js'

/** A key of the database, and its value, or undefined to remove it. */
export type Row = readonly [key: Buffer, value: Uint8Array | undefined]

export interface Scan extends KeyRange {
  reverse?: boolean
  limit: number
}

export interface Reader {
  getSync(key: Buffer): Uint8Array | undefined
  keys(scan: Scan): Promise<Buffer[]>
  close(): Promise<void>
}

/** Keys in order, with their values: on a disk, or in memory. */
export interface Database extends Reader {
  /** All of the rows or none. Resolves once they are synced, and no read sees them before. */
  write(rows: readonly Row[]): Promise<void>
  snapshot(): Reader
  /** These exist on disk only. Both ends of a range are included. */
  compactRange?(first: Buffer, last: Buffer): Promise<void>
  approximateSize?(first: Buffer, last: Buffer): Promise<number>
  checkTables?(): Promise<void>
}

type Snapshot = ReturnType<Level['snapshot']>

/** What LevelDB and memory-level share. */
interface AnyLevel {
  snapshot(): Snapshot
  getSync(key: Buffer, options: { snapshot: Snapshot }): Uint8Array | undefined
  getSync(key: Buffer): Uint8Array | undefined
  keys(scan: Scan & { snapshot: Snapshot }): { all(): Promise<Buffer[]> }
}

export const ENCODINGS = { keyEncoding: 'buffer', valueEncoding: 'view' } as const

export async function openMemoryDatabase(): Promise<Database> {
  const { MemoryLevel } = await import('memory-level')
  const level = new MemoryLevel<Buffer, Uint8Array>(ENCODINGS)
  await level.open()
  return {
    getSync: (key) => level.getSync(key),
    keys: (scan) => level.keys(scan).all(),
    write: (rows) =>
      level.batch(rows.map(([key, value]) => (value ? { type: 'put', key, value } : { type: 'del', key }))),
    snapshot: () => readerOf(level),
    close: () => level.close()
  }
}

/** What it holds now. */
export function readerOf(level: AnyLevel): Reader {
  const snapshot = level.snapshot()
  return {
    getSync: (key) => level.getSync(key, { snapshot }),
    keys: (scan) => level.keys({ ...scan, snapshot }).all(),
    close: () => snapshot.close()
  }
}

/** The database as it is now, to read until it is closed. */
export function snapshotOf(database: Database): Database {
  let reader: Reader
  try {
    reader = database.snapshot()
  } catch (cause) {
    throw readingError(cause)
  }
  return {
    ...reader,
    write: () => Promise.reject(new Error('A snapshot cannot be written to')),
    snapshot: () => reader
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
