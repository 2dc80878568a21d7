import { deferred, untilAborted } from '../objects/waiting.js'

/** Counts changes to what a query could find, and wakes those who wait for one. */
export class Changes {
  #revision = 0
  readonly #waiting = new Set<() => void>()

  get revision(): number {
    return this.#revision
  }

  record(): void {
    this.#revision++
    this.wake()
  }

  wake(): void {
    for (const resolve of this.#waiting) resolve()
    this.#waiting.clear()
  }

  async next(signal: AbortSignal): Promise<void> {
    const { promise, resolve } = deferred()
    this.#waiting.add(resolve)
    try {
      await untilAborted(promise, signal)
    } finally {
      this.#waiting.delete(resolve)
    }
  }
}
