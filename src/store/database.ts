import { mkdir, readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { Level } from 'level'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { type KeyRange, KEYS } from './keys.js'

export const FORMAT_VERSION = 1

export interface Batch {
  put(key: Buffer, value: Uint8Array): unknown
  del(key: Buffer): unknown
  write(options: { sync: boolean }): Promise<void>
  close(): Promise<void>
}

type Snapshot = ReturnType<Level['snapshot']>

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
  /** These two exist on disk only. Both ends are included. */
  compactRange?(first: Buffer, last: Buffer): Promise<void>
  approximateSize?(first: Buffer, last: Buffer): Promise<number>
}

const ENCODINGS = { keyEncoding: 'buffer', valueEncoding: 'view' } as const

export async function openMemoryDatabase(): Promise<Database> {
  const { MemoryLevel } = await import('memory-level')
  const database = new MemoryLevel<Buffer, Uint8Array>(ENCODINGS)
  await database.open()
  return database
}

/** Takes the folder's lock. A store of another format, or a damaged one, is refused and never reset. */
export async function openDatabase(dir: string, { create }: { create: boolean }): Promise<Database> {
  const path = join(dir, 'store')
  const files = await readdir(path).catch((): string[] => [])
  const holdsData = files.some((name) => name === 'CURRENT' || /\.(ldb|sst|log)$/.test(name))
  if (!holdsData && !create) {
    throw new PervasiveError(
      'NOT_FOUND',
      `${dir} holds no store. Check --dir, or run "pervasive start" to make one.`
    )
  }
  let database: Level<Buffer, Uint8Array>
  try {
    await mkdir(path, { recursive: true, mode: 0o700 })
    // Asked to create, LevelDB would replace a store that has only lost its CURRENT file.
    database = new Level(path, { ...ENCODINGS, createIfMissing: !holdsData })
    await database.open()
  } catch (error) {
    throw openingError(error instanceof Error ? (error.cause ?? error) : error, dir, holdsData)
  }
  try {
    await checkFormat(database, path)
    return database
  } catch (error) {
    await database.close()
    throw error
  }
}

function openingError(cause: unknown, dir: string, holdsData: boolean): PervasiveError {
  if (systemCode(cause) === 'LEVEL_LOCKED') {
    return new PervasiveError(
      'STORE_LOCKED',
      `Another node is using ${dir}. Stop it, or choose another folder.`
    )
  }
  const detail = messageOf(cause)
  return holdsData && /corruption|does not exist|no such file/i.test(detail)
    ? damaged(`${dir} cannot be opened: ${detail}`)
    : new PervasiveError('STORE_FAILED', `Cannot open the store in ${dir}: ${detail}`, { cause })
}

async function checkFormat(database: Database, path: string): Promise<void> {
  const stored = read(database, KEYS.format)
  if (stored === undefined) {
    if ((await database.keys({ limit: 1 }).all()).length > 0)
      throw damaged(`${path} has data but no format version`)
    return
  }
  const version = new TextDecoder().decode(stored)
  if (version !== String(FORMAT_VERSION)) {
    const message = `${path} has format ${version}, and this release reads format ${FORMAT_VERSION}. Upgrade pervasive-link.`
    throw new PervasiveError('STORE_VERSION', message)
  }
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

/** Point reads are synchronous: from LevelDB's cache they cost less than the hop to a worker thread. */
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
  if (code === 'LEVEL_CORRUPTION') return damaged(messageOf(cause))
  return new PervasiveError('STORE_FAILED', `Cannot read the store: ${messageOf(cause)}`, { cause })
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
