import { setMaxListeners } from 'node:events'
import {
  type CircuitRelayService,
  circuitRelayServer,
  RELAY_V2_HOP_CODEC,
  RELAY_V2_STOP_CODEC
} from '@libp2p/circuit-relay-v2'
import type { PeerId } from '@libp2p/interface'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Components } from './components.js'
import { RelayBacklog } from './relay-backlog.js'

/** The circuit relay of a bootstrap peer. Only peers for which `isMember` holds may use it. */
export function relayService(
  components: Components,
  isMember: (peerId: PeerId) => Promise<boolean>
): CircuitRelayService {
  const { circuitsPerPeer, reservations } = NETWORK_LIMITS
  const relay = circuitRelayServer({
    // A task may last days and move gigabytes, so a circuit has no limit on either.
    reservations: { maxReservations: reservations, applyDefaultLimit: false },
    maxInboundHopStreams: circuitsPerPeer,
    maxOutboundStopStreams: circuitsPerPeer
  })(components)

  const release = (peerId: PeerId): void => {
    relay.reservations.get(peerId)?.signal.clear()
    relay.reservations.delete(peerId)
  }
  // Otherwise a peer that has gone holds its place for two hours.
  components.events.addEventListener('peer:disconnect', ({ detail }) => release(detail))

  const { connectionGater, registrar } = components
  connectionGater.denyOutboundRelayedConnection = async (source) => !(await isMember(source))
  connectionGater.denyInboundRelayReservation = async (source) => {
    if (!(await isMember(source))) return true
    // A reservation that is renewed in place keeps an earlier timer, which ends it and all its circuits.
    release(source)
    return false
  }
  const backlog = new RelayBacklog()
  registrar.use((stream, connection, next) => {
    if (stream.protocol === (stream.direction === 'inbound' ? RELAY_V2_HOP_CODEC : RELAY_V2_STOP_CODEC))
      backlog.bound(stream)
    // Each circuit listens to its reservation, and Node would print a warning at the eleventh.
    const reservation =
      stream.protocol === RELAY_V2_STOP_CODEC && relay.reservations.get(connection.remotePeer)
    if (reservation) setMaxListeners(0, reservation.signal)
    next(stream, connection)
  })
  return relay
}
