import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { LIMITS } from '../../objects/limits.js'

/** The weight of the latest task in a running mean. */
const SMOOTHING = 0.2

/** How this node's tasks have fared with one provider of one contract, since it started. */
export class Experience {
  running = 0
  /** Orders the providers by their last use, so that equals take turns. */
  lastTurn = 0
  /** When it may have room again. */
  busyUntil = 0
  /** Milliseconds that a completed task took, round trip included. */
  latency: number | undefined

  completed(duration: number): void {
    const sofar = this.latency ?? duration
    this.latency = sofar + SMOOTHING * (duration - sofar)
  }
}

export class Experiences {
  readonly #known = new LRUCache<string, Experience>({ max: LIMITS.remembered })
  #turns = 0

  of(provider: string, contract: CID): Experience {
    const key = provider + contract.toString()
    const known = this.#known.get(key)
    if (known !== undefined) return known
    const fresh = new Experience()
    this.#known.set(key, fresh)
    return fresh
  }

  nextTurn(): number {
    return ++this.#turns
  }
}
