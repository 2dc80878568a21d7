import type { DiscoveryPaths } from '../discovery/views.js'
import { ed25519 } from '../identity/native-ed25519.js'
import type { NetworkOptions, PeerMemory } from '../network/interfaces.js'
import { type Network, startNetwork } from '../network/network.js'
import type { Logger } from '../objects/logger.js'
import { type Clock, Notary } from '../objects/notary.js'
import type { Store } from '../store/store.js'
import type { Authority } from '../trust/interfaces.js'
import type { Folder } from './folder.js'

export interface OpenNetwork {
  network: Network
  notary: Notary
  /** Present in a private overlay. */
  authority?: Authority
  stop(): Promise<void>
}

/** The network of the overlay that the folder, or else the options, name. It listens, and has not joined yet. */
export async function openNetwork(
  { seed, signer, store }: Folder,
  options: NetworkOptions,
  { paths, logger, now }: { paths: DiscoveryPaths; logger: Logger; now: Clock }
): Promise<OpenNetwork> {
  const memory = peerMemory(store)
  const network = await startNetwork({
    ...options,
    seed,
    memory,
    logger,
    now,
    gossip: paths.gossip ?? true,
    dht: paths.dht ?? true
  })
  return {
    network,
    notary: new Notary(signer, ed25519.verify, network.overlay, now),
    stop: () => network.stop()
  }
}

function peerMemory(store: Store): PeerMemory {
  return {
    read: async () => store.record('network', 'peers'),
    write: (value) => store.commit({ records: [{ table: 'network', name: 'peers', value }] })
  }
}
