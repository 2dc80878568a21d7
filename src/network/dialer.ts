import type { Connection } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { Deadline, sleep, throwIfAborted, within } from '../objects/waiting.js'
import type { AddressBook } from './address-book.js'
import { isCircuit, isDnsaddr, isLoopback } from './addresses.js'
import { unreachable } from './asking-stream.js'
import { type Host, shared } from './host.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import { peerIdOf } from './peer-ids.js'

/** Turns a DID or an address into a link. */
export class Dialer {
  readonly #host: Host
  readonly #links: Links
  readonly #book: AddressBook
  readonly #stopped: AbortSignal
  readonly #dialling = new Map<string, { addresses: string; link: Promise<Link> }>()

  constructor(host: Host, links: Links, book: AddressBook, stopped: AbortSignal) {
    this.#host = host
    this.#links = links
    this.#book = book
    this.#stopped = stopped
  }

  /** Fails with `UNREACHABLE`. Callers share a dial, unless they know of other addresses. */
  async dialPeer(peer: string): Promise<Link> {
    const known = await this.#book.dialable(peer)
    const addresses = known.join()
    const running = this.#dialling.get(peer)
    if (running?.addresses === addresses) return running.link
    if (this.#dialling.size >= NETWORK_LIMITS.dials) throw unreachable(peer, 'too many dials are under way')
    const link = this.#attempt(peer, async (signal) => {
      const existing = this.#host.libp2p
        .getConnections(peerIdOf(peer))
        .find(({ status }) => status === 'open')
      return existing ?? this.#race(known.length > 0 ? known : await this.#lookUp(peer, signal), signal)
    })
    const dial = { addresses, link }
    this.#dialling.set(peer, dial)
    try {
      return await link
    } catch (error) {
      const inbound = this.#links.best(peer)
      if (inbound === undefined) throw error
      return inbound
    } finally {
      if (this.#dialling.get(peer) === dial) this.#dialling.delete(peer)
    }
  }

  /** Dials these addresses, which lead to one peer, even if it is connected already. */
  dialAddresses(name: string, addresses: Multiaddr[]): Promise<Link> {
    return this.#attempt(name, (signal) => this.#race(addresses, signal))
  }

  async #attempt(name: string, connect: (signal: AbortSignal) => Promise<Connection>): Promise<Link> {
    try {
      return await within(NETWORK_LIMITS.dialTimeout, 'The dial', [this.#stopped], async (signal) =>
        this.#links.admit(await connect(shared(signal)))
      )
    } catch (error) {
      throwIfAborted(this.#stopped)
      throw hasCode(error, 'UNREACHABLE') ? error : unreachable(name, messageOf(error))
    }
  }

  async #lookUp(peer: string, signal: AbortSignal): Promise<Multiaddr[]> {
    const found = await this.#host.libp2p.peerRouting
      .findPeer(peerIdOf(peer), { signal })
      .catch(() => undefined)
    this.#book.learn(peer, found?.multiaddrs.map(String) ?? [])
    const addresses = await this.#book.dialable(peer)
    if (addresses.length === 0)
      throw unreachable(peer, 'no address of it is known that this network may dial')
    return addresses
  }

  /**
   * Starts each address shortly after the one before, or as soon as that fails (as in RFC 8305).
   * libp2p tries them in turn, so one private address behind a NAT would hold up the relay for seconds.
   */
  async #race(addresses: Multiaddr[], signal: AbortSignal): Promise<Connection> {
    const rank = (address: Multiaddr): number => (isCircuit(address) ? 2 : isLoopback(address) ? 0 : 1)
    const sorted = addresses.toSorted((a, b) => rank(a) - rank(b))
    const waits = new Deadline(Infinity, 'The dial', signal)
    const racing = new Set<Deadline>()
    let turn: Promise<unknown> = Promise.resolve()
    const attempts = sorted.map((address, index) => {
      const own = new Deadline(Infinity, 'The dial', signal)
      racing.add(own)
      // However many direct addresses there are, the first circuit waits for no more than two of them.
      const early = index > 2 && sorted.findIndex(isCircuit) === index
      const start = early ? sleep(2 * NETWORK_LIMITS.dialStagger, waits.signal) : turn
      const attempt = start
        .then(() => this.#open(address, shared(own.signal)))
        .finally(() => {
          // A socket keeps its dial's signal for life, so the winner's must never abort.
          racing.delete(own)
          own.clear()
        })
      const headStart = start.then(() => sleep(NETWORK_LIMITS.dialStagger, waits.signal))
      turn = Promise.race([headStart, attempt.then(() => headStart)]).catch(() => {})
      return attempt
    })
    try {
      return await Promise.any(attempts)
    } catch (error) {
      // The last is the likeliest to matter: a peer on another machine lists its loopback address too.
      throw error instanceof AggregateError ? error.errors.at(-1) : error
    } finally {
      const over = new PervasiveError('CANCELLED', 'The dial has ended')
      for (const loser of [waits, ...racing]) {
        loser.abort(over)
        loser.clear()
      }
    }
  }

  async #open(address: Multiaddr, signal: AbortSignal): Promise<Connection> {
    throwIfAborted(signal)
    return isDnsaddr(address)
      ? this.#host.libp2p.dial(address, { signal })
      : this.#host.dial(address, { signal })
  }
}
