import { setImmediate } from 'node:timers/promises'
import { toErrorBody } from './error-body.js'
import type { HttpContext, Reply } from './route.js'
import type { Shape } from './shape.js'

type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>

export function json<Result>(shape: Shape<Result>): Reply<Result> {
  const type = 'application/json'
  return {
    type,
    shape,
    send: (result, context) => context.body(JSON.stringify(result), 200, { 'Content-Type': type })
  }
}

export function plainText(): Reply<string> {
  return { type: 'text/plain', send: (result, context) => context.text(result) }
}

/** One JSON value a line. A failure after the response has begun is its last line. */
export function lines<Item>(shape: Shape<Item>): Reply<AsyncIterable<Item>> {
  const type = 'application/x-ndjson'
  const encode = (value: unknown): Uint8Array => Buffer.from(`${JSON.stringify(value)}\n`)
  return {
    type,
    shape,
    send: (items, context) => stream(context, type, items, encode, (error) => encode(toErrorBody(error)))
  }
}

export const CAR: Reply<Pieces> = {
  type: 'application/vnd.ipld.car',
  send: (pieces, context) => sendBytes(context, CAR.type, pieces)
}

/** A failure after the response has begun breaks the connection, so that a part is never taken for the whole. */
export function sendBytes(context: HttpContext, type: string, pieces: Pieces): Promise<Response> {
  const breakOff = (): Uint8Array => {
    context.env.outgoing.destroy()
    return new Uint8Array()
  }
  return stream(context, type, pieces, (piece) => piece, breakOff)
}

/** Pulls from `source` only as fast as the client reads, and ends it when the client goes away. */
async function stream<Item>(
  context: HttpContext,
  type: string,
  source: Iterable<Item> | AsyncIterable<Item>,
  encode: (item: Item) => Uint8Array,
  lastWords: (error: unknown) => Uint8Array
): Promise<Response> {
  // Nobody would read or cancel the body, and the source would stay open.
  if (context.req.method === 'HEAD') return context.body(null, 200, { 'Content-Type': type })
  const items = (async function* () {
    yield* source
  })()
  // A source that refuses its arguments does so at once, and that deserves a status of its own.
  let first: Promise<IteratorResult<Item>> | undefined = items.next()
  await Promise.race([first, setImmediate()])

  let cancelled = false
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const next = first ?? items.next()
      first = undefined
      try {
        const { done, value } = await next
        if (cancelled) return
        if (done) controller.close()
        else controller.enqueue(encode(value))
      } catch (error) {
        if (cancelled) return
        controller.enqueue(lastWords(error))
        controller.close()
      }
    },
    async cancel() {
      cancelled = true
      await items.return()
    }
  })
  return context.body(body, 200, { 'Content-Type': type })
}
