import { CID } from 'multiformats/cid'
import type { Envelope } from '../objects/envelope.js'
import type { PayloadBlock } from '../objects/payload.js'
import { commitmentsOf, taskOf } from './change.js'
import { isErased } from './expiry.js'
import { type KeyRange, RANGES } from './keys.js'
import type { Store } from './store.js'

// Which task holds which data. Each has its own copy of a Payload. They share a file, until the last lets go.

export async function* cidsIn(store: Store, range: KeyRange, limit?: number): AsyncGenerator<CID> {
  for await (const key of store.keys({ ...range, limit })) yield CID.decode(key.subarray(range.gte.length))
}

export function holdersOf(store: Store, file: CID): AsyncGenerator<CID> {
  return cidsIn(store, RANGES.fileHolders(file))
}

/** The Payloads that an envelope commits to and that its task still holds. A stream's come in order. */
export function* payloadsOf(
  store: Store,
  envelope: Envelope
): Generator<{ role: string; payload: PayloadBlock }> {
  const task = taskOf(envelope)
  if (task === undefined || isErased(store, task)) return
  const chunks = envelope.type === 'TaskDone' ? (envelope.body.chunks ?? 0) : 0
  for (let index = 0; index < chunks; index++) {
    const cid = store.linked('chunk', `${task}/${index}`)
    const payload = cid && store.findPayload(task, cid)
    if (payload === undefined) break
    yield { role: 'chunk', payload }
  }
  for (const [role, cid] of Object.entries(commitmentsOf(envelope))) {
    const payload = role === 'output' && chunks > 0 ? undefined : cid && store.findPayload(task, cid)
    if (payload !== undefined) yield { role, payload }
  }
}

/** Not one whose outcome is unknown, nor one that a restore abandoned. */
export function isRunning(store: Store, task: CID): boolean {
  return store.isOpen(task) && store.place(task)?.ending === undefined
}
