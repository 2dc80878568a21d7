import './polyfills.js'
import type { Metrics } from '@libp2p/interface'
import type { KadDHT } from '@libp2p/kad-dht'
import { didFromPublicKey } from '../objects/did.js'
import { PervasiveError } from '../objects/errors.js'
import type { PeerContact } from '../objects/generated/types.js'
import type { Logger } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'
import { keptAlive } from '../objects/waiting.js'
import { AddressBook } from './address-book.js'
import { OverlayDht } from './dht.js'
import { Dialer } from './dialer.js'
import { DirectPaths } from './direct-paths.js'
import { Doctor } from './doctor.js'
import { OverlayGossip } from './gossip.js'
import { Host, type Service } from './host.js'
import type { Dht, Finding, Gate, Gossip, NetworkOptions, PeerInfo, PeerMemory, Peers } from './interfaces.js'
import { Introductions } from './introductions.js'
import { overlayKademlia } from './kademlia.js'
import { KnownPeers } from './known-peers.js'
import { Links } from './links.js'
import { Methods } from './methods.js'
import { OverlayPeers } from './overlay-peers.js'
import { privateKeyOf } from './peer-ids.js'
import { copyRecords } from './peer-store-bounds.js'
import { relayService } from './relay-service.js'
import { Reservations } from './reservations.js'
import { type Preset, settingsFrom } from './settings.js'

export interface Network {
  peers: Peers
  gossip?: Gossip
  dht?: Dht
  overlay: string
  preset: Preset
  /** Whether the node listens, announces or dials beyond loopback. */
  exposed: boolean
  /** Begins dialling. Call it once all handlers are registered: requests that arrive before it wait for it. */
  join(): void
  list(): PeerInfo[]
  /** The peers that it has met and can dial, connected or not. */
  contacts(): Promise<PeerContact[]>
  doctor(): Promise<Finding[]>
  stop(): Promise<void>
}

export interface StartOptions extends NetworkOptions {
  /** The node's Ed25519 seed. */
  seed: Uint8Array
  memory: PeerMemory
  logger: Logger
  now: Clock
  gossip: boolean
  dht: boolean
  /** Makes the overlay private. */
  gate?: Gate
  /** The port to listen on if it is free, where `listen` is not given. */
  port?: number
  metrics?: Metrics
}

/** Resolves once the node listens. A start that fails leaves nothing behind. */
export async function startNetwork(options: StartOptions): Promise<Network> {
  const { memory, logger, now } = options
  const settings = settingsFrom(options, options.gate)
  const { overlay, preset, exposed } = settings
  const privateKey = privateKeyOf(options.seed)
  const did = didFromPublicKey(privateKey.publicKey.raw)
  const stopping = new AbortController()
  const stopped = stopping.signal

  let gossip: OverlayGossip | undefined
  let kademlia: KadDHT | undefined
  const services: Record<string, Service> = {}
  if (options.gossip) {
    services.gossip = (components) => (gossip = new OverlayGossip(components, overlay, logger)).service
  }
  if (options.dht) services.kademlia = (components) => (kademlia = overlayKademlia(overlay)(components))
  if (settings.bootstrap) {
    services.relay = (components) => relayService(components, (peerId) => links.isMember(peerId))
  }
  const host = new Host(settings)
  await host.create(privateKey, services, options.metrics)
  copyRecords(host.components)

  const methods = new Methods(logger, now)
  const links: Links = new Links(host, overlay, methods, logger)
  const book = new AddressBook(host)
  const dialer = new Dialer(host, links, book, stopped)
  const gated = options.gate !== undefined
  const known = new KnownPeers(settings.peers, { did, links, dialer, book, memory, gated, logger })
  const peers = new OverlayPeers({ did, host, links, methods, book, dialer, known, stopped })
  const dht = kademlia && new OverlayDht(kademlia, peers, overlay, logger, stopped)
  const entered = (): void => dht?.explore()
  known.onEntry = entered
  const introductions = new Introductions(settings, { host, peers, entered, logger, stopped })
  const doctor = new Doctor(settings, { host, links, known, introductions, now, stopped })
  new Reservations(settings, host, links, logger, stopped).start()
  new DirectPaths({ host, links, methods, dialer, book, logger, stopped }).start()

  let joined = false
  let closing: Promise<void> | undefined
  const close = async (): Promise<void> => {
    stopping.abort(new PervasiveError('STOPPED', 'The node has stopped'))
    await Promise.all([links.stop(), known.stop(), introductions.stop()])
    // libp2p's deadlines hold no process open. With its sockets gone, Node would exit before the store is closed.
    await keptAlive(host.libp2p.stop())
    links.clear()
  }

  try {
    await known.load(options.gate?.contacts)
    await links.start()
    await host.libp2p.start()
    await host.listen(options.listen === undefined ? options.port : undefined)
  } catch (error) {
    await close()
    throw error
  }

  return {
    peers,
    gossip,
    dht,
    overlay,
    preset,
    exposed,
    join() {
      if (joined || stopped.aborted) return
      joined = true
      methods.open()
      known.join()
      introductions.start()
    },
    list: () =>
      links.peers().flatMap((peer) => {
        const link = links.best(peer)
        if (link === undefined) return []
        const { remoteAddr, timeline } = link.connection
        return {
          did: peer,
          route: link.route,
          address: remoteAddr.toString(),
          since: new Date(timeline.open).toISOString()
        }
      }),
    contacts: () => known.contacts(),
    doctor: () => doctor.examine(),
    stop: () => (closing ??= close())
  }
}
