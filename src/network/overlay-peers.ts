import { type Signal, throwIfAborted, untilAborted } from '../objects/waiting.js'
import type { AddressBook } from './address-book.js'
import type { Dialer } from './dialer.js'
import type { Host } from './host.js'
import type { MethodHandler, MethodOptions, PeerEvents, Peers, RequestOptions, Route } from './interfaces.js'
import type { KnownPeers } from './known-peers.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import type { Methods } from './methods.js'

export interface PeersParts {
  did: string
  host: Host
  links: Links
  methods: Methods
  book: AddressBook
  dialer: Dialer
  known: KnownPeers
  stopped: AbortSignal
}

export class OverlayPeers implements Peers {
  readonly did: string
  readonly #parts: PeersParts

  constructor(parts: PeersParts) {
    this.did = parts.did
    this.#parts = parts
  }

  get addresses(): string[] {
    return this.#parts.host.addresses().map(String)
  }

  handle(method: string, handler: MethodHandler, options?: MethodOptions): void {
    this.#parts.methods.handle(method, handler, options)
  }

  request(peer: string, method: string, body: unknown, { signal, bulk }: RequestOptions): Promise<unknown> {
    const { links, methods, stopped } = this.#parts
    if (peer === this.did) return methods.answerSelf(peer, method, body, signal, stopped)
    const link = stopped.aborted ? undefined : links.best(peer)
    if (link !== undefined) return link.request(method, body, signal, bulk)
    return this.#linkTo(peer, signal).then((dialled) => dialled.request(method, body, signal, bulk))
  }

  learn(peer: string, addresses: readonly string[]): void {
    this.#parts.book.learn(peer, addresses)
  }

  async connect(peer: string, signal: AbortSignal): Promise<Route> {
    return this.route(peer) ?? (await this.#linkTo(peer, signal)).route
  }

  route(peer: string): Route | undefined {
    return peer === this.did ? 'self' : this.#parts.links.best(peer)?.route
  }

  connected(): string[] {
    return this.#parts.links.peers()
  }

  joined(): Promise<void> {
    return this.#parts.known.joined()
  }

  on<Event extends keyof PeerEvents>(event: Event, listener: PeerEvents[Event]): () => void {
    return this.#parts.links.on<keyof PeerEvents>(event, listener)
  }

  async #linkTo(peer: string, signal: Signal): Promise<Link> {
    const { book, dialer, links, stopped } = this.#parts
    throwIfAborted(signal)
    throwIfAborted(stopped)
    // With no address to go on, the peer may be one of those that are being dialled, or known to them.
    if ((await book.dialable(peer)).length === 0 && links.peers().length === 0) {
      await untilAborted(this.joined(), signal)
    }
    return links.best(peer) ?? untilAborted(dialer.dialPeer(peer), signal)
  }
}
