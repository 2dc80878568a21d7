import type { AdvertBatch } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { onAbort } from '../objects/waiting.js'
import { ADVERT_TOPIC } from './advert.js'
import type { Arrival } from './arrival.js'
import { ask, attempt, batches, type Context, isPushed, waitFor } from './context.js'
import type { Listing } from './listing.js'

/**
 * Sends out this node's own adverts. Gossip acknowledges nothing, and loses what is published before a
 * new peer's subscription is known, so connected peers also get them directly.
 */
export class Spreader {
  /** Peers that did not take the last push in time, and are not waited for. */
  readonly #slow = new Set<string>()

  constructor(
    private readonly context: Context,
    private readonly arrival: Arrival
  ) {
    onAbort(
      context.stopped,
      context.peers.on('disconnected', (peer) => this.#slow.delete(peer))
    )
  }

  /** Resolves when the connected peers have them, within a bound. Never fails. */
  async spread(listings: Listing[]): Promise<void> {
    if (listings.length === 0) return
    const { gossip, peers, stopped } = this.context
    if (listings.some(({ advert }) => advert.body.withdrawn !== true)) await this.arrival.entered(stopped)
    for (const { advert } of listings) void gossip?.publish(ADVERT_TOPIC, advert.bytes)
    if (!isPushed(this.context)) return
    const pushes = peers
      .connected()
      .slice(0, DISCOVERY_LIMITS.pushPeers)
      .map(async (peer) => {
        const pushed = this.push(peer, listings)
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

  /** Never fails. */
  async push(peer: string, listings: Listing[]): Promise<void> {
    for (const batch of batches(listings)) {
      const body: AdvertBatch = { adverts: batch.map(({ advert }) => advert.bytes) }
      if (!(await attempt(this.context, 'Pushing adverts', ask(this.context, peer, 'catalog.push', body))))
        return
      this.#slow.delete(peer)
    }
  }
}
