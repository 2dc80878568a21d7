import type { PeerInfo } from '@libp2p/interface'
import { messageOf } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Host } from './host.js'
import type { Peers } from './interfaces.js'
import { isLoopback } from './addresses.js'
import { didOf } from './peer-ids.js'
import type { Rendezvous } from './rendezvous.js'
import type { Settings } from './settings.js'

export interface IntroductionsParts {
  host: Host
  peers: Peers
  /** Called when a peer that was found has answered. */
  entered: () => void
  logger: Logger
  stopped: AbortSignal
}

/** The ways to find peers without being given an address: mDNS and the rendezvous. Each is loaded only if used. */
export class Introductions {
  rendezvous: Rendezvous | undefined
  readonly #settings: Settings
  readonly #parts: IntroductionsParts
  #running: Promise<unknown> | undefined
  #leaveLan: (() => Promise<void>) | undefined

  constructor(settings: Settings, parts: IntroductionsParts) {
    this.#settings = settings
    this.#parts = parts
  }

  start(): void {
    const failed = (error: unknown): void =>
      this.#parts.logger.warn({ error: messageOf(error) }, 'A way to find peers could not start')
    this.#running = Promise.all([this.#searchLan().catch(failed), this.#meetInPublic().catch(failed)])
  }

  /** Call it after `stopped` has aborted. */
  async stop(): Promise<void> {
    await this.#running
    await this.#leaveLan?.()
  }

  async #searchLan(): Promise<void> {
    const { gate, listen, overlay, preset } = this.#settings
    // Any announcement would tell the LAN that a private overlay is there, and who is in it.
    if (gate !== undefined || preset === 'local' || listen.every(isLoopback)) return
    const { searchLan } = await import('./lan.js')
    this.#leaveLan = await searchLan(this.#parts.host.components, overlay, this.#found)
  }

  async #meetInPublic(): Promise<void> {
    if (this.#settings.rendezvous.length === 0) return
    const { Rendezvous } = await import('./rendezvous.js')
    this.rendezvous = new Rendezvous(this.#settings, { ...this.#parts, found: this.#found })
    await this.rendezvous.run()
  }

  readonly #found = ({ id, multiaddrs }: PeerInfo): void => {
    const { entered, logger, peers, stopped } = this.#parts
    const peer = didOf(id)
    if (peer === undefined || peers.route(peer) !== undefined) return
    peers.learn(peer, multiaddrs.map(String))
    if (peers.connected().length >= NETWORK_LIMITS.enoughPeers) return
    peers.connect(peer, stopped).then(entered, (error: unknown) => {
      logger.debug({ peer, error: messageOf(error) }, 'A peer that was found did not answer')
    })
  }
}
