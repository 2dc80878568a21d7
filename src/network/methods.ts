import { messageOf, PervasiveError } from '../objects/errors.js'
import type { FrameError, PingReply } from '../objects/generated/types.js'
import { LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'
import {
  abortError,
  Cancellation,
  deferred,
  onAbort,
  type Signal,
  throwIfAborted
} from '../objects/waiting.js'
import { fromFrameError, toFrameError } from './frames.js'
import type { Caller, MethodHandler, MethodOptions } from './interfaces.js'
import { RateLimit } from './rate-limit.js'

export const PING = 'net.ping'

type Respond = (body: unknown, error?: FrameError) => void

/** One request that is being answered. */
export class Call extends Cancellation implements Caller {
  constructor(readonly peer: string) {
    super()
  }

  get cancellation(): Signal {
    return this
  }
}

/** The handlers of a node, and what each peer may ask of them. */
export class Methods {
  readonly #handlers = new Map<string, { handler: MethodHandler; limit: RateLimit }>()
  readonly #loads = new Map<string, { requests: number; bytes: number }>()
  readonly #logger: Logger
  readonly #now: Clock
  readonly #opened = deferred()
  #open = false

  constructor(logger: Logger, now: Clock) {
    this.#logger = logger
    this.#now = now
  }

  handle(
    method: string,
    handler: MethodHandler,
    { rate = NETWORK_LIMITS.methodRate }: MethodOptions = {}
  ): void {
    if (this.#handlers.has(method)) throw new PervasiveError('CONFLICT', `${method} has a handler already`)
    this.#handlers.set(method, { handler, limit: new RateLimit(rate) })
  }

  /** Until this is called, peers' requests wait. */
  open(): void {
    this.#open = true
    this.#opened.resolve()
  }

  /** Answers a peer. Calls `respond` exactly once, and at once where it can, so that backpressure acts at once. */
  answer(method: string, body: unknown, bytes: number, call: Call, respond: Respond): void {
    // A peer that is at its limits must still be able to tell that this node is alive.
    if (method === PING) return respond({ time: Math.floor(this.#now()) } satisfies PingReply)

    const load = this.#loads.get(call.peer) ?? { requests: 0, bytes: 0 }
    if (load.requests >= LIMITS.requestsPerPeer || load.bytes + bytes > NETWORK_LIMITS.requestBytesPerPeer) {
      const message = 'The peer is answering too many requests from this node'
      return respond(undefined, { code: 'OVERLOADED', message, retryAfter: NETWORK_LIMITS.busyRetry })
    }
    if (load.requests++ === 0) this.#loads.set(call.peer, load)
    load.bytes += bytes
    const finish: Respond = (reply, error) => {
      load.bytes -= bytes
      if (--load.requests === 0) this.#loads.delete(call.peer)
      respond(reply, error)
    }
    if (this.#open) this.#admit(method, body, call, finish)
    else void this.#opened.promise.then(() => this.#admit(method, body, call, finish))
  }

  /** Answers this node's own request, with no limits and with errors as a peer would see them. */
  answerSelf(did: string, method: string, body: unknown, ...signals: Signal[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      signals.forEach(throwIfAborted)
      const call = new Call(did)
      const undo = signals.map((signal) =>
        onAbort(signal, () => {
          call.abort(abortError(signal))
          reject(abortError(signal))
        })
      )
      this.#run(method, body, call, (reply, error) => {
        for (const forget of undo) forget()
        if (error === undefined) resolve(reply)
        else reject(fromFrameError(error))
      })
    })
  }

  #admit(method: string, body: unknown, call: Call, respond: Respond): void {
    if (call.aborted) return respond(undefined)
    const retryAfter = this.#handlers.get(method)?.limit.take(call.peer) ?? 0
    if (retryAfter === 0) return this.#run(method, body, call, respond)
    respond(undefined, {
      code: 'OVERLOADED',
      message: `Too many ${method} requests from this node`,
      retryAfter
    })
  }

  #run(method: string, body: unknown, call: Call, respond: Respond): void {
    const handler = this.#handlers.get(method)?.handler
    if (handler === undefined) {
      return respond(undefined, { code: 'UNSUPPORTED', message: `The peer does not serve ${method}` })
    }
    const fail = (error: unknown): void => {
      if (!(error instanceof PervasiveError) && !call.aborted) {
        this.#logger.error({ method, peer: call.peer, error: messageOf(error) }, 'A method handler failed')
      }
      respond(undefined, toFrameError(error))
    }
    let result: unknown
    try {
      result = handler(body, call)
    } catch (error) {
      return fail(error)
    }
    if (result instanceof Promise) result.then(respond, fail)
    else respond(result)
  }
}
