import { abortError, onAbort, type Signal } from './waiting.js'

/** Lets any number of waiters sleep until some state has changed. A waiter that gives up leaves nothing behind. */
export class Bell {
  readonly #waiters = new Set<() => void>()

  ring(): void {
    for (const waiter of this.#waiters) waiter()
  }

  /** Resolves once `ready` holds. It is asked now, and at every ring. */
  until(ready: () => boolean, signal?: Signal): Promise<void> {
    if (ready()) return Promise.resolve()
    return new Promise((resolve, reject) => {
      const waiter = (): void => {
        if (!ready()) return
        this.#waiters.delete(waiter)
        forget()
        resolve()
      }
      this.#waiters.add(waiter)
      const forget = onAbort(signal, () => {
        this.#waiters.delete(waiter)
        if (signal !== undefined) reject(abortError(signal))
      })
    })
  }
}
