import { randomInt } from 'node:crypto'
import type { Connection, IdentifyResult } from '@libp2p/interface'
import { CODE_P2P, type Multiaddr } from '@multiformats/multiaddr'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { PunchAddress } from '../objects/generated/types.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { shaped } from '../objects/shape.js'
import { deferred, sleep, untilAborted, within } from '../objects/waiting.js'
import type { AddressBook } from './address-book.js'
import { isCircuit, parseAddress, protocolsOf, relayOf, withTarget } from './addresses.js'
import type { Dialer } from './dialer.js'
import { type Host, shared } from './host.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import type { Methods } from './methods.js'
import { peerIdOf } from './peer-ids.js'

/** The dynamic ports of RFC 6335. */
const PORTS = [49_152, 65_536] as const

/** A local port, and the address from which a connection out of it reaches the outside. */
interface Opening {
  localPort: number
  outside: string
}

export interface DirectPathsParts {
  host: Host
  links: Links
  methods: Methods
  dialer: Dialer
  book: AddressBook
  logger: Logger
  stopped: AbortSignal
}

/**
 * Replaces relayed connections with direct ones: by a plain dial from either side, or else by a TCP
 * simultaneous open. libp2p's DCUtR cannot do the latter, since its TCP dials never choose their port.
 */
export class DirectPaths {
  readonly #parts: DirectPathsParts
  /** Peers for this node to punch towards, one at a time. */
  readonly #waiting = new Set<string>()
  readonly #tried = new WeakSet<Connection>()
  #answering = 0

  constructor(parts: DirectPathsParts) {
    this.#parts = parts
  }

  start(): void {
    const { host, links, methods } = this.#parts
    methods.handle('net.punch', (body, { peer }) => this.#answer(peer, body), {
      rate: NETWORK_LIMITS.punchRate
    })
    // Identify brings the peer's own addresses.
    host.libp2p.addEventListener('peer:identify', ({ detail: { connection } }) => {
      if (!isCircuit(connection.remoteAddr) || this.#tried.has(connection)) return
      this.#tried.add(connection)
      links
        .admit(connection)
        .then((link) => this.#improve(link))
        .catch((error: unknown) => this.#failed(error))
    })
  }

  #relayedLink(peer: string): Link | undefined {
    const link = this.#parts.links.best(peer)
    return link?.route === 'relayed' ? link : undefined
  }

  #failed(error: unknown): void {
    this.#parts.logger.debug({ error: messageOf(error) }, 'Found no direct path to a relayed peer')
  }

  async #improve({ connection, peer }: Link): Promise<void> {
    const { book, dialer, stopped } = this.#parts
    const direct = (await book.dialable(peer)).filter((address) => !isCircuit(address))
    if (this.#relayedLink(peer) === undefined) return
    if (direct.length > 0) dialer.dialAddresses(peer, direct).catch((error: unknown) => this.#failed(error))
    if (connection.direction !== 'outbound') return
    await sleep(NETWORK_LIMITS.punchDelay, stopped)
    if (this.#waiting.has(peer) || this.#waiting.add(peer).size > 1) return
    for (const next of this.#waiting) {
      await this.#punch(next).catch((error: unknown) => this.#failed(error))
      this.#waiting.delete(next)
    }
  }

  async #punch(peer: string): Promise<void> {
    const link = this.#relayedLink(peer)
    if (link === undefined) return
    await this.#withOpening(link, async ({ localPort, outside }, signal) => {
      const reply = await link.request('net.punch', { address: outside } satisfies PunchAddress, signal)
      await this.#parts.host.dial(this.#targetIn(reply, peer), { signal, localPort })
    })
  }

  /** Dials before it replies, so that this side's NAT is open by the time the peer's SYN arrives. */
  #answer(peer: string, body: unknown): Promise<PunchAddress> {
    const target = this.#targetIn(body, peer)
    const link = this.#relayedLink(peer)
    if (link === undefined) throw new PervasiveError('CONFLICT', 'The connection is direct already')
    if (this.#answering >= NETWORK_LIMITS.punches)
      throw new PervasiveError('OVERLOADED', 'Too many hole punches')
    this.#answering++
    return new Promise((resolve, reject) => {
      this.#withOpening(link, async ({ localPort, outside }, signal) => {
        const dialling = this.#parts.host.dial(target, { signal, localPort, initiator: false })
        resolve({ address: outside })
        await dialling
      })
        .catch((error: unknown) => {
          this.#failed(error)
          reject(new PervasiveError('UNSUPPORTED', 'The peer cannot punch a hole'))
        })
        .finally(() => this.#answering--)
    })
  }

  #targetIn(body: unknown, peer: string): Multiaddr {
    const address = parseAddress(shaped('PunchAddress', body).address)
    if (address === undefined || !isPlainTcp(address) || !this.#parts.host.mayDial(address)) {
      throw new PervasiveError('NOT_ALLOWED', 'A hole punch needs a TCP address that this network may dial')
    }
    return withTarget(address, peerIdOf(peer).toString())
  }

  /** Connects to the link's relay from a port of our choice, and learns from identify how the NAT maps it. */
  #withOpening(link: Link, work: (opening: Opening, signal: AbortSignal) => Promise<void>): Promise<void> {
    const { host, stopped } = this.#parts
    const { libp2p } = host
    return within(NETWORK_LIMITS.punchTimeout, 'The hole punch', [stopped], async (signal) => {
      const relayId = relayOf(link.connection.remoteAddr)
      const relay = libp2p.getConnections().find(({ direction, remoteAddr, remotePeer }) => {
        return (
          remotePeer.toString() === relayId &&
          direction === 'outbound' &&
          protocolsOf(remoteAddr).endsWith('tcp p2p')
        )
      })
      if (relay === undefined) throw new PervasiveError('UNSUPPORTED', 'The relay was not dialled over TCP')

      const localPort = randomInt(...PORTS)
      const probe = await host.dial(relay.remoteAddr, { signal: shared(signal), localPort })
      const observed = deferred<Multiaddr | undefined>()
      const listener = ({ detail }: CustomEvent<IdentifyResult>): void => {
        if (detail.connection === probe) observed.resolve(detail.observedAddr)
      }
      libp2p.addEventListener('peer:identify', listener)
      try {
        const outside = (await untilAborted(observed.promise, signal))?.decapsulateCode(CODE_P2P)
        if (outside === undefined)
          throw new PervasiveError('UNSUPPORTED', 'The relay did not say what it sees')
        await work({ localPort, outside: outside.toString() }, signal)
      } finally {
        libp2p.removeEventListener('peer:identify', listener)
        probe.abort(new PervasiveError('CANCELLED', 'The hole punch has ended'))
      }
    })
  }
}

function isPlainTcp(address: Multiaddr): boolean {
  return /^ip[46] tcp$/.test(protocolsOf(address))
}
