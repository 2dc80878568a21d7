import { isPeerId, type PeerId } from '@libp2p/interface'
import { type KadDHT, kadDHT, type QueryEvent } from '@libp2p/kad-dht'
import type { Ping } from '@libp2p/ping'
import { overlayPrefix } from '../objects/domain-tags.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { abortError, Deadline, throwIfAborted } from '../objects/waiting.js'
import type { Components } from './components.js'
import { shared } from './host.js'

/** The overlay's own Kademlia, in which every node is a server, whatever its address. */
export function overlayKademlia(overlay: string): (components: Components & { ping: Ping }) => KadDHT {
  const create = kadDHT({
    protocol: `${overlayPrefix(overlay)}/kad/1`,
    clientMode: false,
    kBucketSize: NETWORK_LIMITS.replicas,
    allowQueryWithZeroPeers: true,
    // The first walk is made as soon as a peer answers, not at a fixed time.
    initialQuerySelfInterval: NETWORK_LIMITS.provideInterval,
    // Addresses are passed on as they are. Each node decides for itself which it may dial.
    peerInfoMapper: (peer) => peer,
    maxInboundStreams: NETWORK_LIMITS.dhtStreams,
    maxOutboundStreams: NETWORK_LIMITS.dhtStreams
  })
  // Only its routing is used. It would store, without bound, whatever records peers sent it.
  return (components) => {
    const datastore: unknown = Object.create(components.datastore, {
      put: { value: async (key: unknown) => key }
    })
    const connectionManager = reportingAbsence(components, (peerId) => forget(kademlia, peerId))
    const kademlia = create(
      Object.create(components, {
        datastore: { value: datastore },
        connectionManager: { value: connectionManager }
      })
    )
    return kademlia
  }
}

/** The connection manager, which also tells of each peer that cannot be dialled while others are in reach. */
function reportingAbsence({ connectionManager }: Components, absent: (peerId: PeerId) => void): unknown {
  const openStream: typeof connectionManager.openStream = async (peer, protocol, options) => {
    try {
      return await connectionManager.openStream(peer, protocol, options)
    } catch (error) {
      const signal = options?.signal
      const calledOff = signal?.aborted === true && signal.reason?.name !== 'TimeoutError'
      const online = connectionManager.getConnections().length > 0
      if (online && !calledOff && isPeerId(peer) && connectionManager.getConnections(peer).length === 0)
        absent(peer)
      throw error
    }
  }
  return Object.create(connectionManager, { openStream: { value: openStream } })
}

/**
 * By itself, Kademlia drops a peer only from a full bucket. Every walk would dial the departed ones again, and
 * meet nobody once they are the twenty nearest. A peer that connects or answers is entered anew.
 */
function forget(kademlia: KadDHT, peerId: PeerId): void {
  const table: { remove(peerId: PeerId): Promise<void> } = Reflect.get(kademlia, 'routingTable')
  table.remove(peerId).catch(() => {})
}

/** The events of a walk towards `target`. Throws if it is cut short. */
export async function* walk(
  kademlia: KadDHT,
  target: Uint8Array,
  ...signals: AbortSignal[]
): AsyncIterable<QueryEvent> {
  const deadline = new Deadline(NETWORK_LIMITS.walkTimeout, 'A walk through the DHT', ...signals)
  try {
    yield* kademlia.getClosestPeers(target, { signal: shared(deadline.signal) })
    throwIfAborted(deadline.signal)
  } catch (error) {
    throw deadline.signal.aborted ? abortError(deadline.signal) : error
  } finally {
    deadline.clear()
  }
}
