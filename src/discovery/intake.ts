import type { GossipVerdict } from '../network/interfaces.js'
import { RateLimit } from '../network/rate-limit.js'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { sha256 } from '../objects/sha256.js'
import { shaped } from '../objects/shape.js'
import { ADVERT_TOPIC, openAdvert } from './advert.js'
import { type Context, isPushed, serve } from './context.js'
import { type Entry, idOf } from './entry.js'
import type { Listing } from './listing.js'
import type { Presence } from './presence.js'
import type { Publisher } from './publisher.js'
import type { Origin } from './room.js'

interface Taken {
  listing: Listing
  /** Absent if the catalog did not keep it. */
  entry?: Entry
  isNew: boolean
}

/** The one way into the catalog for adverts from outside, whichever path they came by. */
export class Intake {
  /** Called when a push has brought something that gossip will not pass on. */
  onNews: (from: string) => void = () => {}
  readonly #forwards = new RateLimit(DISCOVERY_LIMITS.forwardRate)
  readonly #pushes = new RateLimit(DISCOVERY_LIMITS.pushRate)

  constructor(
    private readonly context: Context,
    private readonly publisher: Publisher,
    private readonly presence: Presence
  ) {
    context.gossip?.subscribe(ADVERT_TOPIC, (bytes, from) => this.#hear(bytes, from))
    if (isPushed(context)) {
      serve(context, 'catalog.push', (body, { peer }) =>
        this.#pushed(shaped('AdvertBatch', body).adverts, peer)
      )
    }
  }

  /** Throws if the advert is not valid. `provider` is the sender that it must have. */
  take(bytes: Uint8Array, origin: Origin, provider?: string): Taken {
    const { catalog, notary } = this.context
    const now = notary.now()
    // The same advert comes by many paths, and is verified once.
    const held = catalog.withId(idOf(sha256(bytes)))
    const known =
      held !== undefined &&
      held.listing.advert.expiry > now &&
      held.listing.provider === (provider ?? held.listing.provider)
    const listing = known ? held.listing : openAdvert(notary, bytes, provider)
    if (listing.provider === notary.did) {
      if (!known) this.publisher.correct(listing)
      return { listing, isNew: false }
    }

    const put = known ? held : catalog.put(listing, origin)
    const entry = typeof put === 'string' ? undefined : put
    const isNew = entry !== undefined && !known
    const firstHand = origin.peer === listing.provider
    if (entry !== undefined && (firstHand || isNew)) {
      entry.confirmed = firstHand ? now : Math.min(now, listing.advert.time)
      this.presence.heardFrom(listing.provider)
    }
    return { listing, entry, isNew }
  }

  /** Returns how many were new. Throws at the first advert that an honest peer would not have sent. */
  takeAll(adverts: Uint8Array[], origin: Origin, provider?: string): number {
    let news = 0
    for (const bytes of adverts) {
      try {
        if (this.take(bytes, origin, provider).isNew) news++
      } catch (error) {
        if (!isExcusable(error)) throw error
      }
    }
    return news
  }

  #pushed(adverts: Uint8Array[], peer: string): void {
    const retryAfter = Math.max(0, ...adverts.map(() => this.#pushes.take(peer)))
    if (retryAfter > 0) {
      const wait = (1000 * adverts.length) / DISCOVERY_LIMITS.pushRate.perSecond
      throw new PervasiveError('OVERLOADED', 'Too many adverts from this node', {
        retryAfter: Math.ceil(retryAfter + wait)
      })
    }
    const news = this.takeAll(adverts, { peer, asked: false }, peer)
    if (news > 0 && this.context.gossip === undefined) this.onNews(peer)
  }

  #hear(bytes: Uint8Array, from: string): GossipVerdict {
    try {
      const { entry, listing } = this.take(bytes, { peer: from, asked: false })
      if (entry === undefined || entry.forwarded || this.#forwards.take(listing.provider) > 0) return 'ignore'
      entry.forwarded = true
      return 'accept'
    } catch (error) {
      this.context.logger.debug({ peer: from, error: messageOf(error) }, 'An advert from gossip was refused')
      return isExcusable(error) ? 'ignore' : 'reject'
    }
  }
}

/** What a peer with another clock, or a newer version, may pass on in good faith. */
function isExcusable(error: unknown): boolean {
  return hasCode(error, 'EXPIRED', 'CLOCK_SKEW', 'UNSUPPORTED')
}
