import type { Libp2p, PeerId } from '@libp2p/interface'
import { LRUCache } from 'lru-cache'
import { NETWORK_LIMITS } from '../objects/limits.js'

/** libp2p's peer store keeps every peer and address that the DHT is told of. This drops the oldest. */
export function boundPeerStore(libp2p: Libp2p): void {
  const { addressesPerPeer, trackedPeers } = NETWORK_LIMITS
  const { peerStore } = libp2p
  // Both writes race with libp2p's own, and losing that race does no harm.
  const ignore = (): void => {}
  const recent = new LRUCache<string, PeerId>({
    max: trackedPeers,
    dispose(peerId, _key, reason) {
      if (reason === 'evict' && libp2p.getConnections(peerId).length === 0)
        peerStore.delete(peerId).catch(ignore)
    }
  })
  libp2p.addEventListener('peer:disconnect', ({ detail: peerId }) => recent.set(peerId.toString(), peerId))
  libp2p.addEventListener('peer:update', ({ detail: { peer } }) => {
    if (peer.id.equals(libp2p.peerId)) return
    recent.set(peer.id.toString(), peer.id)
    if (peer.addresses.length <= 2 * addressesPerPeer) return
    const signedFirst = peer.addresses.toSorted((a, b) => Number(b.isCertified) - Number(a.isCertified))
    peerStore.patch(peer.id, { addresses: signedFirst.slice(0, addressesPerPeer) }).catch(ignore)
  })
}
