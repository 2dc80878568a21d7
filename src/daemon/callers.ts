import type { ServerResponse } from 'node:http'
import { Bell } from '../objects/bell.js'
import { PervasiveError } from '../objects/errors.js'

/** The clients of the API that wait for work, whom a stopping daemon answers first. */
export class Callers {
  readonly #bell = new Bell()
  #waiting = 0
  #closed = false

  get waiting(): number {
    return this.#waiting
  }

  checkOpen(): void {
    if (this.#closed) throw new PervasiveError('STOPPED', 'The daemon is stopping, and takes no new work')
  }

  waitFor(response: ServerResponse): void {
    this.#waiting++
    response.once('close', () => {
      this.#waiting--
      this.#bell.ring()
    })
  }

  /** Resolves when each has had its answer, or has gone. */
  close(): Promise<void> {
    this.#closed = true
    return this.#bell.until(() => this.#waiting === 0)
  }
}
