import { decode as decodeCbor } from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import type { Dossier } from '../evidence/dossier.js'
import type { Envelope } from '../objects/envelope.js'
import type { NamedValue } from '../store/change.js'
import type { Store } from '../store/store.js'

// What the store keeps of a resumable task, so that it can be taken up again: that it is one, and its children.

const TABLE = 'resumable'

export function markResumable(task: CID): NamedValue {
  return { table: TABLE, name: task.toString(), value: new Uint8Array() }
}

export function isResumable(store: Store, task: CID): boolean {
  return store.record(TABLE, task.toString()) !== undefined
}

/**
 * A node that calls itself logs the task before it accepts it. For a keyed child it notes the second too, so that a
 * stop between the two does not pass for an unknown outcome.
 */
export function markAccepted({ cid, sender, audience, links, body }: Envelope<'TaskStart'>): NamedValue[] {
  const isOwnStep = sender === audience && links.parent !== undefined && body.durable === true
  return isOwnStep ? [{ table: 'accepted', name: cid.toString(), value: new Uint8Array() }] : []
}

export function wasAccepted(store: Store, task: CID): boolean {
  return store.record('accepted', task.toString()) !== undefined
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
