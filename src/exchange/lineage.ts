import { decode as decodeCbor } from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import type { Dossier } from '../evidence/dossier.js'
import type { NamedValue } from '../store/change.js'
import type { Store } from '../store/store.js'

// What the store keeps of a resumable task, so that it can be taken up again: that it is one, and its children.

const TABLE = 'resumable'

/** Good for one epoch. A store that was restored from a backup does not know what the task has done since. */
export function markResumable(store: Store, task: CID): NamedValue {
  return { table: TABLE, name: task.toString(), value: Buffer.from(store.owner.epoch) }
}

export function isResumable(store: Store, task: CID): boolean {
  const epoch = store.record(TABLE, task.toString())
  return epoch !== undefined && Buffer.from(epoch).toString() === store.owner.epoch
}

export function keepChild(parent: CID, child: CID): NamedValue {
  return { table: TABLE, name: `${parent}/child/${child}`, value: new Uint8Array() }
}

export async function* childrenOf(store: Store, parent: CID): AsyncGenerator<Dossier> {
  for await (const { name } of store.records(TABLE, `${parent}/child`)) {
    const child = store.dossier(CID.parse(name))
    if (child !== undefined) yield child
  }
}

/** Where an idempotency key is kept. A delegated call's belongs to its parent. */
export function keyPlace(key: string, parent: CID | undefined): Omit<NamedValue, 'value'> {
  return parent === undefined ? { table: 'key', name: key } : { table: TABLE, name: `${parent}/key/${key}` }
}

/** The task that holds a key, and the target that it was called with. */
export function readKey(record: Uint8Array): [task: CID, target: CID] {
  return decodeCbor<[CID, CID]>(record)
}

/** The child that holds each of a parent's keys, or the one that is given. */
export async function* keyedChildren(
  store: Store,
  parent: CID,
  only: string | undefined
): AsyncGenerator<[key: string, child: Dossier]> {
  const records =
    only === undefined
      ? store.records(TABLE, `${parent}/key`)
      : [{ name: only, value: store.record(TABLE, keyPlace(only, parent).name) }]
  for await (const { name, value } of records) {
    const child = value && store.dossier(readKey(value)[0])
    if (child !== undefined) yield [name, child]
  }
}
