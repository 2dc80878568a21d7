import type { Progress, Receipt, TaskStream } from '../node/index.js'
import { Bell } from '../objects/bell.js'
import { Content } from '../objects/content.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { Deadline } from '../objects/waiting.js'
import { isStructured, type JsonValue, toJsonValue } from './call-output.js'
import { lines } from './replies.js'
import { ENCODING } from './request-shapes.js'
import { PROGRESS_FIELDS, RECEIPT } from './response-shapes.js'
import { anything, choice, either, integer, open, text, titled, type ValueOf } from './shape.js'

const TASK_EVENT = titled(
  'TaskEvent',
  either([
    open({ event: choice(['progress']) }, PROGRESS_FIELDS),
    open(
      {
        event: choice(['chunk']),
        index: integer('From 0. Large text or bytes come as several lines with the same index.'),
        type: text('A media type.'),
        value: anything()
      },
      { encoding: ENCODING }
    ),
    open({ event: choice(['done']), receipt: RECEIPT })
  ])
)

export type TaskEvent = ValueOf<typeof TASK_EVENT>

export const TASK_EVENTS = lines(TASK_EVENT)

/** A task's progress, its chunks and last its receipt. A chunk is asked for only when the one before is taken. */
export async function* eventsOf(
  begin: (options: { signal: AbortSignal; onProgress(progress: Progress): void }) => TaskStream,
  client: AbortSignal,
  from = 0
): AsyncGenerator<TaskEvent> {
  const bell = new Bell()
  /** At most the latest. */
  const reports: Progress[] = []
  const onProgress = (progress: Progress): void => {
    reports[0] = progress
    bell.ring()
  }
  // A task that ends this stream with a question stays open, even if the client then hangs up at once.
  const attending = new Deadline(Infinity, 'The stream', client)
  const stream = begin({ signal: attending.signal, onProgress })
  const chunks = stream[Symbol.asyncIterator]()
  try {
    for (let index = from; ; index++) {
      let arrived = false
      const arrive = (): void => {
        arrived = true
        bell.ring()
      }
      const next = chunks.next()
      next.then(arrive, arrive)
      while (true) {
        await bell.until(() => arrived || reports.length > 0)
        const progress = reports.pop()
        if (progress === undefined) break
        yield { event: 'progress', ...progress }
      }
      const { done, value } = await next
      if (done === true) break
      const { type = '' } = stream
      for await (const piece of piecesOf(value, type)) yield { event: 'chunk', index, type, ...piece }
    }
    yield { event: 'done', receipt: receiptOf(stream) }
  } finally {
    await chunks.return?.()
    attending.clear()
  }
}

async function* piecesOf(value: unknown, type: string): AsyncGenerator<JsonValue> {
  const { lineBytes } = DAEMON_LIMITS
  const isLongText = typeof value === 'string' && !isStructured(type) && Buffer.byteLength(value) > lineBytes
  const data = isLongText ? Buffer.from(value) : value
  const content = data instanceof Uint8Array && data.length > lineBytes ? new Content(data) : data
  if (!(content instanceof Content)) return yield toJsonValue(content, type)
  for await (const bytes of content) {
    for (let at = 0; at < bytes.length; at += lineBytes) yield toJsonValue(bytes.subarray(at, at + lineBytes))
  }
}

function receiptOf({ receipt }: TaskStream): Receipt {
  if (receipt === undefined) throw new Error('The stream ended without a receipt')
  return receipt
}
