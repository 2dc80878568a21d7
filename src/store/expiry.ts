import type { CID } from 'multiformats/cid'
import type { NamedValue } from './change.js'
import type { Table } from './keys.js'

/** Has a task's payloads erased at that time. Commit it with the task's ending. */
export function expiryOf(task: CID, time: number): NamedValue {
  return { table: 'expiry', name: `${dueAt(time)}/${task}`, value: new Uint8Array() }
}

/** Hides a task's payloads at once, and has them erased at the next sweep, after a restart too. */
export function erasureOf(task: CID): NamedValue[] {
  return [{ table: 'erased', name: task.toString(), value: new Uint8Array() }, expiryOf(task, 0)]
}

/** The start of the names of the records that are due at a time. They sort by it. */
export function dueAt(time: number): string {
  return `due/${String(Math.min(Math.max(Math.ceil(time), 0), Number.MAX_SAFE_INTEGER)).padStart(16, '0')}`
}

export function isErased(
  store: { record(table: Table, name: string): Uint8Array | undefined },
  task: CID
): boolean {
  return store.record('erased', task.toString()) !== undefined
}
