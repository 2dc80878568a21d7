import { formatSSEErrorEvent, formatSSEEvent, SSE_HEADERS } from '@a2a-js/sdk'
import { LegacyA2AError } from '@a2a-js/sdk/compat/v0_3/server'
import { ContentTypeNotSupportedError, RequestMalformedError } from '@a2a-js/sdk/errors'
import { nestsDeeper } from '../../objects/data-model.js'
import { isTooDense, TOO_DENSE } from '../../objects/json-room.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { type Deadline, onAbort } from '../../objects/waiting.js'
import { valueKind } from '../../schema/media-type.js'
import { MOST_NESTING } from './raw-parts.js'

// What both bindings do with HTTP.

/** Undefined if the request has no body. */
export async function readBody(request: Request): Promise<unknown> {
  const pieces: Uint8Array[] = []
  let size = 0
  for await (const piece of request.body ?? []) {
    if ((size += piece.length) > A2A_LIMITS.requestBytes)
      throw new RequestMalformedError(`A request may have ${A2A_LIMITS.requestBytes} bytes`)
    pieces.push(piece)
  }
  if (size === 0) return undefined
  const type = request.headers.get('content-type')
  if (type !== null && valueKind(type) !== 'json')
    throw new ContentTypeNotSupportedError('Send application/json')
  const text = readable(() => new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(pieces)))
  if (isTooDense(text)) throw new RequestMalformedError(`The request ${TOO_DENSE}`)
  const body = readable((): unknown => JSON.parse(text))
  if (nestsDeeper(body, MOST_NESTING)) throw new RequestMalformedError('The request is nested too deeply')
  return body
}

function readable<Value>(read: () => Value): Value {
  try {
    return read()
  } catch {
    throw LegacyA2AError.parseError('The request is not JSON')
  }
}

export interface Events<Event> {
  events: AsyncIterator<Event>
  encode(event: Event): unknown
  encodeError(error: unknown): unknown
  /** Ends the wait for the next event, once nobody reads any more. */
  lifetime: Deadline
}

/** A fault before the first event is thrown, so that it can be an ordinary error response. */
export async function eventStream<Event>({
  events,
  encode,
  encodeError,
  lifetime
}: Events<Event>): Promise<Response> {
  let first: IteratorResult<Event> | undefined = await events.next()
  let keepAlive: NodeJS.Timeout | undefined
  let open = true
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      keepAlive = setInterval(() => {
        if ((controller.desiredSize ?? 0) > 0) controller.enqueue(Buffer.from(':\n\n'))
      }, A2A_LIMITS.keepAlive).unref()
      onAbort(lifetime.signal, () => {
        clearInterval(keepAlive)
        if (open) controller.close()
        open = false
        lifetime.clear()
        events.return?.().catch(() => {})
      })
    },
    async pull(controller) {
      const send = (text: string): void => void (open && controller.enqueue(Buffer.from(text)))
      try {
        const next = first ?? (await events.next())
        first = undefined
        if (next.done !== true) return send(formatSSEEvent(encode(next.value)))
      } catch (error) {
        send(formatSSEErrorEvent(encodeError(error)))
      }
      lifetime.end()
    },
    cancel() {
      open = false
      lifetime.end()
    }
  })
  return new Response(body, { headers: SSE_HEADERS })
}
