import { TRUST_LIMITS } from '../objects/limits.js'
import type { Clock } from '../objects/notary.js'

/** Remembers what has been worked out from the statements, until they change or one of them runs out. */
export class Conclusions {
  readonly #memories: Map<string, unknown>[] = []
  readonly #listeners = new Set<() => void>()
  #revision = 0
  #validUntil = Infinity

  constructor(private readonly now: Clock) {}

  get revision(): number {
    this.checkTime()
    return this.#revision
  }

  remembering<Result extends object | boolean>(conclude: (key: string) => Result): (key: string) => Result {
    const memory = new Map<string, Result>()
    this.#memories.push(memory)
    return (key) => {
      const known = memory.get(key)
      if (known !== undefined) return known
      const result = conclude(key)
      if (memory.size >= TRUST_LIMITS.remembered) memory.clear()
      memory.set(key, result)
      return result
    }
  }

  /** Something that is being concluded may be otherwise from that time on. */
  holdUntil(time: number): void {
    this.#validUntil = Math.min(this.#validUntil, time)
  }

  checkTime(): void {
    if (this.#validUntil !== Infinity && this.now() >= this.#validUntil) this.forget()
  }

  forget(): void {
    for (const memory of this.#memories) memory.clear()
    this.#validUntil = Infinity
    this.#revision++
    for (const listener of this.#listeners) listener()
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }
}
