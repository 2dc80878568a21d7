import './polyfills.js'
import { setMaxListeners } from 'node:events'
import type { NoiseComponents } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { circuitRelayTransport } from '@libp2p/circuit-relay-v2'
import { type Identify, identify, identifyPush } from '@libp2p/identify'
import type {
  Connection,
  Libp2p,
  Logger as Libp2pLogger,
  Metrics,
  MultiaddrConnection,
  PrivateKey,
  TopologyFilter
} from '@libp2p/interface'
import { type Ping, ping } from '@libp2p/ping'
import { tcp } from '@libp2p/tcp'
import type { Multiaddr } from '@multiformats/multiaddr'
import { createLibp2p, dnsaddrResolver, type Libp2pOptions } from 'libp2p'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { isCircuit, isDnsaddr, isLoopback, relayOf, withPort, withTarget } from './addresses.js'
import type { Components } from './components.js'
import { withHeldUpdates, withWholeMessages } from './few-writes.js'
import { Gatekeeper } from './gatekeeper.js'
import { boundPeerStore } from './peer-store-bounds.js'
import { quickNoise } from './quick-noise.js'
import { Reach } from './reach.js'
import { isDialable, type Settings } from './settings.js'
import { sharedKey } from './shared-key.js'
import { webSocketTransport } from './web-sockets.js'

export type Service = (components: Components & { ping: Ping }) => unknown

export interface DialOptions {
  signal: AbortSignal
  /** The TCP port to dial from. */
  localPort?: number
  /** False takes the listener's part in the handshake, as one side of a simultaneous open must. */
  initiator?: boolean
}

/** Keeps libp2p from trying relays by itself. Its attempt would swallow ours for the same relay. */
const NO_RELAYS: TopologyFilter = { has: () => true, add() {}, remove() {} }

/** libp2p's own logger is made anew for every stream, at a cost. It is used only if `DEBUG` names libp2p. */
const QUIET: Libp2pLogger = Object.assign(() => {}, {
  error() {},
  trace() {},
  enabled: false,
  newScope: () => QUIET
})

/** libp2p adds a listener to a signal for each step under way, and Node would warn of a leak. */
export function shared(signal: AbortSignal): AbortSignal {
  setMaxListeners(0, signal)
  return signal
}

/** What every libp2p instance of ours has in common: how it connects, and that it stays within `reach`. */
export function transportOptions(privateKey: PrivateKey, reach: Reach): Libp2pOptions {
  const { addressTimeout, connections, dialTimeout, handshakes, streamWindow } = NETWORK_LIMITS
  // A paused stream must be able to hold its whole window, or it is reset.
  const streamOptions = { maxStreamWindowSize: streamWindow, maxReadBufferLength: 2 * streamWindow }
  return {
    privateKey,
    start: false,
    logger: process.env.DEBUG?.includes('libp2p') === true ? undefined : { forComponent: () => QUIET },
    transports: [tcp({ dialOpts: { noDelay: true }, listenOpts: { noDelay: true } }), webSocketTransport],
    connectionEncrypters: [(components: NoiseComponents) => withWholeMessages(quickNoise(components))],
    streamMuxers: [() => withHeldUpdates(yamux({ streamOptions })())],
    connectionGater: { denyDialMultiaddr: (address) => !reach.covers(address) },
    connectionManager: {
      maxConnections: connections,
      inboundConnectionThreshold: handshakes,
      maxIncomingPendingConnections: handshakes,
      dialTimeout,
      addressDialTimeout: addressTimeout,
      reconnectRetries: 0,
      resolvers: { dnsaddr: reach.guard(dnsaddrResolver) }
    },
    // It closes a busy connection after one late ping. Links watch for silence instead.
    connectionMonitor: { enabled: false }
  }
}

/** The node's libp2p instance: its transports, its own addresses, and where it may dial. */
export class Host {
  libp2p!: Libp2p
  components!: Components
  identify!: Identify
  /**
   * Peers whose last connection was not admitted. The DHT pings each peer that connects, and dials it to do
   * so, which would connect it again without end. Our own dials, which back off, are not held to this.
   */
  readonly turnedAway = lruTable<true>(NETWORK_LIMITS.trackedPeers, { ttl: NETWORK_LIMITS.turnedAway })
  readonly #settings: Settings
  readonly #reach: Reach

  constructor(settings: Settings) {
    this.#settings = settings
    this.#reach = new Reach(settings.preset, settings.named)
  }

  /** Builds libp2p, with `services` beside those that every node has. Nothing is started. */
  async create(privateKey: PrivateKey, services: Record<string, Service>, metrics?: Metrics): Promise<void> {
    const base = transportOptions(privateKey, this.#reach)
    const { gate, overlay } = this.#settings
    this.libp2p = await createLibp2p({
      ...base,
      metrics: metrics && (() => metrics),
      connectionProtector: gate && (() => sharedKey(gate.key)),
      addresses: { announceFilter: () => this.addresses() },
      transports: [
        ...(base.transports ?? []),
        // A relay's own bound on the circuits to one peer gives way to this one, since the transport handles that protocol.
        circuitRelayTransport({
          discoveryFilter: NO_RELAYS,
          maxOutboundStopStreams: NETWORK_LIMITS.circuitsPerPeer
        })
      ],
      connectionGater: {
        denyDialMultiaddr: (address) => !this.mayDial(address),
        denyDialPeer: (peerId) => this.turnedAway.has(peerId.toString())
      },
      // By default the addresses of a peer lapse after an hour, even while it is connected.
      peerStore: { maxAddressAge: Infinity, maxPeerAge: Infinity },
      services: {
        components: (components: Components) => {
          this.components = components
          return gate === undefined ? {} : new Gatekeeper(gate, overlay, components)
        },
        identify: (components: Components) => (this.identify = identify()(components)),
        identifyPush: identifyPush({ debounce: 10, maxInboundStreams: 8, maxOutboundStreams: 8 }),
        ping: ping(),
        ...services
      }
    })
    boundPeerStore(this.libp2p)
    // libp2p wraps this method in a delay of a second, as it does identify's push. Both would keep a new
    // relay address from peers, and hold the process after a stop.
    Reflect.deleteProperty(this.components.addressManager, '_updatePeerStoreAddresses')
  }

  /** One address at a time, so that a failure names its own. `port` is tried first, in place of its own. */
  async listen(port?: number): Promise<void> {
    const { transportManager } = this.components
    for (const address of this.#settings.listen) {
      const anyPort = (): Promise<void> => transportManager.listen([address])
      try {
        if (port === undefined) await anyPort()
        else await transportManager.listen([withPort(address, port)]).catch(anyPort)
      } catch (cause) {
        throw listenError(address, cause)
      }
    }
  }

  /** Where this node listens, circuits included. */
  listening(): Multiaddr[] {
    return this.components.transportManager.getAddrs()
  }

  /** What this node tells others. libp2p itself would withhold a public address until AutoNAT confirmed it. */
  addresses(): Multiaddr[] {
    const listening = this.listening()
    const { announce } = this.#settings
    const direct = announce.length > 0 ? announce : listening.filter((address) => !isCircuit(address))
    const farFirst = (list: Multiaddr[]): Multiaddr[] =>
      list.toSorted((a, b) => Number(isLoopback(a)) - Number(isLoopback(b)))
    const circuits = farFirst(listening.filter(isCircuit)).slice(0, NETWORK_LIMITS.addressesPerPeer / 2)
    const id = this.components.peerId.toString()
    return [...farFirst(direct).slice(0, NETWORK_LIMITS.addressesPerPeer - circuits.length), ...circuits].map(
      (address) => withTarget(address, id)
    )
  }

  /** A circuit through a relay that is connected already sends nothing to a new host. */
  mayDial(address: Multiaddr): boolean {
    if (this.#reach.covers(address)) return true
    const relay = isDialable(address) ? relayOf(address) : undefined
    if (relay === undefined || isDnsaddr(address)) return false
    return this.libp2p.getPeers().some((peerId) => peerId.toString() === relay)
  }

  /** Dials exactly this address, past libp2p's queue. */
  async dial(address: Multiaddr, options: DialOptions): Promise<Connection> {
    if (!this.mayDial(address))
      throw new PervasiveError('NOT_ALLOWED', `This network does not reach ${address}`)
    const { transportManager, upgrader } = this.components
    const transport = transportManager.dialTransportForMultiaddr(address)
    if (options.initiator !== false || transport === undefined) return transportManager.dial(address, options)
    // libp2p turns only the handshake around. yamux takes its part from the socket's direction.
    const upgradeOutbound = (socket: MultiaddrConnection): Promise<Connection> =>
      upgrader.upgradeOutbound(Object.assign(socket, { direction: 'inbound' }), options)
    return transport.dial(address, {
      ...options,
      upgrader: Object.create(upgrader, { upgradeOutbound: { value: upgradeOutbound } })
    })
  }
}

/** libp2p keeps only the text of the system's error. */
function listenError(address: Multiaddr, cause: unknown): PervasiveError {
  const text = messageOf(cause)
  const failed = (why: string): string => `Cannot listen on ${address}: ${why}`
  if (text.includes('EADDRINUSE')) {
    const why = 'the port is in use. Stop the program that holds it, or choose another port'
    return new PervasiveError('ADDRESS_IN_USE', failed(why), { cause })
  }
  const why = text.includes('EACCES')
    ? 'this user may not open that port. Choose one above 1023'
    : text.includes('EADDRNOTAVAIL')
      ? 'this machine has no such address. Listen on 0.0.0.0, and announce the outside address'
      : (/\bE[A-Z]{4,}\b.*/.exec(text)?.[0] ?? 'the system refused')
  return new PervasiveError('INVALID_ARGUMENT', failed(why), { cause })
}
