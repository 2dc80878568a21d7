import type { CID } from 'multiformats/cid'
import type { Terms } from '../../evidence/agreement.js'
import { LIMITS } from '../../objects/limits.js'
import type { BoundRule } from '../../policy/judge.js'

/** An Offer's policies, made ready for its tasks. */
export interface Binding {
  rules: BoundRule[]
  /** Whether a rule that this node itself requires reads the provider's claims. */
  insistsOnProvider: boolean
  /** Of this node's policies, when the Offer was made. */
  revision: number
}

/** An Offer that this node made, and the ordinals that have been used under it. */
export class OpenOffer {
  /** Every ordinal below this is used. Requesters count upwards, so the set stays small. */
  #floor = 0
  readonly #used = new Set<number>()

  constructor(
    readonly terms: Terms,
    readonly binding: Binding
  ) {}

  get untouched(): boolean {
    return this.#floor === 0 && this.#used.size === 0
  }

  /** False if the ordinal has been used. One that lags too far behind counts as used, which bounds the set. */
  use(ordinal: number): boolean {
    if (ordinal < this.#floor || this.#used.has(ordinal)) return false
    this.#used.add(ordinal)
    if (this.#used.size > LIMITS.ordinalLag) this.#floor = Math.min(...this.#used)
    while (this.#used.delete(this.#floor)) this.#floor++
    return true
  }
}

/**
 * Offers live in memory only. One that is forgotten, by eviction or a restart, can never be accepted
 * again, and that is what keeps a task from running twice without a read from disk for every call.
 */
export class OfferBook {
  /** For each requester, its Offers from the least to the most recently used. */
  readonly #byRequester = new Map<string, Map<string, OpenOffer>>()
  #size = 0
  #swept = 0

  add(terms: Terms, binding: Binding): void {
    const { audience, cid, time } = terms.offer
    this.#dropExpired(time)
    const offers = this.#byRequester.get(audience) ?? new Map<string, OpenOffer>()
    this.#byRequester.delete(audience)
    this.#byRequester.set(audience, offers.set(cid.toString(), new OpenOffer(terms, binding)))
    this.#size++
    if (offers.size > LIMITS.offersPerPeer) this.#dropOldest(audience)
    if (this.#size > LIMITS.openOffers) this.#dropOldest(this.#byRequester.keys().next().value ?? audience)
  }

  get(requester: string, offer: CID): OpenOffer | undefined {
    const offers = this.#byRequester.get(requester)
    const name = offer.toString()
    const open = offers?.get(name)
    if (offers === undefined || open === undefined || offers.size === 1) return open
    offers.delete(name)
    offers.set(name, open)
    return open
  }

  close(requester: string, offer: CID | string): void {
    const offers = this.#byRequester.get(requester)
    if (offers?.delete(offer.toString()) === true) this.#size--
    if (offers?.size === 0) this.#byRequester.delete(requester)
  }

  /** Most requesters never say that they are done with an Offer. */
  #dropExpired(now: number): void {
    if (Math.abs(now - this.#swept) < LIMITS.offerMargin) return
    this.#swept = now
    for (const [requester, offers] of this.#byRequester) {
      for (const [name, { terms }] of offers) if (terms.offer.expiry < now) this.close(requester, name)
    }
  }

  #dropOldest(requester: string): void {
    const [oldest] = this.#byRequester.get(requester)?.keys() ?? []
    if (oldest !== undefined) this.close(requester, oldest)
  }
}
