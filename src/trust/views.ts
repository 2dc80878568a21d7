export type ClaimValue = string | number | boolean

/** Up to 32 claims. A name is a letter, then letters, digits and underscores. */
export type Claims = Record<string, ClaimValue | ClaimValue[]>

export interface AttestOptions {
  /** A date, ISO 8601 text, or milliseconds from now. Default: 30 days. */
  expires?: Date | string | number
  /** With a contract's CID: the claims are about this provider's serving of it, and no other's. */
  provider?: string
}

export interface Attestation {
  cid: string
  issuer: string
  /** The agent that it is about. For a rating or a dispute, the other party to the receipt. */
  agent?: string
  /** The CID of the contract or receipt that it is about. */
  object?: string
  claims: Claims
  /** ISO 8601. */
  issued: string
  expires: string
  /** Whether this node believes it. */
  counts: boolean
  /** Why not. */
  reason?: string
}

export interface Revoked {
  /** The CID of the revocation. */
  cid: string
  /** The attestation's CID, or the DID. */
  revoked: string
}

export interface TrustedIssuer {
  did: string
  /** `option` is `trusted` in `createNode`. A `successor` has taken over from the key in `succeeds`. */
  source: 'added' | 'option' | 'successor'
  succeeds?: string
  /** Its key has been revoked, or succeeded by another. */
  retired: boolean
}

export interface ScorePart {
  name:
    | 'neutral'
    | 'trusted'
    | 'successes'
    | 'attestations'
    | 'endorsements'
    | 'ratings'
    | 'let-downs'
    | 'retired'
    | 'scorer'
  /** What it adds to the score, or takes from it. */
  value: number
  reason: string
}

export interface TrustExplanation {
  did: string
  /** From 0 to 1. An unknown agent has 0.5. */
  score: number
  /** They add up to the score. */
  parts: ScorePart[]
  /** Whether its claims count here, and input may go to it unasked. */
  trusted: boolean
  key: 'current' | 'succeeded' | 'revoked'
  /** The key that has taken over from this one. */
  successor?: string
  /** The keys from which it has taken over. */
  formerly: string[]
  /** What trusted issuers say of it. */
  claims: Claims
  /** This node's own tasks with it. */
  history: { completed: number; failed: number; letDown: number }
}

/** Gives the score, from 0 to 1, in place of the built-in one. It runs for every Offer, so it must be quick. */
export type Scorer = (builtIn: TrustExplanation) => number

export interface TrustApi {
  /** Signs claims about a DID, or about a contract's or a receipt's CID. The whole overlay can read them. */
  attest(subject: string, claims: Claims, options?: AttestOptions): Promise<Attestation>
  /** Those that this node holds, about one subject or all, newest first. */
  attestations(subject?: string): Promise<Attestation[]>
  /** Withdraws one of this node's attestations by its CID, or says that a DID's key is stolen. It is final. */
  revoke(target: string): Promise<Revoked>
  readonly trust: {
    /** From now on its claims and revocations count here, and input may go to it unasked. */
    add(did: string): Promise<void>
    remove(did: string): Promise<void>
    /** This node itself and the overlay's curators are trusted without being listed. */
    list(): Promise<TrustedIssuer[]>
    explain(did: string): Promise<TrustExplanation>
  }
}
