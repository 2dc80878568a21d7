import { NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'

export interface Rate {
  perSecond: number
  burst: number
}

/** A token bucket for each peer. It outlasts the peer's connections, so reconnecting refills nothing. */
export class RateLimit {
  readonly #buckets = lruTable<{ tokens: number; at: number }>(NETWORK_LIMITS.trackedPeers)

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
