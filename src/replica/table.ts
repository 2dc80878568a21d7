import type { Block } from '../objects/block.js'

export interface Row<Value> {
  value: Value
  /**
   * The peer that brought it. Keys cost nothing to make, so room is shared out by connection, not by
   * signer. A row without one is pinned: it takes none of that room, and is never evicted.
   */
  source: string | undefined
  /** Rises with every write to the table, for paging. */
  serial: number
}

/** What a sync reads of a table. */
export type Pages = Pick<Table<Block>, 'digest' | 'after'>

/** Envelopes by name, of which every node should come to hold the same. */
export class Table<Value extends Block> {
  /** Equal on two nodes when they hold the same envelopes. */
  readonly digest = new Uint8Array(32)
  /** In the order of their serials. */
  readonly #rows = new Map<string, Row<Value>>()
  readonly #bySource = new Map<string, { names: Set<string>; bytes: number }>()
  readonly #used = { rows: 0, bytes: 0 }
  #serial = 0

  /** `onEvict` hears of each value that `put` had kept and that had to make room. */
  constructor(
    private readonly room: { rows: number; bytes: number },
    private readonly onEvict: (value: Value) => void
  ) {}

  get(name: string): Value | undefined {
    return this.#rows.get(name)?.value
  }

  /** Replaces what has that name. False if there was no room for it. */
  put(name: string, value: Value, source: string | undefined): boolean {
    this.remove(name)
    const row = { value, source, serial: ++this.#serial }
    this.#rows.set(name, row)
    this.#account(name, row, 1)
    while (this.#used.rows > this.room.rows || this.#used.bytes > this.room.bytes) this.#evict(name)
    return this.#rows.has(name)
  }

  remove(name: string): void {
    const row = this.#rows.get(name)
    if (row !== undefined && this.#rows.delete(name)) this.#account(name, row, -1)
  }

  *after(serial: number): Generator<Row<Value>> {
    for (const row of this.#rows.values()) if (row.serial > serial) yield row
  }

  /** Drops the newest value from the peer that has brought the most of what is short, so that a flood displaces only itself. */
  #evict(newcomer: string): void {
    const byRows = this.#used.rows > this.room.rows
    const { names: largest } = [...this.#bySource.values()].reduce((most, each) =>
      (byRows ? each.names.size > most.names.size : each.bytes > most.bytes) ? each : most
    )
    const name = largest.has(newcomer) ? newcomer : ([...largest].at(-1) ?? '')
    const value = this.get(name)
    this.remove(name)
    if (value !== undefined && name !== newcomer) this.onEvict(value)
  }

  #account(name: string, { value, source }: Row<Value>, sign: 1 | -1): void {
    this.digest.set(value.cid.multihash.digest.map((byte, index) => byte ^ (this.digest[index] ?? 0)))
    if (source === undefined) return
    const brought = this.#bySource.get(source) ?? { names: new Set<string>(), bytes: 0 }
    if (sign > 0) brought.names.add(name)
    else brought.names.delete(name)
    brought.bytes += sign * value.bytes.length
    if (brought.names.size > 0) this.#bySource.set(source, brought)
    else this.#bySource.delete(source)
    this.#used.rows += sign
    this.#used.bytes += sign * value.bytes.length
  }
}
