import type { CID } from 'multiformats/cid'
import type { Listing } from '../../discovery/listing.js'
import { checkOffer, checkRound, type Terms } from '../../evidence/agreement.js'
import { checkPolicies } from '../../evidence/policy-record.js'
import { Bell } from '../../objects/bell.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { OfferReply, Price } from '../../objects/generated/types.js'
import { LIMITS, NETWORK_LIMITS } from '../../objects/limits.js'
import { formatPrice, toPrice, withinPrice } from '../../objects/price.js'
import { shaped } from '../../objects/shape.js'
import { throwIfAborted, within } from '../../objects/waiting.js'
import { rulesOf } from '../../policy/judge.js'
import { type Context, FEATURES, INTENT_TOPIC, METHODS } from '../context.js'
import { bytesOf, linksTo } from '../policy/evidence.js'
import type { Policies } from '../policy/policies.js'
import { Bid } from './bid.js'
import type { Order } from './order.js'

interface Broadcast {
  intent: Envelope<'Intent'>
  bids: Bid[]
  bell: Bell
}

/** The requester's messages of negotiation: Intents, counters and walking away. */
export class Tender {
  readonly #broadcasts = new Map<string, Broadcast>()

  constructor(
    private readonly context: Pick<Context, 'notary' | 'peers' | 'gossip' | 'discovery' | 'beliefs'> & {
      policies: Policies
    },
    private readonly shutdown: AbortSignal
  ) {
    const rate = { perSecond: LIMITS.intentsPerSecond, burst: LIMITS.intentsPerSecond }
    context.peers.handle(METHODS.offer, (body, { peer }) => this.#hear(body, peer), { rate })
  }

  /** Bidders are not told who else is asked. */
  intent(
    { goal, search, maxPrice, weights, policies }: Order,
    extra: { inputSize?: number; addresses?: string[] } = {}
  ): Envelope<'Intent'> {
    const query = { ...search.query, providers: undefined, maxPrice }
    const body = {
      goal,
      query,
      tasks: LIMITS.offerTasks,
      weights,
      policies: linksTo(policies.list),
      ...extra
    }
    return this.context.notary.seal('Intent', { lifetime: LIMITS.requestLifetime, body })
  }

  async solicit(intent: Envelope<'Intent'>, { provider, cid }: Listing): Promise<Bid> {
    const reply = await this.#ask(provider, METHODS.intent, {
      intent: intent.bytes,
      capability: cid,
      credentials: bytesOf(this.context.beliefs.credentials())
    })
    return this.#bidOf(intent, shaped('OfferReply', reply), provider, cid)
  }

  /** The Offers that came in time. They are sound, but may not be for what the Intent asks. */
  async broadcast(order: Order, inputSize: number | undefined, signal: AbortSignal): Promise<Bid[]> {
    const { peers, gossip } = this.context
    const intent = this.intent(order, {
      inputSize,
      addresses: peers.addresses.slice(0, NETWORK_LIMITS.addressesPerPeer)
    })
    const open: Broadcast = { intent, bids: [], bell: new Bell() }
    const waitFor = (count: number, time: number): Promise<void> =>
      within(time, 'Gathering', [signal], (waiting) =>
        open.bell.until(() => open.bids.length >= count, waiting)
      ).catch(() => throwIfAborted(signal))
    this.#broadcasts.set(intent.cid.toString(), open)
    try {
      await peers.joined()
      await gossip?.publish(INTENT_TOPIC, intent.bytes)
      await waitFor(1, Math.max(order.gather.wait, LIMITS.bidBackoff))
      if (open.bids.length > 0) await waitFor(order.gather.count, order.gather.wait)
      return open.bids.slice(0, LIMITS.bidders)
    } finally {
      this.#broadcasts.delete(intent.cid.toString())
    }
  }

  /** Goes on until the order's hook, or by default its budget, accepts. Throws if either side walks away. */
  async haggle(first: Bid, { negotiate, maxPrice }: Order): Promise<Bid> {
    for (let bid = first; ;) {
      const { price } = bid.terms.offer.body
      const affordable = maxPrice === undefined || withinPrice(price, maxPrice)
      const negotiable = bid.terms.advert.body.features.includes(FEATURES.negotiable)
      const answer =
        negotiate === undefined
          ? affordable
            ? 'accept'
            : negotiable
              ? maxPrice
              : 'walk'
          : await negotiate(bid.view())
      if (answer === 'accept' && affordable) return bid
      if (answer === 'accept' || answer === 'walk' || bid.round >= LIMITS.negotiationRounds) {
        void this.walk(bid)
        throw new PervasiveError('NO_PROVIDER', `its last price, ${formatPrice(price)}, was not accepted`)
      }
      bid = await this.counter(bid, toPrice(answer, price.unit))
    }
  }

  async counter(bid: Bid, price: Price): Promise<Bid> {
    const { notary } = this.context
    const { advert, intent, offer: earlier, rounds = [] } = bid.terms
    const counter = this.#negotiate(bid, { action: 'counter', price })
    const { offer: bytes } = shaped(
      'NegotiateReply',
      await this.#ask(bid.provider, METHODS.negotiate, { message: counter.bytes })
    )
    if (bytes === undefined || bid.round >= LIMITS.negotiationRounds) {
      throw new PervasiveError(
        'NO_PROVIDER',
        `The provider walked away from a counter of ${formatPrice(price)}`
      )
    }
    const offer = notary.admit(bytes, ['Offer'], bid.provider)
    checkRound(offer, counter, earlier)
    return this.#checked({ advert, intent, offer, rounds: [...rounds, earlier, counter] }, bid.roundTrip)
  }

  /** A courtesy: an Offer that nobody takes expires anyway. */
  async walk(bid: Bid): Promise<void> {
    const message = this.#negotiate(bid, { action: 'walk' }).bytes
    await this.#ask(bid.provider, METHODS.negotiate, { message }).catch(() => {})
  }

  #negotiate(bid: Bid, body: Envelope<'Negotiate'>['body']): Envelope<'Negotiate'> {
    bid.retire()
    const links = { offer: bid.terms.offer.cid }
    return this.context.notary.seal('Negotiate', {
      audience: bid.provider,
      lifetime: LIMITS.requestLifetime,
      links,
      body
    })
  }

  #ask(provider: string, method: string, body: unknown): Promise<unknown> {
    const { peers } = this.context
    return within(LIMITS.bidTimeout, 'Its answer', [this.shutdown], (signal) =>
      peers.request(provider, method, body, { signal })
    )
  }

  async #hear(body: unknown, peer: string): Promise<object> {
    const request = shaped('OfferRequest', body)
    const open = this.#broadcasts.get(request.intent.toString())
    const taken = open?.bids.filter(({ provider }) => provider === peer).length ?? 0
    // A share for each, so that the quickest bidder cannot fill the list.
    if (open === undefined || open.bids.length >= LIMITS.bidders || taken >= LIMITS.bidders / 4) {
      throw new PervasiveError('EXPIRED', 'The Intent takes no more Offers')
    }
    open.bids.push(await this.#bidOf(open.intent, request, peer))
    open.bell.ring()
    return {}
  }

  #bidOf(intent: Envelope<'Intent'>, reply: OfferReply, provider: string, contract?: CID): Promise<Bid> {
    const { notary, discovery, beliefs } = this.context
    const offer = notary.admit(reply.offer, ['Offer'], provider)
    if (offer.links.counter !== undefined || contract?.equals(offer.body.capability) === false) {
      throw new PervasiveError('OFFER_INVALID', 'The Offer is not for what was asked')
    }
    beliefs.examine(reply.credentials ?? [], provider)
    const { advert } = discovery.accept(reply.advert, provider)
    return this.#checked({ advert, intent, offer }, notary.now() - intent.time)
  }

  async #checked(basis: Terms, roundTrip: number): Promise<Bid> {
    const { sender, body } = basis.offer
    checkOffer(basis)
    const policies = await Promise.all(
      (body.policies ?? []).map((cid) => this.context.policies.library.obtain(cid, sender))
    )
    checkPolicies(policies)
    const rules = await rulesOf(policies)
    const now = this.context.notary.now()
    const bid = new Bid({ ...basis, policies }, rules, roundTrip, now)
    if (!bid.usable(now))
      throw new PervasiveError('EXPIRED', 'The Offer expires too soon to be used. Check both clocks.')
    return bid
  }
}
