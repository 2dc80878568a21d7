import { CID } from 'multiformats/cid'
import type { Envelope } from '../../objects/envelope.js'
import { LIMITS } from '../../objects/limits.js'
import { receiptOf } from '../../objects/receipt.js'
import { isErased } from '../../store/expiry.js'
import type { Change } from '../../store/writer.js'
import type { Context } from '../context.js'
import type { Turn } from '../options.js'
import { wholeOutput } from '../output.js'
import { Ports } from '../ports.js'

/** A conversation is the requester's own: the same name from someone else is another one. */
function folderOf({ sender, body }: Envelope<'TaskStart'>): string | undefined {
  return body.conversation === undefined
    ? undefined
    : `${sender}/${Buffer.from(body.conversation).toString('base64url')}`
}

/** `logSize` orders the turns whatever the clock does. */
export function keepTurn(
  task: Envelope<'TaskStart'>,
  receipt: Envelope<'TaskDone'>,
  logSize: number
): NonNullable<Change['records']> {
  const folder = folderOf(task)
  if (folder === undefined || receipt.body.status !== 'completed') return []
  return [
    {
      table: 'turn',
      name: `${folder}/${String(logSize).padStart(15, '0')}/${task.cid}`,
      value: receipt.cid.bytes
    }
  ]
}

/** The latest turns, as many as fit in memory. */
export async function earlierTurns(
  { store, files }: Pick<Context, 'store' | 'files'>,
  task: Envelope<'TaskStart'>
): Promise<Turn[]> {
  const folder = folderOf(task)
  if (folder === undefined) return []
  const turns: Turn[] = []
  let size = 0
  for await (const { value } of store.records('turn', folder, LIMITS.turns)) {
    const receipt = store.envelope(CID.decode(value), ['TaskDone'])
    if (isErased(store, receipt.links.task)) continue
    size += receipt.body.metrics.inputSize + receipt.body.metrics.outputSize
    if (size > LIMITS.loadedBytes) break
    const { content } = store.payload(receipt.links.task, receipt.body.input)
    const input = await Ports.any('input', files).decode(content)
    const output = await wholeOutput(store, receipt, Ports.any('output', files), 'text/plain')
    turns.unshift({ input: input.value, output: output.value, receipt: receiptOf(receipt) })
  }
  return turns
}
