import type { DiscoveryPaths } from '../discovery/views.js'
import { ed25519 } from '../identity/native-ed25519.js'
import type { NetworkOptions, PeerMemory } from '../network/interfaces.js'
import type { Network, StartOptions } from '../network/network.js'
import { DEFAULT_OVERLAY } from '../network/settings.js'
import { PervasiveError } from '../objects/errors.js'
import type { Ticket } from '../objects/generated/types.js'
import type { Logger } from '../objects/logger.js'
import { type Clock, Notary } from '../objects/notary.js'
import type { Store } from '../store/store.js'
import type { Authority } from '../trust/interfaces.js'
import { examine } from '../trust/overlay/findings.js'
import { ticketOf } from '../trust/overlay/folder.js'
import { Membership } from '../trust/overlay/membership.js'
import { NO_OVERLAY, overlayApi } from '../trust/overlay/overlay-api.js'
import type { OverlayApi } from '../trust/overlay/views.js'
import { LastSeen } from '../trust/overlay/last-seen.js'
import type { Folder } from './folder.js'

export interface OpenNetwork {
  network: Network
  notary: Notary
  /** Present in a private overlay. */
  authority?: Authority
  overlayApi: OverlayApi
  stop(): Promise<void>
}

/** The network of the overlay that the folder, or else the options, name. It listens, and has not joined yet. */
export async function openNetwork(
  folder: Folder,
  options: NetworkOptions & Pick<StartOptions, 'metrics'>,
  { paths, logger, now }: { paths: DiscoveryPaths; logger: Logger; now: Clock }
): Promise<OpenNetwork> {
  const { seed, signer, store } = folder
  const common = { ...options, seed, logger, now, gossip: paths.gossip ?? true, dht: paths.dht ?? true }
  const ticket = ticketOf(store)
  if (ticket !== undefined) return openPrivateNetwork(await membershipOf(folder, ticket, logger, now), common)
  const network = await startNetwork({ ...common, memory: peerMemory(store) })
  return {
    network,
    notary: new Notary(signer, ed25519.verify, network.overlay, now),
    overlayApi: NO_OVERLAY,
    stop: () => network.stop()
  }
}

export function membershipOf(
  { signer, store }: Folder,
  ticket: Ticket,
  logger: Logger,
  now: Clock
): Promise<Membership> {
  return Membership.open(ticket, store, new Notary(signer, ed25519.verify, DEFAULT_OVERLAY, now), logger)
}

export async function openPrivateNetwork(
  membership: Membership,
  options: Omit<StartOptions, 'memory'>
): Promise<OpenNetwork> {
  const { archive, authority, gate, genesis, notary } = membership
  const { overlay } = notary
  if (![undefined, overlay, genesis.name].includes(options.overlay)) {
    const [own, asked] = [genesis.name, options.overlay].map((name) => JSON.stringify(name))
    const advice = 'Leave the overlay option out, or use another folder.'
    throw new PervasiveError(
      'CONFLICT',
      `This folder belongs to the private overlay ${own}, not to ${asked}. ${advice}`
    )
  }
  const lastSeen = new LastSeen(archive)
  const network = await startNetwork({
    ...options,
    overlay,
    gate,
    memory: lastSeen.memory,
    port: lastSeen.port
  })
  const { peers } = network
  lastSeen.follow(peers, (options.announce?.length ?? 0) > 0)
  membership.start(peers)
  return {
    network: { ...network, doctor: async () => [examine(membership), ...(await network.doctor())] },
    notary,
    authority,
    overlayApi: overlayApi(membership, {
      own: () => peers.addresses,
      others: () => network.contacts(),
      isConnected: (did) => did !== peers.did && peers.route(did) !== undefined
    }),
    stop() {
      membership.stop()
      return network.stop()
    }
  }
}

/** libp2p takes most of a second to load, and those who only manage a stopped node's overlay do not need it. */
async function startNetwork(options: StartOptions): Promise<Network> {
  return (await import('../network/network.js')).startNetwork(options)
}

function peerMemory(store: Store): PeerMemory {
  return {
    read: async () => store.record('network', 'peers'),
    write: (value) => store.commit({ records: [{ table: 'network', name: 'peers', value }] })
  }
}
