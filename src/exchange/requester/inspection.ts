import { envelopesOf, includesLinks, type Terms } from '../../evidence/agreement.js'
import type { Credential } from '../../evidence/claims.js'
import type { Dossier } from '../../evidence/dossier.js'
import { emptyStreamType, momentOf } from '../../evidence/recheck.js'
import { anyReads, holdsStreams, type Opening, Review } from '../../evidence/review.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { type PayloadBlock, sizeOf } from '../../objects/payload.js'
import { receiptOf } from '../../objects/receipt.js'
import { type BoundRule, Denied, isEnforced, rulesOf } from '../../policy/judge.js'
import { inTurn } from '../../policy/turns.js'
import type { Context } from '../context.js'
import { chunkAt, wholeOutput } from '../output.js'
import { citable, ruleValue } from '../policy/evidence.js'
import { Ports } from '../ports.js'
import type { Bid } from './bid.js'
import type { Follower } from './follower.js'

// The requester's own enforcement: before any input leaves, and again on what comes back.

type Inspector = Pick<Context, 'notary' | 'store' | 'files' | 'beliefs'>

/** Whether this node asked for the rule. The others are the provider's, which decides them on its own beliefs. */
function isOwn({ intent }: Terms, { policy }: BoundRule): boolean {
  return includesLinks(intent.body.policies, [policy.cid])
}

function reviewOf(
  { notary, beliefs }: Inspector,
  rules: readonly BoundRule[],
  opening: Opening,
  input: unknown,
  self = () => beliefs.evidenceOn(notary.did)
): Review {
  const own = anyReads(rules, 'requester') ? self() : []
  return new Review(
    rules,
    own.length === 0 ? opening : { ...opening, credentials: [...opening.credentials, ...own] },
    input
  )
}

/** Decides the `pre` rules. Gives the attestations that the task relies on, or logs a Denial and throws. */
export function clear(
  context: Inspector,
  bid: Bid,
  task: { trace: string; time: number; depth: number; input: PayloadBlock; value: unknown }
): Credential[] {
  const { notary, beliefs } = context
  const { terms, rules, provider } = bid
  if (rules.length === 0) return []
  const credentials = anyReads(rules, 'provider') ? citable(notary, beliefs.evidenceOn(provider)) : []
  try {
    const { advert, offer } = terms
    const { time, depth } = task
    const opening = { advert, offer, time, depth, inputSize: sizeOf(task.input), credentials }
    const enforced = rules.filter(isEnforced)
    reviewOf(
      context,
      enforced.filter((rule) => isOwn(terms, rule)),
      opening,
      task.value
    ).pre()
    // Anyone can attest about this node. That may let a task go on to the provider's own check, and no further.
    const shown = provider === notary.did ? undefined : (): Credential[] => beliefs.credentials()
    reviewOf(
      context,
      enforced.filter((rule) => !isOwn(terms, rule)),
      opening,
      task.value,
      shown
    ).pre()
    return credentials
  } catch (error) {
    // The caller waits for the store, and hears of a failure there.
    if (error instanceof Denied) logDenial(context, terms, task.trace, error).catch(() => {})
    throw error
  }
}

function logDenial(
  { notary, store }: Inspector,
  terms: Terms,
  trace: string,
  { decisions }: Denied,
  task?: Envelope<'TaskStart'>
): Promise<void> {
  const denial = notary.seal('Denial', {
    trace,
    links: { offer: terms.offer.cid, task: task?.cid },
    body: { decisions: decisions.filter(({ result }) => result === 'deny').slice(0, LIMITS.deniedRules) }
  })
  const records = task && [{ table: 'said' as const, name: `denial/${task.cid}`, value: denial.cid.bytes }]
  return store.commit({
    log: { peer: terms.offer.sender, envelopes: [...envelopesOf(terms), denial] },
    records
  })
}

/** Holds what a provider sends to the task's rules, before the caller sees any of it. */
export class Inspection {
  #checked = 0
  readonly #readers = new OneAtATime()

  private constructor(
    private readonly context: Inspector,
    private readonly follower: Follower,
    private readonly rules: readonly BoundRule[],
    private readonly review: Review
  ) {}

  /** Undefined if the task is under no rule that is enforced, or has been erased. */
  static async of(context: Inspector, follower: Follower): Promise<Inspection | undefined> {
    const { advert, offer, task, policies = [], credentials = [] }: Dossier = follower.dossier
    const decidable = (rule: BoundRule): boolean =>
      isOwn(follower.dossier, rule) || !anyReads([rule], 'requester', 'provider')
    const rules = (await rulesOf(policies)).filter((rule) => isEnforced(rule) && decidable(rule))
    if (
      rules.length === 0 ||
      (follower.input === undefined && !context.store.holds(task.cid, task.body.input))
    )
      return undefined
    const input = follower.input ?? context.store.payload(task.cid, task.body.input)
    const value = anyReads(rules, 'input') ? await ruleValue(input, context.files) : undefined
    const opening = {
      advert,
      offer,
      time: task.time,
      depth: task.body.depth ?? 0,
      inputSize: sizeOf(input),
      credentials
    }
    return new Inspection(context, follower, rules, reviewOf(context, rules, opening, value))
  }

  get holdsStream(): boolean {
    return holdsStreams(this.rules)
  }

  /** Checks the stream's first `count` chunks. */
  chunks(count: number): Promise<void> {
    if (this.#checked >= count || !anyReads(this.rules, 'chunk')) return Promise.resolve()
    return this.#readers.run(() => this.#enforce(() => this.#check(count)))
  }

  async #check(count: number): Promise<void> {
    const { store, files } = this.context
    for (; this.#checked < count; this.#checked++) {
      const chunk = chunkAt(store, this.follower.dossier.task.cid, this.#checked)
      const value = chunk && (await ruleValue(chunk, files))
      await inTurn(() => this.review.chunk(value, chunk === undefined ? 0 : sizeOf(chunk)))
    }
  }

  async result(receipt: Envelope<'TaskDone'>): Promise<void> {
    const { store, files } = this.context
    const { chunks, metrics } = receipt.body
    const { dossier, payloads } = this.follower
    await this.chunks(chunks ?? 0)
    const wanted = anyReads(this.rules, 'output') || (chunks === undefined && anyReads(this.rules, 'chunk'))
    const readable = wanted && metrics.outputSize <= LIMITS.loadedBytes
    const output = readable
      ? (await wholeOutput(store, receipt, Ports.any('output', files), emptyStreamType(dossier), payloads))
          .value
      : undefined
    await this.#enforce(async () => {
      if (chunks === undefined) await inTurn(() => this.review.chunk(output, metrics.outputSize))
      await inTurn(() => this.review.post(output, momentOf(receipt)))
    })
  }

  mayShow(text: string): boolean {
    return this.review.mayShow(text)
  }

  question(value: unknown): Promise<void> {
    return this.#enforce(() => inTurn(() => this.review.aside('output', value)))
  }

  /** A reply that is denied is not sent, and the question stays open. */
  async reply(value: unknown): Promise<void> {
    try {
      await inTurn(() => this.review.aside('input', value))
    } catch (error) {
      if (!(error instanceof Denied)) throw error
      const { dossier } = this.follower
      await logDenial(this.context, dossier, dossier.task.trace, error)
      throw new PervasiveError('POLICY_DENIED', error.message, { task: dossier.task.cid.toString() })
    }
  }

  async #enforce(stage: () => Promise<void>): Promise<void> {
    try {
      await stage()
    } catch (error) {
      if (!(error instanceof Denied)) throw error
      const { dossier, ending } = this.follower
      const { task } = dossier
      if (this.context.store.record('said', `denial/${task.cid}`) === undefined) {
        this.context.beliefs.record(task.audience, 'let-down')
        await logDenial(this.context, dossier, task.trace, error, task)
      }
      const receipt = ending?.type === 'TaskDone' ? receiptOf(ending) : undefined
      throw new PervasiveError(
        'POLICY_DENIED',
        `The provider sent what it should have kept back. ${error.message}`,
        { task: task.cid.toString(), receipt }
      )
    }
  }
}
