import { createPrivateKey, createPublicKey } from 'node:crypto'
import { privateKeyFromRaw } from '@libp2p/crypto/keys'
import type { PeerId, PrivateKey } from '@libp2p/interface'
import { peerIdFromMultihash } from '@libp2p/peer-id'
import { LRUCache } from 'lru-cache'
import { decode as decodeDigest } from 'multiformats/hashes/digest'
import { didFromPublicKey, publicKeyFromDid } from '../objects/did.js'
import { NETWORK_LIMITS } from '../objects/limits.js'

/** What precedes an Ed25519 seed in PKCS #8 (RFC 8410, section 7). */
const SEED_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')
/** What precedes an Ed25519 key in a peer id: an identity multihash of 36 bytes, and the key's protobuf fields. */
const PEER_ID_PREFIX = [0x00, 0x24, 0x08, 0x01, 0x12, 0x20]

const peerIds = new LRUCache<string, PeerId>({
  max: NETWORK_LIMITS.trackedPeers,
  // libp2p would encode it into Node's shared pool, and each id would keep 8 KiB of that alive.
  memoMethod: (did) =>
    peerIdFromMultihash(decodeDigest(Uint8Array.of(...PEER_ID_PREFIX, ...publicKeyFromDid(did))))
})
const dids = new WeakMap<PeerId, string>()

/** libp2p would derive the public key in JavaScript, and first spend 30 ms on tables. */
export function privateKeyOf(seed: Uint8Array): PrivateKey {
  const key = createPrivateKey({ key: Buffer.concat([SEED_PREFIX, seed]), format: 'der', type: 'pkcs8' })
  const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32)
  return privateKeyFromRaw(Uint8Array.of(...seed, ...publicKey))
}

export function peerIdOf(did: string): PeerId {
  return peerIds.memo(did)
}

/** Undefined for a peer whose key is not Ed25519, which cannot be an agent. */
export function didOf(peerId: PeerId): string | undefined {
  if (peerId.type !== 'Ed25519') return undefined
  const did = dids.get(peerId) ?? didFromPublicKey(peerId.publicKey.raw)
  dids.set(peerId, did)
  return did
}
