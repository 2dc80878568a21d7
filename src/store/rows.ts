import { decode as decodeCbor } from '@ipld/dag-cbor'
import { varint } from 'multiformats'
import { CID } from 'multiformats/cid'
import { Frontier } from '../evidence/merkle.js'
import { type Block, encode } from '../objects/block.js'
import { isDid } from '../objects/did.js'
import type { Envelope } from '../objects/envelope.js'
import { damaged } from './database.js'
import { NUMBER_BYTES } from './keys.js'

// The store's own values. docs/store.md gives their bytes.

const CID_BYTES = 36
const HASH_BYTES = 32
/** In an entry, after the CID, the time and the text's length. */
const TEXT_START = CID_BYTES + NUMBER_BYTES + 2
/** In the head, after the size and the latest time. */
const HASHES_START = NUMBER_BYTES + 8

/** An Event: one entry of the log. Only the CID is under the Merkle tree; the rest serves look-ups. */
export interface Entry {
  index: number
  cid: CID
  type: string
  trace: string | null
  peer: string
  time: number
}

export interface Owner {
  did: string
  /** Tells this log from any other that the same key has kept. */
  epoch: string
  /** The keys that kept this log before a rotation, oldest first. */
  former: string[]
}

export interface Head {
  tree: Frontier
  /** No TaskStart or TaskDone in the log was signed later. */
  latest: number
}

/** Where an envelope stands in the log. */
export interface Place {
  index: number
  /** For a task, the index of its ending. */
  ending: number | undefined
}

function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length)
}

export function encodeEntry({ cid, type, trace = '', bytes }: Envelope, peer: string, time: number): Buffer {
  const text = `${type} ${trace} ${peer}`
  const row = Buffer.allocUnsafe(TEXT_START + text.length + bytes.length)
  row.set(cid.bytes)
  row.writeUIntBE(time, CID_BYTES, NUMBER_BYTES)
  row.writeUInt16BE(text.length, TEXT_START - 2)
  row.write(text, TEXT_START, 'latin1')
  row.set(bytes, TEXT_START + text.length)
  return row
}

/** The entry, and its envelope's bytes. */
export function decodeEntry(index: number, value: Uint8Array | undefined): Entry & Block {
  if (value === undefined) throw damaged(`log entry ${index} is missing`)
  try {
    const row = bufferOf(value)
    const end = TEXT_START + row.readUInt16BE(TEXT_START - 2)
    const [type = '', trace, peer = ''] = row.toString('latin1', TEXT_START, end).split(' ')
    const cid = CID.decode(new Uint8Array(value.subarray(0, CID_BYTES)))
    const time = row.readUIntBE(CID_BYTES, NUMBER_BYTES)
    return { index, cid, type, trace: trace || null, peer, time, bytes: value.subarray(end) }
  } catch {
    throw damaged(`log entry ${index} is unreadable`)
  }
}

export function encodeHead({ tree: { size, hashes }, latest }: Head): Buffer {
  const row = Buffer.allocUnsafe(HASHES_START + HASH_BYTES * hashes.length)
  row.writeUIntBE(size, 0, NUMBER_BYTES)
  row.writeDoubleBE(latest, NUMBER_BYTES)
  hashes.forEach((hash, index) => row.set(hash, HASHES_START + HASH_BYTES * index))
  return row
}

export function decodeHead(value: Uint8Array | undefined): Head {
  const row = Buffer.from(value ?? [])
  const size = row.length < HASHES_START ? 0 : row.readUIntBE(0, NUMBER_BYTES)
  const length = size.toString(2).replaceAll('0', '').length
  if (row.length !== HASHES_START + HASH_BYTES * length)
    throw damaged("the log's head is missing or unreadable")
  const hashes = Array.from({ length }, (_, index) => {
    const start = HASHES_START + HASH_BYTES * index
    return new Uint8Array(row.subarray(start, start + HASH_BYTES))
  })
  return { tree: new Frontier(size, hashes), latest: row.readDoubleBE(NUMBER_BYTES) }
}

export function encodePlace({ index, ending }: Place): Buffer {
  const row = Buffer.allocUnsafe(NUMBER_BYTES * (ending === undefined ? 1 : 2))
  row.writeUIntBE(index, 0, NUMBER_BYTES)
  if (ending !== undefined) row.writeUIntBE(ending, NUMBER_BYTES, NUMBER_BYTES)
  return row
}

export function decodePlace(value: Uint8Array | undefined): Place | undefined {
  if (value === undefined) return undefined
  const row = bufferOf(value)
  const hasEnded = row.length === 2 * NUMBER_BYTES
  if (!hasEnded && row.length !== NUMBER_BYTES) throw damaged('the index of CIDs is unreadable')
  const ending = hasEnded ? row.readUIntBE(NUMBER_BYTES, NUMBER_BYTES) : undefined
  return { index: row.readUIntBE(0, NUMBER_BYTES), ending }
}

/** Rising log indexes, each as its distance from the one before. The first counts from `start`. */
export function encodeIndexes(indexes: Iterable<number>, start: number): Uint8Array {
  const steps: number[] = []
  for (const index of indexes) {
    steps.push(index - start)
    start = index
  }
  const row = Buffer.allocUnsafe(steps.reduce((sum, step) => sum + varint.encodingLength(step), 0))
  let offset = 0
  for (const step of steps) {
    varint.encodeTo(step, row, offset)
    offset += varint.encodingLength(step)
  }
  return row
}

export function decodeIndexes(value: Uint8Array | undefined, start: number): number[] {
  if (value === undefined) throw damaged('a row of an index is missing')
  const indexes: number[] = []
  for (let offset = 0; offset < value.length;) {
    const [step, length] = varint.decode(value, offset)
    indexes.push((start += step))
    offset += length
  }
  return indexes
}

export function encodeOwner({ did, epoch, former }: Owner): Uint8Array {
  return encode([did, epoch, ...former])
}

function fields(bytes: Uint8Array | undefined): unknown[] {
  try {
    const value: unknown = bytes && decodeCbor(bytes)
    return Array.isArray(value) ? value : []
  } catch {
    return []
  }
}

export function decodeOwner(bytes: Uint8Array | undefined): Owner {
  const [did, epoch, ...former] = fields(bytes)
  if (isDid(did) && typeof epoch === 'string' && former.every(isDid)) return { did, epoch, former }
  throw damaged("the store's owner is missing or unreadable")
}
