import type { CID } from 'multiformats/cid'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { Price } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { type PriceLike, toPrice, withinPrice } from '../../objects/price.js'
import { newTraceId } from '../../objects/random.js'
import { abortError, Deadline, onAbort, throwIfAborted } from '../../objects/waiting.js'
import { Denied } from '../../policy/judge.js'
import type { Change } from '../../store/writer.js'
import type { Family } from '../family.js'
import type { TaskOptions } from '../options.js'
import { Attendant, type AttendantContext } from './attendant.js'
import type { Bid } from './bid.js'
import type { Follower } from './follower.js'
import type { Input } from './input.js'
import { type Choice, launch, type LaunchContext, type Mode } from './launch.js'
import type { Market } from './market.js'
import type { Order } from './order.js'
import { stallKey } from './stalls.js'

export interface CallContext extends AttendantContext, LaunchContext {
  market: Market
}

export interface CallSettings extends TaskOptions {
  mode: Mode
  family?: Family
  /** For all the children of `family`. */
  budget?: PriceLike
  /** A provider that is taken goes into the order's `excluded`, which other calls share. */
  distinct?: boolean
}

/** One call: as many tasks as it takes to find a provider that runs it. */
export class Call {
  /** More to write with each TaskStart. */
  readonly records: ((task: CID) => NonNullable<Change['records']>[number])[] = []
  onAccepted: (() => void) | undefined
  readonly trace: string
  /** Undefined: each task gets the default time, from its own start. */
  #endsAt: number | undefined
  readonly #budget: Price | undefined

  constructor(
    private readonly context: CallContext,
    readonly input: Input,
    readonly settings: CallSettings
  ) {
    const { timeout, trace, callerSpan, family, budget } = settings
    this.trace = family?.parent.task.trace ?? trace ?? newTraceId()
    if (callerSpan !== undefined)
      this.records.push((task) => ({ table: 'span', name: `${task}`, value: Buffer.from(callerSpan, 'hex') }))
    // A child has its parent's time, unless that is resumable and may well have days.
    const inherited = family?.parent.resumable === false ? Infinity : undefined
    this.#endsAt = timeout === undefined ? inherited : context.notary.now() + Math.ceil(timeout)
    this.#budget = budget === undefined ? undefined : toPrice(budget)
  }

  /** Another provider is tried only if the task was refused for good, was never sent, or is idempotent. */
  async place(order: Order): Promise<Attendant> {
    const { market, notary } = this.context
    const { signal, distinct, family } = this.settings
    let lost: Attendant | undefined
    let refused: Attendant | undefined
    for (let [losses, staleOffers] = [0, 0]; ;) {
      let ranking, chosen
      try {
        if (order.policies.stale) await order.policies.resolve()
        await order.policies.stick(this.trace)
        const bids = await market.bids(order, this.input, signal)
        await this.input.readFor(bids)
        // Nothing is awaited between the choice and the start, so that no sibling can take its room or its money.
        while (true) {
          ranking = market.rank(this.#affordable(bids, order), order)
          chosen = family === undefined ? ranking[0] : family.spread.choose(ranking, order.weights)
          if (family === undefined || chosen !== undefined || ranking.length === 0) break
          const since = notary.now()
          await family.spread.room(ranking, signal)
          this.#postpone(order, notary.now() - since)
        }
      } catch (error) {
        // That a task may have run matters more to the caller than that nobody else will take it.
        if (lost === undefined || signal?.aborted === true) throw this.#withBudget(error, order)
        return lost
      }
      if (chosen === undefined || order.policies.stale || !order.policies.areBoundBy(chosen.bid.terms))
        continue
      const { provider, terms } = chosen.bid
      if (distinct === true) order.excluded.add(provider)
      let attendant
      try {
        attendant = await this.start({ chosen, ranking, weights: order.weights })
      } catch (error) {
        if (refused !== undefined && hasCode(error, 'TIMEOUT') && signal?.aborted !== true)
          throw refused.error()
        if (!(error instanceof Denied)) throw error
        order.setbacks.set(stallKey(provider, terms.advert.body.capability.name), { error, until: Infinity })
        continue
      }
      const { follower } = attendant

      if (follower.cancelled !== undefined) return attendant
      if (follower.neverRan) {
        refused = attendant
        order.excluded.delete(provider)
        // A provider that has restarted refuses its old Offer, and will make a new one.
        const stale = follower.ending?.type === 'Refusal' && follower.ending.body.code === 'OFFER_INVALID'
        if (!stale || ++staleOffers > LIMITS.failovers) this.#setBack(order, attendant)
      } else if (this.#mayRepeat(follower) && ++losses <= LIMITS.failovers) {
        order.excluded.add(provider)
        order.giveUpAt = 0
        lost = attendant
      } else return attendant
    }
  }

  /** Signs a task under the chosen Offer, and waits as far as the mode says. Throws `Denied` only if nothing was sent. */
  async start(choice: Choice): Promise<Attendant> {
    const { mode, family, conversation, idempotencyKey, signal, onProgress, onQuestion } = this.settings
    const now = this.context.notary.now()
    const deadline = this.#capped(this.#endsAt ?? now + LIMITS.taskTimeout)
    throwIfAborted(signal)
    if (deadline <= now)
      throw new PervasiveError('TIMEOUT', 'The time ran out before a provider could be given the task')
    const records = (task: CID): NonNullable<Change['records']> => this.records.map((record) => record(task))
    const input = this.input.encodedFor(choice.chosen.bid.terms)
    const plan = {
      value: this.input.ruleValueOf(input),
      mode,
      trace: this.trace,
      time: now,
      deadline,
      input,
      keyed: idempotencyKey !== undefined,
      conversation,
      family,
      records
    }
    let follower: Follower
    try {
      follower = launch(this.context, choice, plan)
    } catch (error) {
      // The store writes in order, so after this the Denial is on disk.
      if (error instanceof Denied) await this.context.store.commit({})
      throw error
    }
    const disown = onAbort(signal, () => {
      const goesOn = plan.keyed && family?.suspended === true
      if (signal !== undefined && !goesOn) follower.cancel(abortError(signal))
    })
    void follower.done.then(disown)
    const { onAccepted } = this
    if (onAccepted !== undefined) {
      void follower.bell
        .until(() => follower.heard || follower.over)
        .then(() => follower.accepted && onAccepted())
    }
    const attending = this.#attend(new Attendant(this.context, follower, { onProgress, onQuestion }, 'owner'))
    return mode === 'detach' ? attending.finally(disown) : attending
  }

  /** Waits for the task of an earlier call. This call's signal and timeout end the wait, and not that task. */
  rejoin(follower: Follower): Promise<Attendant> {
    const { onProgress, onQuestion } = this.settings
    const waiting = this.deadline()
    void follower.done.then(() => waiting.clear())
    return this.#attend(
      new Attendant(this.context, follower, { signal: waiting.signal, onProgress, onQuestion }, 'guest'),
      waiting.signal
    )
  }

  /** For a wait that is not for a task of this call's own. */
  deadline(): Deadline {
    return new Deadline(
      this.#capped(this.#endsAt ?? Infinity) - this.context.notary.now(),
      'The call',
      this.settings.signal
    )
  }

  #capped(time: number): number {
    return Math.min(time, this.settings.family?.parent.deadline ?? Infinity)
  }

  /** A wait behind the call's own siblings does not count against its time. */
  #postpone(order: Order, delay: number): void {
    if (this.#endsAt !== undefined) this.#endsAt += delay
    if (order.giveUpAt !== 0) order.giveUpAt += delay
  }

  /** Where the budget covers none of the bids, what is left of it becomes the limit for the next round. */
  #affordable(bids: Bid[], order: Order): Bid[] {
    const left = this.#budget && this.settings.family?.left(this.#budget)
    if (left === undefined) return bids
    const covered = bids.filter(({ terms }) => withinPrice(terms.offer.body.price, left))
    if (covered.length === 0)
      order.maxPrice = (order.maxPrice ?? left).unit === left.unit ? left : { ...left, amount: '0' }
    return covered
  }

  #withBudget(error: unknown, { maxPrice }: Order): unknown {
    const budget = this.#budget
    if (budget === undefined || maxPrice === undefined || !hasCode(error, 'NO_PROVIDER')) return error
    const left = this.settings.family?.left(budget).amount
    return new PervasiveError(
      'NO_PROVIDER',
      `${error.message} Of the budget of ${budget.amount} ${budget.unit}, ${left} is left.`
    )
  }

  async #attend(attendant: Attendant, signal?: AbortSignal): Promise<Attendant> {
    const { mode, idempotencyKey } = this.settings
    const { follower } = attendant
    if (mode !== 'detach') {
      await attendant.until(() => mode === 'stream' && follower.stream.count > 0)
      return attendant
    }
    // A task that may have been sent has its id, even if its provider is slow to say that it has it. But a key
    // must name the task that runs, and one that has not been accepted may yet be refused and replaced.
    const unsettled = (): boolean => idempotencyKey !== undefined && !follower.accepted && !follower.over
    let waited = false
    const timer = setTimeout(
      () => ((waited = true), follower.bell.ring()),
      unsettled() ? LIMITS.discoverTimeout : LIMITS.reconnectGrace
    )
    await follower.bell
      .until(() => follower.over || ((follower.heard || waited) && follower.cancelled === undefined), signal)
      .finally(() => clearTimeout(timer))
    if (follower.heard || !unsettled()) return attendant
    throw new PervasiveError(
      'OUTCOME_UNKNOWN',
      'The provider has not said whether it took the task. Submit it again with the same key.',
      { task: follower.dossier.task.cid.toString() }
    )
  }

  #mayRepeat({ ending, dossier, stream }: Follower): boolean {
    const seen = this.settings.mode === 'stream' && stream.count > 0
    return (
      ending?.type === 'OutcomeUnknown' &&
      ending.body.code !== 'TIMEOUT' &&
      dossier.advert.body.capability.idempotent &&
      !seen
    )
  }

  #setBack(order: Order, attendant: Attendant): void {
    const { ending, dossier } = attendant.follower
    const error = attendant.error()
    // A full provider is passed over by every call, until the time that it named.
    if (error === undefined || error.code === 'OVERLOADED') return
    const passing =
      error.code === 'UNREACHABLE' || (ending?.type === 'Refusal' && ending.body.code === 'STOPPED')
    const until = passing ? this.context.notary.now() + LIMITS.bidBackoff : Infinity
    order.setbacks.set(stallKey(dossier.task.audience, dossier.advert.body.capability.name), { error, until })
  }
}
