import type { Verified } from '../objects/envelope.js'
import { LIMITS } from '../objects/limits.js'

export type Value = Verified<'Observe'>

interface Row {
  value: Value
  /** The peer that brought it. Keys cost nothing to make, so room is shared out by connection, not by writer. */
  source: string
  /** Rises with every write to the table, for paging. */
  serial: number
}

/** The last signed value for each writer and key, deletions included, so that a replay undoes nothing. */
export class StateTable {
  /** Equal on two nodes when they hold the same values. */
  readonly digest = new Uint8Array(32)
  /** In the order of their serials. */
  readonly #rows = new Map<string, Row>()
  readonly #byWriter = new Map<string, number>()
  readonly #bySource = new Map<string, Set<string>>()
  #serial = 0
  #bytes = 0

  constructor(private readonly self: string) {}

  get(writer: string, key: string): Value | undefined {
    return this.#rows.get(`${writer}/${key}`)?.value
  }

  /** Whether the value is news, and has been kept. */
  put(value: Value, source: string): boolean {
    const { sender, body } = value
    const name = `${sender}/${body.name}`
    const earlier = this.#rows.get(name)
    if (
      earlier === undefined
        ? this.#byWriter.get(sender) === LIMITS.statePerWriter
        : !supersedes(value, earlier.value)
    )
      return false
    this.#remove(name)
    const row = { value, source: sender === this.self ? sender : source, serial: ++this.#serial }
    this.#rows.set(name, row)
    this.#account(name, row, 1)
    while (this.#rows.size > LIMITS.stateValues + LIMITS.statePerWriter || this.#bytes > LIMITS.stateBytes)
      this.#evict()
    return this.#rows.has(name)
  }

  *after(serial: number): Generator<Row> {
    for (const row of this.#rows.values()) if (row.serial > serial) yield row
  }

  /** Drops the newest value from the peer that has brought the most, so that a flood displaces only itself. */
  #evict(): void {
    const others = [...this.#bySource].filter(([source]) => source !== this.self).map(([, names]) => names)
    const largest = others.reduce((most, names) => (names.size > most.size ? names : most))
    this.#remove([...largest].at(-1) ?? '')
  }

  #remove(name: string): void {
    const row = this.#rows.get(name)
    if (row !== undefined && this.#rows.delete(name)) this.#account(name, row, -1)
  }

  #account(name: string, { value, source }: Row, sign: 1 | -1): void {
    const written = (this.#byWriter.get(value.sender) ?? 0) + sign
    const brought = this.#bySource.get(source) ?? new Set<string>()
    if (sign > 0) brought.add(name)
    else brought.delete(name)
    if (written > 0) this.#byWriter.set(value.sender, written)
    else this.#byWriter.delete(value.sender)
    if (brought.size > 0) this.#bySource.set(source, brought)
    else this.#bySource.delete(source)
    if (source !== this.self) this.#bytes += sign * value.bytes.length
    this.digest.set(value.cid.multihash.digest.map((byte, index) => byte ^ (this.digest[index] ?? 0)))
  }
}

/** A writer that signs two values with one sequence number still leaves every node with the same one. */
function supersedes(value: Value, earlier: Value): boolean {
  const lead = (value.body.sequence ?? 0) - (earlier.body.sequence ?? 0)
  return lead > 0 || (lead === 0 && value.cid.toString() > earlier.cid.toString())
}
