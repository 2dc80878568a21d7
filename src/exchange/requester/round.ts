import type { Listing } from '../../discovery/listing.js'
import { Bell } from '../../objects/bell.js'
import type { Envelope } from '../../objects/envelope.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { namesLoopback } from '../../objects/loopback.js'
import { formatPrice, withinPrice } from '../../objects/price.js'
import { type Cancellation, Deadline, type Signal, throwIfAborted, within } from '../../objects/waiting.js'
import { type Context, FEATURES } from '../context.js'
import type { Bid } from './bid.js'
import type { Experiences } from './experience.js'
import { isFinal, isMisfit, Untrusted } from './obstacles.js'
import type { Order } from './order.js'
import { type Stall, stallKey } from './stalls.js'
import type { Tender } from './tender.js'

export interface RoundContext extends Pick<Context, 'notary' | 'peers' | 'discovery' | 'beliefs'> {
  tender: Tender
  experiences: Experiences
  shutdown: AbortSignal
}

/** The input that Offers are wanted for. */
export interface Subject {
  /** Its size under that contract. Throws if it does not fit. Absent where the caller has no input yet. */
  sizeUnder?: (listing: Listing) => Promise<number>
  /** The same, where it takes no wait to tell that the input fits. */
  quickSizeUnder?: (listing: Listing) => number | undefined
  /** What to declare where that is not known. */
  size?: number
  /** The Offers are for the caller to haggle over, and are not shared with other calls. */
  exclusive?: boolean
}

/** One round of the contract net: an Intent to the providers that hold no Offer open, and a wait for their answers. */
export class Round {
  readonly bids: Bid[] = []
  readonly obstacles: PervasiveError[] = []
  /** How many providers were asked. */
  asked = 0

  readonly #bell = new Bell()
  readonly #waiting = new Set<Stall>()
  readonly #resting: Stall[] = []
  #intent: Envelope<'Intent'> | undefined
  #fault: { error: unknown } | undefined

  constructor(
    private readonly context: RoundContext,
    private readonly order: Order,
    private readonly subject: Subject
  ) {}

  async run(stalls: readonly Stall[], finding: Cancellation): Promise<void> {
    const { notary, peers } = this.context
    const now = notary.now()
    const anyStanding = stalls.some(({ bids }) => bids.size > 0)
    for (const stall of stalls) {
      if (this.asked === LIMITS.bidders) break
      if (
        this.order.excluded.has(stall.provider) ||
        (this.order.broadcast === true && stall.provider !== peers.did)
      )
        continue
      const obstacle = this.#knownObstacle(stall, now)
      if (obstacle !== undefined) this.obstacles.push(obstacle)
      else this.#ask(stall, anyStanding && now < (stall.lapsedAt ?? 0) + LIMITS.bidBackoff)
    }
    if (this.order.broadcast === true) await this.#broadcast(finding.signal)
    await this.#gather(finding)
  }

  /** What `run` would gather, if every provider has an Offer standing that covers the input. Else undefined. */
  standing(stalls: readonly Stall[]): Bid[] | undefined {
    const { order, context } = this
    if (stalls.length === 0 || stalls.length > LIMITS.bidders || order.broadcast === true) return undefined
    const now = context.notary.now()
    const bids = []
    for (const stall of stalls) {
      const { provider, listings, lapsedAt } = stall
      const listing = listings[0]
      const bid = this.#shares(listing) ? stall.bids.get(listing.cid.toString())?.bid : undefined
      const ready =
        bid?.usable(now) === true &&
        lapsedAt === undefined &&
        !order.excluded.has(provider) &&
        context.peers.route(provider) !== undefined &&
        this.#knownObstacle(stall, now) === undefined &&
        this.#priceObstacle(listing) === undefined &&
        (this.subject.quickSizeUnder?.(listing) ?? Infinity) <= bid.terms.offer.body.inputSize
      if (!ready) return undefined
      bids.push(bid)
    }
    return bids
  }

  #knownObstacle(
    { key, provider, listings: [listing] }: Pick<Stall, 'key' | 'provider' | 'listings'>,
    now: number
  ): PervasiveError | undefined {
    const setback = this.order.setbacks.get(key)
    if (setback !== undefined && now < setback.until) return setback.error
    // A score changes without the catalog's revision doing so.
    const objection = this.context.beliefs.objection(provider, listing.cid, this.order.search.requirements)
    if (objection !== undefined) return new PervasiveError('NO_PROVIDER', `${provider}: ${objection}`)
    const unconnected = this.context.peers.route(provider) === undefined
    const mayBeLocal = unconnected && listing.advert.body.addresses.some(namesLoopback)
    if (!this.#trusted(provider) && !mayBeLocal) return new Untrusted(provider)
    const retryAfter = this.context.experiences.of(provider, listing.cid).busyUntil - now
    return retryAfter > 0
      ? new PervasiveError('OVERLOADED', `${provider} is full`, { retryAfter })
      : undefined
  }

  #trusted(provider: string): boolean {
    const route = this.context.peers.route(provider)
    return (
      this.order.mayLeaveMachine ||
      route === 'self' ||
      route === 'loopback' ||
      this.context.beliefs.vouchesFor(provider)
    )
  }

  /** A provider that has just let a call down is asked only if nobody else bids. */
  #ask(stall: Stall, resting: boolean): void {
    if (resting) return void this.#resting.push(stall)
    this.asked++
    this.#waiting.add(stall)
    void this.#settle(stall.key, stall.provider, this.#obtain(stall)).then((bid) => {
      this.#waiting.delete(stall)
      if (bid) stall.lapsedAt = undefined
      this.#bell.ring()
    })
  }

  /** Files a bid, or why there is none. Never rejects. */
  async #settle(key: string, provider: string, bidding: Promise<Bid>): Promise<boolean> {
    try {
      this.bids.push(await bidding)
      return true
    } catch (error) {
      if (!(error instanceof PervasiveError)) {
        this.#fault ??= { error }
        return false
      }
      if (error.code === 'UNREACHABLE') this.context.discovery.reportUnreachable(provider)
      const named =
        error instanceof Untrusted || isMisfit(error)
          ? error
          : new PervasiveError(error.code, `${provider}: ${error.message}`, error)
      const wait = isFinal(error) ? Infinity : (error.retryAfter ?? LIMITS.bidBackoff)
      this.order.setbacks.set(key, { error: named, until: this.context.notary.now() + wait })
      this.obstacles.push(named)
      return false
    }
  }

  async #gather(signal: Signal): Promise<void> {
    const { count, wait } = this.order.gather
    const failed = (): boolean => this.#fault !== undefined
    await this.#bell.until(() => failed() || this.bids.length > 0 || this.#waiting.size === 0, signal)
    if (this.bids.length === 0 && this.#resting.length > 0 && !failed()) {
      for (const stall of this.#resting.splice(0, LIMITS.bidders)) this.#ask(stall, false)
      return this.#gather(signal)
    }
    const enough = (): boolean =>
      failed() ||
      this.bids.length >= count ||
      [...this.#waiting].every(({ lapsedAt }) => lapsedAt !== undefined)
    if (!enough()) {
      const window = new Deadline(wait, 'Gathering', signal)
      await this.#bell.until(enough, window).catch(() => {
        throwIfAborted(signal)
        for (const stall of this.#waiting) stall.lapsedAt = this.context.notary.now()
      })
      window.clear()
    }
    if (this.#fault !== undefined) throw this.#fault.error
  }

  /** The best version that the input fits. */
  async #obtain(stall: Stall): Promise<Bid> {
    const { peers, shutdown } = this.context
    if (peers.route(stall.provider) === undefined) {
      peers.learn(stall.provider, stall.listings[0].advert.body.addresses)
      await this.#lapsing(
        stall,
        within(LIMITS.bidTimeout, 'Dialling', [shutdown], (signal) => peers.connect(stall.provider, signal))
      )
    }
    if (!this.#trusted(stall.provider)) throw new Untrusted(stall.provider)
    let misfit: unknown
    for (const listing of stall.listings) {
      try {
        const tooDear = this.#priceObstacle(listing)
        if (tooDear !== undefined) throw tooDear
        const size = (await this.subject.sizeUnder?.(listing)) ?? this.subject.size
        return covering(await this.#bidFor(stall, listing, size), size)
      } catch (error) {
        if (!isMisfit(error) && !(error instanceof TooDear)) throw error
        misfit ??= error
      }
    }
    throw misfit
  }

  #priceObstacle({ advert: { body } }: Listing): TooDear | undefined {
    const { maxPrice } = this.order
    if (maxPrice === undefined || withinPrice(body.price, maxPrice)) return undefined
    if (body.features.some((feature) => feature === FEATURES.negotiable || feature === FEATURES.quoted))
      return undefined
    return new TooDear(
      'NO_PROVIDER',
      `it asks ${formatPrice(body.price)}, and the limit is ${formatPrice(maxPrice)}`
    )
  }

  #bidFor(stall: Stall, listing: Listing, inputSize: number | undefined): Bid | Promise<Bid> {
    const { notary, tender } = this.context
    const quoted = listing.advert.body.features.includes(FEATURES.quoted)
    const negotiate = async (): Promise<Bid> => {
      const intent = quoted
        ? tender.intent(this.order, { inputSize })
        : (this.#intent ??= tender.intent(this.order))
      return tender.haggle(await this.#lapsing(stall, tender.solicit(intent, listing)), this.order)
    }
    if (!this.#shares(listing)) return negotiate()

    const contract = listing.cid.toString()
    const standing = stall.bids.get(contract)
    if (standing?.pending !== undefined) return standing.pending
    if (standing?.bid?.usable(notary.now()) === true) return standing.bid
    const pending = this.#lapsing(stall, negotiate())
    stall.bids.set(contract, { pending })
    pending.then(
      (bid) => stall.bids.set(contract, { bid }),
      () => stall.bids.delete(contract)
    )
    return pending
  }

  /** Whether one Offer for the listing may serve many calls. */
  #shares({ advert }: Listing): boolean {
    const own = this.subject.exclusive === true || this.order.negotiate !== undefined
    return !own && !advert.body.features.includes(FEATURES.quoted)
  }

  async #lapsing<T>(stall: Stall, work: Promise<T>): Promise<T> {
    try {
      return await work
    } catch (error) {
      stall.lapsedAt = this.context.notary.now()
      // What a provider says of an Intent must not pass for a fault in the caller's input.
      throw hasCode(error, 'INVALID_INPUT', 'TOO_LARGE')
        ? new PervasiveError('NO_PROVIDER', error.message)
        : error
    }
  }

  async #broadcast(signal: AbortSignal): Promise<void> {
    const { tender, discovery } = this.context
    const bids = await tender.broadcast(this.order, this.subject.size, signal)
    const listings = await discovery.known(this.order.search, signal)
    const vet = async (bid: Bid, listing: Listing): Promise<Bid> => {
      if (!this.#trusted(bid.provider)) throw new Untrusted(bid.provider)
      const size = await this.subject.sizeUnder?.(listing)
      return covering(await tender.haggle(bid, this.order), size)
    }
    await Promise.all(
      bids.map(async (bid) => {
        const listing = listings.find(
          ({ provider, cid }) => provider === bid.provider && cid.equals(bid.terms.offer.body.capability)
        )
        if (listing === undefined || this.order.excluded.has(bid.provider)) return
        const key = stallKey(listing.provider, listing.contract.name)
        const obstacle = this.#knownObstacle(
          { key, provider: bid.provider, listings: [listing] },
          this.context.notary.now()
        )
        if (obstacle === undefined) await this.#settle(key, bid.provider, vet(bid, listing))
        else this.obstacles.push(obstacle)
      })
    )
  }
}

class TooDear extends PervasiveError {}

function covering(bid: Bid, size: number | undefined): Bid {
  const { inputSize } = bid.terms.offer.body
  if (size === undefined || size <= inputSize) return bid
  throw new PervasiveError(
    'TOO_LARGE',
    `The input has ${size} bytes, and ${bid.provider} takes up to ${inputSize}`
  )
}
