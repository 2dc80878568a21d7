import type { CID } from 'multiformats/cid'

// Every key of the LevelDB. docs/store.md describes the values. Changing one is a new format version.

/** Named values that belong to the layers above. */
export type Table =
  | 'network' // the peers that this node knows
  | 'proof' // receipt → its InclusionProof
  | 'selection' // Offer → the Selection that chose it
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
const NUMBER_BYTES = 6
const LARGEST = 2 ** (8 * NUMBER_BYTES) - 1

function key(prefix: string, ...pieces: (Uint8Array | number)[]): Buffer {
  const start = Buffer.byteLength(prefix)
  const size = pieces.reduce<number>(
    (sum, piece) => sum + (typeof piece === 'number' ? NUMBER_BYTES : piece.length),
    start
  )
  const whole = Buffer.allocUnsafe(size)
  let offset = whole.write(prefix)
  for (const piece of pieces) {
    if (typeof piece === 'number') offset = whole.writeUIntBE(piece, offset, NUMBER_BYTES)
    else {
      whole.set(piece, offset)
      offset += piece.length
    }
  }
  return whole
}

export const KEYS = {
  format: key('mformat'),
  owner: key('mowner'),
  head: key('mhead'),
  block: (cid: CID) => key('b', cid.bytes),
  entry: (index: number) => key('l', index),
  subtree: (level: number, index: number) => key('h', Uint8Array.of(level), index),
  position: (cid: CID) => key('i', cid.bytes),
  byTrace: (trace: string, index: number) => key('t', Buffer.from(trace, 'hex'), index),
  byPeer: (did: string, index: number) => key(`p${did}`, index),
  byTime: (time: number, index: number) => key('w', time, index),
  openTask: (task: CID) => key('o', task.bytes),
  ending: (task: CID) => key('e', task.bytes),
  holding: (task: CID, data: CID) => key('d', task.bytes, data.bytes),
  holder: (data: CID, task: CID) => key('u', data.bytes, task.bytes),
  arrival: (file: CID) => key('a', file.bytes),
  unpurged: (block: CID) => key('x', block.bytes),
  record: (table: Table, name: string) => key(`r${table}/${name}`)
} as const

export const RANGES = {
  entries: (size = LARGEST, from = 0): KeyRange => ({ gte: KEYS.entry(from), lt: KEYS.entry(size) }),
  byTrace: (trace: string): KeyRange => ({ gte: KEYS.byTrace(trace, 0), lt: KEYS.byTrace(trace, LARGEST) }),
  byPeer: (did: string): KeyRange => ({ gte: KEYS.byPeer(did, 0), lt: KEYS.byPeer(did, LARGEST) }),
  byTime: (since = 0, until = LARGEST): KeyRange => ({
    gte: KEYS.byTime(Math.min(Math.max(since, 0), LARGEST), 0),
    lt: KEYS.byTime(Math.min(Math.max(until, 0), LARGEST), 0)
  }),
  records: (table: Table, folder: string): KeyRange => ({
    gte: KEYS.record(table, `${folder}/`),
    lt: KEYS.record(table, `${folder}0`)
  }),
  holdings: (task: CID): KeyRange => cidsAfter(key('d', task.bytes)),
  holders: (data: CID): KeyRange => cidsAfter(key('u', data.bytes)),
  unpurged: cidsAfter(key('x')),
  blocks: { gte: key('b'), lt: key('c') },
  besideBlocks: [
    { gte: key('a'), lt: key('b') },
    { gte: key('c'), lt: key('{') }
  ],
  openTasks: { gte: key('o'), lt: key('p') }
} as const

/** A CID starts with its version. */
function cidsAfter(prefix: Buffer): KeyRange {
  return { gte: prefix, lt: key('', prefix, Uint8Array.of(0xff)) }
}

export function encodeIndex(index: number): Buffer {
  return key('', index)
}

/** The log index with which every key of the log and its indexes ends. */
export function indexIn(bytes: Buffer): number {
  return bytes.readUIntBE(bytes.length - NUMBER_BYTES, NUMBER_BYTES)
}
