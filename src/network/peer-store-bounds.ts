import type { Libp2p } from '@libp2p/interface'
import { peerIdFromString } from '@libp2p/peer-id'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import type { Components } from './components.js'

/** libp2p's peer store keeps every peer and address that the DHT is told of. This drops the oldest. */
export function boundPeerStore(libp2p: Libp2p): void {
  const { addressesPerPeer, trackedPeers } = NETWORK_LIMITS
  const { peerStore } = libp2p
  // Both writes race with libp2p's own, and losing that race does no harm.
  const ignore = (): void => {}
  // As text: a PeerId keeps alive the whole buffer that it was read from.
  const recent = lruTable<true>(trackedPeers, {
    dispose(_value, id, reason) {
      const peerId = reason === 'evict' ? peerIdFromString(id) : undefined
      if (peerId !== undefined && libp2p.getConnections(peerId).length === 0)
        peerStore.delete(peerId).catch(ignore)
    }
  })
  libp2p.addEventListener('peer:disconnect', ({ detail: peerId }) => recent.set(peerId.toString(), true))
  libp2p.addEventListener('peer:update', ({ detail: { peer } }) => {
    if (peer.id.equals(libp2p.peerId)) return
    recent.set(peer.id.toString(), true)
    if (peer.addresses.length <= 2 * addressesPerPeer) return
    const signedFirst = peer.addresses.toSorted((a, b) => Number(b.isCertified) - Number(a.isCertified))
    peerStore.patch(peer.id, { addresses: signedFirst.slice(0, addressesPerPeer) }).catch(ignore)
  })
}

/** A peer's record is encoded into Node's shared pool, and would keep 8 KiB of that alive. */
export function copyRecords({ datastore }: Components): void {
  const put = datastore.put.bind(datastore)
  datastore.put = (key, record, options) => put(key, new Uint8Array(record), options)
}
