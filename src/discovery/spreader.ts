import type { AdvertBatch } from '../objects/generated/types.js'
import { onAbort, sleep } from '../objects/waiting.js'
import { ADVERT_TOPIC } from './advert.js'
import type { Arrival } from './arrival.js'
import { ask, attempt, batches, type Context, waitFor } from './context.js'
import { DISCOVERY_LIMITS } from './limits.js'
import type { Listing } from './listing.js'

/**
 * Sends out this node's own adverts. Gossip acknowledges nothing, and loses what is published before a
 * new peer's subscription is known, so connected peers also get them directly.
 */
export class Spreader {
  /** Peers that did not take the last push in time, and are not waited for. */
  readonly #slow = new Set<string>()
  readonly #pushes: boolean

  constructor(
    private readonly context: Context,
    private readonly arrival: Arrival
  ) {
    this.#pushes = context.sync || context.gossip !== undefined
    onAbort(
      context.stopped,
      context.peers.on('disconnected', (peer) => this.#slow.delete(peer))
    )
  }

  /** Resolves when the connected peers have them, within a bound. Never fails. */
  async spread(listings: Listing[]): Promise<void> {
    if (listings.length === 0) return
    const { peers, stopped } = this.context
    if (listings.some(({ advert }) => advert.body.withdrawn !== true)) await this.arrival.entered(stopped)
    this.#gossip(listings)
    if (!this.#pushes) return
    const pushes = peers
      .connected()
      .slice(0, DISCOVERY_LIMITS.pushPeers)
      .map(async (peer) => {
        const pushed = this.#push(peer, listings)
        if (
          !this.#slow.has(peer) &&
          !(await waitFor(pushed, DISCOVERY_LIMITS.pushWait, stopped)) &&
          peers.route(peer)
        ) {
          this.#slow.add(peer)
        }
      })
    await Promise.all(pushes)
  }

  /** Without sync a new peer would never hear what was said before it came, nor would the peers behind it. */
  greet(peer: string, listings: () => Listing[]): void {
    const { gossip, sync, peers, stopped } = this.context
    if (sync || gossip === undefined) return
    void this.#push(peer, listings())
    if (peers.connected().length > 1) return
    sleep(DISCOVERY_LIMITS.settle, stopped).then(
      () => this.#gossip(listings()),
      () => {}
    )
  }

  #gossip(listings: Listing[]): void {
    for (const { advert } of listings) void this.context.gossip?.publish(ADVERT_TOPIC, advert.bytes)
  }

  async #push(peer: string, listings: Listing[]): Promise<void> {
    for (const batch of batches(listings)) {
      const body: AdvertBatch = { adverts: batch.map(({ advert }) => advert.bytes) }
      if (!(await attempt(this.context, 'Pushing adverts', ask(this.context, peer, 'catalog.push', body))))
        return
      this.#slow.delete(peer)
    }
  }
}
