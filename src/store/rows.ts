import { decode as decodeCbor } from '@ipld/dag-cbor'
import type { CID } from 'multiformats/cid'
import { Frontier } from '../evidence/merkle.js'
import { encode } from '../objects/block.js'
import { isBytes, isLink } from '../objects/data-model.js'
import { isDid } from '../objects/did.js'
import { damaged } from './database.js'

// The store's own values, each a DAG-CBOR list.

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

function fields(bytes: Uint8Array | undefined): unknown[] {
  try {
    const value: unknown = bytes && decodeCbor(bytes)
    return Array.isArray(value) ? value : []
  } catch {
    return []
  }
}

export function encodeEntry({ cid, type, trace, peer, time }: Entry): Uint8Array {
  return encode([cid, type, trace, peer, time])
}

export function decodeEntry(index: number, bytes: Uint8Array | undefined): Entry {
  const [cid, type, trace, peer, time] = fields(bytes)
  const traced = trace === null || typeof trace === 'string'
  if (
    isLink(cid) &&
    typeof type === 'string' &&
    traced &&
    typeof peer === 'string' &&
    typeof time === 'number'
  ) {
    return { index, cid, type, trace, peer, time }
  }
  throw damaged(`log entry ${index} is ${bytes === undefined ? 'missing' : 'unreadable'}`)
}

export function encodeHead({ size, hashes }: Frontier): Uint8Array {
  return encode([size, ...hashes])
}

export function decodeHead(bytes: Uint8Array | undefined): Frontier {
  const [size, ...hashes] = fields(bytes)
  const subtrees = typeof size === 'number' ? size.toString(2).replaceAll('0', '').length : undefined
  if (typeof size === 'number' && hashes.length === subtrees && hashes.every(isBytes))
    return new Frontier(size, hashes)
  throw damaged("the log's head is missing or unreadable")
}

export function encodeOwner({ did, epoch, former }: Owner): Uint8Array {
  return encode([did, epoch, ...former])
}

export function decodeOwner(bytes: Uint8Array | undefined): Owner {
  const [did, epoch, ...former] = fields(bytes)
  if (isDid(did) && typeof epoch === 'string' && former.every(isDid)) return { did, epoch, former }
  throw damaged("the store's owner is missing or unreadable")
}
