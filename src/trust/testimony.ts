import { byAge, type Claims, claimsOf, type Credential, holdsAt } from '../evidence/claims.js'
import { LIMITS, TRUST_LIMITS } from '../objects/limits.js'
import type { Notary } from '../objects/notary.js'
import type { Conclusions } from './conclusions.js'
import type { Keys } from './keys.js'
import { isRating, raterOf } from './ratings.js'
import type { Register } from './register.js'
import { type Attest } from './statement.js'

/** What counts about one agent, under any of its keys. */
export interface Profile {
  names: string[]
  /** Oldest first. */
  attestations: Attest[]
  /** About the agent itself, whatever it serves. */
  claims: Claims
  /** The fewest envelopes that show those claims. */
  evidence: Credential[]
}

/** Which attestations count on this node, and what they come to. */
export class Testimony {
  readonly about: (did: string) => Profile
  /** What counts about a contract, whoever provides it. Oldest first. */
  readonly aboutContract: (cid: string) => Attest[]
  /** By the attestation's CID and its issuer, with a space between. */
  readonly #isRevoked: (key: string) => boolean
  readonly #raters = new WeakMap<Attest, ReturnType<typeof raterOf>>()

  constructor(
    private readonly notary: Notary,
    private readonly register: Register,
    private readonly keys: Keys,
    private readonly conclusions: Conclusions
  ) {
    this.about = conclusions.remembering((did) => this.#profile(did))
    this.aboutContract = conclusions.remembering((cid) =>
      this.#counting([...register.aboutObject.get(cid)].filter(({ body }) => body.agent === undefined))
    )
    this.#isRevoked = conclusions.remembering((key) => {
      const [cid = '', issuer = ''] = key.split(' ')
      return [...keys.revokers(cid)].some((sender) => keys.speaksFor(sender, issuer))
    })
  }

  isOwn(attestation: Attest): boolean {
    return attestation.sender === this.notary.did || this.register.own.has(attestation)
  }

  isTrusted(attestation: Attest): boolean {
    return this.isOwn(attestation) || this.keys.anchorOf(attestation.sender) !== undefined
  }

  /** Why it does not count, if it does not. */
  fault(attestation: Attest): string | undefined {
    const withdrawal = this.withdrawal(attestation)
    if (withdrawal !== undefined) return withdrawal
    if (!this.isTrusted(attestation)) return `this node does not trust its issuer ${attestation.sender}`
    if (!this.holds(attestation)) return 'it is outside its period of validity'
    if (!isRating(attestation.body.claims)) return undefined
    const party = this.#raters.get(attestation) ?? raterOf(attestation, this.notary.verify)
    this.#raters.set(attestation, party)
    if ('fault' in party) return party.fault
    return this.keys.names(attestation.sender).includes(party.rater)
      ? undefined
      : 'its issuer is not a party to the receipt'
  }

  /** Why nobody should rely on it, whomever they trust. */
  withdrawal(credential: Credential): string | undefined {
    if (credential.type === 'Succession') {
      const { predecessor, successor } = credential.body
      const { revoked, handover } = this.keys.fate(predecessor)
      return revoked === undefined || handover?.successor === successor ? undefined : `the old key ${revoked}`
    }
    const { cid, sender, time } = credential
    if (this.#isRevoked(`${cid} ${sender}`)) return 'its issuer has revoked it'
    const { revoked, handover } = this.keys.fate(sender)
    if (revoked !== undefined) return `its issuer's key ${revoked}`
    return handover !== undefined && time > handover.halves[0].time
      ? 'it was signed after its key was succeeded'
      : undefined
  }

  /** Whether it is within its period now. What is concluded from that lasts only as long as the answer. */
  holds(attestation: Attest): boolean {
    const now = this.notary.now()
    const holds = holdsAt(attestation, now)
    const change = holds ? attestation.body.until : attestation.time - LIMITS.clockSkew
    if (change > now) this.conclusions.holdUntil(change)
    return holds
  }

  /** As many of `attestations` as fit, in their order, with the successions that tie them to the agent and to their issuers. */
  cite(agent: string, attestations: readonly Attest[]): Credential[] {
    let cited = new Set<Credential>()
    for (const attestation of attestations) {
      const inherited = this.keys.inheritance(agent)
      const reach = inherited.findIndex(({ predecessor }) => predecessor === attestation.body.agent) + 1
      const handovers = [...inherited.slice(0, reach), ...this.keys.inheritance(attestation.sender)]
      const more = new Set([...cited, attestation, ...handovers.flatMap(({ halves }) => halves)])
      if (more.size <= TRUST_LIMITS.credentials) cited = more
      if (cited.size === TRUST_LIMITS.credentials) break
    }
    return [...cited]
  }

  #counting(attestations: Attest[]): Attest[] {
    return attestations.filter((each) => this.isTrusted(each) && this.fault(each) === undefined).sort(byAge)
  }

  #profile(did: string): Profile {
    const names = this.keys.names(did)
    const attestations = this.#counting(names.flatMap((name) => [...this.register.aboutAgent.get(name)]))
    const claimed = new Set<string>()
    const standing = attestations.toReversed().filter(({ body }) => {
      const before = claimed.size
      if (body.object === undefined) for (const name of Object.keys(body.claims)) claimed.add(name)
      return claimed.size > before
    })
    const halves = this.keys.inheritance(did).flatMap((handover) => handover.halves)
    const claims = standing.length === 0 ? {} : claimsOf(did, [...standing, ...halves], this.notary.now())
    return { names, attestations, claims, evidence: this.cite(did, standing) }
  }
}
