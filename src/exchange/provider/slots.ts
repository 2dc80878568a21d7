import { LRUCache } from 'lru-cache'
import { LIMITS } from '../../objects/limits.js'
import type { Clock } from '../../objects/notary.js'

/** The weight of the latest task in the running mean of durations. */
const SMOOTHING = 0.2

/** The tasks that one capability may run at once, shared so that no requester can shut the others out. */
export class Slots {
  #running = 0
  #usualDuration = 0
  readonly #held = new Map<string, number>()
  /** Requesters that were turned away, and until when a slot is kept for each. */
  readonly #waiting = new LRUCache<string, number>({ max: LIMITS.bidders })

  /** `limit` is what the provider chose, if it did. */
  constructor(
    public limit: number | undefined,
    private readonly now: Clock
  ) {}

  get running(): number {
    return this.#running
  }

  /** About the time that a task takes. */
  get retryAfter(): number {
    return Math.round(Math.min(Math.max(this.#usualDuration, LIMITS.shortestRetry), LIMITS.longestRetry))
  }

  /** Gives the function that frees the slot, or undefined if there is none for this requester. */
  take(requester: string): (() => void) | undefined {
    const held = this.#heldBy(requester)
    const free = (this.limit ?? LIMITS.concurrency) - this.#running
    if (held >= (this.limit ?? LIMITS.concurrencyPerPeer)) return undefined
    if (free <= this.#waitingAhead(requester)) {
      const expiry = this.now() + 2 * this.retryAfter
      this.#waiting.set(requester, expiry)
      return undefined
    }
    const started = this.now()
    this.#waiting.delete(requester)
    this.#count(requester, 1)
    return () => {
      this.#count(requester, -1)
      this.#usualDuration += SMOOTHING * (this.now() - started - this.#usualDuration)
    }
  }

  /** Those who were turned away and hold fewer slots; of those who hold as many, all if this one is not waiting too. */
  #waitingAhead(requester: string): number {
    if (this.#waiting.size === 0) return 0
    const bar = this.#heldBy(requester) + (this.#waiting.has(requester) ? 0 : 1)
    let ahead = 0
    for (const [other, expiry] of this.#waiting) {
      if (other !== requester && expiry > this.now() && this.#heldBy(other) < bar) ahead++
    }
    return ahead
  }

  #heldBy(requester: string): number {
    return this.#held.get(requester) ?? 0
  }

  #count(requester: string, change: number): void {
    this.#running += change
    const held = this.#heldBy(requester) + change
    if (held === 0) this.#held.delete(requester)
    else this.#held.set(requester, held)
  }
}
