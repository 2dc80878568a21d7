import { type FetchLike, isJSONRPCRequest, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { PervasiveError } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'

/** For a request whose signal alone ends it. The SDK's default is 60 s, and this is the most that a timer takes. */
export const NO_TIMEOUT = 2 ** 31 - 1

type Send = StreamableHTTPClientTransport['send']

/** The SDK's transport, with headers that are read for each request, and a bound on each response. */
export class HttpTransport extends StreamableHTTPClientTransport {
  constructor(url: string | URL, headers: () => Promise<Record<string, string>>, send: FetchLike = fetch) {
    super(new URL(url), {
      async fetch(target, init) {
        const all = new Headers(init?.headers)
        for (const [name, value] of Object.entries(await headers())) setHeader(all, name, value)
        return bounded(await send(target, { ...init, headers: all }))
      }
    })
  }

  /** Fails a call whose stream ends without an answer. The SDK would wait for its time-out. */
  override send(...[message, options]: Parameters<Send>): Promise<void> {
    if (!isJSONRPCRequest(message) || message.method !== 'tools/call') return super.send(message, options)
    return new Promise((_, reject) => {
      // An answer that has come settles the call first, and this rejection is then ignored.
      const onRequestStreamEnd = (): void =>
        void setImmediate(
          reject,
          new PervasiveError('CONNECTION_LOST', 'The connection ended before the answer')
        )
      super.send(message, { ...options, onRequestStreamEnd }).catch(reject)
    })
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

function bounded(response: Response): Response {
  if (response.body === null || (response.status >= 300 && response.status < 400)) return response
  let size = 0
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(piece, controller) {
      if ((size += piece.length) <= MCP_LIMITS.messageBytes) return controller.enqueue(piece)
      throw new PervasiveError('TOO_LARGE', `The answer has more than ${MCP_LIMITS.messageBytes} bytes`)
    }
  })
  return new Response(response.body.pipeThrough(counter), response)
}
