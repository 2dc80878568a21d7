import { CID } from 'multiformats/cid'
import type { Terms } from '../evidence/agreement.js'
import { type Dossier, type Ending, neverRan } from '../evidence/dossier.js'
import { Bell } from '../objects/bell.js'
import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import type { Price } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import { addAmounts, isFree, subtractAmounts } from '../objects/price.js'
import type { Store } from '../store/store.js'
import { Spread } from './spread.js'

export interface Parent {
  task: Envelope<'TaskStart'>
  terms: Terms
  /** Aborts when the parent ends, however it does. */
  signal: AbortSignal
  /** By this node's clock. */
  deadline: number
  resumable: boolean
}

/** A running task as the parent of delegated ones. The requester's side enrols each child here. */
export class Family {
  readonly spread: Spread
  /** The parent rests until the node's next start, so its keyed children go on without it. */
  suspended = false

  /** In base64, which takes a fifth of the memory of a CID. */
  readonly #endings: (string | undefined)[] = []
  /** The children whose outcome was unknown, by their place in `#endings`. */
  readonly #lost = new Map<number, CID>()
  /** For each unit, the price of the children that have completed or still may. */
  readonly #committed = new Map<string, string>()
  readonly #bell = new Bell()
  #linked = 0
  #running = 0

  constructor(
    private readonly store: Store,
    readonly parent: Parent
  ) {
    this.spread = new Spread(store.now)
  }

  /** The depth of a new child. Throws if there may be none. */
  admit(): number {
    const depth = (this.parent.task.body.depth ?? 0) + 1
    if (depth > LIMITS.delegationDepth) {
      throw new PervasiveError('TOO_DEEP', `Work may be delegated ${LIMITS.delegationDepth} levels deep`)
    }
    if (this.#linked >= LIMITS.children) {
      throw new PervasiveError('TOO_LARGE', `A task may delegate ${LIMITS.children} others`)
    }
    return depth
  }

  left({ amount, unit }: Price): Price {
    return { amount: subtractAmounts(amount, this.#committed.get(unit) ?? '0'), unit }
  }

  /** Gives the function that takes what was logged as the child's end. */
  enrol({ task, offer }: Dossier): (ending: Ending | undefined) => void {
    const { price, capability } = offer.body
    const place = this.#endings.push(undefined) - 1
    const leave = this.spread.join(task.audience, capability)
    this.#linked++
    this.#running++
    this.#account(price, addAmounts)
    return (ending) => {
      const unfinished = ending?.type === 'TaskDone' && ending.body.status !== 'completed'
      if (unfinished || neverRan(ending)) this.#account(price, subtractAmounts)
      // Over days of work, refusals would fill the Receipt. They stay on the trace.
      if (this.parent.resumable && neverRan(ending)) this.#linked--
      else if (ending !== undefined) {
        this.#endings[place] = Buffer.from(ending.cid.bytes).toString('base64')
        if (ending.type === 'OutcomeUnknown') this.#lost.set(place, task.cid)
      }
      this.#running--
      leave(ending)
      this.#bell.ring()
    }
  }

  /** Call it once the parent's signal has aborted, which cancels the children that are left. */
  async endings(): Promise<CID[]> {
    await this.#bell.until(() => this.#running === 0)
    return this.#endings.flatMap((ending, place) => {
      const lost = this.#lost.get(place)
      const latest = lost && this.store.dossier(lost)?.ending?.cid
      return latest ?? (ending === undefined ? [] : CID.decode(Buffer.from(ending, 'base64')))
    })
  }

  #account(price: Price, change: (sum: string, amount: string) => string): void {
    if (!isFree(price))
      this.#committed.set(price.unit, change(this.#committed.get(price.unit) ?? '0', price.amount))
  }
}
