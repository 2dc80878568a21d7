import type { Verified } from '../objects/envelope.js'
import { LIMITS } from '../objects/limits.js'
import { Table } from '../replica/table.js'

export type Value = Verified<'Observe'>

/** The last signed value for each writer and key, deletions included, so that a replay undoes nothing. */
export class StateTable {
  readonly rows = new Table<Value>({ rows: LIMITS.stateValues, bytes: LIMITS.stateBytes }, ({ sender }) =>
    this.#count(sender, -1)
  )
  readonly #byWriter = new Map<string, number>()

  constructor(private readonly self: string) {}

  get(writer: string, key: string): Value | undefined {
    return this.rows.get(`${writer}/${key}`)
  }

  /** Whether the value is news, and has been kept. */
  put(value: Value, source: string): boolean {
    const { sender, body } = value
    const earlier = this.get(sender, body.name)
    if (
      earlier === undefined
        ? this.#byWriter.get(sender) === LIMITS.statePerWriter
        : !supersedes(value, earlier)
    )
      return false
    const kept = this.rows.put(`${sender}/${body.name}`, value, sender === this.self ? undefined : source)
    this.#count(sender, Number(kept) - Number(earlier !== undefined))
    return kept
  }

  #count(writer: string, change: number): void {
    const written = (this.#byWriter.get(writer) ?? 0) + change
    if (written > 0) this.#byWriter.set(writer, written)
    else this.#byWriter.delete(writer)
  }
}

/** A writer that signs two values with one sequence number still leaves every node with the same one. */
function supersedes(value: Value, earlier: Value): boolean {
  const lead = (value.body.sequence ?? 0) - (earlier.body.sequence ?? 0)
  return lead > 0 || (lead === 0 && value.cid.toString() > earlier.cid.toString())
}
