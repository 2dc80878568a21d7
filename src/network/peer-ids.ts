import { publicKeyFromRaw } from '@libp2p/crypto/keys'
import type { PeerId } from '@libp2p/interface'
import { peerIdFromPublicKey } from '@libp2p/peer-id'
import { LRUCache } from 'lru-cache'
import { didFromPublicKey, publicKeyFromDid } from '../objects/did.js'
import { NETWORK_LIMITS } from '../objects/limits.js'

const peerIds = new LRUCache<string, PeerId>({
  max: NETWORK_LIMITS.trackedPeers,
  memoMethod: (did) => peerIdFromPublicKey(publicKeyFromRaw(publicKeyFromDid(did)))
})
const dids = new WeakMap<PeerId, string>()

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
