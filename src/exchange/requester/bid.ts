import type { Terms } from '../../evidence/agreement.js'
import { LIMITS } from '../../objects/limits.js'
import type { BoundRule } from '../../policy/judge.js'
import type { Offer } from '../options.js'

/** An Offer that this node holds, and how much of it is left. */
export class Bid {
  #used = 0
  #usableUntil: number

  /** `roundTrip` is how long the Offer took to come, in ms. */
  constructor(
    readonly terms: Terms,
    readonly rules: BoundRule[],
    readonly roundTrip: number,
    now: number
  ) {
    const { time, expiry } = terms.offer
    // It must hold by this node's clock, which dates the task, and by the provider's, which admits it.
    this.#usableUntil = Math.min(expiry, now + expiry - time) - LIMITS.offerMargin
  }

  get provider(): string {
    return this.terms.offer.sender
  }

  get untouched(): boolean {
    return this.#used === 0
  }

  get round(): number {
    return (this.terms.rounds?.length ?? 0) / 2
  }

  usable(now: number): boolean {
    return this.#used < this.terms.offer.body.tasks && now < this.#usableUntil
  }

  nextOrdinal(): number {
    return this.#used++
  }

  retire(): void {
    this.#usableUntil = 0
  }

  view(): Offer {
    const { cid, expiry, body } = this.terms.offer
    const { name, version } = this.terms.advert.body.capability
    return {
      cid: cid.toString(),
      provider: this.provider,
      capability: { cid: body.capability.toString(), name, version },
      price: { amount: body.price.amount, unit: body.price.unit },
      ...(body.slo && { slo: { latency: body.slo.latency, availability: body.slo.availability } }),
      features: [...body.features],
      policies: body.policies?.map(String) ?? [],
      tasks: body.tasks,
      expires: new Date(expiry).toISOString(),
      round: this.round
    }
  }
}
