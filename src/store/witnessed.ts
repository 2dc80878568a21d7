import type { NamedValue } from './change.js'
import type { Store } from './store.js'

/** The checkpoints that the store keeps as signed notes. */
export type NoteName =
  | 'latest' // of this log, with all its cosignatures
  | `by/${string}` // of this log, as that witness last co-signed it
  | 'disputed' // of this origin, from a witness, and not extended by this log
  | `seen/${string}` // of that origin, as this node last co-signed it

export function witnessedNote(store: Store, name: NoteName): string | undefined {
  const bytes = store.record('witness', name)
  return bytes && Buffer.from(bytes).toString()
}

export function noteRecord(name: NoteName, note: string): NamedValue {
  return { table: 'witness', name, value: Buffer.from(note) }
}
