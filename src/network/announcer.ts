import { messageOf } from '../objects/errors.js'
import type { DhtProvide } from '../objects/generated/types.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { onAbort, sleep, within } from '../objects/waiting.js'
import type { Peers } from './interfaces.js'
import { distance, keyPosition, peerPosition, sharedBits } from './keyspace.js'

/** A walk serves its neighbouring keys only if it found this many peers in their common part of the key space. */
const FEWEST_SHARED_HOLDERS = 4

/** Keeps this node's provider records on the peers nearest to each key. */
export class Announcer {
  readonly #peers: Peers
  readonly #nearest: (key: string) => Promise<string[]>
  readonly #logger: Logger
  readonly #stopped: AbortSignal
  /** Every provided key, with its position. */
  readonly #keys = new Map<string, number>()
  readonly #due = new Set<string>()
  readonly #neighbours = new Map<string, number>()
  #running = false

  constructor(
    peers: Peers,
    nearest: (key: string) => Promise<string[]>,
    logger: Logger,
    stopped: AbortSignal
  ) {
    this.#peers = peers
    this.#nearest = nearest
    this.#logger = logger
    this.#stopped = stopped
    peers.on('connected', (peer) => this.#meet(peer))
    peers.on('disconnected', (peer) => this.#neighbours.delete(peer))
    peers.on('addresses', () => this.renew())
    const timer = setInterval(() => this.renew(), NETWORK_LIMITS.provideInterval).unref()
    onAbort(stopped, () => clearInterval(timer))
  }

  has(key: string): boolean {
    return this.#keys.has(key)
  }

  add(key: string): void {
    if (this.has(key)) return
    this.#keys.set(key, keyPosition(key))
    this.#due.add(key)
    void this.#run()
  }

  remove(key: string): void {
    this.#keys.delete(key)
    this.#due.delete(key)
  }

  /** Announces every key again. */
  renew(): void {
    for (const key of this.#keys.keys()) this.#due.add(key)
    void this.#run()
  }

  /** A new peer gets the keys to which it is among the nearest, with no walk. */
  #meet(peer: string): void {
    const position = peerPosition(peer)
    const others = [...this.#neighbours.values()]
    this.#neighbours.set(peer, position)
    const keys = [...this.#keys].flatMap(([key, at]) => {
      const nearer = others.filter((other) => distance(other, at) < distance(position, at))
      return nearer.length < NETWORK_LIMITS.replicas ? key : []
    })
    void this.#send(peer, keys)
  }

  /** One walk at a time, however many keys there are. */
  async #run(): Promise<void> {
    if (this.#running || this.#due.size === 0) return
    this.#running = true
    try {
      await sleep(NETWORK_LIMITS.provideDelay, this.#stopped)
      for (const key of this.#due) await this.#announceAround(key)
    } catch {
      // Stopped.
    } finally {
      this.#running = false
    }
  }

  async #announceAround(key: string): Promise<void> {
    const at = keyPosition(key)
    const walked = await this.#nearest(key).catch((error: unknown) => {
      if (this.#stopped.aborted) throw error
      this.#logger.debug({ error: messageOf(error) }, 'A walk to announce a key failed')
      return []
    })
    // A peer that has only just connected is not yet in the routing table.
    const holders = [
      ...new Map([...this.#neighbours, ...walked.map((peer) => [peer, peerPosition(peer)] as const)])
    ]
      .sort(([, a], [, b]) => distance(a, at) - distance(b, at))
      .slice(0, NETWORK_LIMITS.replicas)
    const bits = regionBits(holders.map(([, position]) => sharedBits(position, at)))
    const keys = [...this.#due].filter((due) => sharedBits(this.#keys.get(due) ?? at, at) >= bits)
    for (const done of keys) this.#due.delete(done)
    await Promise.all(holders.map(([peer]) => this.#send(peer, keys)))
  }

  async #send(peer: string, keys: string[]): Promise<void> {
    const { dhtRequestTimeout, keysPerRequest } = NETWORK_LIMITS
    try {
      for (let from = 0; from < keys.length; from += keysPerRequest) {
        const body: DhtProvide = {
          keys: keys.slice(from, from + keysPerRequest),
          addresses: this.#peers.addresses
        }
        await within(dhtRequestTimeout, 'Announcing keys', [this.#stopped], (signal) =>
          this.#peers.request(peer, 'dht.provide', body, { signal })
        )
      }
    } catch (error) {
      this.#logger.debug({ peer, error: messageOf(error) }, 'A peer did not take our provider records')
    }
  }
}

/**
 * How many leading bits another key must share with a walked key to use the same holders, given the bits
 * that each holder shares with it, nearest first. The walk found every peer that shares more bits than
 * the farthest holder does, so those are the nearest peers of every key in that part of the key space.
 */
function regionBits(holderBits: number[]): number {
  if (holderBits.length < NETWORK_LIMITS.replicas) return 0
  const bits = Math.min(...holderBits) + 1
  return holderBits.filter((shared) => shared >= bits).length >= FEWEST_SHARED_HOLDERS ? bits : 32
}
