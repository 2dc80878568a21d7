import { type PeerInfo, start, stop } from '@libp2p/interface'
import { mdns } from '@libp2p/mdns'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Components } from './components.js'
import { hashKey } from './keyspace.js'

/** Answers and asks over mDNS, under a service name of the overlay's own. Returns the function that stops it. */
export async function searchLan(
  components: Components,
  overlay: string,
  found: (peer: PeerInfo) => void
): Promise<() => Promise<void>> {
  // RFC 6335 gives a service name 15 characters.
  const serviceTag = `_pl-${hashKey(overlay, 'mdns').slice(0, 12)}._udp.local`
  const discovery = mdns({ serviceTag, interval: NETWORK_LIMITS.mdnsInterval })(components)
  discovery.addEventListener('peer', ({ detail }) => found(detail))
  await start(discovery)
  return () => stop(discovery)
}
