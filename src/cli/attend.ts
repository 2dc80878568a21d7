import { createInterface } from 'node:readline'
import type { JsonResult } from '../daemon/call-output.js'
import type { TaskEvent } from '../daemon/task-events.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { formatPrice } from '../objects/price.js'
import type { Receipt } from '../objects/receipt.js'
import { Client, type Exchange } from './client.js'
import type { Session } from './command.js'
import { type TaskView, textOf } from './descriptions.js'
import { taskPath } from './history.js'
import type { Destination, Piece } from './printing.js'
import { beforeInterrupt } from './signals.js'

type ReceiptSummary = Pick<Receipt, 'provider' | 'price' | 'trace'>

/** The two ways to ask for a task's output. */
export interface Requests {
  whole: Exchange
  stream: Exchange
  /** Whether this command starts the task, so that leaving cancels it. */
  owns: boolean
}

/** Follows a task to its end: shows its progress, asks its questions, and prints its output as it comes. */
export async function attend(session: Session, requests: Requests, destination: Destination): Promise<void> {
  const { out } = session
  let receipt: ReceiptSummary | undefined
  async function* pieces(): AsyncGenerator<Piece> {
    for await (const event of eventsOf(session, requests)) {
      if (event.event === 'chunk') yield destination.pieceOf(event, event.type)
      else if (event.event === 'progress') out.progress(event)
      else receipt = event.receipt
    }
  }
  try {
    if (out.json && destination.file === undefined) {
      const { type: _, ...result } = await new Client(session).json<JsonResult>(requests.whole)
      return await out.result(result, () => [])
    }
    await destination.write(pieces(), () => ({ receipt }))
  } catch (error) {
    throw withAdvice(session, error)
  }
  if (receipt !== undefined) noteReceipt(session, receipt)
}

export function noteReceipt({ out, suggest }: Session, { provider, price, trace }: ReceiptSummary): void {
  out.note(`Receipt from ${provider}, ${formatPrice(price)}. Next: ${suggest('trace', trace)}`)
}

/** A question ends the daemon's stream. Once it is answered, the task is picked up where that left off. */
async function* eventsOf(session: Session, { stream, owns }: Requests): AsyncGenerator<TaskEvent> {
  const client = new Client(session)
  let from = 0
  /** Set while the task is this command's, but no longer ends with its connection. */
  let cancel: (() => Promise<unknown>) | undefined
  let forget: (() => void) | undefined
  let readerLeft = false
  try {
    for (let exchange = stream; ;) {
      try {
        for await (const event of client.lines<TaskEvent>(exchange)) {
          if (event.event === 'chunk') from = event.index + 1
          readerLeft = true
          yield event
          readerLeft = false
        }
        return
      } catch (error) {
        if (!hasCode(error, 'INPUT_REQUIRED') || error.task === undefined || !canAsk(session)) throw error
        const path = taskPath(error.task)
        if (owns) cancel = () => client.json({ path: `${path}/cancel`, body: {} })
        forget ??= cancel && beforeInterrupt(cancel)
        if (!(await answer(session, path))) throw error
        exchange = { path: `${path}/stream`, query: { from } }
      }
    }
  } finally {
    forget?.()
    if (readerLeft) await cancel?.()
  }
}

function canAsk({ out }: Session): boolean {
  return !out.json && process.stdin.isTTY && process.stdin.readable && process.stderr.isTTY
}

/** False if stdin ends first. */
async function answer(session: Session, path: string): Promise<boolean> {
  const { out } = session
  const client = new Client(session)
  const { question } = await client.json<TaskView>({ path })
  if (question === undefined) return true
  await out.endLine()
  out.note(...`The provider asks: ${textOf(question)}`.split(/\r?\n/))
  process.stderr.write('> ')
  // The terminal does its own line editing, and so Ctrl-C stays a signal.
  const reader = createInterface({ input: process.stdin, terminal: false })
  const { value: input } = await reader[Symbol.asyncIterator]().next()
  reader.close()
  if (input === undefined) return false
  await client.json({ path: `${path}/reply`, body: { input } }).catch((error: unknown) => {
    // The task has ended meanwhile, or had its answer from elsewhere. Its stream will say which.
    if (!hasCode(error, 'CONFLICT')) throw error
  })
  return true
}

function withAdvice({ suggest }: Session, error: unknown): unknown {
  if (!hasCode(error, 'INPUT_REQUIRED') || error.task === undefined) return error
  const { code, message, task } = error
  const advice = `Answer with: ${suggest('task', 'reply', task, 'ANSWER')}\nThen: ${suggest('task', 'wait', task)}`
  return new PervasiveError(code, `${message}\n${advice}`, { task })
}
