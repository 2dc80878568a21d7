import { emptyStreamType } from '../../evidence/recheck.js'
import { inlineValue } from '../../evidence/review.js'
import type { Envelope } from '../../objects/envelope.js'
import { type ErrorCode, hasCode, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { sealPayload } from '../../objects/payload.js'
import { receiptOf } from '../../objects/receipt.js'
import { Deadline, throwIfAborted } from '../../objects/waiting.js'
import { reasonOf } from '../../policy/judge.js'
import type { Context } from '../context.js'
import type { AttendOptions, CallResult, Progress } from '../options.js'
import { chunkAt, erased, textOf, wholeOutput } from '../output.js'
import { type Decoded, Ports } from '../ports.js'
import { inlineOnly, type Question } from '../question.js'
import type { Contracts } from './contracts.js'
import type { Follower } from './follower.js'
import { Inspection } from './inspection.js'

export interface AttendantContext extends Pick<Context, 'notary' | 'store' | 'files' | 'beliefs'> {
  contracts: Contracts
}

/** What a Receipt or Refusal may claim. Any other code would pass for a fault on this side, and is TASK_FAILED. */
// prettier-ignore
const PROVIDER_CODES: ErrorCode[] = [
  'INVALID_INPUT', 'INVALID_OUTPUT', 'POLICY_DENIED', 'NOT_ALLOWED', 'OFFER_INVALID', 'OVERLOADED', 'OUTCOME_UNKNOWN',
  'TIMEOUT', 'CANCELLED', 'TOO_LARGE', 'TOO_DEEP', 'EXPIRED', 'CLOCK_SKEW'
]

/** One caller's view of a task: its callbacks, and the task's end as a value or an error. */
export class Attendant {
  #shown: Progress | undefined
  /** The task waits for a reply that this caller cannot give, and stays open for another. */
  #parked = false
  #inspecting: Promise<Inspection | undefined> | undefined
  #inspection: Inspection | undefined

  /** An owner that leaves cancels the task. A guest only stops waiting, which is also all that `options.signal` does. */
  constructor(
    private readonly context: AttendantContext,
    readonly follower: Follower,
    private readonly options: AttendOptions,
    private readonly role: 'owner' | 'guest'
  ) {}

  /** Serves progress and questions until `ready` holds or the task is over. */
  async until(ready: () => boolean = () => false): Promise<void> {
    try {
      await this.#serve(ready)
    } catch (error) {
      // A callback that throws leaves nobody to take the result.
      await this.leave()
      throw error
    }
  }

  async leave(): Promise<void> {
    const { follower } = this
    if (this.role === 'guest' || this.#parked) return
    follower.cancel(new PervasiveError('CANCELLED', 'The caller has gone'))
    await follower.bell.until(() => follower.over || follower.overdue)
  }

  async #serve(ready: () => boolean): Promise<void> {
    const { follower } = this
    const { signal, onProgress } = this.options
    const finished = (): boolean => ready() || follower.over || follower.overdue
    await this.#inspect()
    while (true) {
      await follower.bell.until(
        () => finished() || follower.progress !== this.#shown || follower.question !== undefined,
        signal
      )
      const news = follower.progress !== this.#shown
      this.#shown = follower.progress
      const progress = news && onProgress !== undefined ? await this.progress() : undefined
      if (progress !== undefined) onProgress?.(progress)
      if (finished()) return
      if (follower.question !== undefined) await this.#answer(follower.question)
    }
  }

  async result<Output>(): Promise<CallResult<Output>> {
    await this.until()
    const receipt = this.#receipt()
    const { dossier, payloads } = this.follower
    const output = await this.#decode(async (ports) => {
      const decoded = await wholeOutput(
        this.context.store,
        receipt,
        ports,
        emptyStreamType(dossier),
        payloads
      )
      await (await this.#inspect())?.result(receipt)
      return decoded
    })
    // The caller names the type that it expects; the contract's schema is what has been checked.
    return { output: output.value as Output, type: output.type, receipt: receiptOf(receipt) }
  }

  /** The chunks from `from` on. A handler that does not stream has one: its output. */
  async *chunks(from: number): AsyncGenerator<Decoded> {
    const { follower } = this
    const { store } = this.context
    const inspection = await this.#inspect()
    if (inspection?.holdsStream === true) {
      if (this.role === 'owner') follower.read(undefined)
      await this.result()
    }
    let index = from
    for (; ; index++) {
      if (this.role === 'owner') follower.read(index)
      await this.until(() => this.#cancelled === undefined && follower.stream.count > index)
      throwIfAborted(this.options.signal)
      if (index >= follower.stream.count || this.#cancelled !== undefined) break
      yield await this.#decode(async (ports) => {
        const chunk = chunkAt(store, follower.dossier.task.cid, index)
        if (chunk === undefined) throw erased()
        const decoded = await ports.decode(chunk.content)
        await inspection?.chunks(index + 1)
        return decoded
      })
    }
    const receipt = this.#receipt()
    if (index < (receipt.body.chunks ?? 0)) throw erased()
    if (receipt.body.chunks !== undefined) await inspection?.result(receipt)
    else if (from === 0) yield await this.result().then(({ output: value, type }) => ({ value, type }))
  }

  #inspect(): Promise<Inspection | undefined> | undefined {
    if (this.follower.dossier.offer.body.policies === undefined) return undefined
    return (this.#inspecting ??= Inspection.of(this.context, this.follower).then(
      (made) => (this.#inspection = made)
    ))
  }

  /** Undefined if the task has completed. */
  error(): PervasiveError | undefined {
    const { ending, dossier } = this.follower
    const cancelled = this.#cancelled
    if (ending?.type === 'TaskDone' && ending.body.status === 'completed' && cancelled === undefined)
      return undefined
    const [code, message] = cancelled === undefined ? this.#failure() : [cancelled.code, cancelled.message]
    return new PervasiveError(code, message, {
      task: dossier.task.cid.toString(),
      receipt: ending?.type === 'TaskDone' ? receiptOf(ending) : undefined,
      retryAfter: ending?.type === 'Refusal' ? ending.body.retryAfter : undefined
    })
  }

  /** An owner that cancelled gets that as its error, even if the task completed first. A guest gets the facts. */
  get #cancelled(): PervasiveError | undefined {
    return this.role === 'owner' ? this.follower.cancelled : undefined
  }

  #receipt(): Envelope<'TaskDone'> {
    const { ending } = this.follower
    const error = this.error()
    if (error !== undefined || ending?.type !== 'TaskDone') throw error
    return ending
  }

  async questionValue({ payload }: Question): Promise<unknown> {
    const { value } = await Ports.any('output', this.context.files).decode(payload.content)
    await (await this.#inspect())?.question(value)
    return value
  }

  async progress(): Promise<Progress | undefined> {
    const { progress } = this.follower
    if (progress === undefined) return undefined
    const { message, ...rest } = progress
    return message === undefined || (await this.#inspect())?.mayShow(message) === false
      ? rest
      : { ...rest, message }
  }

  async reply(question: Question, answer: unknown): Promise<void> {
    const payload = inlineOnly(sealPayload(await Ports.any('input', this.context.files).encode(answer)))
    await (await this.#inspect())?.reply(inlineValue(payload))
    await this.follower.reply(question, payload)
  }

  #failure(): [ErrorCode, string] {
    const { ending, fault, dossier } = this.follower
    const { name } = dossier.advert.body.capability
    const claimed = (code: string): ErrorCode =>
      PROVIDER_CODES.find((known) => known === code) ?? 'TASK_FAILED'
    if (ending?.type === 'Refusal')
      return [claimed(ending.body.code), `The provider refused to run ${name}: ${ending.body.code}`]
    if (ending?.type === 'TaskDone') {
      const { code = '', detail } = ending.body.error ?? {}
      const payload = detail && this.context.store.findPayload(dossier.task.cid, detail)
      const text = payload === undefined ? code : textOf(payload)
      const shown = this.#inspection?.mayShow(text) === false ? (this.#brokenRule(ending) ?? code) : text
      return [
        claimed(code),
        `${name} ${ending.body.status === 'cancelled' ? 'was cancelled' : 'failed'}: ${shown}`
      ]
    }
    const later = `A receipt may still come: wait for task ${dossier.task.cid}.`
    if (!(fault instanceof PervasiveError))
      return ['TIMEOUT', `The result of ${name} was still arriving when its time ran out. ${later}`]
    if (ending === undefined) return [fault.code, fault.message]
    const code = hasCode(fault, 'TIMEOUT')
      ? 'TIMEOUT'
      : ending.body.code === 'UNREACHABLE'
        ? 'UNREACHABLE'
        : 'OUTCOME_UNKNOWN'
    return [
      code,
      code === 'UNREACHABLE'
        ? fault.message
        : `${fault.message}, so it is unknown whether ${name} ran. ${later}`
    ]
  }

  /** In the policy's own words, for when the provider's cannot be shown. */
  #brokenRule({ body }: Envelope<'TaskDone'>): string | undefined {
    const denied = body.decisions?.find(({ result }) => result === 'deny')
    const policy = this.follower.dossier.policies?.find(({ cid }) => cid.equals(denied?.policy))?.body
    const rule = policy?.rules.find(({ id }) => id === denied?.rule)
    return rule && `Rule ${rule.id} of policy ${policy?.name} denies it: ${reasonOf(rule, undefined)}`
  }

  async #answer(question: Question): Promise<void> {
    const { follower } = this
    const { signal, onQuestion } = this.options
    const task = follower.dossier.task.cid.toString()
    const value = await this.questionValue(question)
    if (onQuestion === undefined) {
      const text = (typeof value === 'string' ? value : JSON.stringify(value)).slice(0, LIMITS.errorText)
      this.#parked = true
      follower.read(undefined)
      throw new PervasiveError('INPUT_REQUIRED', `Task ${task} waits for a reply to: ${text}`, { task })
    }
    const open = (): boolean => follower.question === question
    const waiting = new Deadline(Infinity, 'The answer', signal)
    try {
      const answer = await Promise.race([
        (async () => onQuestion(value))(),
        follower.bell.until(() => !open(), waiting.signal)
      ])
      if (open()) await this.reply(question, answer)
    } finally {
      waiting.end()
    }
  }

  /** An output that breaks the contract is an error, and its receipt is the proof. */
  async #decode(read: (ports: Ports) => Promise<Decoded>): Promise<Decoded> {
    const { contracts, beliefs } = this.context
    const { task, offer, advert } = this.follower.dossier
    const { capability } = offer.body
    try {
      return await read((await contracts.get(capability, advert.body.capability, task.audience)).output)
    } catch (error) {
      if (!hasCode(error, 'INVALID_OUTPUT', 'TOO_LARGE', 'ERASED')) throw error
      if (error.code === 'INVALID_OUTPUT') beliefs.record(task.audience, 'let-down')
      const { ending } = this.follower
      const receipt = ending?.type === 'TaskDone' ? receiptOf(ending) : undefined
      throw new PervasiveError(error.code, error.message, { task: task.cid.toString(), receipt })
    }
  }
}
