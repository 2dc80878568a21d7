import { randomUUID } from 'node:crypto'
import {
  createMcpHandler,
  isInitializeRequest,
  isLegacyRequest,
  ProtocolErrorCode,
  readRequestBody,
  WebStandardStreamableHTTPServerTransport
} from '@modelcontextprotocol/server'
import type { Logger, PervasiveNode } from '../../node/index.js'
import { type ErrorCode, PervasiveError } from '../../objects/errors.js'
import { isTooDense, TOO_DENSE } from '../../objects/json-room.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { onAbort } from '../../objects/waiting.js'
import { retryHeaders } from '../guest-errors.js'
import type { Endpoint, Guest } from '../interfaces.js'
import { checkSelection } from '../tools/usable.js'
import { type Service, Sessions } from './sessions.js'
import { type Serving, toolServer } from './tool-server.js'
import { ToolShelf } from './tool-shelf.js'

export interface McpEndpointOptions {
  /** Names and prefixes of the capabilities that are tools of their own. None: all, while they are few. */
  expose: string[]
  /** As in `call`. */
  provider?: string | string[]
  logger: Logger
}

const STATUS: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  NOT_FOUND: 404,
  TOO_LARGE: 413,
  OVERLOADED: 429,
  STOPPED: 503
}

/** The network as an MCP server on Streamable HTTP. `?expose=` in the URL replaces the patterns. */
export function mcpEndpoint(node: PervasiveNode, options: McpEndpointOptions): Endpoint {
  const { provider, logger } = options
  checkSelection(options)
  const sessions = new Sessions()
  let closed = false

  async function route(given: Request, guest: Guest): Promise<Response> {
    const { request, body } = await read(given)
    const legacy = await isLegacyRequest(request, body)
    const opens = legacy && isInitializeRequest(body)
    if (closed) throw new PervasiveError('STOPPED', 'The node is stopping')
    const named = request.headers.get('mcp-session-id')
    if (named !== null && legacy && !opens) return sessions.serve(guest, `session ${named}`, request, body)

    const asked = new URL(request.url).searchParams.getAll('expose')
    const expose = asked.length > 0 ? asked : options.expose
    const selection = { expose, provider, mayCall: (name: string) => guest.mayCall(name) }
    checkSelection(selection)
    const serving = (): Serving => ({
      node,
      guest,
      provider,
      logger,
      shelf: new ToolShelf(node, selection, logger)
    })
    if (!opens) {
      // A guest's requests that name no session share one for each list of patterns.
      const id = `patterns ${JSON.stringify(expose)}`
      if (!sessions.has(guest, id)) sessions.add(guest, id, () => sessionless(serving()))
      return sessions.serve(guest, id, request, body)
    }
    const sessionId = randomUUID()
    const id = `session ${sessionId}`
    sessions.add(guest, id, () => session(serving(), sessionId, () => void sessions.end(guest, id)))
    const response = await sessions.serve(guest, id, request, body)
    if (!response.ok) await sessions.end(guest, id)
    return response
  }

  return {
    fetch: (request, guest) =>
      route(request, guest).catch((error: unknown) => {
        if (!(error instanceof PervasiveError)) throw error
        const { code, message } = error
        return Response.json(
          { error: { code, message } },
          { status: STATUS[code] ?? 500, headers: retryHeaders(error) }
        )
      }),
    close() {
      closed = true
      return sessions.close()
    }
  }
}

/** A body that is not JSON is put back, for the SDK to refuse in the protocol's words. */
async function read(request: Request): Promise<{ request: Request; body?: unknown }> {
  if (request.method !== 'POST') return { request }
  const result = await readRequestBody(request, MCP_LIMITS.messageBytes)
  if (result.tooLarge) {
    throw new PervasiveError('TOO_LARGE', `A request may have ${MCP_LIMITS.messageBytes} bytes`)
  }
  if (isTooDense(result.text)) throw new PervasiveError('TOO_LARGE', `The request ${TOO_DENSE}`)
  try {
    return { request, body: JSON.parse(result.text) }
  } catch {
    return {
      request: new Request(request.url, { method: 'POST', headers: request.headers, body: result.text })
    }
  }
}

/** For the revisions from 2026-07-28 on, which have no sessions, and for older clients that open none. */
function sessionless(serving: Serving): Service {
  const handler = createMcpHandler(() => toolServer(serving), {
    // A stream has keep-alives, so a long call outlives the time-outs of clients and proxies.
    responseMode: 'sse',
    bus: {
      publish() {},
      subscribe: (listener) => serving.shelf.onChange(() => listener({ kind: 'tools_list_changed' }))
    }
  })
  return {
    serve: (request, parsedBody) => handler.fetch(request, { parsedBody }),
    close() {
      serving.shelf.close()
      return handler.close()
    }
  }
}

/** For the revisions up to 2025-11-25. */
function session(serving: Serving, id: string, onclose: () => void): Service {
  const transport = new WebStandardStreamableHTTPServerTransport({ sessionIdGenerator: () => id })
  const batches = new WeakSet<Request>()
  // The SDK keeps a request, and its stream, until it is answered. A cancelled one should get no answer,
  // so its stream is closed first, unless the rest of a batch needs that.
  const server = toolServer(serving, ({ mcpReq, http }) => {
    if (http?.req === undefined || !batches.has(http.req)) transport.closeSSEStream(mcpReq.id)
    const error = { code: ProtocolErrorCode.InternalError, message: 'The request was cancelled' }
    transport.send({ jsonrpc: '2.0', id: mcpReq.id, error }).catch(() => {})
  })
  server.onclose = onclose
  const connected = server.connect(transport)
  const announce = (): void => void server.sendToolListChanged().catch(() => {})
  return {
    async serve(request, parsedBody, ended) {
      await connected
      if (Array.isArray(parsedBody)) batches.add(request)
      const response = await transport.handleRequest(request, { parsedBody })
      if (request.method === 'GET' && response.ok)
        onAbort(
          ended,
          serving.shelf.onChange(() => announce())
        )
      return response
    },
    close() {
      serving.shelf.close()
      return server.close()
    }
  }
}
