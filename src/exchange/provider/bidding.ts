import type { CID } from 'multiformats/cid'
import { checkOffer, type Terms } from '../../evidence/agreement.js'
import { anyReads } from '../../evidence/review.js'
import type { GossipVerdict } from '../../network/interfaces.js'
import type { Envelope } from '../../objects/envelope.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import type { NegotiateReply, OfferReply, Price } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { lruTable } from '../../objects/lru-table.js'
import { midPrice, type PriceLike, toPrice, withinPrice } from '../../objects/price.js'
import { shaped } from '../../objects/shape.js'
import { within } from '../../objects/waiting.js'
import { rulesOf } from '../../policy/judge.js'
import { type Context, INTENT_TOPIC, METHODS } from '../context.js'
import type { Counter } from '../options.js'
import { bytesOf, linksTo } from '../policy/evidence.js'
import type { Policies, Policy } from '../policy/policies.js'
import type { Binding, OfferBook } from './offer-book.js'
import type { Service, Services } from './services.js'

/** The provider's side of negotiation: Offers for Intents, and answers to counters. */
export class Bidding {
  readonly #answered = lruTable<true>(LIMITS.openOffers)
  #broadcasts = 0

  constructor(
    private readonly context: Pick<
      Context,
      'notary' | 'peers' | 'gossip' | 'discovery' | 'logger' | 'beliefs' | 'watcher'
    > & { policies: Policies },
    private readonly services: Services,
    private readonly book: OfferBook,
    private readonly closing: AbortSignal
  ) {}

  listen(): void {
    const { notary, peers, gossip } = this.context
    const rate = { perSecond: LIMITS.intentsPerSecond, burst: LIMITS.intentsPerSecond }
    peers.handle(
      METHODS.intent,
      (body, { peer }) => {
        const { intent, capability, credentials = [] } = shaped('IntentRequest', body)
        this.context.beliefs.examine(credentials, peer)
        return this.#bid(notary.admit(intent, ['Intent'], peer), capability).catch((error: unknown) => {
          if (error instanceof PervasiveError) this.context.watcher?.refused('intent', error.code)
          throw error
        })
      },
      { rate }
    )
    peers.handle(METHODS.negotiate, (body, { peer }) => this.#negotiate(body, peer), { rate })
    gossip?.subscribe(INTENT_TOPIC, (bytes) => this.#hear(bytes))
  }

  async #bid(intent: Envelope<'Intent'>, capability: CID): Promise<OfferReply> {
    const service = this.#serviceFor(intent.sender, capability)
    const answer = `${intent.cid}/${capability}`
    if (this.#answered.has(answer))
      throw new PervasiveError('REPLAYED', 'This Intent has been answered. Send a new one.')
    this.#answered.set(answer, true)
    const { policies, binding } = await this.#bind(intent, service)

    const { quote } = service.options
    const inputSize = Math.min((quote && intent.body.inputSize) ?? Infinity, service.maxInputSize)
    const request = { requester: intent.sender, inputSize, running: service.slots.running }
    const price =
      quote === undefined ? service.price : await this.#ask(service, () => quote(request), service.price.unit)
    const advert = this.context.discovery.ownListing(capability)?.advert
    if (price === undefined || advert === undefined)
      throw new PervasiveError('NO_PROVIDER', 'The provider declined to bid')
    const features = intent.body.query.features ?? []
    const tasks = Math.min(intent.body.tasks, quote === undefined ? LIMITS.offerTasks : 1)
    const body = {
      capability,
      price,
      slo: advert.body.slo,
      features,
      policies: linksTo(policies),
      tasks,
      inputSize
    }
    const offer = this.#offer(service, { advert, intent, policies }, binding, body)
    return {
      offer: offer.bytes,
      advert: advert.bytes,
      credentials: bytesOf(this.context.beliefs.credentials())
    }
  }

  async #bind(
    intent: Envelope<'Intent'>,
    { contract }: Service
  ): Promise<{ policies: Policy[]; binding: Binding }> {
    const { revision } = this.context.policies
    const { all, own } = await this.context.policies.forOffer(intent, contract.policy_requirements)
    const binding = {
      rules: await rulesOf(all),
      insistsOnProvider: anyReads(await rulesOf(own), 'provider'),
      revision
    }
    return { policies: all, binding }
  }

  #offer(
    service: Service,
    basis: Omit<Terms, 'offer'>,
    binding: Binding,
    body: Envelope<'Offer'>['body']
  ): Envelope<'Offer'> {
    const { advert, intent, rounds } = basis
    const offer = this.context.notary.seal('Offer', {
      audience: intent.sender,
      lifetime: service.options.quote === undefined ? LIMITS.offerLifetime : LIMITS.quoteLifetime,
      links: { intent: intent.cid, advert: advert.cid, counter: rounds?.at(-1)?.cid },
      body
    })
    checkOffer({ ...basis, offer })
    this.book.add({ ...basis, offer }, binding)
    return offer
  }

  async #negotiate(body: unknown, peer: string): Promise<NegotiateReply> {
    const counter = this.context.notary.admit(shaped('NegotiateRequest', body).message, ['Negotiate'], peer)
    const open = this.book.get(peer, counter.links.offer)
    const { action, price: bid } = counter.body
    if (action === 'walk') {
      this.book.close(peer, counter.links.offer)
      return {}
    }
    if (bid === undefined || counter.trace !== undefined)
      throw new PervasiveError('MALFORMED', 'A counter has a price and no trace')
    if (open?.untouched !== true || open.terms.offer.expiry < this.context.notary.now()) {
      throw new PervasiveError(
        'OFFER_INVALID',
        'Only an Offer that stands and has not been used can be countered'
      )
    }
    // A counter ends the Offer that it answers, so that a negotiation cannot fork or be replayed.
    this.book.close(peer, counter.links.offer)
    const { advert, intent, offer, policies, rounds = [] } = open.terms
    const round = rounds.length / 2 + 1
    if (round > LIMITS.negotiationRounds) return {}
    const service = this.#serviceFor(peer, offer.body.capability)
    const { negotiate = (each) => concede(each, service.reserve) } = service.options
    const asked = offer.body.price
    const price = await this.#ask(
      service,
      () => negotiate({ requester: peer, asked, bid, round }),
      asked.unit
    )
    if (price === undefined) return {}
    return {
      offer: this.#offer(
        service,
        { advert, intent, policies, rounds: [...rounds, offer, counter] },
        open.binding,
        { ...offer.body, price }
      ).bytes
    }
  }

  /** A hook that throws or hangs declines. Why is the operator's business, not the peer's. */
  async #ask(
    { contract }: Service,
    hook: () => PriceLike | undefined | Promise<PriceLike | undefined>,
    unit: string
  ): Promise<Price | undefined> {
    try {
      const price = await within(LIMITS.bidTimeout, 'The hook', [this.closing], async () => hook())
      return price === undefined ? undefined : toPrice(price, unit)
    } catch (error) {
      this.context.logger.warn(
        { capability: contract.name, error: messageOf(error) },
        'A pricing hook failed'
      )
      return undefined
    }
  }

  #serviceFor(requester: string, capability: CID): Service {
    const service = this.closing.aborted ? undefined : this.services.get(capability)
    if (service === undefined)
      throw new PervasiveError('NO_PROVIDER', 'The provider no longer serves this capability')
    if (!service.allows(requester))
      throw new PervasiveError('NOT_ALLOWED', `The provider does not allow calls from ${requester}`)
    return service
  }

  #hear(bytes: Uint8Array): GossipVerdict {
    let intent: Envelope<'Intent'>
    try {
      intent = this.context.notary.admit(bytes, ['Intent'])
    } catch (error) {
      return hasCode(error, 'EXPIRED', 'CLOCK_SKEW', 'UNSUPPORTED') ? 'ignore' : 'reject'
    }
    if (intent.audience !== undefined || intent.trace !== undefined) return 'reject'
    if (this.#broadcasts < LIMITS.broadcastsAtOnce && !this.closing.aborted) {
      this.#broadcasts++
      within(LIMITS.bidTimeout, 'The bid', [this.closing], (signal) => this.#answerBroadcast(intent, signal))
        .catch((error: unknown) =>
          this.context.logger.debug({ error: messageOf(error) }, 'No Offer for a broadcast Intent')
        )
        .finally(() => this.#broadcasts--)
    }
    return 'accept'
  }

  async #answerBroadcast(intent: Envelope<'Intent'>, signal: AbortSignal): Promise<void> {
    const { peers, discovery } = this.context
    // The price is for the negotiation to settle.
    const listings = await discovery.ownMatches(
      { ...intent.body.query, maxPrice: undefined },
      intent.sender,
      signal
    )
    const allowed = listings.filter(({ cid }) => this.services.get(cid)?.allows(intent.sender) === true)
    if (allowed.length > 0) peers.learn(intent.sender, intent.body.addresses ?? [])
    for (const { cid } of allowed.slice(0, LIMITS.bidders)) {
      await peers.request(
        intent.sender,
        METHODS.offer,
        { intent: intent.cid, ...(await this.#bid(intent, cid)) },
        { signal }
      )
    }
  }
}

/** Takes any bid from the reserve up. Below it, comes halfway down each round, and to the reserve in the last. */
function concede({ asked, bid, round }: Counter, reserve: Price | undefined): Price {
  if (reserve === undefined || !withinPrice(reserve, asked) || withinPrice(asked, bid)) return asked
  if (bid.unit === asked.unit && withinPrice(reserve, bid)) return bid
  return round < LIMITS.negotiationRounds ? midPrice(asked, reserve) : reserve
}
