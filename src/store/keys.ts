import type { CID } from 'multiformats/cid'

// Every key of the LevelDB. docs/store.md describes the values. Changing one is a new format version.

/** Named values that belong to the layers above. */
export type Table =
  | 'network' // the peers that this node knows
  | 'proof' // receipt → its InclusionProof
  | 'selection' // Offer → the Selection that chose it
  | 'span' // task → the id of the span from which it was requested
  | 'chunk' // task/number → that chunk's Payload
  | 'accepted' // task → nothing: its provider has said that it took it
  | 'said' // task → its TaskCancel; question → its TaskReply
  | 'key' // idempotency key → the target and the task
  | 'resumable' // task → the epoch in which it may resume; task/child/task → nothing; task/key/key → as in 'key'
  | 'conversation' // conversation → its provider
  | 'turn' // requester/conversation/position → a task that was completed in it
  | 'file' // file → its media type
  | 'label' // label → CID
  | 'labelled' // file/label → nothing: the label names it, or once did
  | 'grant' // file/DID → nothing: that peer may read it
  | 'policy' // what this node holds of policies, and where they apply
  | 'statement' // attestations, revocations, successions and policy updates that this node keeps
  | 'trust' // whom this node trusts, and its history with each provider
  | 'overlay' // a private overlay's key, charter, members and tickets
  | 'expiry' // due/time/task → nothing: when to erase its payloads
  | 'erased' // task → nothing: its payloads are gone
  | 'witness' // checkpoints that this node has co-signed or had co-signed, and proofs of forks
  | 'public' // public objects, their sizes, and the labels of objects and contracts
  | 'state' // shared state that this node wrote

export interface KeyRange {
  gte: Buffer
  lt: Buffer
}

/** Big-endian, so that keys sort as their numbers do. 48 bits hold any index, and any time to the year 10889. */
export const NUMBER_BYTES = 6
const LARGEST = 2 ** (8 * NUMBER_BYTES) - 1
const NOTHING = new Uint8Array()

/** A letter, then bytes, then perhaps a number. */
function key(letter: string, bytes: Uint8Array = NOTHING, number?: number): Buffer {
  const whole = Buffer.allocUnsafe(1 + bytes.length + (number === undefined ? 0 : NUMBER_BYTES))
  whole[0] = letter.charCodeAt(0)
  whole.set(bytes, 1)
  if (number !== undefined) whole.writeUIntBE(number, 1 + bytes.length, NUMBER_BYTES)
  return whole
}

/** A letter, then a number, then perhaps bytes. */
function numbered(letter: string, number: number, bytes: Uint8Array = NOTHING): Buffer {
  const whole = Buffer.allocUnsafe(1 + NUMBER_BYTES + bytes.length)
  whole[0] = letter.charCodeAt(0)
  whole.writeUIntBE(number, 1, NUMBER_BYTES)
  whole.set(bytes, 1 + NUMBER_BYTES)
  return whole
}

// Whatever is large has a key that grows with the log. LevelDB moves such tables down its levels as they are,
// while it writes those with scattered keys again at every level. `task` as a number is the TaskStart's index.
export const KEYS = {
  owner: Buffer.from('mowner'),
  head: Buffer.from('mhead'),
  latestOpen: Buffer.from('mopen'),
  entry: (index: number) => numbered('l', index),
  payload: (task: number, payload: CID) => numbered('d', task, payload.bytes),
  subtree: (level: number, index: number) => key('h', Buffer.of(level), index),
  openTask: (task: number) => numbered('o', task),
  place: (cid: CID) => key('i', cid.bytes),
  byTrace: (trace: string, index: number) => key('t', Buffer.from(trace, 'hex'), index),
  byPeer: (did: string, index: number) => key('p', Buffer.from(did), index),
  byTime: (time: number, index: number) => key('w', numbered('w', time).subarray(1), index),
  block: (cid: CID) => key('b', cid.bytes),
  heldFile: (task: CID, file: CID) => key('f', Buffer.concat([task.bytes, file.bytes])),
  fileHolder: (file: CID, task: CID) => key('u', Buffer.concat([file.bytes, task.bytes])),
  arrival: (file: CID) => key('a', file.bytes),
  unpurged: (erased: Buffer) => key('x', erased),
  record: (table: Table, name: string) => Buffer.from(`r${table}/${name}`)
} as const

export const RANGES = {
  entries: (size = LARGEST): KeyRange => ({ gte: KEYS.entry(0), lt: KEYS.entry(size) }),
  byTrace: (trace: string): KeyRange => ({ gte: KEYS.byTrace(trace, 0), lt: KEYS.byTrace(trace, LARGEST) }),
  byPeer: (did: string): KeyRange => ({ gte: KEYS.byPeer(did, 0), lt: KEYS.byPeer(did, LARGEST) }),
  byTime: (since = 0, until = LARGEST): KeyRange => ({
    gte: KEYS.byTime(Math.min(Math.max(since, 0), LARGEST), 0),
    lt: KEYS.byTime(Math.min(Math.max(until, 0), LARGEST), 0)
  }),
  indexes: ['p', 't', 'w'].map((letter) => letters(letter)),
  records: (table: Table, folder: string): KeyRange => ({
    gte: KEYS.record(table, `${folder}/`),
    lt: KEYS.record(table, `${folder}0`)
  }),
  payloads: (task: number): KeyRange => cidsAfter(numbered('d', task)),
  heldFiles: (task: CID): KeyRange => cidsAfter(key('f', task.bytes)),
  fileHolders: (file: CID): KeyRange => cidsAfter(key('u', file.bytes)),
  unpurged: [letters('xb'), letters('xd')],
  blocks: letters('b'),
  besideBlocks: [letters('a'), letters('c', 'z')],
  openTasks: letters('o'),
  all: { gte: Buffer.of(0), lt: Buffer.of(0xff) }
} as const

/** The keys that start with `first`, with `last`, or with anything between them. */
function letters(first: string, last = first): KeyRange {
  const next = String.fromCharCode(last.charCodeAt(last.length - 1) + 1)
  return { gte: Buffer.from(first), lt: Buffer.from(last.slice(0, -1) + next) }
}

/** A CID starts with its version. */
function cidsAfter(prefix: Buffer): KeyRange {
  return { gte: prefix, lt: Buffer.concat([prefix, Buffer.of(0xff)]) }
}

/** The log index with which every key of the log and its indexes ends. */
export function indexIn(bytes: Buffer): number {
  return bytes.readUIntBE(bytes.length - NUMBER_BYTES, NUMBER_BYTES)
}

/** The same key, for another entry. */
export function withIndex(bytes: Buffer, index: number): Buffer {
  const other = Buffer.from(bytes)
  other.writeUIntBE(index, other.length - NUMBER_BYTES, NUMBER_BYTES)
  return other
}
