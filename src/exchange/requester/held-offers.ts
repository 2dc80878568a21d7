import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { lruTable } from '../../objects/lru-table.js'
import { type PriceLike, toPrice, withinPrice } from '../../objects/price.js'
import type { Offer, ScoredOffer } from '../options.js'
import type { Bid } from './bid.js'
import type { Choice } from './launch.js'
import type { Market } from './market.js'
import type { Order } from './order.js'
import type { Tender } from './tender.js'

/** A round of Offers, and the order that they answer. */
interface Lot {
  order: Order
  bids: Bid[]
}

/** Offers that a caller has asked to see, so as to counter, decline or accept them itself. */
export class HeldOffers {
  readonly #held = lruTable<{ bid: Bid; lot: Lot }>(LIMITS.openOffers)

  constructor(
    private readonly market: Market,
    private readonly tender: Tender
  ) {}

  async gather(
    order: Order,
    size: number | undefined,
    signal: AbortSignal | undefined
  ): Promise<ScoredOffer[]> {
    const lot = { order, bids: [...(await this.market.bids(order, { size, exclusive: true }, signal))] }
    return this.market
      .rank(lot.bids, order)
      .map(({ bid, score, scores }) => ({ ...this.#hold(bid, lot), score, scores }))
  }

  async counter(offer: Offer | string, price: PriceLike): Promise<Offer> {
    const { bid, lot } = this.#find(offer)
    if (!bid.untouched)
      throw new PervasiveError('OFFER_INVALID', 'An Offer that has been accepted cannot be countered')
    const next = await this.tender.counter(bid, toPrice(price, bid.terms.offer.body.price.unit))
    lot.bids.push(next)
    return this.#hold(next, lot)
  }

  async decline(offer: Offer | string): Promise<void> {
    await this.tender.walk(this.#find(offer).bid)
  }

  find(offer: Offer | string): { bid: Bid; order: Order } {
    const { bid, lot } = this.#find(offer)
    return { bid, order: lot.order }
  }

  /** The caller's pick, ranked among its rivals for the log. */
  choice(offer: Offer | string): Choice {
    const { bid, lot } = this.#find(offer)
    const { maxPrice, weights } = lot.order
    const ranking = this.market.rank(lot.bids, lot.order)
    const chosen = ranking.find((ranked) => ranked.bid === bid)
    if (chosen === undefined)
      throw new PervasiveError(
        'OFFER_INVALID',
        'The Offer has expired, is used up, or was countered or declined'
      )
    if (maxPrice !== undefined && !withinPrice(bid.terms.offer.body.price, maxPrice)) {
      throw new PervasiveError('OFFER_INVALID', 'The Offer is above the maxPrice that it was asked for with')
    }
    return { chosen, ranking, weights }
  }

  #hold(bid: Bid, lot: Lot): Offer {
    const offer = bid.view()
    this.#dropExpired(bid.terms.offer.time)
    this.#held.set(offer.cid, { bid, lot })
    return offer
  }

  /** Not at once: a caller may decline the others after its task, or repeat `accept` with its idempotency key. */
  #dropExpired(now: number): void {
    for (;;) {
      const [oldest] = this.#held.rvalues()
      if (oldest === undefined || oldest.bid.terms.offer.expiry + LIMITS.offerLifetime > now) return
      this.#held.pop()
    }
  }

  #find(offer: Offer | string): { bid: Bid; lot: Lot } {
    const cid = typeof offer === 'string' ? offer.replace(/^cid:/, '') : offer?.cid
    const held = this.#held.peek(cid)
    if (held === undefined)
      throw new PervasiveError('OFFER_INVALID', `This node holds no Offer ${cid}. Ask for offers again.`)
    return held
  }
}
