import { mayRunUnsynced } from '../../evidence/agreement.js'
import { type Dossier, type Ending, neverRan } from '../../evidence/dossier.js'
import { Bell } from '../../objects/bell.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import type { TaskState } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { type PayloadBlock, sizeOf } from '../../objects/payload.js'
import type { Signal } from '../../objects/waiting.js'
import type { FileTransfer } from '../file-transfer.js'
import type { Progress } from '../options.js'
import { NO_CHUNKS, storedChunks, type StreamTally } from '../output.js'
import type { Question } from '../question.js'
import { checkState } from './answers.js'
import { Line } from './line.js'
import { type RecordContext, TaskRecord, type Unwritten } from './task-record.js'

export interface FollowerContext extends RecordContext {
  transfer: FileTransfer
}

/** A task that has just been signed. */
export interface Launch extends Unwritten {
  /** Fetch chunks no faster than `read` is called. */
  paced: boolean
  /** Hears of the end before any waiter does. */
  ended(follower: Follower): void
}

/**
 * The requester's side of one task. It follows the provider until the task's end is in the log: a Receipt,
 * a Refusal, or this node's own record that the outcome is unknown. What it shows is on disk already.
 */
export class Follower {
  readonly bell = new Bell()
  /** Never rejects. */
  readonly done: Promise<void>
  stream: StreamTally
  progress: Progress | undefined
  question: Question | undefined
  ending: Ending | undefined
  /** The Payloads that came with the Receipt, which spares reading them again. */
  payloads: PayloadBlock[] = []
  /** Why this node gave up, or could not record the end. */
  fault: unknown
  /** Why the task was cancelled from this side. */
  cancelled: PervasiveError | undefined
  /** Whether the provider has been heard from about the task, since this Follower began. */
  heard = false
  over: boolean
  /** The time is up, but the result is still arriving. */
  overdue = false

  readonly #line: Line
  readonly #record: TaskRecord
  #readerAt: number | undefined
  #arrivals = 0
  #measured: number | undefined
  #answered: string | undefined
  #timer: ReturnType<typeof setTimeout> | undefined

  /** `patience` is how long the provider may be out of reach. Without `launch`, the task is from the log. */
  constructor(
    private readonly context: FollowerContext,
    readonly dossier: Dossier,
    patience: number,
    private readonly launch?: Launch
  ) {
    const { task, ending } = dossier
    this.over = ending !== undefined && ending.type !== 'OutcomeUnknown'
    this.ending = this.over ? ending : undefined
    if (ending?.type === 'TaskDone') {
      this.stream = {
        count: ending.body.chunks ?? 0,
        last: ending.body.output,
        size: ending.body.metrics.outputSize
      }
    } else this.stream = launch === undefined ? storedChunks(context.store, task.cid) : NO_CHUNKS
    this.#line = new Line(context, dossier, patience, launch?.input)
    this.#readerAt = launch?.paced === true ? 0 : undefined
    this.#record = new TaskRecord(context, dossier, launch)
    this.done = this.over ? Promise.resolve() : this.#pursue()
  }

  /** For a task that this run of the node started. It may not be in the store yet. */
  get input(): PayloadBlock | undefined {
    return this.launch?.input
  }

  /** Whether this run of the node started the task. */
  get launched(): boolean {
    return this.launch !== undefined
  }

  /** Whether the provider has ever said that it took the task. */
  get accepted(): boolean {
    return this.#line.accepted
  }

  get neverRan(): boolean {
    return neverRan(this.ending)
  }

  /** The reader has had this many chunks. Undefined: it has gone, and holds nothing back. */
  read(count: number | undefined): void {
    if (this.#readerAt !== undefined) this.#readerAt = count
    this.bell.ring()
  }

  cancel(reason: PervasiveError): void {
    if (this.over || this.cancelled !== undefined) return
    const { cid, audience, trace } = this.dossier.task
    this.cancelled = reason
    this.question = undefined
    const cancel = this.context.notary.seal('TaskCancel', { audience, trace, links: { task: cid }, body: {} })
    // A failed write ends the task when its ending is written.
    this.#record.said(cancel, cid.toString()).catch(() => {})
    this.#line.cancel(cancel)
    this.#expectEnd(LIMITS.receiptGrace)
    this.read(undefined)
  }

  async reply(question: Question, input: PayloadBlock): Promise<void> {
    if (this.question !== question) throw new PervasiveError('CONFLICT', 'The question is no longer open')
    const { cid, audience, trace } = this.dossier.task
    const links = { task: cid, question: question.envelope.cid }
    const reply = this.context.notary.seal('TaskReply', {
      audience,
      trace,
      links,
      body: { input: input.cid }
    })
    this.question = undefined
    this.#answered = question.envelope.cid.toString()
    await this.#record.said(reply, this.#answered, [input])
    this.#line.reply(reply, input)
  }

  /** Stops following, and leaves the task open in the log for the next start. */
  halt(reason: PervasiveError): void {
    this.#line.close(reason)
  }

  async #pursue(): Promise<void> {
    const { notary } = this.context
    const { task } = this.dossier
    const grace = this.launch === undefined ? LIMITS.discoverTimeout : LIMITS.receiptGrace
    const end = Math.max(task.body.deadline - notary.now(), 0) + grace
    const lazy = mayRunUnsynced(this.dossier, task) && this.launch?.records.length === 0
    // Most such tasks end before this, so one timer does for them. A cancel replaces it, and records the task too.
    if (lazy) {
      this.#timer = setTimeout(() => {
        this.#record.start().catch(() => {})
        this.#expectEnd(end - LIMITS.lazyRecord)
      }, LIMITS.lazyRecord)
    } else this.#expectEnd(end)
    try {
      if (!lazy) await this.#record.start()
      while (this.ending === undefined) {
        await this.bell.until(() => (this.#readerAt ?? Infinity) >= this.stream.count, this.#line.signal)
        await this.#line.exchange(this.stream.count, (state, signal) => this.#absorb(state, signal))
        this.bell.ring()
      }
    } catch (error) {
      this.fault = error
      await this.#giveUp(error).catch((failure: unknown) => (this.fault = failure))
    }
    clearTimeout(this.#timer)
    this.question = undefined
    this.over = true
    this.launch?.ended(this)
    this.bell.ring()
  }

  async #absorb(state: TaskState, signal: Signal): Promise<void> {
    const { notary, transfer } = this.context
    const peer = this.dossier.task.audience
    const answer = checkState(notary, this.dossier, this.stream, state, this.#inputSize())
    const { chunks, payloads, ending, question } = answer
    if (ending?.type === 'Refusal' && this.accepted)
      throw new PervasiveError('INVALID_EVIDENCE', 'The provider refused a task that it had taken')
    if (ending?.type !== 'Refusal') this.#line.accepted = true
    await transfer.fetch(peer, [...chunks, ...payloads], LIMITS.reconnectGrace, signal, (fraction) =>
      this.#arrived({ fraction, message: 'Receiving the output' })
    )
    // A node that calls itself has stored all this as the provider.
    if (peer !== notary.did || ending?.type === 'Refusal')
      await this.#record.heard(answer, this.stream.count, signal)
    this.heard = true
    this.stream = answer.stream
    this.payloads = payloads
    this.ending = ending
    if (chunks.length > 0) this.#arrivals++
    if (answer.progress !== undefined && !sameProgress(answer.progress, this.progress))
      this.progress = answer.progress
    if (question !== undefined && this.cancelled === undefined) this.#pose(question)
  }

  #inputSize(): number | undefined {
    const { cid, body } = this.dossier.task
    if (this.#measured === undefined) {
      const input = this.launch?.input ?? this.context.store.findPayload(cid, body.input)
      this.#measured = input && sizeOf(input)
    }
    return this.#measured
  }

  /** A question that was answered before a restart or a lost connection gets that answer again. */
  #pose(question: Question): void {
    const { store } = this.context
    const name = question.envelope.cid.toString()
    if (name === this.#answered || name === this.question?.envelope.cid.toString()) return
    const said = store.linked('said', name)
    if (said === undefined) {
      this.question = question
      return
    }
    const reply = store.envelope(said, ['TaskReply'])
    this.#answered = name
    this.#line.reply(reply, store.payload(reply.links.task, reply.body.input))
  }

  #arrived(progress: Progress): void {
    this.#arrivals++
    this.progress = progress
    this.bell.ring()
  }

  /** Gives up `time` from now, unless data is still wanted, and keeps arriving or only waits for its reader. */
  #expectEnd(time: number, overtime = 0): void {
    const arrivals = this.#arrivals
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      const heldBack = (this.#readerAt ?? Infinity) < this.stream.count
      if (
        (heldBack || this.#arrivals > arrivals) &&
        overtime < LIMITS.overtime &&
        this.cancelled === undefined
      ) {
        this.overdue = !heldBack && overtime > 0
        this.#expectEnd(LIMITS.receiptGrace, overtime + LIMITS.receiptGrace)
        this.read(undefined)
      } else {
        const code = this.cancelled === undefined ? 'TIMEOUT' : 'CANCELLED'
        this.#line.close(new PervasiveError(code, 'The provider did not send a receipt in time'))
      }
    }, time)
  }

  async #giveUp(error: unknown): Promise<void> {
    const { notary } = this.context
    const { task, ending } = this.dossier
    if (hasCode(error, 'STOPPED')) return
    const code = error instanceof PervasiveError ? error.code : 'INTERNAL'
    const unknown =
      ending ??
      notary.seal('OutcomeUnknown', { trace: task.trace, links: { task: task.cid }, body: { code } })
    if (ending === undefined) await this.#record.gaveUp(unknown, this.accepted)
    this.fault =
      error instanceof PervasiveError
        ? error
        : new PervasiveError('INTERNAL', messageOf(error), { cause: error })
    this.ending = unknown
  }
}

function sameProgress(one: Progress, other: Progress | undefined): boolean {
  return one.fraction === other?.fraction && one.message === other?.message
}
