import type { CID } from 'multiformats/cid'
import { checkFollowUp } from '../../evidence/agreement.js'
import { inlineValue } from '../../evidence/review.js'
import { Bell } from '../../objects/bell.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { type PayloadBlock, sealPayload } from '../../objects/payload.js'
import { throwIfAborted } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import { Ports } from '../ports.js'
import { type EarlierQuestion, inlineOnly, type Question } from '../question.js'
import type { Guard } from './guard.js'

/** A handler's questions and the requester's replies. Each is logged before it takes effect. */
export class Dialogue {
  /** The question that waits for a reply. */
  open: Question | undefined
  /** The replies that the handler has been given. */
  readonly replies: CID[]
  #asking = false
  #answer: PayloadBlock | undefined
  readonly #bell = new Bell()

  /** The handler's first questions are taken to be the `earlier` ones, in their order. */
  constructor(
    private readonly context: Pick<Context, 'notary' | 'store' | 'files'>,
    private readonly task: Envelope<'TaskStart'>,
    private readonly changed: () => void,
    private readonly guard: Guard | undefined,
    private readonly earlier: EarlierQuestion[] = []
  ) {
    this.replies = earlier.flatMap(({ reply }) => reply?.cid ?? [])
  }

  async ask(question: unknown, signal: AbortSignal): Promise<unknown> {
    const { files } = this.context
    if (this.#asking) throw new PervasiveError('CONFLICT', 'A task can ask one question at a time')
    if (this.earlier.length === 0 && this.replies.length >= LIMITS.questions)
      throw new PervasiveError('TOO_LARGE', `A task may ask ${LIMITS.questions} questions`)
    this.#asking = true
    try {
      const { reply, ...asked }: EarlierQuestion = this.earlier.shift() ?? (await this.#log(question, signal))
      this.#answer = reply?.payload
      if (reply === undefined) {
        this.open = asked
        this.changed()
      }
      await this.#bell.until(() => this.#answer !== undefined, signal)
      if (this.#answer !== undefined) await this.guard?.aside('input', inlineValue(this.#answer))
      return this.#answer && (await Ports.any('input', files).decode(this.#answer.content)).value
    } finally {
      this.#asking = false
      this.open = this.#answer = undefined
    }
  }

  async #log(question: unknown, signal: AbortSignal): Promise<Question> {
    const { notary, store, files } = this.context
    const { cid, sender, trace } = this.task
    const payload = inlineOnly(sealPayload(await Ports.any('output', files).encode(question)))
    throwIfAborted(signal)
    await this.guard?.aside('output', inlineValue(payload))
    throwIfAborted(signal)
    const envelope = notary.seal('TaskProgress', {
      audience: sender,
      trace,
      links: { task: cid },
      body: { question: payload.cid }
    })
    await store.commit({ log: { peer: sender, envelopes: [envelope] }, blocks: [payload] })
    return { envelope, payload }
  }

  /** A reply to a question that is not open, such as one that is sent again, does nothing. */
  async hear(reply: Envelope<'TaskReply'>, payload: PayloadBlock): Promise<void> {
    checkFollowUp(reply, this.task)
    if (this.open?.envelope.cid.equals(reply.links.question) !== true) return
    inlineOnly(payload)
    this.open = undefined
    // Listed at once: the store writes in order, so the reply is on disk before any receipt that links it.
    this.replies.push(reply.cid)
    await this.context.store.commit({ log: { peer: reply.sender, envelopes: [reply] }, blocks: [payload] })
    this.#answer = payload
    this.#bell.ring()
    this.changed()
  }
}
