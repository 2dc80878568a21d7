import { bytesToHex, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { create as createDigest } from 'multiformats/hashes/digest'
import { SHA2_256 } from '../objects/data-model.js'
import { overlayPrefix } from '../objects/domain-tags.js'
import { sha256 } from '../objects/sha256.js'
import { peerIdOf } from './peer-ids.js'

/** A key as it goes on the wire. */
export function hashKey(overlay: string, key: string): string {
  return bytesToHex(sha256(utf8ToBytes(`${overlayPrefix(overlay)}/${key}`)))
}

/** What Kademlia is asked for: the hashed key as a multihash. */
export function walkTarget(hashed: string): Uint8Array {
  return createDigest(SHA2_256, hexToBytes(hashed)).bytes
}

/** The first 32 bits of a Kademlia id, which are enough to rank peers by distance. */
function position(bytes: Uint8Array): number {
  return Buffer.from(sha256(bytes)).readUInt32BE()
}

export function keyPosition(hashed: string): number {
  return position(walkTarget(hashed))
}

export function peerPosition(did: string): number {
  return position(peerIdOf(did).toMultihash().bytes)
}

export function distance(a: number, b: number): number {
  return (a ^ b) >>> 0
}

export function sharedBits(a: number, b: number): number {
  return Math.clz32(a ^ b)
}
