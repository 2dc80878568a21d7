import { RELAY_V2_HOP_CODEC, RELAY_V2_STOP_CODEC } from '@libp2p/circuit-relay-v2'
import type { Listener } from '@libp2p/interface'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { onAbort, within } from '../objects/waiting.js'
import { isLoopback } from './addresses.js'
import type { Host } from './host.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import { didOf } from './peer-ids.js'
import type { Settings } from './settings.js'

/** One place on a relay. Its listener is used again, because closing one cancels every reservation. */
interface Slot {
  relay?: string
  listener?: Listener
}

/** Keeps a node reachable through the relays among its peers. */
export class Reservations {
  readonly #settings: Settings
  readonly #host: Host
  readonly #links: Links
  readonly #logger: Logger
  readonly #stopped: AbortSignal
  readonly #slots: Slot[] = Array.from({ length: NETWORK_LIMITS.relays }, () => ({}))
  /** The connected peers that serve as relays. The one that last refused comes last. */
  readonly #relays = new Set<string>()
  #filling = Promise.resolve()
  #queued = false

  constructor(settings: Settings, host: Host, links: Links, logger: Logger, stopped: AbortSignal) {
    this.#settings = settings
    this.#host = host
    this.#links = links
    this.#logger = logger
    this.#stopped = stopped
  }

  start(): void {
    const [settings, host, links] = [this.#settings, this.#host, this.#links]
    // Unasked, libp2p would reserve on any peer that sends it a circuit.
    host.libp2p.use(RELAY_V2_STOP_CODEC, (stream, connection, next) => {
      const unasked = stream.direction === 'inbound' && !this.#holdsPlaceOn(didOf(connection.remotePeer))
      if (unasked) throw new PervasiveError('NOT_ALLOWED', 'This node has no reservation on that relay')
      next(stream, connection)
    })
    // A relay would open a node that keeps to loopback to whoever can reach that relay.
    const wanted = settings.exposed || settings.listen.length === 0
    if (settings.bootstrap || !wanted) return

    host.libp2p.addEventListener('peer:identify', ({ detail: { connection, listenAddrs, protocols } }) => {
      if (!protocols.includes(RELAY_V2_HOP_CODEC) || !(settings.exposed || listenAddrs.every(isLoopback)))
        return
      links.admit(connection).then(
        ({ peer }) => {
          this.#relays.add(peer)
          this.#fillSoon()
        },
        () => {}
      )
    })
    links.on('disconnected', (peer) => {
      if (this.#relays.delete(peer)) this.#fillSoon()
    })
    const timer = setInterval(() => this.#fillSoon(), NETWORK_LIMITS.reserveInterval).unref()
    onAbort(this.#stopped, () => clearInterval(timer))
  }

  #holdsPlaceOn(relay: string | undefined): boolean {
    return relay !== undefined && this.#slots.some((slot) => slot.relay === relay)
  }

  /** At most one round waits, however slow the relays are and however often they identify themselves. */
  #fillSoon(): void {
    if (!this.#queued) this.#filling = this.#filling.then(() => this.#fill())
    this.#queued = true
  }

  async #fill(): Promise<void> {
    this.#queued = false
    for (const slot of this.#slots) if (slot.listener?.getAddrs().length === 0) slot.relay = undefined
    for (const relay of Array.from(this.#relays)) {
      const link = this.#links.best(relay)
      if (link === undefined || link.route === 'relayed' || this.#holdsPlaceOn(relay)) continue
      const slot = this.#slots.find((each) => each.relay === undefined)
      if (slot === undefined || this.#stopped.aborted) return
      await this.#reserve(slot, link)
    }
  }

  async #reserve(slot: Slot, { connection, peer }: Link): Promise<void> {
    const { transportManager } = this.#host.components
    const address = connection.remoteAddr.encapsulate('/p2p-circuit')
    slot.relay = peer
    try {
      const before = transportManager.getListeners()
      const listening = slot.listener?.listen(address) ?? transportManager.listen([address])
      slot.listener ??= transportManager.getListeners().find((listener) => !before.includes(listener))
      // With no one else waiting on it, a failure after the node has stopped would go unhandled.
      listening.catch(() => {})
      await within(NETWORK_LIMITS.dialTimeout, 'The reservation', [this.#stopped], () => listening)
    } catch (error) {
      slot.relay = undefined
      if (this.#relays.delete(peer)) this.#relays.add(peer)
      this.#logger.debug({ peer, error: messageOf(error) }, 'A relay refused a reservation')
    }
  }
}
