import {
  type FetchLike,
  isJSONRPCNotification,
  isJSONRPCRequest,
  ProtocolErrorCode,
  StreamableHTTPClientTransport
} from '@modelcontextprotocol/client'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { screened } from '../http/screened-reply.js'
import { untimedFetch } from '../http/untimed-fetch.js'

/** For a request whose signal alone ends it. The SDK's default is 60 s, and this is the most that a timer takes. */
export const NO_TIMEOUT = 2 ** 31 - 1

type Send = StreamableHTTPClientTransport['send']

/** The SDK's transport, with headers that are read for each request, and bounds on each response. */
export class HttpTransport extends StreamableHTTPClientTransport {
  /** Ends the request of each call that has no answer yet, by its id. */
  readonly #calls = new Map<unknown, AbortController>()
  /** Fails each such call. */
  readonly #rejections = new Map<unknown, (error: unknown) => void>()
  #hearing: StreamableHTTPClientTransport['onmessage']

  constructor(
    url: string | URL,
    headers: () => Promise<Record<string, string>>,
    send: FetchLike = untimedFetch
  ) {
    super(new URL(url), {
      fetch: async (target, init) => {
        const all = new Headers(init?.headers)
        for (const [name, value] of Object.entries(await headers())) setHeader(all, name, value)
        const response = await send(target, { ...init, headers: all })
        if (response.status >= 300 && response.status < 400) return response
        return screened(response, {
          mostBytes: MCP_LIMITS.messageBytes,
          isStream: init?.method === 'GET',
          refused: (error) => this.#refuse(init?.body, error)
        })
      }
    })
  }

  /** Fails a call whose stream ends without an answer. The SDK would wait for its time-out. */
  override send(...[message, options]: Parameters<Send>): Promise<void> {
    // Up to revision 2025-11-25 neither side closes the request of a cancelled call.
    if (isJSONRPCNotification(message) && message.method === 'notifications/cancelled')
      return super.send(message, options).finally(() => this.#forget(message.params?.requestId)?.abort())
    if (!isJSONRPCRequest(message) || message.method !== 'tools/call') return super.send(message, options)
    const requestSignal = options?.requestSignal ?? this.#follow(message.id)
    return new Promise<void>((_, reject) => {
      this.#rejections.set(message.id, reject)
      // An answer that has come settles the call first, and this rejection is then ignored.
      const onRequestStreamEnd = (): void =>
        void setImmediate(
          reject,
          new PervasiveError('CONNECTION_LOST', 'The connection ended before the answer')
        )
      super.send(message, { ...options, requestSignal, onRequestStreamEnd }).catch(reject)
    }).finally(() => this.#forget(message.id))
  }

  /** The SDK would take a refused stream for a broken one, and ask for the same again. */
  #refuse(request: unknown, error: unknown): void {
    const sent: unknown = typeof request === 'string' ? JSON.parse(request) : undefined
    if (!isJSONRPCRequest(sent)) return
    const { id } = sent
    const answer = { code: ProtocolErrorCode.InternalError, message: messageOf(error) }
    const reject = this.#rejections.get(id)
    // Where the SDK has seen the error itself, that comes first, with its code.
    if (reject === undefined) setImmediate(() => this.onmessage?.({ jsonrpc: '2.0', id, error: answer }))
    else reject(error)
    this.#forget(id)?.abort()
  }

  #follow(id: unknown): AbortSignal {
    const { onmessage } = this
    if (onmessage !== this.#hearing) {
      this.onmessage = this.#hearing = (message) => {
        if (!('method' in message)) this.#forget(message.id)
        onmessage?.(message)
      }
    }
    const call = new AbortController()
    this.#calls.set(id, call)
    return call.signal
  }

  #forget(id: unknown): AbortController | undefined {
    const call = this.#calls.get(id)
    this.#calls.delete(id)
    this.#rejections.delete(id)
    return call
  }
}

/** The error of `Headers` would quote the value. */
function setHeader(headers: Headers, name: string, value: string): void {
  try {
    headers.set(name, value)
  } catch {
    throw new PervasiveError(
      'INVALID_ARGUMENT',
      `The header ${JSON.stringify(name)} has a name or value that HTTP does not allow`
    )
  }
}
