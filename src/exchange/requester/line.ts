import type { Dossier } from '../../evidence/dossier.js'
import type { Envelope } from '../../objects/envelope.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { TaskState } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import type { PayloadBlock } from '../../objects/payload.js'
import { shaped } from '../../objects/shape.js'
import { Cancellation, Deadline, type Signal, sleep, throwIfAborted, within } from '../../objects/waiting.js'
import { type Context, METHODS } from '../context.js'
import { bytesOf } from '../policy/evidence.js'

/** The time to retry that a peer named, within our own bounds. */
export function retryPause(retryAfter = 0): number {
  return Math.min(Math.max(retryAfter, LIMITS.shortestRetry), LIMITS.longestRetry)
}

/** The requests about one task: what to say to its provider next, and how to get through when the connection drops. */
export class Line {
  /** The provider has said that it took the task. */
  accepted: boolean

  readonly #life = new Cancellation()
  /** Ends the request that is waiting, so that a cancel or reply can go at once. */
  #turn: Deadline | undefined
  #input: PayloadBlock | undefined
  #cancel: Envelope<'TaskCancel'> | undefined
  #reply: { reply: Uint8Array; input: Uint8Array } | undefined
  /** Whether any byte of the TaskStart can have left this node. */
  #sent: boolean
  #revision = 0
  #bulk = false
  #absorbing = false

  /** `input` is given for a task that has not been sent yet. */
  constructor(
    private readonly context: Pick<Context, 'notary' | 'store' | 'peers'>,
    private readonly dossier: Dossier,
    private readonly patience: number,
    private readonly input: PayloadBlock | undefined
  ) {
    const { store } = context
    const cancel = input === undefined ? store.linked('said', dossier.task.cid.toString()) : undefined
    this.#cancel = cancel && store.envelope(cancel, ['TaskCancel'])
    this.#input = input
    this.#sent = input === undefined
    this.accepted = input === undefined && store.record('accepted', dossier.task.cid.toString()) !== undefined
  }

  get signal(): Signal {
    return this.#life
  }

  cancel(cancel: Envelope<'TaskCancel'>): void {
    this.#cancel = cancel
    this.#turn?.end()
  }

  reply(reply: Envelope<'TaskReply'>, input: PayloadBlock): void {
    this.#reply = { reply: reply.bytes, input: input.bytes }
    if (!this.#absorbing) this.#turn?.end()
  }

  close(reason: PervasiveError): void {
    this.#life.abort(reason)
  }

  /**
   * One request, whose answer goes to `absorb`. Returns quietly if it is worth trying again. Throws
   * `UNREACHABLE` only if the task was never sent, and `CONNECTION_LOST` if the provider stays away.
   */
  async exchange(chunks: number, absorb: (state: TaskState, signal: Signal) => Promise<void>): Promise<void> {
    const turn = (this.#turn = new Deadline(Infinity, 'The request', this.signal))
    const [method, body, size] = this.#nextRequest()
    const [reply, sent] = [this.#reply, this.#sent]
    const bulk = this.#bulk || size > LIMITS.bulkBytes
    let answered = false
    try {
      throwIfAborted(this.signal)
      this.#input = undefined
      this.#sent = true
      const request = { chunks, revision: this.#revision, bulk, ...body }
      const state = shaped(
        'TaskState',
        await this.context.peers.request(this.dossier.task.audience, method, request, {
          signal: turn,
          bulk
        })
      )
      answered = true
      if (this.#reply === reply) this.#reply = undefined
      if (state.bulk === true && !bulk) return void (this.#bulk = true)
      this.#absorbing = true
      await absorb(state, turn)
      this.#revision = state.revision ?? this.#revision
    } catch (error) {
      throwIfAborted(this.signal)
      if (turn.aborted) return
      if (!sent && !answered && hasCode(error, 'UNREACHABLE')) throw error
      await this.#recover(error, answered ? undefined : method)
    } finally {
      this.#absorbing = false
      turn.clear()
    }
  }

  #nextRequest(): [method: string, body: object, size: number] {
    const { task } = this.dossier
    if (this.#cancel !== undefined)
      return [METHODS.cancel, { task: task.bytes, cancel: this.#cancel.bytes }, 0]
    if (this.#input !== undefined)
      return [
        METHODS.start,
        { task: task.bytes, input: this.#input.bytes, attestations: bytesOf(this.dossier.credentials) },
        this.#input.bytes.length
      ]
    if (this.#reply !== undefined) return [METHODS.reply, this.#reply, this.#reply.input.length]
    return [METHODS.poll, { task: task.cid }, 0]
  }

  /** `method` is the request that failed, unless it was something that its answer led to. */
  async #recover(error: unknown, method: string | undefined): Promise<void> {
    if (hasCode(error, 'NOT_FOUND') && method === METHODS.poll && !this.accepted) return this.#neverArrived()
    if (hasCode(error, 'OVERLOADED')) {
      return sleep(retryPause(error.retryAfter), this.signal)
    }
    if (!hasCode(error, 'UNREACHABLE', 'CONNECTION_LOST', 'STOPPED')) throw error
    await within(this.patience, 'Reconnecting', [this.signal], (signal) => this.#reconnect(signal)).catch(
      () => {
        throwIfAborted(this.signal)
        throw new PervasiveError('CONNECTION_LOST', 'The connection to the provider was lost')
      }
    )
  }

  /** The start may still be on its way, so only the provider's signature settles it: for a run, or a Refusal. */
  #neverArrived(): void {
    const { notary, store } = this.context
    const { task, ending } = this.dossier
    const wanted = this.input !== undefined || (task.body.durable === true && ending === undefined)
    if (wanted) this.#input = this.input ?? store.payload(task.cid, task.body.input)
    else
      this.#cancel = notary.seal('TaskCancel', {
        audience: task.audience,
        trace: task.trace,
        links: { task: task.cid },
        body: {}
      })
  }

  async #reconnect(signal: AbortSignal): Promise<void> {
    const { peers } = this.context
    const { task, advert } = this.dossier
    peers.learn(task.audience, advert.body.addresses)
    for (let pause = LIMITS.reconnectPause; ; pause = Math.min(2 * pause, LIMITS.longestRetry)) {
      await sleep(pause, signal)
      if (await peers.connect(task.audience, signal).then(Boolean, () => false)) return
    }
  }
}
