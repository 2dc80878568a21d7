import { CID } from 'multiformats/cid'
import { envelopesOf, mayRunUnsynced } from '../../evidence/agreement.js'
import { Bell } from '../../objects/bell.js'
import { Content } from '../../objects/content.js'
import { type ErrorCode, hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { type PayloadBlock, sealPayload, sizeOf } from '../../objects/payload.js'
import { receiptOf } from '../../objects/receipt.js'
import { shaped } from '../../objects/shape.js'
import { abortError, Deadline, throwIfAborted, untilAborted, withSignal } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import { Family } from '../family.js'
import { type FileTransfer, grantFiles } from '../file-transfer.js'
import { markAccepted, markResumable } from '../lineage.js'
import type { CallResult, DelegateOptions, Progress, Target, Task } from '../options.js'
import type { Policies, Policy } from '../policy/policies.js'
import { retain } from '../policy/retention.js'
import { type Assignment, NOT_RESUMED } from './assignment.js'
import { earlierTurns, keepTurn } from './conversation.js'
import { Dialogue } from './dialogue.js'
import { Guard } from './guard.js'
import { Outbox } from './outbox.js'
import { type Account, type Closing, sealReceipt } from './receipts.js'

export interface RunContext extends Pick<Context, 'notary' | 'store' | 'files' | 'logger' | 'beliefs'> {
  transfer: FileTransfer
  policies: Policies
  delegate<Output>(
    target: Target,
    input: unknown,
    options: DelegateOptions,
    family: Family
  ): Promise<CallResult<Output>>
}

/** Codes that a handler may throw as its own. Anything else, and any error of delegated work, is TASK_FAILED. */
const HANDLER_CODES: ErrorCode[] = [
  'INVALID_INPUT',
  'INVALID_OUTPUT',
  'TOO_LARGE',
  'NOT_ALLOWED',
  'POLICY_DENIED',
  'TIMEOUT'
]

const ENDED = new PervasiveError('CANCELLED', 'The task has ended')

/** One accepted task, from its TaskStart to its synced Receipt. */
export class Run {
  readonly bell = new Bell()
  readonly dialogue: Dialogue
  /** Resolves when the task is over: with `closing` set, or with `fault` if the store failed. */
  readonly done: Promise<void>
  /** Rises whenever there is news other than chunks. */
  revision = 0
  progress: Progress | undefined
  outbox: Outbox | undefined
  closing: Closing | undefined
  fault: unknown
  /** It rests until the node's next start, and gets no Receipt before that. */
  suspended = false

  readonly #deadline: Deadline
  readonly #guard: Guard | undefined
  readonly #endsAt: number
  readonly #started: number
  #family: Family | undefined
  #familyEnd: Deadline | undefined
  #ended = false
  /** Policies of which only the retention counts. */
  readonly #heldUnder: Policy[] = []
  #code: string | undefined
  #reason: string | undefined
  #delegatedErrors: WeakSet<object> | undefined

  constructor(
    private readonly context: RunContext,
    readonly assignment: Assignment
  ) {
    const { task, past } = assignment
    const now = context.notary.now()
    this.#started = past?.started ?? now
    // Above any revision that the requester can have seen before the restart.
    if (past !== undefined) this.revision = 1000 * now
    // The time allowed is taken from the requester's clock alone, so skew neither shortens nor stretches it.
    const allowed = Math.min(
      task.body.deadline - task.time,
      task.body.deadline + LIMITS.clockSkew - this.#started
    )
    this.#endsAt = this.#started + allowed
    this.#deadline = new Deadline(this.#endsAt - now, 'The task')
    if (assignment.binding.rules.length > 0)
      this.#guard = new Guard(context, assignment, this.#started, (denial) => this.abort(denial))
    this.dialogue = new Dialogue(context, task, () => this.#announce(), this.#guard, past?.questions)
    this.done = this.#execute()
      .catch((error: unknown) => {
        this.fault = error
        context.logger.error(
          { task: task.cid.toString(), error: messageOf(error) },
          'A task could not be recorded'
        )
      })
      .finally(() => this.bell.ring())
  }

  /** False if it is too late. */
  abort(reason: PervasiveError): boolean {
    if (this.#ended || this.#deadline.aborted) return false
    this.#deadline.abort(reason)
    return true
  }

  /** Lets a resumable task rest, unless it has streamed, or this node called it and its caller is going too. */
  suspend(reason: PervasiveError): void {
    const { resumable, task } = this.assignment
    const orphaned = task.sender === task.audience && task.body.durable !== true
    if (!resumable || orphaned || this.outbox !== undefined || this.#ended || this.#deadline.aborted) return
    this.suspended = true
    if (this.#family !== undefined) this.#family.suspended = true
    this.abort(reason)
  }

  async #execute(): Promise<void> {
    const { notary, store } = this.context
    const { terms, task, input, credentials, resumable, past, release } = this.assignment
    const peer = task.sender
    const recorded = store.commit({
      log: { peer, envelopes: [...envelopesOf(terms), ...credentials, task] },
      blocks: [input],
      records: [...markAccepted(task), ...(resumable ? [markResumable(task.cid)] : [])]
    })
    const adopted = past?.adopt(this.#children())
    // The slot is held for as long as the handler really runs, even if it ignores its signal.
    const work = this.#perform(adopted === undefined ? recorded : Promise.all([recorded, adopted])).finally(
      release
    )
    let outcome: Pick<Account, 'output' | 'failure'>
    try {
      outcome = { output: await untilAborted(work, this.#deadline) }
    } catch (error) {
      outcome = { failure: this.#failureOf(error) }
      this.abort(ENDED)
    }
    this.#deadline.clear()
    this.#guard?.close()
    this.#ended = true
    this.#familyEnd?.abort(ENDED)
    if (adopted !== undefined) await adopted
    if (this.suspended) return recorded
    const closing = sealReceipt(notary, task, terms, {
      output: outcome.output,
      failure: outcome.failure,
      children: (await this.#family?.endings()) ?? [],
      replies: [...this.dialogue.replies],
      started: this.#started,
      inputSize: sizeOf(input),
      outputSize: outcome.output === undefined ? (this.outbox?.size ?? 0) : sizeOf(outcome.output),
      stream: this.outbox,
      code: this.#code,
      ended: outcome.failure === undefined ? this.#guard?.passed?.ended : undefined,
      decisions: this.#guard?.decisions,
      credentials: this.#guard?.credentials
    })
    const { receipt, payloads } = closing
    const records = [
      ...grantFiles(peer, payloads),
      ...keepTurn(task, receipt, store.head.size),
      ...retain({ policies: [...(terms.policies ?? []), ...this.#heldUnder] }, task, notary.now(), receipt)
    ]
    await store.commit({
      log: { peer, envelopes: [...closing.credentials, receipt] },
      blocks: payloads,
      records
    })
    this.#reason = outcome.failure?.message
    this.closing = closing
  }

  /** Gives the output, unless the handler streams. */
  async #perform(recorded: Promise<unknown>): Promise<PayloadBlock | undefined> {
    const { terms, task, input, resumable } = this.assignment
    const signal = this.#deadline
    // A failure of this commit fails the receipt's too, and is reported there.
    if (mayRunUnsynced(terms, task) && !resumable) recorded.catch(() => {})
    else await recorded
    // These are the tasks whose requester waits to hear that they have been taken.
    if (task.body.detached === true || task.body.conversation !== undefined) this.#announce()
    const service = await this.assignment.service(signal)
    const { code, streamInput } = service.options

    await this.context.transfer.fetch(task.sender, [input], LIMITS.fileSilence, signal, (fraction) =>
      this.#report({ fraction, message: 'Receiving the input' })
    )
    const { value, type } = await service.input.decode(input.content, streamInput)
    await this.#guard?.pre()
    if (code !== undefined)
      this.#code = shaped(
        'CodeHash',
        typeof code === 'string' ? code : await code(),
        'INVALID_ARGUMENT',
        'code'
      )
    throwIfAborted(signal)
    // The handler's own parameter type is inferred from the schema that has just been checked.
    const result = await service.handler(value as never, this.#taskFor(type))
    throwIfAborted(signal)
    if (!isStream(result)) {
      const output = checkSize(sealPayload(await service.output.encode(result)))
      await this.#guard?.output(output.content)
      return output
    }

    const outbox = new Outbox(this.context.store, task, this.bell, (cause) =>
      this.abort(new PervasiveError('STORE_FAILED', messageOf(cause)))
    )
    this.outbox = outbox
    for await (const chunk of result) {
      throwIfAborted(signal)
      const content = await service.output.encode(chunk)
      for (const released of (await this.#guard?.chunk(content)) ?? [content])
        await outbox.push(released, signal)
    }
    for (const released of (await this.#guard?.endOfStream()) ?? []) await outbox.push(released, signal)
    return undefined
  }

  #taskFor(inputType: string): Task {
    const { task, terms, past } = this.assignment
    return withSignal<Omit<Task, 'signal'>>(this.#deadline, {
      id: task.cid.toString(),
      trace: task.trace,
      requester: task.sender,
      inputType,
      features: [...terms.offer.body.features],
      conversation: task.body.conversation,
      resumed: past !== undefined,
      deadline: new Date(this.#endsAt),
      progress: (report, message) =>
        this.#report(
          typeof report === 'object'
            ? report
            : typeof report === 'number'
              ? { fraction: report, message }
              : { message: report }
        ),
      call: (target, input, options = {}) => this.#delegate(target, input, options),
      ask: async <Answer>(question: unknown) =>
        (await this.dialogue.ask(question, this.#lifetime())) as Answer,
      hold: (data) => this.#hold(data),
      history: () => earlierTurns(this.context, task),
      ended: async () => {
        await this.done
        if (this.closing !== undefined)
          return { receipt: receiptOf(this.closing.receipt), reason: this.#reason }
        throw this.fault ?? new PervasiveError('STOPPED', 'The node stopped before the task had ended')
      }
    })
  }

  /** Aborts with the task's own signal, and also when the task completes. */
  #lifetime(): AbortSignal {
    this.#familyEnd ??= new Deadline(Infinity, 'The task', this.#deadline)
    if (this.#ended) this.#familyEnd.abort(ENDED)
    return this.#familyEnd.signal
  }

  #children(): Family {
    const { task, terms, resumable } = this.assignment
    return (this.#family ??= new Family(this.context.store, {
      task,
      terms,
      resumable,
      signal: this.#lifetime(),
      deadline: this.#endsAt
    }))
  }

  async #delegate<Output>(
    target: Target,
    input: unknown,
    options: DelegateOptions
  ): Promise<CallResult<Output>> {
    try {
      return await this.context.delegate(target, input, options, this.#children())
    } catch (error) {
      if (error instanceof Error) (this.#delegatedErrors ??= new WeakSet()).add(error)
      throw error
    }
  }

  async #hold({ files = [], policies: names = [] }: Parameters<Task['hold']>[0]): Promise<void> {
    const { store, policies } = this.context
    const task = this.assignment.task.cid
    // One that is missing or revoked denies the calls that name it.
    for (const name of names) this.#heldUnder.push(...(await policies.named([name]).catch(() => [])))
    if (files.length > 0)
      await store.commit({ holdings: files.map((file) => ({ task, data: CID.parse(file), isFile: true })) })
  }

  #report({ fraction, message }: Progress): void {
    this.progress = {
      fraction:
        typeof fraction === 'number' && !Number.isNaN(fraction)
          ? Math.min(Math.max(fraction, 0), 1)
          : undefined,
      message:
        message === undefined || this.#guard?.mayShow(String(message)) === false ? undefined : String(message)
    }
    this.#announce()
  }

  #announce(): void {
    this.revision++
    this.bell.ring()
  }

  #failureOf(thrown: unknown): Account['failure'] {
    if (this.#deadline.aborted) return abortError(this.#deadline)
    const { task, terms } = this.assignment
    const own = hasCode(thrown, ...HANDLER_CODES) && this.#delegatedErrors?.has(thrown) !== true
    const code = thrown === NOT_RESUMED ? NOT_RESUMED.code : own ? thrown.code : 'TASK_FAILED'
    this.context.logger.warn(
      { trace: task.trace, capability: terms.advert.body.capability.name, code },
      'A task failed'
    )
    // The store's messages name paths on this machine.
    const local = hasCode(thrown, 'STORE_FAILED', 'STORE_DAMAGED')
    const message = local ? "The provider's store failed" : messageOf(thrown)
    return {
      code,
      message: this.#guard?.mayShow(message) === false ? "A policy keeps the error's text back" : message
    }
  }
}

function isStream(result: unknown): result is AsyncIterable<unknown> {
  return (
    typeof result === 'object' &&
    result !== null &&
    Symbol.asyncIterator in result &&
    !(result instanceof Content)
  )
}

function checkSize(output: PayloadBlock): PayloadBlock {
  if (sizeOf(output) <= LIMITS.transferBytes) return output
  throw new PervasiveError('TOO_LARGE', `An output may have ${LIMITS.transferBytes} bytes`)
}
