import { LIMITS } from '../objects/limits.js'
import { sleep } from '../objects/waiting.js'

/** Knows whether requesters are still fetching results: chunks, files, or the evidence of delegated work. */
export class Collection {
  #busyUntil = 0

  /** A part has been asked for, or is about to be. */
  touch(): void {
    this.#busyUntil = performance.now() + LIMITS.collectionPause
  }

  async quiet(signal: AbortSignal): Promise<void> {
    for (let left; (left = this.#busyUntil - performance.now()) > 0;) await sleep(left, signal)
  }
}
