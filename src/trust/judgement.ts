import type { CID } from 'multiformats/cid'
import { byAge, type Claims, type Credential, CREDENTIAL_TYPES, meetsClaims } from '../evidence/claims.js'
import { messageOf } from '../objects/errors.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Anchors } from './anchors.js'
import type { Conclusions } from './conclusions.js'
import type { Authority, Beliefs, Requirements } from './interfaces.js'
import type { Keys } from './keys.js'
import type { Ledger } from './ledger.js'
import { isRating } from './ratings.js'
import type { Register } from './register.js'
import type { Scores } from './scores.js'
import { type Attest } from './statement.js'
import type { Testimony } from './testimony.js'
import type { TrackRecord } from './track-record.js'

export interface Parts {
  anchors: Anchors
  conclusions: Conclusions
  history: TrackRecord
  keys: Keys
  ledger: Ledger
  register: Register
  scores: Scores
  testimony: Testimony
}

/** What the requester measures itself, and no attestation may stand in for. */
const MEASURED = ['price', 'latency', 'trust']

/** The answers that discovery and the exchange need. */
export class Judgement implements Beliefs {
  readonly #credentials: (did: string) => Credential[]

  constructor(
    private readonly self: string,
    private readonly parts: Parts,
    private readonly authority: Authority | undefined,
    private readonly logger: Logger
  ) {
    this.#credentials = parts.conclusions.remembering(() => this.#choose())
  }

  get revision(): number {
    return this.parts.conclusions.revision
  }

  /** The parts, with nothing remembered that time has overtaken. */
  get #current(): Parts {
    this.parts.conclusions.checkTime()
    return this.parts
  }

  credentials(): Credential[] {
    this.parts.conclusions.checkTime()
    return this.#credentials(this.self)
  }

  examine(credentials: readonly Uint8Array[], peer: string): void {
    for (const bytes of credentials.slice(0, TRUST_LIMITS.credentials)) {
      try {
        this.parts.ledger.take(bytes, peer, CREDENTIAL_TYPES)
      } catch (error) {
        this.logger.debug({ peer, error: messageOf(error) }, 'A credential was passed over')
      }
    }
  }

  evidenceOn(agent: string): Credential[] {
    return this.#current.testimony.about(agent).evidence
  }

  isWithdrawn(credential: Credential): boolean {
    return this.parts.testimony.withdrawal(credential) !== undefined
  }

  isRetired(did: string): boolean {
    return this.parts.keys.isRetired(did)
  }

  vouchesFor(did: string): boolean {
    return (
      !this.isRetired(did) && (this.parts.scores.isTrusted(did) || this.authority?.isMember(did) === true)
    )
  }

  score(did: string): number {
    return this.#current.scores.score(did)
  }

  preference(did: string): number {
    return this.#current.scores.preference(did)
  }

  signals(provider: string, contract: CID): Record<string, number> {
    const signals: Record<string, number> = {}
    for (const [name, value] of Object.entries(this.#claims(provider, contract))) {
      if (typeof value === 'number' && value >= 0 && value <= 1 && !MEASURED.includes(name))
        signals[name] = value
    }
    return signals
  }

  record(provider: string, outcome: 'completed' | 'failed' | 'let-down'): void {
    this.parts.history.add(this.parts.keys.names(provider), outcome)
  }

  objection(provider: string, contract: CID, { attested, minTrust }: Requirements): string | undefined {
    if (this.isRetired(provider)) {
      const { revoked, handover } = this.parts.keys.fate(provider)
      return `its provider's key ${revoked ?? `has been succeeded by ${handover?.successor}`}`
    }
    if (provider !== this.self && this.authority?.isMember(provider) === false)
      return 'its provider is not a member of the overlay'
    if (this.authority?.curated === true && !this.#isApproved(provider, contract))
      return 'no curator has approved it'
    if (attested !== undefined) {
      const claims = this.#claims(provider, contract)
      for (const [name, value] of Object.entries(attested)) {
        if (!meetsClaims(claims, { [name]: value }))
          return `no trusted issuer attests ${name} = ${JSON.stringify(value)} for its provider`
      }
    }
    if (minTrust === undefined) return undefined
    const score = this.score(provider)
    return score < minTrust
      ? `its provider's trust score is ${Math.floor(score * 1000) / 1000}, below ${minTrust}`
      : undefined
  }

  /** What counts about the contract whoever provides it, and about this provider's serving of it. */
  #serving(provider: string, contract: CID): [general: Attest[], particular: Attest[]] {
    const { register, testimony } = this.#current
    if (register.aboutObject.isEmpty) return [[], []]
    return [
      testimony.aboutContract(contract.toString()),
      testimony.about(provider).attestations.filter(({ body }) => contract.equals(body.object))
    ]
  }

  /** The narrower claim stands: the serving's over the provider's, and that over the contract's. */
  #claims(provider: string, contract: CID): Claims {
    const [general, particular] = this.#serving(provider, contract)
    const { claims } = this.parts.testimony.about(provider)
    if (general.length + particular.length === 0) return claims
    const entries = ({ body }: Attest): [string, Claims[string]][] => Object.entries(body.claims)
    return Object.fromEntries([
      ...general.flatMap(entries),
      ...Object.entries(claims),
      ...particular.flatMap(entries)
    ])
  }

  #isApproved(provider: string, contract: CID): boolean {
    const { anchors, keys } = this.parts
    const verdict = this.#serving(provider, contract)
      .flat()
      .findLast(
        ({ sender, body }) =>
          'approved' in body.claims && keys.names(sender).some((name) => anchors.isCurator(name))
      )
    return verdict?.body.claims.approved === true
  }

  /**
   * Anyone can attest to this node, so the room is shared out: first to issuers that it trusts, then in
   * turns to the peers that brought the rest. Its own successions come last, as far as no claim needed them.
   */
  #choose(): Credential[] {
    const { keys, ledger, register, testimony } = this.parts
    const turns = new Map<string | undefined, number>()
    const ranked = keys
      .names(this.self)
      .flatMap((name) => [...register.aboutAgent.get(name)])
      .filter((each) => !isRating(each.body.claims) && testimony.holds(each) && !this.isWithdrawn(each))
      .sort((one, other) => byAge(other, one))
      .map((attestation) => {
        const share = ledger.keeping.shareOf(attestation)
        const turn = (turns.get(share) ?? 0) + 1
        turns.set(share, turn)
        return { attestation, turn, tier: testimony.isTrusted(attestation) ? 0 : share === undefined ? 2 : 1 }
      })
      .sort((one, other) => one.tier - other.tier || one.turn - other.turn)
    const cited = new Set(
      testimony.cite(
        this.self,
        ranked.map(({ attestation }) => attestation)
      )
    )
    for (const { halves } of keys.inheritance(this.self))
      if (cited.size + halves.length <= TRUST_LIMITS.credentials) for (const half of halves) cited.add(half)
    return [...cited]
  }
}
