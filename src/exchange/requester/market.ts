import { hasCode, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { abortError, Deadline, type Signal, throwIfAborted } from '../../objects/waiting.js'
import type { Bid } from './bid.js'
import { explain, isFinal, isMisfit } from './obstacles.js'
import type { Order } from './order.js'
import { Round, type RoundContext, type Subject } from './round.js'
import { rank, type Ranked } from './scoring.js'
import { Stalls } from './stalls.js'

/** Finds providers and gets their Offers, waiting for the network as long as the order allows. */
export class Market {
  readonly #stalls: Stalls

  constructor(private readonly context: RoundContext) {
    this.#stalls = new Stalls(context)
  }

  /** Resolves with Offers from at least `providers` different providers, or throws why there are none. */
  async bids(order: Order, subject: Subject, caller: AbortSignal | undefined, providers = 1): Promise<Bid[]> {
    const standing = providers === 1 ? this.#standing(order, subject, caller) : undefined
    if (standing !== undefined) return standing
    const { notary, shutdown } = this.context
    const patience = order.giveUpAt === 0 ? LIMITS.discoverTimeout : order.giveUpAt - notary.now()
    const finding = new Deadline(Math.max(patience, 1), 'Finding a provider', caller, shutdown)
    const scout = new Scout(this.context, order, finding)
    let obstacles: PervasiveError[] = []
    let bidders = 0
    try {
      throwIfAborted(finding)
      while (true) {
        const searched = scout.searched
        const round = new Round(this.context, order, subject)
        const { revision } = this.context.discovery
        await round.run(await this.#stalls.of(order, finding), finding)
        bidders = new Set(round.bids.map(({ provider }) => provider)).size
        if (bidders >= providers) return round.bids
        obstacles = round.obstacles
        const moreToAsk = round.asked === LIMITS.bidders && round.bids.length === 0
        if (moreToAsk) continue
        // An input that fits none of the providers in sight is far likelier wrong than unlucky.
        if (bidders === 0 && obstacles.length > 0 && obstacles.every(isMisfit)) break
        const settled = obstacles.length > 0 && obstacles.every(isFinal)
        if (searched && (settled || order.giveUpAt === 0)) break
        await scout.next(
          revision,
          Math.min(LIMITS.searchPause, ...obstacles.map(({ retryAfter }) => retryAfter ?? Infinity))
        )
      }
    } catch (error) {
      throwIfAborted(shutdown)
      throwIfAborted(caller)
      if (!finding.aborted || !hasCode(error, abortError(finding).code)) throw error
    } finally {
      finding.clear()
      scout.stop()
    }
    if (bidders > 0) {
      throw new PervasiveError(
        'NO_PROVIDER',
        `${providers} providers of ${order.goal} are needed, and ${bidders} made an Offer`
      )
    }
    throw explain(
      order,
      obstacles,
      obstacles.length > 0 ? [] : await this.context.discovery.nearMisses(order.search)
    )
  }

  /** What is still usable of `bids`, best first. Use the first before anything is awaited. */
  rank(bids: readonly Bid[], order: Order): Ranked[] {
    const now = this.context.notary.now()
    const open = bids.filter((bid) => bid.usable(now) && !order.excluded.has(bid.provider))
    return rank(open, order.weights, this.context, order.signals)
  }

  /** A repeated call has nobody to find and nothing to wait for. */
  #standing(order: Order, subject: Subject, caller: AbortSignal | undefined): Bid[] | undefined {
    throwIfAborted(this.context.shutdown)
    throwIfAborted(caller)
    const stalls = this.#stalls.known(order)
    return stalls && new Round(this.context, order, subject).standing(stalls)
  }
}

/** Searches the network in the background, so that a call can go on at the first provider found. */
class Scout {
  searched = false
  #search: { done: Promise<void>; end: Deadline } | undefined
  #restUntil = 0

  constructor(
    private readonly context: Pick<RoundContext, 'notary' | 'discovery'>,
    private readonly order: Order,
    private readonly signal: Signal
  ) {}

  /** Resolves when the catalog is past `revision`, a search has ended, or `pause` is over. */
  async next(revision: number, pause: number): Promise<void> {
    const { notary, discovery } = this.context
    if (this.#search === undefined && notary.now() >= this.#restUntil) this.#search = this.#begin()
    if (discovery.revision !== revision) return
    const search = this.#search?.done ?? new Promise<void>(() => {})
    const waiting = new Deadline(pause, 'The pause', this.signal)
    await Promise.race([search, discovery.changed(waiting.signal).catch(() => {})])
    waiting.end()
    throwIfAborted(this.signal)
  }

  stop(): void {
    this.#search?.end.end()
  }

  #begin(): { done: Promise<void>; end: Deadline } {
    const { notary, discovery } = this.context
    const end = new Deadline(LIMITS.discoverTimeout, 'The search', this.signal)
    const finish = (): void => {
      end.clear()
      this.searched = true
      this.#search = undefined
      this.#restUntil = notary.now() + LIMITS.searchPause
    }
    return { done: discovery.search(this.order.search, end.signal).then(finish, finish), end }
  }
}
