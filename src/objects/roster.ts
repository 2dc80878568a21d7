/**
 * A Map for what is under way, where entries come and go with every call. V8 rebuilds such a Map often, and
 * its old tables keep their values alive until a full collection: here, all the state of every call.
 * So a value stands in a cell, which is emptied when it goes.
 */
export class Roster<Key, Value extends object> {
  readonly #cells = new Map<Key, { value: Value | undefined }>()

  get size(): number {
    return this.#cells.size
  }

  has(key: Key): boolean {
    return this.#cells.has(key)
  }

  get(key: Key): Value | undefined {
    return this.#cells.get(key)?.value
  }

  set(key: Key, value: Value): void {
    this.#cells.set(key, { value })
  }

  delete(key: Key): void {
    const cell = this.#cells.get(key)
    if (cell !== undefined) cell.value = undefined
    this.#cells.delete(key)
  }

  clear(): void {
    this.#cells.clear()
  }

  *values(): Generator<Value> {
    for (const [, value] of this) yield value
  }

  *[Symbol.iterator](): Generator<[Key, Value]> {
    for (const [key, { value }] of this.#cells) if (value !== undefined) yield [key, value]
  }
}
