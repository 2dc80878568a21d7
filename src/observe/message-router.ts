import type { Envelope } from '../objects/envelope.js'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { MESSAGE_LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { messageIn, type MessageType } from './message-type.js'
import type { MessageHandler } from './views.js'

type Extension = Envelope<'Extension'>

export interface Route {
  type: MessageType
  /** Present if what the handler returns is the answer. */
  reply?: MessageType
  handler: MessageHandler
}

/** Hands each extension message to the handlers of its type. Their schemas are at hand, so it fetches nothing. */
export class MessageRouter {
  /** How many messages each has not finished with. */
  readonly #pending = new Map<Route, number>()

  constructor(private readonly logger: Logger) {}

  /** Returns the function that undoes this. */
  add(route: Route): () => void {
    if (this.#pending.size >= MESSAGE_LIMITS.handlers)
      throw new PervasiveError(
        'OVERLOADED',
        `A node takes ${MESSAGE_LIMITS.handlers} message handlers at once`
      )
    if (route.reply !== undefined && this.#routesOf(route.type.cid).some(({ reply }) => reply !== undefined))
      throw new PervasiveError(
        'CONFLICT',
        `Messages of type ${route.type.cid} have a handler that replies already`
      )
    this.#pending.set(route, 0)
    return () => this.#pending.delete(route)
  }

  /** For a message to this node alone. Resolves when every handler has ended, with the body of the reply if any. */
  async answer(message: Extension): Promise<Extension['body'] | undefined> {
    const routes = this.#routesOf(message.body.schema)
    if (routes[0] === undefined)
      throw new PervasiveError(
        'UNSUPPORTED',
        `The peer has no handler for messages of type ${message.body.schema}`
      )
    routes[0].type.check(message.body)
    if (routes.some((route) => this.#isBusy(route))) {
      const retryAfter = NETWORK_LIMITS.busyRetry
      throw new PervasiveError('OVERLOADED', "The peer's handler is behind with its messages", { retryAfter })
    }
    const replies = routes.map(async (route) => {
      const value = await this.#run(route, message)
      try {
        return route.reply?.bodyOf(value)
      } catch (cause) {
        throw new PervasiveError('INVALID_OUTPUT', messageOf(cause), { cause })
      }
    })
    return (await Promise.all(replies)).find((reply) => reply !== undefined)
  }

  /** For a message to the whole overlay, whose sender is told nothing. Never fails. */
  hear(message: Extension): void {
    const routes = this.#routesOf(message.body.schema)
    const fields = { type: message.body.schema.toString(), sender: message.sender }
    try {
      routes[0]?.type.check(message.body)
    } catch {
      return this.logger.debug(fields, 'A message that does not fit its schema was dropped')
    }
    for (const route of routes) {
      if (this.#isBusy(route))
        this.logger.warn(fields, 'A handler is too far behind, and has missed a message')
      else this.#run(route, message).catch(() => this.logger.warn(fields, 'A message handler failed'))
    }
  }

  async #run(route: Route, message: Extension): Promise<unknown> {
    this.#count(route, 1)
    try {
      return await route.handler(messageIn(message))
    } catch (cause) {
      const code = hasCode(cause, 'INVALID_INPUT', 'NOT_ALLOWED') ? cause.code : 'TASK_FAILED'
      throw new PervasiveError(code, messageOf(cause), { cause })
    } finally {
      this.#count(route, -1)
    }
  }

  #count(route: Route, change: number): void {
    const pending = this.#pending.get(route)
    if (pending !== undefined) this.#pending.set(route, pending + change)
  }

  #isBusy(route: Route): boolean {
    return (this.#pending.get(route) ?? 0) >= MESSAGE_LIMITS.pending
  }

  #routesOf(schema: MessageType['cid']): Route[] {
    return [...this.#pending.keys()].filter(({ type }) => type.cid.equals(schema))
  }
}
