import type { CID } from 'multiformats/cid'
import { joinChunks } from '../evidence/review.js'
import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { JsonRoom } from '../objects/json-room.js'
import { LIMITS } from '../objects/limits.js'
import { partsOf, type PayloadBlock, sealPayload, sizeOf } from '../objects/payload.js'
import type { Store } from '../store/store.js'
import type { Change } from '../store/writer.js'
import type { Decoded, Ports } from './ports.js'

// How both sides keep a task's chunks and texts, and read them back.

const chunkName = (task: CID, index: number): string => `${task}/${index}`

/** Stores chunks of a task's stream, numbered from `first`. */
export function keepChunks(
  task: CID,
  first: number,
  chunks: readonly PayloadBlock[]
): Required<Pick<Change, 'blocks' | 'records'>> {
  const records = chunks.map(({ cid }, offset) => ({
    table: 'chunk' as const,
    name: chunkName(task, first + offset),
    value: cid.bytes
  }))
  return { blocks: chunks, records }
}

export function chunkAt(store: Store, task: CID, index: number): PayloadBlock | undefined {
  const cid = store.linked('chunk', chunkName(task, index))
  return cid && store.payload(task, cid)
}

/** How far a stream has got. */
export interface StreamTally {
  count: number
  last: CID | undefined
  /** The bytes of data in all its chunks. */
  size: number
}

export const NO_CHUNKS: StreamTally = { count: 0, last: undefined, size: 0 }

/** Reads all the chunks, so it is only for a stream that was interrupted. */
export function storedChunks(store: Store, task: CID): StreamTally {
  const tally = { ...NO_CHUNKS }
  for (let chunk; (chunk = chunkAt(store, task, tally.count)) !== undefined; tally.count++) {
    tally.last = chunk.cid
    tally.size += sizeOf(chunk)
  }
  return tally
}

/** A completed task's output as one value. `known` are Payloads that need not be read again. */
export async function wholeOutput(
  store: Store,
  { links, body }: Envelope<'TaskDone'>,
  ports: Ports,
  emptyType: string,
  known: readonly PayloadBlock[] = []
): Promise<Decoded> {
  const { output, chunks, metrics } = body
  if (chunks === undefined && output !== undefined) {
    const payload = known.find(({ cid }) => cid.equals(output)) ?? store.payload(links.task, output)
    return ports.decode(payload.content)
  }
  if (metrics.outputSize > LIMITS.loadedBytes) {
    throw new PervasiveError(
      'TOO_LARGE',
      `The stream has ${metrics.outputSize} bytes, too many to join. Read it as a stream.`
    )
  }
  const values: unknown[] = []
  const room = new JsonRoom()
  let type = emptyType
  for (let chunk; (chunk = chunkAt(store, links.task, values.length)) !== undefined;) {
    const decoded = await ports.decode(chunk.content, false, room)
    values.push(decoded.value)
    type = decoded.type
  }
  if (values.length !== chunks) throw erased()
  return { type, value: joinChunks(type, values) }
}

export function erased(): PervasiveError {
  return new PervasiveError('ERASED', "The task's data has been erased")
}

/** Error and progress text, cut to its limit. */
export function sealText(text: string): PayloadBlock {
  return sealPayload({ type: 'text/plain', data: new TextEncoder().encode(text.slice(0, LIMITS.errorText)) })
}

export function textOf(payload: PayloadBlock): string {
  const data = partsOf(payload)[0]?.data?.subarray(0, 4 * LIMITS.errorText)
  return new TextDecoder().decode(data).slice(0, LIMITS.errorText)
}
