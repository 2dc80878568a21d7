import { mkdir, readdir, realpath } from 'node:fs/promises'
import { join } from 'node:path'
import { Level } from 'level'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { DISK_LIMITS } from '../objects/limits.js'
import { syncFolder } from '../system/sync-folder.js'
import { seal, unseal } from './checksum.js'
import {
  type Batch,
  damaged,
  type Database,
  ENCODINGS,
  isDamage,
  type Snapshot,
  writingError
} from './database.js'
import { checkTables, inspect, shortened } from './inspection.js'
import {
  checkFormat,
  decodeWrites,
  encodeWrites,
  notedWrites,
  writeFormat,
  WRITES_KEY,
  WritesFile
} from './marks.js'

const SYNCED = { sync: true }

/** In Node, `level` is classic-level, which has more than the types that it shares with a browser's. */
type ClassicLevel = Level<Buffer, Uint8Array> & Required<Pick<Database, 'compactRange' | 'approximateSize'>>

/** A process loses its lock on a file when it closes any descriptor of it, as LevelDB does when it refuses one. */
const openHere = new Set<string>()

/** Takes the folder's lock. A store of another format, or a damaged one, is refused and never reset. */
export async function openDatabase(dir: string, { create }: { create: boolean }): Promise<Database> {
  let level: ClassicLevel | undefined
  try {
    const { folder, noted, isNew } = await prepare(dir, create)
    if (openHere.has(folder)) throw locked(dir)
    level = new Level<Buffer, Uint8Array>(folder, {
      ...ENCODINGS,
      // Asked to create, LevelDB would replace a store that has only lost its CURRENT file.
      createIfMissing: isNew,
      writeBufferSize: DISK_LIMITS.writeBuffer,
      cacheSize: DISK_LIMITS.blockCache,
      blockSize: DISK_LIMITS.block,
      maxOpenFiles: DISK_LIMITS.openFiles
    }) as ClassicLevel
    openHere.add(folder)
    await level.open()
    const stored = level.getSync(WRITES_KEY)
    const writes = stored === undefined ? 0 : decodeWrites(stored)
    if (writes === undefined) throw damaged('its count of writes is unreadable')
    if (writes < noted) throw shortened(folder, writes, noted)
    return new DiskDatabase(level, writes, new WritesFile(folder))
  } catch (error) {
    if (level !== undefined) await release(level)
    throw openingError(error, dir)
  }
}

function release(level: ClassicLevel): Promise<void> {
  return level.close().finally(() => openHere.delete(level.location))
}

/** Changes nothing in a folder that holds data. */
async function prepare(
  dir: string,
  create: boolean
): Promise<{ folder: string; noted: number; isNew: boolean }> {
  const path = join(dir, 'store')
  const names = await readdir(path).catch((error: unknown): string[] => {
    if (systemCode(error) === 'ENOENT') return []
    throw error
  })
  const hasFormat = await checkFormat(path)
  const noted = await notedWrites(path)
  const isNew = noted === 0 && !names.some((name) => name === 'CURRENT' || /\.(ldb|sst|log)$/.test(name))
  if (isNew && !create) {
    const message = `${dir} holds no store. Check --dir, or run "pervasive start" to make one.`
    throw new PervasiveError('NOT_FOUND', message)
  }
  if (isNew) {
    await mkdir(path, { recursive: true, mode: 0o700 })
    await writeFormat(path)
    await syncFolder(dir)
  } else if (!hasFormat) throw damaged(`${path} has data but no FORMAT file`)
  else if (inspect(path, noted) === 'in use') throw locked(dir)
  return { folder: await realpath(path), noted, isNew }
}

function locked(dir: string): PervasiveError {
  return new PervasiveError(
    'STORE_LOCKED',
    `Another node is using ${dir}. Stop it, or choose another folder.`
  )
}

function openingError(error: unknown, dir: string): PervasiveError {
  if (error instanceof PervasiveError) return error
  const cause = error instanceof Error ? (error.cause ?? error) : error
  if (systemCode(cause) === 'LEVEL_LOCKED') return locked(dir)
  if (isDamage(cause)) return damaged(`${dir} cannot be opened: ${messageOf(cause)}`)
  const message = `Cannot open the store in ${dir}: ${messageOf(cause)}. Mend the disk or the folder, or make room.`
  return new PervasiveError('STORE_FAILED', message, { cause })
}

/** LevelDB, with a checksum on every row and a count of its writes. */
class DiskDatabase implements Database {
  #closed: Promise<void> | undefined

  constructor(
    private readonly level: ClassicLevel,
    private writes: number,
    private readonly noted: WritesFile
  ) {}

  getSync(key: Buffer, options?: { snapshot?: Snapshot }): Uint8Array | undefined {
    const stored = options === undefined ? this.level.getSync(key) : this.level.getSync(key, options)
    const value = stored && unseal(key, stored)
    if (stored !== undefined && value === undefined)
      throw damaged(`the row ${key.toString('hex')} does not match its checksum`)
    return value
  }

  keys(range: Parameters<Database['keys']>[0]): ReturnType<Database['keys']> {
    return this.level.keys(range)
  }

  batch(): Batch {
    const batch = this.level.batch()
    return {
      put: (key, value) => batch.put(key, seal(key, value)),
      del: (key) => batch.del(key),
      close: () => batch.close(),
      write: async () => {
        if (batch.length === 0) return batch.close()
        const count = encodeWrites(++this.writes)
        await batch.put(WRITES_KEY, count).write(SYNCED)
        this.noted.note(count)
      }
    }
  }

  snapshot(): Snapshot {
    return this.level.snapshot()
  }

  close(): Promise<void> {
    this.noted.close()
    return (this.#closed ??= release(this.level))
  }

  /** LevelDB reports nothing. A failed compaction fails the next write, but a log that it could not replace does not. */
  async compactRange(first: Buffer, last: Buffer): Promise<void> {
    const { location } = this.level
    const logs = async (): Promise<string[]> =>
      (await readdir(location)).filter((name) => name.endsWith('.log'))
    const before = await logs()
    await this.level.compactRange(first, last)
    if ((await logs()).some((name) => before.includes(name)))
      throw writingError(`the write-ahead log in ${location} could not be moved into a table`)
  }

  approximateSize(first: Buffer, last: Buffer): Promise<number> {
    return this.level.approximateSize(first, last)
  }

  checkTables(): Promise<void> {
    return checkTables(this.level.location)
  }
}
