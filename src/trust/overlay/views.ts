/** `lapsed`: no curator has renewed its lease. `succeeded`: its membership has passed to a new key. */
export type Standing = 'active' | 'lapsed' | 'revoked' | 'succeeded'

export interface Member {
  did: string
  status: Standing
  curator: boolean
  /** Whether this node has a connection to it. False for this node itself. */
  connected: boolean
  /** When its lease ends or ended, ISO 8601. A curator needs none. */
  expires?: string
  /** With `succeeded`: the key that it has now. */
  successor?: string
}

export interface Curators {
  curators: string[]
  /** How many of them it takes to change the curators. */
  threshold: number
}

/** A change of curators that has too few votes yet. */
export interface Proposal extends Curators {
  votes: string[]
}

export interface OverlayInfo extends Curators {
  /** The CID of the genesis object. */
  id: string
  name: string
  /** Only capabilities that a curator has approved are listed. */
  curated: boolean
  /** How long a lease lasts, in milliseconds. */
  lease: number
  proposals: Proposal[]
  /** This node. */
  did: string
  /** `unredeemed`: it holds a ticket that its issuer has not accepted yet. */
  status: Standing | 'unredeemed'
}

export interface OverlayOptions {
  /** List only capabilities that a curator has approved. Default false. */
  curated?: boolean
  /** The DIDs of curators besides this node. Each still needs a ticket, for the network key. */
  curators?: string[]
  /** How many curators it takes to change the curators. Default: half of them, rounded up. */
  threshold?: number
  /** How long a lease lasts, in milliseconds. Default 24 hours. */
  lease?: number
}

export interface InviteOptions {
  /** Makes this DID a member at once. Without it, the ticket admits whoever redeems it first. */
  did?: string
  /** For a ticket without a DID: the milliseconds for which it can be redeemed. Default 24 hours. */
  expires?: number
}

export interface Invitation {
  /** A secret: it holds the network key. */
  ticket: string
  /** The multiaddrs in it. With none that the invited node can dial, that node needs `peers`. */
  addresses: string[]
  /** For a ticket without a DID, ISO 8601. */
  expires?: string
}

/** Outside a private overlay, every method fails with `NOT_FOUND`. Those that change it are for curators. */
export interface OverlayApi {
  invite(options?: InviteOptions): Promise<Invitation>
  /** Shuts out a key, and every key that succeeds it, for good. `known` is false if it was never a member. */
  revoke(did: string): Promise<{ known: boolean }>
  /** Curators first. */
  members(): Promise<Member[]>
  info(): Promise<OverlayInfo>
  /** Votes for these curators in place of the present ones. `missing` more must cast the same vote. */
  amend(change: { curators: string[]; threshold?: number }): Promise<{ missing: number }>
}
