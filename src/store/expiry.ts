import type { CID } from 'multiformats/cid'
import type { Store } from './store.js'
import type { Change } from './writer.js'

/** Has a task's payloads erased at that time. Commit it with the task's ending. */
export function expiryOf(task: CID, time: number): NonNullable<Change['records']>[number] {
  const due = String(Math.min(time, Number.MAX_SAFE_INTEGER)).padStart(16, '0')
  return { table: 'expiry', name: `due/${due}/${task}`, value: new Uint8Array() }
}

export function isErased(store: Store, task: CID): boolean {
  return store.record('erased', task.toString()) !== undefined
}
