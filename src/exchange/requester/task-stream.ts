import { type Receipt, receiptOf } from '../../objects/receipt.js'
import type { TaskStream } from '../options.js'
import type { Attendant } from './attendant.js'

/** Nothing happens until it is iterated, and it can be iterated once. */
export function taskStream<Chunk>(open: () => Promise<Attendant>, from = 0): TaskStream<Chunk> {
  async function* read(): AsyncGenerator<Chunk> {
    const attendant = await open()
    try {
      for await (const { value, type } of attendant.chunks(from)) {
        stream.type = type
        // The caller names the type that it expects; the contract's schema is what has been checked.
        yield value as Chunk
      }
    } finally {
      await attendant.leave()
      const { ending } = attendant.follower
      stream.receipt = ending?.type === 'TaskDone' ? receiptOf(ending) : undefined
    }
  }
  const chunks = read()
  const stream = {
    type: undefined as string | undefined,
    receipt: undefined as Receipt | undefined,
    [Symbol.asyncIterator]: () => chunks
  }
  return stream
}
