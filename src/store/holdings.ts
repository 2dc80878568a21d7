import { CID } from 'multiformats/cid'
import type { Envelope } from '../objects/envelope.js'
import type { PayloadBlock } from '../objects/payload.js'
import { commitmentsOf, type Holding, taskOf } from './change.js'
import { isErased } from './expiry.js'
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

/** The Payloads that an envelope commits to and that its task still holds. A stream's come in order. */
export function* payloadsOf(
  store: Store,
  envelope: Envelope
): Generator<{ role: string; payload: PayloadBlock }> {
  const task = taskOf(envelope)
  if (task === undefined || isErased(store, task)) return
  const isHeld = (cid: CID | undefined): cid is CID =>
    cid !== undefined && store.read(KEYS.holding(task, cid)) !== undefined
  const chunks = envelope.type === 'TaskDone' ? (envelope.body.chunks ?? 0) : 0
  for (let index = 0; index < chunks; index++) {
    const cid = store.linked('chunk', `${task}/${index}`)
    if (!isHeld(cid)) break
    yield { role: 'chunk', payload: store.payload(cid) }
  }
  for (const [role, cid] of Object.entries(commitmentsOf(envelope))) {
    if (isHeld(cid) && !(role === 'output' && chunks > 0)) yield { role, payload: store.payload(cid) }
  }
}

/** Not one whose outcome is unknown, nor one that a restore abandoned. */
export function isRunning(store: Store, task: CID): boolean {
  return store.read(KEYS.openTask(task)) !== undefined && store.read(KEYS.ending(task)) === undefined
}
