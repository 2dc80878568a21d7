import type { Reader, Scan } from './database.js'
import { rowsIn } from './journal-records.js'

/** Writes that are synced in the journal, and may not be in LevelDB yet. Reads see them over what is below. */
export class PendingWrites {
  /** By their keys as Latin-1 text, which sorts as the bytes do. Filled only when someone reads. */
  readonly #values = new Map<string, Uint8Array | undefined>()
  #indexed = 0

  /** `records` may be added to. */
  constructor(
    readonly records: Buffer[],
    public below: Pick<Reader, 'getSync' | 'keys'>
  ) {}

  getSync(key: Buffer): Uint8Array | undefined {
    if (this.records.length === 0) return this.below.getSync(key)
    const [values, name] = [this.#index(), key.toString('latin1')]
    const value = values.get(name)
    if (value !== undefined) return new Uint8Array(value)
    return values.has(name) ? undefined : this.below.getSync(key)
  }

  async keys(scan: Scan): Promise<Buffer[]> {
    const [first, end] = [scan.gte.toString('latin1'), scan.lt.toString('latin1')]
    const [added, deleted] = [new Set<string>(), new Set<string>()]
    this.#index().forEach((value, name) => {
      if (name >= first && name < end) (value === undefined ? deleted : added).add(name)
    })
    const stored = await this.below.keys({ ...scan, limit: scan.limit + deleted.size })
    if (added.size + deleted.size === 0) return stored
    for (const name of stored.map((key) => key.toString('latin1'))) if (!deleted.has(name)) added.add(name)
    const names = [...added].sort()
    if (scan.reverse === true) names.reverse()
    return names.slice(0, scan.limit).map((name) => Buffer.from(name, 'latin1'))
  }

  #index(): Map<string, Uint8Array | undefined> {
    for (let record; (record = this.records[this.#indexed]) !== undefined; this.#indexed++)
      for (const [key, value] of rowsIn(record)) this.#values.set(key.toString('latin1'), value)
    return this.#values
  }
}
