import { CID } from 'multiformats/cid'
import type { Holding } from './change.js'
import { KEYS, RANGES } from './keys.js'
import type { Store } from './store.js'

// Which task holds which data. Tasks can share a Payload or a file, and it stays until the last lets go.

export async function* holdingsOf(store: Store, task: CID, limit?: number): AsyncGenerator<Holding> {
  const range = RANGES.holdings(task)
  for await (const key of store.keys({ ...range, limit })) {
    yield { task, data: CID.decode(key.subarray(range.gte.length)), isFile: store.read(key)?.[0] === 1 }
  }
}

export async function* holdersOf(store: Store, data: CID): AsyncGenerator<CID> {
  const range = RANGES.holders(data)
  for await (const key of store.keys(range)) yield CID.decode(key.subarray(range.gte.length))
}

export function isRunning(store: Store, task: CID): boolean {
  return store.read(KEYS.ending(task)) === undefined
}
