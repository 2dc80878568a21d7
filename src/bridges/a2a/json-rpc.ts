import { formatSSEErrorEvent, SSE_HEADERS } from '@a2a-js/sdk'
import { LegacyJsonRpcTransportHandler } from '@a2a-js/sdk/compat/v0_3/server'
import { A2A_ERROR_CODE, RequestMalformedError } from '@a2a-js/sdk/errors'
import { JsonRpcTransportHandler, ServerCallContext } from '@a2a-js/sdk/server'
import { isRecord } from '../../objects/data-model.js'
import type { Deadline } from '../../objects/waiting.js'
import { formsOfError } from './client-errors.js'
import type { Desk } from './desk.js'
import { eventStream, readBody } from './http-body.js'
import { checkMessage, keepFirstScheme, UNREADABLE } from './raw-params.js'
import { checkVersion, isLegacy } from './version.js'

/** The SDK's JSON-RPC handlers, which come with nothing for HTTP but Express. */
export async function serveJsonRpc(request: Request, desk: Desk, lifetime: Deadline): Promise<Response> {
  const legacy = isLegacy(request)
  let call: Record<string, unknown> = {}
  const encodeError = (error: unknown): unknown => ({
    jsonrpc: '2.0',
    id: call.id ?? null,
    error: formsOfError(error)[legacy ? 'legacy' : 'rpc']
  })
  try {
    const body = await readBody(request)
    if (isRecord(body)) call = body
    checkVersion(request)
    const params = isRecord(call.params) ? call.params : {}
    checkMessage(params.message)
    if (legacy) keepFirstScheme(params)
    const handler = legacy ? new LegacyJsonRpcTransportHandler(desk) : new JsonRpcTransportHandler(desk)
    const answer = await handler.handle(call, new ServerCallContext())
    if (Symbol.asyncIterator in answer)
      return await eventStream<unknown>({ events: answer, encode: markFinal, encodeError, lifetime })
    if (desk.failure !== undefined) throw desk.failure
    // The SDK takes its own failure to read the request for a fault of the server.
    if (
      !desk.asked &&
      'error' in answer &&
      isRecord(answer.error) &&
      answer.error.code === A2A_ERROR_CODE.INTERNAL_ERROR
    )
      throw new RequestMalformedError(UNREADABLE)
    return Response.json(answer)
  } catch (error) {
    // The status is 200, as from the SDK's own server: some clients read no error from any other.
    if (!legacy || call.method !== 'tasks/resubscribe')
      return Response.json(encodeError(error), { headers: formsOfError(error).headers })
    // As the SDK's own server answers it, since clients of 0.3 expect nothing here but events.
    lifetime.end()
    return new Response(formatSSEErrorEvent(encodeError(error)), { headers: SSE_HEADERS })
  }
}

/** In 0.3 the last event of a stream says so. The SDK leaves that out when it is a question. */
function markFinal(event: unknown): unknown {
  const result = isRecord(event) ? event.result : undefined
  if (isRecord(result) && result.kind === 'status-update' && isRecord(result.status))
    result.final ||= result.status.state === 'input-required'
  return event
}
