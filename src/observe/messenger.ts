import { checkOptions, dids, duration, invalidArgument } from '../objects/arguments.js'
import type { Block } from '../objects/block.js'
import type { Verified } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import type { ExtensionReply, ExtensionRequest } from '../objects/generated/types.js'
import { LIMITS, MESSAGE_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { Deadline, onAbort, throwIfAborted, within } from '../objects/waiting.js'
import type { Surroundings } from '../replica/spread.js'
import { valueIn } from './json-text.js'
import { MessageRouter } from './message-router.js'
import { messageIn, MessageType } from './message-type.js'
import { Subscriptions } from './subscriptions.js'
import type { HandleOptions, Message, MessageHandler, Messages, SendOptions, Sent } from './views.js'

const METHOD = 'extension.send'

type Extension = Verified<'Extension'>

export interface MessengerContext extends Surroundings {
  /** The public object of that CID or label, from this node or a peer. */
  object(name: string, signal: AbortSignal | undefined): Promise<Block>
}

interface Carrier {
  /** Sends an envelope to the whole overlay. */
  spread(envelope: Uint8Array): Promise<void>
  /** True the first time that it is asked about an envelope. */
  isNews(envelope: Extension): boolean
  stopped: AbortSignal
}

/** Messages of the types that a domain adds: signed, and checked against their schema on both sides. */
export class Messenger implements Messages {
  readonly #router: MessageRouter

  constructor(
    private readonly context: MessengerContext,
    private readonly carrier: Carrier
  ) {
    this.#router = new MessageRouter(context.logger)
    context.peers.handle(METHOD, (body, { peer }) => this.#answer(body, peer), { rate: MESSAGE_LIMITS.rate })
  }

  async send(type: string, value: unknown, options: SendOptions = {}): Promise<Sent> {
    checkOptions('messages.send', options, ['to', 'reply', 'signal', 'timeout'])
    const { to, reply, timeout = MESSAGE_LIMITS.timeout } = options
    if (to !== undefined) dids('to', [to])
    else if (reply !== undefined) throw invalidArgument('A reply comes from one node. Give to as well.')
    const { notary, peers } = this.context
    const ends = [options.signal, this.carrier.stopped]
    return within(duration('timeout', timeout, LIMITS.longestTask), 'The message', ends, async (signal) => {
      const types = await this.#types(type, reply, signal)
      const body = types.type.bodyOf(value)
      if (to !== undefined) await peers.connect(to, signal)
      throwIfAborted(signal)
      const message = notary.seal('Extension', { audience: to, lifetime: LIMITS.requestLifetime, body })
      const cid = message.cid.toString()
      if (to === undefined) {
        this.hear(message)
        await this.carrier.spread(message.bytes)
        return { cid }
      }
      const request: ExtensionRequest = { envelope: message.bytes }
      const answer = shaped('ExtensionReply', await peers.request(to, METHOD, request, { signal }))
      return types.reply === undefined ? { cid } : { cid, reply: this.#replyIn(answer, message, types.reply) }
    })
  }

  async handle(type: string, handler: MessageHandler, options: HandleOptions = {}): Promise<void> {
    checkOptions('messages.handle', options, ['reply', 'signal'])
    if (typeof handler !== 'function')
      throw invalidArgument('messages.handle takes a function as its second argument')
    const types = await this.#types(type, options.reply, options.signal)
    onAbort(options.signal, this.#router.add({ ...types, handler }))
  }

  async subscribe(type: string, options: { signal?: AbortSignal } = {}): Promise<AsyncIterable<Message>> {
    checkOptions('messages.subscribe', options, ['signal'])
    const types = await this.#types(type, undefined, options.signal)
    const reader = new Subscriptions<Message>()
    const remove = this.#router.add({ ...types, handler: (message) => reader.deliver('', () => message) })
    const reading = new Deadline(Infinity, 'The subscription', options.signal, this.carrier.stopped)
    return reader.open(undefined, reading.signal, [], () => {
      remove()
      reading.clear()
    })
  }

  /** Takes a message to the whole overlay, and says whether it is news. That never rests on its schema. */
  hear(message: Extension): boolean {
    if (message.audience !== undefined)
      throw new PervasiveError('MALFORMED', 'An Extension with an audience goes to that node alone')
    valueIn(message.body.value, message.type)
    if (!this.carrier.isNews(message)) return false
    this.#router.hear(message)
    return true
  }

  async #types(
    type: string,
    reply: string | undefined,
    signal: AbortSignal | undefined
  ): Promise<{ type: MessageType; reply?: MessageType }> {
    if (signal !== undefined && !(signal instanceof AbortSignal))
      throw invalidArgument('signal must be an AbortSignal')
    throwIfAborted(this.carrier.stopped)
    const { object } = this.context
    return {
      type: await MessageType.of(await object(type, signal), 'message'),
      reply: reply === undefined ? undefined : await MessageType.of(await object(reply, signal), 'reply')
    }
  }

  async #answer(request: unknown, peer: string): Promise<ExtensionReply> {
    const { notary } = this.context
    throwIfAborted(this.carrier.stopped)
    const message = notary.admit(shaped('ExtensionRequest', request).envelope, ['Extension'], peer)
    if (message.audience === undefined || message.links?.request !== undefined)
      throw new PervasiveError(
        'MALFORMED',
        `${METHOD} takes an Extension that has an audience and is no reply`
      )
    if (!this.carrier.isNews(message))
      throw new PervasiveError('REPLAYED', 'The peer has had this message already')
    const body = await this.#router.answer(message)
    if (body === undefined) return {}
    const draft = { audience: peer, lifetime: LIMITS.requestLifetime, links: { request: message.cid }, body }
    return { reply: notary.seal('Extension', draft).bytes }
  }

  #replyIn({ reply: bytes }: ExtensionReply, message: Extension, type: MessageType): Message {
    if (bytes === undefined)
      throw new PervasiveError('INVALID_OUTPUT', 'The peer took the message, but gave no reply')
    const reply = this.context.notary.admit(bytes, ['Extension'], message.audience)
    if (reply.audience === undefined || !message.cid.equals(reply.links?.request))
      throw new PervasiveError('MALFORMED', 'The peer replied to another message')
    type.check(reply.body)
    return messageIn(reply)
  }
}
