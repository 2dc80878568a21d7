import type { CID } from 'multiformats/cid'
import type { Claims, Credential } from '../evidence/claims.js'
import type { Verified } from '../objects/envelope.js'

/** Who has a say in a private overlay. */
export interface Authority {
  /** Only capabilities that a curator has approved are listed. */
  readonly curated: boolean
  isCurator(did: string): boolean
  /** Whether its attestations and revocations count as a curator's: it has a seat, or has passed it on and is not revoked. */
  hasSay(did: string): boolean
  /** For a peer that is connected, or whose lease this node holds. Curators are members. */
  isMember(did: string): boolean
  /** The curators or the members have changed. Returns the function that removes the listener. */
  onChange(listener: () => void): () => void
  /** Gives it the way to tell which keys have been revoked, and by whom. It looks at once, and then every second. */
  heed(revokers: Revokers): void
}

/** The keys that have signed a Revocation of that key or attestation, whether or not it counts. */
export type Revokers = (target: string) => ReadonlySet<string>

export type StatementType = 'Attest' | 'Revocation' | 'Succession' | 'PolicyUpdate'

/** Signed statements that every node of the overlay should come to hold, late joiners too. */
export interface Statements {
  /** Stores it for good, spares it from eviction, and spreads it. Another's is stored only while its sender has room. */
  keep(statement: Verified<StatementType>): Promise<void>
  /** Tells `listener` at once of each that is held, and then of each that arrives. */
  follow<Type extends StatementType>(type: Type, listener: (statement: Verified<Type>) => void): void
  /** Resolves once a node that has just started has heard its first peers, or they have taken too long. Cheap after that. */
  settled(): Promise<void>
}

/** What a caller asks of a provider, beyond its advert. */
export interface Requirements {
  /** Claims that a trusted issuer must have made about the provider, or about its serving of the contract. */
  attested?: Claims
  minTrust?: number
}

/** What this node believes of others. The methods that give no promise are cheap enough for every call. */
export interface Beliefs {
  /** Rises when attestations, revocations, successions or the trusted DIDs change. Not when a score does. */
  readonly revision: number
  /** What this node shows of itself, whoever issued it: at most 32 envelopes that hold now. */
  credentials(): Credential[]
  /** Takes in the credentials that a peer showed. Any that do not verify are passed over. */
  examine(credentials: readonly Uint8Array[], peer: string): void
  /** What counts now about an agent: from issuers that this node trusts, and not revoked. At most 32 envelopes. */
  evidenceOn(agent: string): Credential[]
  /** Whether this node knows that an attestation, or its issuer's key, has been revoked. */
  isWithdrawn(credential: Credential): boolean
  /** A key that has been revoked, or succeeded by another, takes part in no new task. */
  isRetired(did: string): boolean
  /** Whether input may go to this provider without the caller naming it: it is trusted, or a member of the private overlay. */
  vouchesFor(did: string): boolean
  /** From 0 to 1. */
  score(did: string): number
  /** What to rank Offers by: the score without its credit for successes, so that having been chosen is no reason to be chosen. */
  preference(did: string): number
  /** Attested quality signals for a provider's serving of a contract, each from 0 to 1. */
  signals(provider: string, contract: CID): Record<string, number>
  /** Adds to this node's own history with a provider. `let-down`: it vanished, or broke its contract or a policy. */
  record(provider: string, outcome: 'completed' | 'failed' | 'let-down'): void
  /** Why a provider of a contract must not be listed or chosen, if it must not: retired, no member, not approved, or short of `requirements`. */
  objection(provider: string, contract: CID, requirements: Requirements): string | undefined
}
