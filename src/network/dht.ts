import type { KadDHT } from '@libp2p/kad-dht'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { DhtLookup, PeerContact, PeerContacts } from '../objects/generated/types.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { shaped } from '../objects/shape.js'
import { Deadline, deferred, onAbort, throwIfAborted, untilAborted, within } from '../objects/waiting.js'
import { Announcer } from './announcer.js'
import type { Dht, Peers } from './interfaces.js'
import { walk } from './kademlia.js'
import { distance, hashKey, keyPosition, peerPosition, walkTarget } from './keyspace.js'
import { didOf, peerIdOf } from './peer-ids.js'
import { ProviderRecords } from './provider-records.js'

/**
 * Provider records over Kademlia. Kademlia finds the peers nearest to a key, and the records travel as
 * requests on the framed stream: its own take a walk and 20 streams for each key, have no bound, and
 * are read only up to the twentieth provider.
 */
export class OverlayDht implements Dht {
  readonly #kademlia: KadDHT
  readonly #peers: Peers
  readonly #overlay: string
  readonly #logger: Logger
  readonly #stopped: AbortSignal
  readonly #records = new ProviderRecords(() => performance.now())
  readonly #announcer: Announcer
  /** Providers that have announced since they were last checked on. */
  readonly #unchecked = new Set<string>()
  /** Whether a way into the network was found since the last walk that met a peer. */
  #entered = false
  #exploring: { wait: number; timer: NodeJS.Timeout } | undefined

  constructor(kademlia: KadDHT, peers: Peers, overlay: string, logger: Logger, stopped: AbortSignal) {
    this.#kademlia = kademlia
    this.#peers = peers
    this.#overlay = overlay
    this.#logger = logger
    this.#stopped = stopped
    this.#announcer = new Announcer(peers, (key) => this.#nearest(walkTarget(key)), logger, stopped)

    const options = { rate: NETWORK_LIMITS.dhtRate }
    peers.handle(
      'dht.provide',
      (body, { peer }) => {
        const { keys, addresses } = shaped('DhtProvide', body)
        this.#records.add(peer, keys, addresses)
        this.#unchecked.add(peer)
      },
      options
    )
    peers.handle(
      'dht.providers',
      (body): PeerContacts => ({ peers: this.#held(shaped('DhtLookup', body).key) }),
      options
    )
    peers.on('disconnected', (peer) => {
      this.#checkOn(peer)
      if (this.#hasFewPeers()) this.#exploreAfter(NETWORK_LIMITS.checkInterval)
    })
    const timer = setInterval(() => this.#records.dropExpired(), NETWORK_LIMITS.provideInterval).unref()
    onAbort(stopped, () => {
      clearInterval(timer)
      clearTimeout(this.#exploring?.timer)
    })
  }

  provide(key: string): void {
    this.#announcer.add(hashKey(this.#overlay, key))
  }

  unprovide(key: string): void {
    this.#announcer.remove(hashKey(this.#overlay, key))
  }

  async *findProviders(name: string, signal: AbortSignal): AsyncIterable<string> {
    const key = hashKey(this.#overlay, name)
    const search = new Deadline(Infinity, 'The look-up', signal, this.#stopped)
    const seen = new Set([this.#peers.did])
    const queue: string[] = []
    let arrival = deferred()
    const take = (contacts: PeerContact[]): void => {
      for (const { did, addresses } of contacts) {
        if (seen.size > NETWORK_LIMITS.providersPerLookup) return
        if (did !== this.#peers.did) this.#peers.learn(did, addresses)
        if (!seen.has(did)) queue.push(did)
        seen.add(did)
      }
      arrival.resolve()
    }
    let ended = false
    const asking = this.#askAround(key, take, search.signal)
    const end = (): void => {
      ended = true
      arrival.resolve()
    }
    asking.then(end, end)
    try {
      take(this.#held(key))
      while (queue.length > 0 || !ended) {
        if (queue.length === 0) await untilAborted((arrival = deferred()).promise, search.signal)
        yield* queue.splice(0)
      }
      await asking
    } finally {
      search.abort(new PervasiveError('CANCELLED', 'The look-up has ended'))
      search.clear()
    }
  }

  /** Meets the peers near this node, and announces to the network as it now is. For after a way in is found. */
  explore(): void {
    this.#entered = true
    this.#exploreAfter(NETWORK_LIMITS.redialFirst)
  }

  #exploreAfter(wait: number): void {
    if (this.#exploring !== undefined && this.#exploring.wait <= wait) return
    clearTimeout(this.#exploring?.timer)
    if (!this.#stopped.aborted)
      this.#exploring = { wait, timer: setTimeout(() => void this.#walkHome(wait), wait).unref() }
  }

  /** Walks to this node's own id, and again at growing intervals for as long as it has few peers. */
  async #walkHome(waited: number): Promise<void> {
    const own = this.#exploring
    const met = await this.#nearest(peerIdOf(this.#peers.did).toMultihash().bytes).catch((error: unknown) => {
      this.#logger.debug({ error: messageOf(error) }, 'A walk to meet peers failed')
      return []
    })
    // A new peer enters the routing table only after identify and a ping, so an early walk meets nobody.
    if (this.#entered && met.length > 0) {
      this.#entered = false
      this.#announcer.renew()
    }
    // A sooner walk may have been set meanwhile. If its timer were forgotten, both would go on for good.
    if (this.#exploring !== own) return
    this.#exploring = undefined
    if (this.#entered || this.#hasFewPeers())
      this.#exploreAfter(Math.min(2 * waited, NETWORK_LIMITS.redialRemembered))
  }

  #hasFewPeers(): boolean {
    return this.#peers.connected().length < NETWORK_LIMITS.fewPeers
  }

  #held(key: string): PeerContact[] {
    const own = this.#announcer.has(key) ? [{ did: this.#peers.did, addresses: this.#peers.addresses }] : []
    return [...own, ...this.#records.get(key)].slice(0, NETWORK_LIMITS.providersPerReply)
  }

  async #nearest(target: Uint8Array): Promise<string[]> {
    const nearest: string[] = []
    for await (const event of walk(this.#kademlia, target, this.#stopped)) {
      const did = event.name === 'FINAL_PEER' ? didOf(event.peer.id) : undefined
      if (did !== undefined) nearest.push(did)
    }
    return nearest
  }

  /** Asks the nearest connected peers at once, and then every peer that the walk meets. */
  async #askAround(key: string, take: (contacts: PeerContact[]) => void, signal: AbortSignal): Promise<void> {
    const asked = new Map<string, Promise<void>>()
    const ask = (peer: string | undefined): void => {
      if (peer === undefined || asked.has(peer)) return
      const answered = within(
        NETWORK_LIMITS.dhtRequestTimeout,
        'Asking for providers',
        [signal],
        async (bounded) => {
          const reply = await this.#peers.request(peer, 'dht.providers', { key } satisfies DhtLookup, {
            signal: bounded
          })
          take(shaped('PeerContacts', reply).peers)
        }
      )
      // Each record has many holders, so one that fails takes nothing from the result.
      asked.set(
        peer,
        answered.catch(() => {})
      )
    }
    await untilAborted(this.#peers.joined(), signal)
    const at = keyPosition(key)
    this.#peers
      .connected()
      .map((peer) => ({ peer, away: distance(peerPosition(peer), at) }))
      .sort((a, b) => a.away - b.away)
      .slice(0, NETWORK_LIMITS.replicas)
      .forEach(({ peer }) => ask(peer))
    for await (const event of walk(this.#kademlia, walkTarget(key), signal)) {
      if (event.name === 'PEER_RESPONSE') ask(didOf(event.from))
    }
    await Promise.all(asked.values())
    throwIfAborted(signal)
  }

  /** Drops the records of a provider that has gone. It announces them again when it comes back. */
  #checkOn(peer: string): void {
    if (!this.#unchecked.delete(peer) || !this.#records.has(peer)) return
    this.#peers.connect(peer, this.#stopped).catch(() => {
      if (this.#peers.route(peer) === undefined) this.#records.remove(peer)
    })
  }
}
