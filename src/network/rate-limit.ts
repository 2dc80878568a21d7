import { LRUCache } from 'lru-cache'
import { NETWORK_LIMITS } from '../objects/limits.js'

export interface Rate {
  perSecond: number
  burst: number
}

/** A token bucket for each peer. It outlasts the peer's connections, so reconnecting refills nothing. */
export class RateLimit {
  // Bounded by size, since `max` would allocate the whole table at once.
  readonly #buckets = new LRUCache<string, { tokens: number; at: number }>({
    maxSize: NETWORK_LIMITS.trackedPeers,
    sizeCalculation: () => 1
  })

  constructor(readonly rate: Rate) {}

  /** Takes a token and returns 0, or returns the milliseconds until there is one. */
  take(peer: string): number {
    const { perSecond, burst } = this.rate
    const now = performance.now()
    let bucket = this.#buckets.get(peer)
    if (bucket === undefined) this.#buckets.set(peer, (bucket = { tokens: burst, at: now }))
    bucket.tokens = Math.min(burst, bucket.tokens + ((now - bucket.at) * perSecond) / 1000)
    bucket.at = now
    if (bucket.tokens < 1) return Math.ceil(((1 - bucket.tokens) * 1000) / perSecond)
    bucket.tokens -= 1
    return 0
  }
}
