import { EventEmitter } from 'node:events'
import { RELAY_V2_HOP_CODEC, RELAY_V2_STOP_CODEC } from '@libp2p/circuit-relay-v2'
import type { Connection, PeerId } from '@libp2p/interface'
import { overlayPrefix } from '../objects/domain-tags.js'
import { messageOf } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { sleep } from '../objects/waiting.js'
import { relayOf } from './addresses.js'
import { unreachable } from './asking-stream.js'
import type { Host } from './host.js'
import type { PeerEvents, Route } from './interfaces.js'
import { Link } from './link.js'
import type { Methods } from './methods.js'
import { didOf } from './peer-ids.js'

const PREFERENCE: Route[] = ['loopback', 'direct', 'relayed']
const FLUSH_POLL = 10

interface LinkEvents extends PeerEvents {
  /** Every new link, whether or not it is the peer's first. */
  link: (link: Link) => void
}

/** The connections to peers of this overlay. Every connection is admitted here, or closed. */
export class Links {
  readonly #host: Host
  readonly #protocol: string
  readonly #methods: Methods
  readonly #logger: Logger
  readonly #events = new EventEmitter().setMaxListeners(0)
  readonly #byConnection = new WeakMap<Connection, Link>()
  /** Best first. */
  readonly #byPeer = new Map<string, Link[]>()
  #timer: NodeJS.Timeout | undefined
  #addresses = ''
  #stopped = false

  constructor(host: Host, overlay: string, methods: Methods, logger: Logger) {
    this.#host = host
    this.#protocol = `${overlayPrefix(overlay)}/rpc/1`
    this.#methods = methods
    this.#logger = logger
  }

  async start(): Promise<void> {
    const { libp2p } = this.#host
    await libp2p.handle(
      this.#protocol,
      (stream, connection) => {
        const link = this.#linkOn(connection)
        link.accept(stream, this.#methods)
        this.#add(link)
      },
      { maxInboundStreams: NETWORK_LIMITS.streamsPerConnection, runOnLimitedConnection: true }
    )
    libp2p.addEventListener('connection:open', ({ detail: connection }) => {
      this.admit(connection).catch((error: unknown) => {
        this.#logger.debug({ error: messageOf(error) }, 'Turned a connection away')
        if (!this.#byPeer.has(didOf(connection.remotePeer) ?? ''))
          this.#host.turnedAway.set(connection.remotePeer.toString(), true)
        // The delay lets identify finish, from which `doctor` on either side names the other overlay.
        setTimeout(() => this.#close(connection), NETWORK_LIMITS.checkInterval).unref()
      })
    })
    libp2p.addEventListener('connection:close', ({ detail: connection }) => this.#remove(connection))
    libp2p.addEventListener('transport:listening', () => this.#noteAddresses())
    this.#timer = setInterval(() => this.#check(), NETWORK_LIMITS.checkInterval).unref()
  }

  /** Lets the last replies leave. No event is raised after this. */
  async stop(): Promise<void> {
    this.#stopped = true
    clearInterval(this.#timer)
    await new Promise(setImmediate)
    for (let waited = 0; waited < NETWORK_LIMITS.flushTimeout; waited += FLUSH_POLL) {
      if (this.all().every((link) => link.unsent === 0)) return
      await sleep(FLUSH_POLL)
    }
  }

  /** Fails whatever is still in flight, once libp2p has stopped. */
  clear(): void {
    for (const link of this.all()) link.closed()
    this.#byPeer.clear()
  }

  /** Resolves once the peer on `connection` has shown that it is in this overlay, or fails with `UNREACHABLE`. */
  async admit(connection: Connection): Promise<Link> {
    const link = this.#linkOn(connection)
    await link.greet()
    if (!this.#add(link)) throw unreachable(link.peer, 'the connection has closed')
    return link
  }

  /** Whether a connected peer is in this overlay. Waits for its greeting if that is under way. */
  isMember(peerId: PeerId): Promise<boolean> {
    const admissions = this.#host.libp2p.getConnections(peerId).map((connection) => this.admit(connection))
    return Promise.any(admissions).then(
      () => true,
      () => false
    )
  }

  best(peer: string): Link | undefined {
    return this.#byPeer.get(peer)?.find((link) => link.connection.status === 'open')
  }

  peers(): string[] {
    return [...this.#byPeer.keys()]
  }

  all(): Link[] {
    return [...this.#byPeer.values()].flat()
  }

  on<Event extends keyof LinkEvents>(event: Event, listener: LinkEvents[Event]): () => void {
    const guarded = (...details: unknown[]): void => {
      try {
        if (!this.#stopped) Reflect.apply(listener, undefined, details)
      } catch (error) {
        this.#logger.error({ event, error: messageOf(error) }, 'A listener failed')
      }
    }
    this.#events.on(event, guarded)
    return () => this.#events.off(event, guarded)
  }

  #linkOn(connection: Connection): Link {
    const peer = didOf(connection.remotePeer)
    if (peer === undefined) throw unreachable(connection.remotePeer.toString(), 'its key is not Ed25519')
    const link = this.#byConnection.get(connection) ?? new Link(connection, peer, this.#protocol)
    this.#byConnection.set(connection, link)
    return link
  }

  #add(link: Link): boolean {
    if (link.connection.status !== 'open') return false
    const others = this.#byPeer.get(link.peer) ?? []
    if (others.includes(link)) return true
    this.#host.turnedAway.delete(link.connection.remotePeer.toString())
    if (others.length >= NETWORK_LIMITS.connectionsPerPeer) {
      link.abort('too many connections with one peer')
      return false
    }
    const rank = ({ route }: Link): number => PREFERENCE.indexOf(route)
    this.#byPeer.set(
      link.peer,
      [...others, link].sort((a, b) => rank(a) - rank(b))
    )
    if (others.length === 0) {
      this.#logger.debug({ peer: link.peer, route: link.route }, 'Peer connected')
      this.#events.emit('connected', link.peer)
    }
    this.#events.emit('link', link)
    return true
  }

  #remove(connection: Connection): void {
    const link = this.#byConnection.get(connection)
    if (link === undefined) return
    const before = this.#byPeer.get(link.peer) ?? []
    const others = before.filter((other) => other !== link)
    if (others.length > 0) this.#byPeer.set(link.peer, others)
    else this.#byPeer.delete(link.peer)
    link.closed()
    if (others.length > 0) setTimeout(() => this.#reintroduce(link.peer), NETWORK_LIMITS.dialStagger).unref()
    if (before.length > 0 && others.length === 0) {
      this.#logger.debug({ peer: link.peer }, 'Peer disconnected')
      this.#events.emit('disconnected', link.peer)
    }
  }

  /** GossipSub's streams may have been on a connection that closed, and it opens new ones only after identify. */
  #reintroduce(peer: string): void {
    const link = this.#stopped ? undefined : this.best(peer)
    if (link !== undefined) this.#host.identify.identify(link.connection).catch(() => {})
  }

  #noteAddresses(): void {
    const before = this.#addresses
    this.#addresses = this.#host.addresses().join()
    if (this.#addresses !== before) this.#events.emit('addresses')
  }

  #check(): void {
    // Nothing reports that the machine's interfaces have changed.
    this.#noteAddresses()
    const links = this.all()
    for (const link of links) link.check()
    // libp2p never prunes a connection with a long-lived stream, and each of ours has some.
    const idle = links.filter((link) => link.unused >= NETWORK_LIMITS.idle)
    const superseded = idle.filter(
      (link) => link.route === 'relayed' && this.best(link.peer)?.route !== 'relayed'
    )
    const excess = Math.max(0, links.length - NETWORK_LIMITS.crowdedConnections)
    const spare = excess === 0 ? [] : idle.filter((link) => !this.#carriesRelay(link.connection))
    const longestIdle = spare.sort((a, b) => b.unused - a.unused).slice(0, excess)
    for (const { connection } of [...superseded, ...longestIdle]) this.#close(connection)
  }

  /** Whether circuits, or this node's reservation, depend on the connection. */
  #carriesRelay({ remotePeer, streams }: Connection): boolean {
    if (streams.some(({ protocol }) => protocol === RELAY_V2_HOP_CODEC || protocol === RELAY_V2_STOP_CODEC))
      return true
    return this.#host.listening().some((address) => relayOf(address) === remotePeer.toString())
  }

  #close(connection: Connection): void {
    if (connection.status === 'open') connection.close().catch((error: Error) => connection.abort(error))
  }
}
