import type { PeerContact } from '../objects/generated/types.js'
import type { Signal } from '../objects/waiting.js'

/** How a peer is connected. `loopback` is a direct connection on this machine, never a relayed one. */
export type Route = 'self' | 'loopback' | 'direct' | 'relayed'

export interface Caller {
  /** The DID that the connection authenticated. */
  peer: string
  /** Aborts when the caller gives up, the connection is lost, or this node stops. */
  signal: AbortSignal
  /** The same, at less cost. */
  cancellation: Signal
}

/** `body` is untrusted. A thrown `PervasiveError` reaches the caller as its code and message, and no more. */
export type MethodHandler = (body: unknown, caller: Caller) => unknown

export interface MethodOptions {
  /** A token bucket for each peer. Past it, the peer gets `OVERLOADED` with a time to retry. */
  rate?: { perSecond: number; burst: number }
}

export interface RequestOptions {
  signal: Signal
  /** Use a second stream, so that large frames do not hold up small ones. */
  bulk?: boolean
}

export interface PeerEvents {
  /** A peer of this overlay can now take requests. */
  connected: (peer: string) => void
  /** Its last connection has closed. */
  disconnected: (peer: string) => void
  /** This node's own addresses have changed. */
  addresses: () => void
}

/** Requests and replies between the nodes of one overlay, which are named by DID. */
export interface Peers {
  readonly did: string
  /** Multiaddrs that end in this node's peer id. */
  readonly addresses: string[]
  handle(method: string, handler: MethodHandler, options?: MethodOptions): void
  /**
   * Dials if need be. A request to this node's own DID goes straight to its handler. Fails with
   * `UNREACHABLE` only if no byte of the request left, and with `CONNECTION_LOST` if some may have.
   */
  request(peer: string, method: string, body: unknown, options: RequestOptions): Promise<unknown>
  /** Notes where a peer says that it can be dialled. The addresses are untrusted. */
  learn(peer: string, addresses: readonly string[]): void
  /** Resolves once the peer can take requests, or fails with `UNREACHABLE`. */
  connect(peer: string, signal: AbortSignal): Promise<Route>
  route(peer: string): Route | undefined
  connected(): string[]
  /** Resolves once the first dial to every configured and remembered peer has ended, either way. */
  joined(): Promise<void>
  /** Returns the function that removes the listener. */
  on<Event extends keyof PeerEvents>(event: Event, listener: PeerEvents[Event]): () => void
}

/** Only `accept` is forwarded. `reject` also counts against the peer that sent it. */
export type GossipVerdict = 'accept' | 'ignore' | 'reject'

export interface Gossip {
  /** `topic` is a short name, to which the overlay's prefix is added. `from` forwarded the message. */
  subscribe(
    topic: string,
    receive: (bytes: Uint8Array, from: string) => GossipVerdict | Promise<GossipVerdict>
  ): void
  /** Never fails: with nobody subscribed, it does nothing. */
  publish(topic: string, bytes: Uint8Array): Promise<void>
}

export interface Dht {
  /** Keeps this node announced under `key`, as peers come and go, until `unprovide`. */
  provide(key: string): void
  unprovide(key: string): void
  /** Yields each provider's DID as it is found, and learns its addresses. Throws if the walk is cut short. */
  findProviders(key: string, signal: AbortSignal): AsyncIterable<string>
}

export interface NetworkOptions {
  /** How far the node reaches: this machine and the hosts named in `peers`, the LAN, or anywhere. Default `local`. */
  network?: 'local' | 'lan' | 'public'
  /** The name of the overlay. Nodes of different overlays do not see each other. Default `main`. */
  overlay?: string
  /** Multiaddrs to listen on. Default: a free TCP port, on loopback for `local` and on all interfaces otherwise. */
  listen?: string[]
  /** Multiaddrs to tell others, in place of the ones listened on. */
  announce?: string[]
  /** Multiaddrs to dial, and to dial again whenever they are lost. */
  peers?: string[]
  /** Serve others as a bootstrap peer and circuit relay. */
  bootstrap?: boolean
  /** With `public`: the way into the DHT that holds the rendezvous. Default: the IPFS bootstrap peers. `[]` is none. */
  rendezvous?: string[]
}

export interface PeerInfo {
  did: string
  route: Route
  /** The multiaddr of the connection. */
  address: string
  /** ISO 8601. */
  since: string
}

/** One thing that `doctor` looked at. */
export interface Finding {
  check: string
  status: 'ok' | 'warning' | 'problem'
  message: string
  /** What to do about it. */
  advice?: string
}

/** Where the network keeps the peers that it knows, between runs. */
export interface PeerMemory {
  read(): Promise<Uint8Array | undefined>
  write(bytes: Uint8Array): Promise<void>
}

/** The stream on which two nodes show each other that they are members. It fails once its time is up. */
export interface Interview {
  /** The DID that the connection authenticated. */
  readonly peer: string
  /** Whether this node dialled, and so speaks first. */
  readonly dialled: boolean
  send(value: unknown): void
  /** The peer's next value, which is untrusted. */
  receive(maxBytes: number): Promise<unknown>
}

/** What makes an overlay private. */
export interface Gate {
  /** The pre-shared key of every connection: 32 bytes. */
  readonly key: Uint8Array
  /** The peers that the user's ticket named. Their hosts count as named, as those of `peers` do. */
  readonly contacts: readonly PeerContact[]
  /** Runs on every new connection, before anything else does. Throwing closes the connection. */
  meet(interview: Interview): Promise<void>
  admits(peer: string): boolean
  /** When it is called, the connections of peers that are no longer admitted are closed. */
  onChange(listener: () => void): () => void
}
