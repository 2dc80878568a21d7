import { PervasiveError } from '../objects/errors.js'
import { STORE_LIMITS } from '../objects/limits.js'
import { deferred } from '../objects/waiting.js'
import { type Database, read, readingError, type Scan, snapshotOf } from './database.js'
import { indexIn, withIndex } from './keys.js'
import { decodeIndexes } from './rows.js'

/** A scan that is read in pages, and so needs no limit. */
type Walk = Omit<Scan, 'limit'> & { limit?: number }

const BEFORE_ALL_KEYS = Buffer.of(0)

/** Reads the database by key, and keeps track of who is reading, for erasure to wait on. */
export class Keyspace {
  /** An open iterator keeps deleted values on disk. */
  readonly #readers = new Set<Promise<unknown>>()
  /** So does a snapshot, and for longer. */
  readonly #snapshots = new Set<Promise<void>>()

  constructor(protected readonly database: Database) {}

  read(key: Buffer): Uint8Array | undefined {
    return read(this.database, key)
  }

  /** Not a snapshot: a key that is written meanwhile may or may not be met. */
  async *keys(range: Walk): AsyncGenerator<Buffer> {
    for await (const page of this.pages(range)) yield* page
  }

  async *pages({ gte, lt, reverse = false, limit: left = Infinity }: Walk): AsyncGenerator<Buffer[]> {
    while (left > 0) {
      const limit = Math.min(left, STORE_LIMITS.keyPage)
      const page = await this.#reading(() => this.database.keys({ gte, lt, reverse, limit }))
      const last = page.at(-1)
      if (last === undefined) return
      left = page.length < limit ? 0 : left - limit
      if (reverse) lt = last
      else gte = Buffer.concat([last, Uint8Array.of(0)])
      yield page
    }
  }

  /** The keys that an index would have, if it had one for each entry and not one for each write. */
  async *indexed(range: Omit<Walk, 'limit'>): AsyncGenerator<Buffer> {
    for await (const first of this.keys(range)) {
      const keys = decodeIndexes(this.read(first), indexIn(first)).map((index) => withIndex(first, index))
      for (const key of range.reverse === true ? keys.reverse() : keys)
        if (key.compare(range.lt) < 0) yield key
    }
  }

  /** The snapshot is closed when `work` ends, or when its reader stalls. */
  protected async *inSnapshot<T>(work: (database: Database) => AsyncGenerator<T>): AsyncGenerator<T> {
    const database = snapshotOf(this.database)
    const { promise: closed, resolve } = deferred()
    this.#snapshots.add(closed)
    let items: AsyncGenerator<T> | undefined
    let timer: ReturnType<typeof setTimeout> | undefined
    let closing: Promise<unknown> | undefined
    const close = (): Promise<unknown> =>
      (closing ??= Promise.allSettled([items?.return(undefined), database.close()]).then(() => {
        this.#snapshots.delete(closed)
        resolve()
      }))
    try {
      items = work(database)
      for await (const item of items) {
        timer = setTimeout(() => void close(), STORE_LIMITS.readerStall).unref()
        yield item
        clearTimeout(timer)
        if (closing !== undefined)
          throw new PervasiveError(
            'TIMEOUT',
            `Nothing was read for ${STORE_LIMITS.readerStall} ms. Start again.`
          )
      }
    } finally {
      clearTimeout(timer)
      await close()
    }
  }

  get hasSnapshots(): boolean {
    return this.#snapshots.size > 0
  }

  /** Resolves once the iterators and snapshots that are open now have closed. */
  async readersGone(): Promise<void> {
    await Promise.allSettled([...this.#readers, ...this.#snapshots])
  }

  /** Merges the tables that hold these keys down to the lowest level that has any. */
  async compact(first: Buffer, last: Buffer): Promise<void> {
    await this.#reading(async () => this.database.compactRange?.(first, last))
  }

  /** Moves LevelDB's own log into a table, and deletes the files that it no longer needs. */
  flush(): Promise<void> {
    return this.compact(BEFORE_ALL_KEYS, BEFORE_ALL_KEYS)
  }

  bytesOnDisk(first: Buffer, last: Buffer): Promise<number> {
    return this.#reading(async () => this.database.approximateSize?.(first, last) ?? 0)
  }

  /** Holds LevelDB's tables to their checksums, which its own reads pass over. */
  checkTables(): Promise<void> {
    return this.#reading(async () => this.database.checkTables?.())
  }

  async #reading<T>(work: () => Promise<T>): Promise<T> {
    let reader: Promise<T> | undefined
    try {
      this.#readers.add((reader = work()))
      return await reader
    } catch (cause) {
      throw readingError(cause)
    } finally {
      if (reader !== undefined) this.#readers.delete(reader)
    }
  }
}
