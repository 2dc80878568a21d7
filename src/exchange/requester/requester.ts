import { checkOptions, duration, invalidArgument, wholeNumber } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { newTraceId } from '../../objects/random.js'
import { hasShape } from '../../objects/shape.js'
import { Deadline, throwIfAborted } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import type { Family } from '../family.js'
import { EvidenceRoom } from '../evidence-room.js'
import type { FileTransfer } from '../file-transfer.js'
import type {
  CallOptions,
  CallResult,
  ChoiceOptions,
  DelegateOptions,
  Offer,
  QuorumOptions,
  QuorumResult,
  ScoredOffer,
  Target,
  TaskHandle,
  TaskOptions,
  TaskStream
} from '../options.js'
import { CallPolicies } from '../policy/call-policies.js'
import type { Policies } from '../policy/policies.js'
import { settle } from '../ports.js'
import type { Attendant } from './attendant.js'
import { Call, type CallContext, type CallSettings } from './call.js'
import { Continuity } from './continuity.js'
import { Contracts } from './contracts.js'
import { Experiences } from './experience.js'
import { Followers } from './followers.js'
import { HeldOffers } from './held-offers.js'
import { Input } from './input.js'
import type { Mode } from './launch.js'
import { Market } from './market.js'
import { CHOICE_OPTIONS, toOrder } from './order.js'
import { reachQuorum } from './quorum.js'
import { ATTEND_OPTIONS, taskHandle } from './task-handle.js'
import { taskStream } from './task-stream.js'
import { Tender } from './tender.js'

/** For the daemon alone. */
const INTERNAL = ['callerSpan']
const TASK_OPTIONS = [...ATTEND_OPTIONS, 'timeout', 'trace', 'idempotencyKey', 'conversation']
const CALL_OPTIONS = [...new Set([...CHOICE_OPTIONS, ...TASK_OPTIONS])]
const without = (...names: string[]): string[] => CALL_OPTIONS.filter((name) => !names.includes(name))
const SUBMIT_OPTIONS = without('onProgress', 'onQuestion')
const DELEGATE_OPTIONS = [...without('trace'), 'budget']
const QUORUM_OPTIONS = [
  ...without('idempotencyKey', 'conversation', 'onQuestion'),
  'providers',
  'agree',
  'equal'
]

/** The requester's side of the exchange: every way in which a caller asks for work. */
export class Requester {
  readonly held: HeldOffers
  readonly followers: Followers
  readonly #context: CallContext
  readonly #continuity: Continuity
  readonly #shutdown = new AbortController()

  constructor(base: Context & { transfer: FileTransfer; policies: Policies }) {
    const shutdown = this.#shutdown.signal
    const experiences = new Experiences()
    const tender = new Tender(base, shutdown)
    const market = new Market({ ...base, tender, experiences, shutdown })
    this.followers = new Followers({ ...base, evidenceRoom: new EvidenceRoom() })
    this.held = new HeldOffers(market, tender)
    this.#context = {
      ...base,
      experiences,
      market,
      followers: this.followers,
      contracts: new Contracts(base, shutdown)
    }
    this.#continuity = new Continuity(this.#context)
  }

  async call<Output>(target: Target, input: unknown, options: CallOptions): Promise<CallResult<Output>> {
    checkOptions('call', options, CALL_OPTIONS, INTERNAL)
    return (await this.#place(target, input, options, 'call')).result()
  }

  stream<Chunk>(target: Target, input: unknown, options: CallOptions): TaskStream<Chunk> {
    checkOptions('stream', options, CALL_OPTIONS, INTERNAL)
    return taskStream(() => this.#place(target, input, options, 'stream'))
  }

  async submit(target: Target, input: unknown, options: CallOptions): Promise<string> {
    checkOptions('submit', options, SUBMIT_OPTIONS, INTERNAL)
    const attendant = await this.#place(target, input, options, 'detach')
    const { over, ending, cancelled, dossier } = attendant.follower
    // A task that ran and failed was submitted all the same. Its result says so.
    if (cancelled !== undefined || (over && ending === undefined)) throw attendant.error()
    return dossier.task.cid.toString()
  }

  async delegate<Output>(
    target: Target,
    input: unknown,
    options: DelegateOptions,
    family: Family
  ): Promise<CallResult<Output>> {
    checkOptions('task.call', options, DELEGATE_OPTIONS)
    if (options.idempotencyKey === undefined) family.admit()
    else if (!family.parent.resumable)
      throw invalidArgument('task.call takes an idempotencyKey only in a capability that is resumable')
    const both = new Deadline(Infinity, 'The call', family.parent.signal, options.signal)
    try {
      return await (
        await this.#place(target, input, { ...options, signal: both.signal }, 'call', family)
      ).result()
    } catch (error) {
      // A child that waits for a reply is still running, and must end with its parent.
      if (error instanceof PervasiveError && error.code === 'INPUT_REQUIRED') both.end()
      throw error
    } finally {
      both.clear()
    }
  }

  task(id: string): TaskHandle {
    return taskHandle(this.#context, id)
  }

  async offers(target: Target, options: ChoiceOptions & { inputSize?: number }): Promise<ScoredOffer[]> {
    checkOptions('offers', options, [...CHOICE_OPTIONS, 'inputSize'])
    const size =
      options.inputSize === undefined
        ? undefined
        : wholeNumber('inputSize', options.inputSize, 0, LIMITS.fileBytes)
    return this.held.gather(await toOrder(this.#context, target, options), size, options.signal)
  }

  async accept<Output>(
    offer: Offer | string,
    input: unknown,
    options: Omit<TaskOptions, 'conversation'>
  ): Promise<CallResult<Output>> {
    checkOptions(
      'accept',
      options,
      TASK_OPTIONS.filter((name) => name !== 'conversation'),
      INTERNAL
    )
    const call = await this.#prepare(input, { ...options, mode: 'call' })
    const { bid, order } = this.held.find(offer)
    await call.input.encodeFor(bid.terms)
    await call.input.readFor([bid])
    const policies = new CallPolicies(this.#context, { ...order.policies.occasion, trace: options.trace })
    await (await policies.resolve()).stick(call.trace)
    if (!policies.areBoundBy(bid.terms)) {
      throw new PervasiveError(
        'OFFER_INVALID',
        'A policy has come into force that the Offer does not bind. Ask for offers again.'
      )
    }
    const start = async (): Promise<Attendant> => call.start(this.held.choice(offer))
    return (await this.#continuity.keyed(call, order, start)).result()
  }

  async quorum<Output>(
    target: Target,
    input: unknown,
    options: QuorumOptions
  ): Promise<QuorumResult<Output>> {
    checkOptions('quorum', options, QUORUM_OPTIONS, INTERNAL)
    const { market } = this.#context
    const providers = wholeNumber('providers', options.providers, 1, LIMITS.bidders)
    const agree = wholeNumber('agree', options.agree ?? Math.floor(providers / 2) + 1, 1, providers)
    const order = await toOrder(this.#context, target, options)
    const first = await this.#prepare(input, {
      ...options,
      trace: options.trace ?? newTraceId(),
      mode: 'call',
      distinct: true
    })
    // No input leaves until there are enough providers.
    await market.bids(order, first.input, options.signal, providers)
    return reachQuorum({ ...options, agree }, async (signal) => {
      const call = new Call(this.#context, first.input, { ...first.settings, signal })
      return (await call.place({ ...order, setbacks: new Map() })).result<Output>()
    })
  }

  async stop(): Promise<void> {
    const reason = new PervasiveError('STOPPED', 'The node has stopped')
    this.#shutdown.abort(reason)
    await this.followers.stop(reason)
  }

  async #place(
    target: Target,
    input: unknown,
    options: CallOptions,
    mode: Mode,
    family?: Family
  ): Promise<Attendant> {
    const { notary } = this.#context
    const order = await toOrder(this.#context, target, options, family)
    const call = await this.#prepare(input, Object.assign({}, options, { mode, family }))
    // A detached task's timeout is for the task, which may take days. Its id is wanted now.
    if (mode === 'detach') order.giveUpAt = Math.min(order.giveUpAt, notary.now() + LIMITS.discoverTimeout)
    return this.#continuity.keyed(call, order, () =>
      this.#continuity.conversing(call, async (provider) => {
        if (provider === undefined) return call.place(order)
        if (order.search.query.providers?.includes(provider) === false) {
          throw new PervasiveError(
            'CONFLICT',
            `The conversation ${JSON.stringify(options.conversation)} is with ${provider}`
          )
        }
        return call.place({
          ...(await toOrder(this.#context, target, { ...options, provider }, family)),
          giveUpAt: order.giveUpAt
        })
      })
    )
  }

  async #prepare(value: unknown, settings: CallSettings): Promise<Call> {
    const { signal, timeout, trace, idempotencyKey, conversation } = settings
    throwIfAborted(this.#shutdown.signal)
    throwIfAborted(signal)
    if (timeout !== undefined) duration('timeout', timeout, LIMITS.longestTask)
    if (trace !== undefined && !hasShape('TraceId', trace))
      throw invalidArgument('trace must be 32 lower-case hex digits, not all zero')
    if (
      [idempotencyKey, conversation].some(
        (name) => name !== undefined && !(hasShape('Label', name) && name.isWellFormed())
      )
    ) {
      throw invalidArgument('An idempotencyKey or conversation is one line of 1 to 200 characters')
    }
    return new Call(
      this.#context,
      new Input(this.#context, await settle(value, this.#context.files)),
      settings
    )
  }
}
