import { LegacyJsonRpcTransportHandler } from '@a2a-js/sdk/compat/v0_3/server'
import { JsonRpcTransportHandler, ServerCallContext } from '@a2a-js/sdk/server'
import { isRecord } from '../../objects/data-model.js'
import type { Deadline } from '../../objects/waiting.js'
import type { Desk } from './desk.js'
import { eventStream, readBody } from './http-body.js'
import { checkVersion, isLegacy } from './version.js'

/** The SDK's JSON-RPC handlers, which come with nothing for HTTP but Express. */
export async function serveJsonRpc(request: Request, desk: Desk, lifetime: Deadline): Promise<Response> {
  const legacy = isLegacy(request)
  let id: unknown = null
  const encodeError = (error: unknown): unknown => ({
    jsonrpc: '2.0',
    id,
    error: legacy
      ? LegacyJsonRpcTransportHandler.mapToLegacyJSONRPCError(error)
      : JsonRpcTransportHandler.mapToJSONRPCError(error)
  })
  try {
    const body = await readBody(request)
    const call = isRecord(body) ? body : {}
    id = call.id ?? null
    checkVersion(request)
    const handler = legacy ? new LegacyJsonRpcTransportHandler(desk) : new JsonRpcTransportHandler(desk)
    const answer = await handler.handle(call, new ServerCallContext())
    if (!(Symbol.asyncIterator in answer)) return Response.json(answer)
    return await eventStream<unknown>({ events: answer, encode: markFinal, encodeError, lifetime })
  } catch (error) {
    return Response.json(encodeError(error))
  }
}

/** In 0.3 the last event of a stream says so. The SDK leaves that out when it is a question. */
function markFinal(event: unknown): unknown {
  const result = isRecord(event) ? event.result : undefined
  if (isRecord(result) && result.kind === 'status-update' && isRecord(result.status))
    result.final ||= result.status.state === 'input-required'
  return event
}
