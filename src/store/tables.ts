import { readdir } from 'node:fs/promises'
import { Level } from 'level'
import { DISK_LIMITS } from '../objects/limits.js'
import { seal, unseal } from './checksum.js'
import { damaged, ENCODINGS, type Reader, readerOf, type Row, type Scan, writingError } from './database.js'
import { checkTables } from './inspection.js'
import { decodeWrites, encodeWrites, WRITES_KEY } from './marks.js'

/** In Node, `level` is classic-level, which has more than the types that it shares with a browser's. */
type ClassicLevel = Level<Buffer, Uint8Array> & {
  compactRange(first: Buffer, last: Buffer): Promise<void>
  approximateSize(first: Buffer, last: Buffer): Promise<number>
}

/** A process loses its lock on a file when it closes any descriptor of it, as LevelDB does when it refuses one. */
const openHere = new Set<string>()

/** LevelDB, with a checksum on every row and a count of its writes. */
export class Tables implements Reader {
  readonly #level: ClassicLevel

  static areOpen(folder: string): boolean {
    return openHere.has(folder)
  }

  /** Asked to create, LevelDB would replace a store that has only lost its CURRENT file. */
  constructor(folder: string, { create }: { create: boolean }) {
    this.#level = new Level<Buffer, Uint8Array>(folder, {
      ...ENCODINGS,
      createIfMissing: create,
      writeBufferSize: DISK_LIMITS.writeBuffer,
      cacheSize: DISK_LIMITS.blockCache,
      blockSize: DISK_LIMITS.block,
      maxOpenFiles: DISK_LIMITS.openFiles
    }) as ClassicLevel
    openHere.add(folder)
  }

  /** Gives the number of writes that they hold. */
  async open(): Promise<number> {
    await this.#level.open()
    const stored = this.#level.getSync(WRITES_KEY)
    const writes = stored === undefined ? 0 : decodeWrites(stored)
    if (writes === undefined) throw damaged('its count of writes is unreadable')
    return writes
  }

  getSync(key: Buffer): Uint8Array | undefined {
    return checked(key, this.#level.getSync(key))
  }

  keys(scan: Scan): Promise<Buffer[]> {
    return this.#level.keys(scan).all()
  }

  snapshot(): Reader {
    const reader = readerOf(this.#level)
    return { ...reader, getSync: (key) => checked(key, reader.getSync(key)) }
  }

  /** Resolves once all of it is synced. `writes` is how many the store has had, with these. */
  async write(rows: readonly Row[], writes: number): Promise<void> {
    const batch = this.#level.batch()
    for (const [key, value] of rows) {
      if (value === undefined) batch.del(key)
      else batch.put(key, seal(key, value))
    }
    await batch.put(WRITES_KEY, encodeWrites(writes)).write({ sync: true })
  }

  /** LevelDB reports nothing. A failed compaction fails the next write, but a log that it could not replace does not. */
  async compactRange(first: Buffer, last: Buffer): Promise<void> {
    const { location } = this.#level
    const logs = async (): Promise<string[]> =>
      (await readdir(location)).filter((name) => name.endsWith('.log'))
    const before = await logs()
    await this.#level.compactRange(first, last)
    if ((await logs()).some((name) => before.includes(name)))
      throw writingError(`the write-ahead log in ${location} could not be moved into a table`)
  }

  approximateSize(first: Buffer, last: Buffer): Promise<number> {
    return this.#level.approximateSize(first, last)
  }

  checkTables(): Promise<void> {
    return checkTables(this.#level.location)
  }

  close(): Promise<void> {
    return this.#level.close().finally(() => openHere.delete(this.#level.location))
  }
}

function checked(key: Buffer, stored: Uint8Array | undefined): Uint8Array | undefined {
  const value = stored && unseal(key, stored)
  if (stored !== undefined && value === undefined)
    throw damaged(`the row ${key.toString('hex')} does not match its checksum`)
  return value
}
