import { DISK_LIMITS } from '../objects/limits.js'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { type Database, type Reader, type Row, type Scan, stopped, writingError } from './database.js'
import type { Journal } from './journal.js'
import { recordSize, rowsIn } from './journal-records.js'
import type { WritesFile } from './marks.js'
import { PendingWrites } from './pending-writes.js'
import type { Tables } from './tables.js'

/** LevelDB behind a journal. A small write is synced there, and goes into LevelDB later with many others. */
export class DiskDatabase implements Database {
  /** Those of the journal's current file, over those of the other until LevelDB has them. */
  #pending: PendingWrites
  /** Rejects for good if LevelDB fails, and the journal then keeps the writes for the next start. */
  #applied: Promise<void> = Promise.resolve()
  #failure: unknown
  readonly #turns = new OneAtATime()
  #closed: Promise<void> | undefined

  constructor(
    private readonly tables: Tables,
    private readonly journal: Journal,
    private readonly noted: WritesFile,
    private writes: number
  ) {
    this.#pending = new PendingWrites([], tables)
  }

  getSync(key: Buffer): Uint8Array | undefined {
    if (this.#closed !== undefined) throw stopped()
    return this.#pending.getSync(key)
  }

  keys(scan: Scan): Promise<Buffer[]> {
    return this.#pending.keys(scan)
  }

  snapshot(): Reader {
    const { records, below } = this.#pending
    const tables = this.tables.snapshot()
    const earlier = below instanceof PendingWrites ? below.records : []
    const pending = new PendingWrites([...earlier, ...records], tables)
    return {
      getSync: (key) => pending.getSync(key),
      keys: (scan) => pending.keys(scan),
      close: () => tables.close()
    }
  }

  async write(rows: readonly Row[]): Promise<void> {
    if (rows.length === 0) return
    await this.#inTurn(async () => {
      const size = recordSize(rows)
      if (size > DISK_LIMITS.journalWrite) {
        await this.#settle()
        await this.tables.write(rows, this.writes + 1)
      } else {
        if (size > this.journal.room) await this.#beginToApply()
        const record = await this.journal.append(this.writes + 1, rows)
        this.#pending.records.push(record)
      }
      this.noted.note(++this.writes)
    })
  }

  async compactRange(first: Buffer, last: Buffer): Promise<void> {
    await this.#inTurn(() => this.#settle().then(() => this.journal.wipe()))
    await this.tables.compactRange(first, last)
  }

  approximateSize(first: Buffer, last: Buffer): Promise<number> {
    return this.tables.approximateSize(first, last)
  }

  checkTables(): Promise<void> {
    return this.tables.checkTables()
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#turns.run(async () => {
      if (this.#failure === undefined) await this.#settle().catch(() => {})
      await this.journal.close({ keep: this.#failure !== undefined })
      this.noted.close()
      await this.tables.close()
    }))
  }

  /** After a failure nothing is written: only the next start can tell how much of it is on the disk. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    if (this.#closed !== undefined) return Promise.reject(stopped())
    return this.#turns.run(async () => {
      try {
        if (this.#failure !== undefined) throw this.#failure
        await work()
      } catch (cause) {
        throw (this.#failure ??= writingError(cause))
      }
    })
  }

  /** Resolves once the journal has turned to its other file. */
  async #beginToApply(): Promise<void> {
    await this.#applied
    const full = this.#pending
    if (full.records.length === 0) return
    const next = (this.#pending = new PendingWrites([], full))
    this.journal.turn()
    this.#applied = this.tables.write(full.records.flatMap(rowsIn), this.writes).then(() => {
      next.below = this.tables
    })
    this.#applied.catch((cause: unknown) => (this.#failure ??= writingError(cause)))
  }

  /** Resolves once LevelDB has every write. */
  async #settle(): Promise<void> {
    await this.#beginToApply()
    await this.#applied
  }
}
