import type { Peer, PeerId } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { parseAddress, targetOf, withTarget } from './addresses.js'
import type { Host } from './host.js'
import { peerIdOf } from './peer-ids.js'

/** Where peers may be found: what their adverts and records said, and what libp2p has seen. */
export class AddressBook {
  readonly #host: Host
  /** Kept as text: most are never dialled. */
  readonly #learned = lruTable<string[]>(NETWORK_LIMITS.trackedPeers)

  constructor(host: Host) {
    this.#host = host
  }

  /** The newest come first, and the older stay while there is room, so that a stale claim hides nothing. */
  learn(peer: string, addresses: readonly string[]): void {
    const { addressesPerPeer, addressText } = NETWORK_LIMITS
    const fresh = addresses.slice(0, addressesPerPeer).filter((text) => text.length <= addressText)
    const all = new Set([...fresh, ...(this.#learned.get(peer) ?? [])])
    this.#learned.set(peer, [...all].slice(0, addressesPerPeer))
  }

  /** The addresses of `peer` that this node may dial. */
  async dialable(peer: string): Promise<Multiaddr[]> {
    const peerId = peerIdOf(peer)
    const learned = (this.#learned.get(peer) ?? []).flatMap((text) => parseAddress(text) ?? [])
    const seen = (await this.seen(peerId))?.addresses.map(({ multiaddr }) => multiaddr) ?? []
    const id = peerId.toString()
    const usable = [...learned, ...seen]
      .map((address) => withTarget(address, id))
      .filter((address) => targetOf(address) === id && this.#host.mayDial(address))
    return [...new Map(usable.map((address) => [address.toString(), address])).values()]
  }

  seen(peerId: PeerId): Promise<Peer | undefined> {
    return this.#host.libp2p.peerStore.get(peerId).catch(() => undefined)
  }
}
