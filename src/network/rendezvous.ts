import { identify } from '@libp2p/identify'
import type { Libp2p, PeerInfo } from '@libp2p/interface'
import { kadDHT } from '@libp2p/kad-dht'
import { ping } from '@libp2p/ping'
import type { Multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { CID } from 'multiformats/cid'
import { decode as decodeDigest } from 'multiformats/hashes/digest'
import { RAW } from '../objects/data-model.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { Deadline, keptAlive, sleep, throwIfAborted, within } from '../objects/waiting.js'
import { hostsOf, scopeOf } from './addresses.js'
import { type Host, shared, transportOptions } from './host.js'
import type { Peers } from './interfaces.js'
import { hashKey, walkTarget } from './keyspace.js'
import { Reach } from './reach.js'
import type { Settings } from './settings.js'

export interface RendezvousParts {
  host: Host
  peers: Peers
  found: (peer: PeerInfo) => void
  logger: Logger
  stopped: AbortSignal
}

export function rendezvousKey(overlay: string): CID {
  return CID.createV1(RAW, decodeDigest(walkTarget(hashKey(overlay, 'rendezvous'))))
}

function isOnInternet(address: Multiaddr): boolean {
  return hostsOf(address).every((host) => host !== 'localhost' && ['public', 'name'].includes(scopeOf(host)))
}

/**
 * Finds the overlay's other nodes under one key of the IPFS DHT. Each visit is made by a libp2p instance
 * of its own, which listens nowhere and speaks none of the overlay's protocols, so nothing else goes there.
 */
export class Rendezvous {
  /** Why the last visit failed. */
  error: string | undefined
  visited = false
  readonly #settings: Settings
  readonly #parts: RendezvousParts

  constructor(settings: Settings, parts: RendezvousParts) {
    this.#settings = settings
    this.#parts = parts
  }

  /** Visits less and less often, and soon again after this node's addresses change. Resolves once stopped. */
  async run(): Promise<void> {
    const { logger, peers, stopped } = this.#parts
    const { rendezvousAlone, rendezvousFirst, rendezvousInterval } = NETWORK_LIMITS
    let wait: number = rendezvousFirst
    while (!stopped.aborted) {
      const announced = peers.addresses.join()
      this.error = await this.#visit().then(() => undefined, messageOf)
      this.visited = true
      if (this.error !== undefined) logger.debug({ error: this.error }, 'The rendezvous failed')
      const due = (): number => {
        if (peers.addresses.join() !== announced) return rendezvousFirst
        return peers.connected().length === 0 || this.error !== undefined ? wait : rendezvousInterval
      }
      for (let waited = 0; waited < due() && !stopped.aborted; waited += rendezvousFirst) {
        await sleep(rendezvousFirst, stopped).catch(() => {})
      }
      wait = Math.min(2 * wait, rendezvousAlone)
    }
  }

  async #visit(): Promise<void> {
    const { host, stopped } = this.#parts
    const { rendezvous } = this.#settings
    // Private addresses mean nothing on the public DHT, and are used only if the rendezvous is private too.
    const usable = rendezvous.every(isOnInternet) ? isOnInternet : () => true
    const libp2p = await createLibp2p({
      ...transportOptions(host.components.privateKey, new Reach('public', rendezvous)),
      addresses: { announceFilter: () => host.addresses().filter(usable) },
      services: {
        identify: identify(),
        ping: ping(),
        dht: kadDHT({
          clientMode: true,
          initialQuerySelfInterval: 0,
          peerInfoMapper: ({ id, multiaddrs }) => ({ id, multiaddrs: multiaddrs.filter(usable) })
        })
      }
    })
    const deadline = new Deadline(NETWORK_LIMITS.rendezvousTimeout, 'The rendezvous', stopped)
    try {
      throwIfAborted(deadline.signal)
      await libp2p.start()
      await this.#enter(libp2p, deadline.signal)
      await this.#meet(libp2p, shared(deadline.signal))
    } finally {
      deadline.clear()
      await keptAlive(libp2p.stop())
    }
  }

  async #enter(libp2p: Libp2p, parent: AbortSignal): Promise<void> {
    const dial = (address: Multiaddr): Promise<unknown> =>
      within(NETWORK_LIMITS.dialTimeout, 'The dial', [parent], (signal) =>
        libp2p.dial(address, { signal: shared(signal) })
      )
    await Promise.any(this.#settings.rendezvous.map(dial)).catch(({ errors }: AggregateError) => {
      throw new PervasiveError('UNREACHABLE', `No peer of the DHT answered: ${messageOf(errors[0])}`)
    })
  }

  async #meet({ contentRouting }: Libp2p, signal: AbortSignal): Promise<void> {
    const key = rendezvousKey(this.#settings.overlay)
    const find = async (): Promise<void> => {
      for await (const provider of contentRouting.findProviders(key, { signal })) this.#parts.found(provider)
    }
    await Promise.all([find(), contentRouting.provide(key, { signal })])
    // The record is sent without an acknowledgement, and needs a moment to leave before the connection closes.
    await sleep(NETWORK_LIMITS.dialStagger, signal)
  }
}
