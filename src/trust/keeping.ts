import { TRUST_LIMITS } from '../objects/limits.js'
import type { Keys } from './keys.js'
import type { Register } from './register.js'
import type { Attest, Revocation, Statement, Succession } from './statement.js'
import type { TrackRecord } from './track-record.js'

/** The share that has no bound: what this node signed. */
export const OWN = 'own'
const STRANGER = 'stranger'

/**
 * Which statements matter enough to be kept for good. Each is charged to a share of the room, so that
 * not even a trusted issuer, or its thief, can fill the disk or crowd out a revocation.
 */
export class Keeping {
  readonly #shares = new Map<string, string>()
  readonly #used = new Map<string, number>()

  constructor(
    /** This node's keys, past and present. */
    private readonly selves: readonly string[],
    private readonly register: Register,
    private readonly keys: Keys,
    private readonly history: TrackRecord,
    private readonly held: (cid: string) => Statement | undefined
  ) {}

  /** The share to which a kept statement is charged. */
  shareOf({ cid }: Statement): string | undefined {
    return this.#shares.get(cid.toString())
  }

  charge(statement: Statement, share: string): void {
    this.release(statement)
    this.#shares.set(statement.cid.toString(), share)
    this.#account(statement, share, 1)
  }

  release(statement: Statement): void {
    const share = this.shareOf(statement)
    if (share !== undefined && this.#shares.delete(statement.cid.toString()))
      this.#account(statement, share, -1)
  }

  /** The share that has room for it, if it matters. */
  shareFor(statement: Statement, source: string): string | undefined {
    if (statement.type === 'Attest') return this.#forAttestation(statement, source)
    if (statement.type === 'Revocation') return this.#forRevocation(statement)
    if (statement.type === 'Succession') return this.#forSuccession(statement)
    return this.#forIssuer(statement, this.keys.anchorOf(statement.sender))
  }

  /** The same for another's statement that matters to some other part of this node. */
  shareOnRequest({ sender }: Statement): string | undefined {
    return this.#ifRoom(`asked ${sender}`, TRUST_LIMITS.askedPlaces)
  }

  isAboutSelf({ body }: Attest): boolean {
    return this.selves.includes(body.agent ?? '')
  }

  #forAttestation(attestation: Attest, source: string): string | undefined {
    const share = this.#forIssuer(attestation, this.keys.anchorOf(attestation.sender))
    if (share !== undefined || !this.isAboutSelf(attestation)) return share
    const { strangerPlaces, strangerPlacesPerPeer } = TRUST_LIMITS
    return (
      this.#ifRoom(STRANGER, strangerPlaces) && this.#ifRoom(`${STRANGER} ${source}`, strangerPlacesPerPeer)
    )
  }

  #forRevocation(revocation: Revocation): string | undefined {
    const { sender, links, body } = revocation
    let share: string | undefined
    if (body.key === undefined) {
      const target = this.held(String(links?.attestation))
      if (target && this.shareOf(target) !== undefined && this.keys.speaksFor(sender, target.sender))
        share = this.#ifRoom(
          `revoked ${target.cid} ${body.until === undefined || outlasts(body.until, target)}`,
          1
        )
    } else if (this.keys.speaksFor(sender, body.key) && this.#matters(body.key)) {
      share = this.#ifRoom(`revoked ${body.key} ${sender === body.key}`, 1)
    }
    return share ?? this.#forIssuer(revocation, this.keys.warrantOf(sender))
  }

  #forSuccession({ links, body }: Succession): string | undefined {
    if (links?.proposal === undefined) {
      if (!this.#matters(body.predecessor)) return undefined
      return this.#ifRoom(`proposed ${body.predecessor}`, TRUST_LIMITS.successionsPerKey)
    }
    const proposal = this.register.proposals.get(links.proposal.toString())
    const answers = proposal?.body.successor === body.successor && proposal.sender === body.predecessor
    return answers && this.shareOf(proposal) !== undefined
      ? this.#ifRoom(`accepted ${proposal.cid}`, 1)
      : undefined
  }

  #forIssuer({ type, sender }: Statement, anchor: string | undefined): string | undefined {
    const issuer = sender === this.selves[0] ? sender : anchor
    return issuer && this.#ifRoom(`${type} ${issuer}`, TRUST_LIMITS.placesPerIssuer)
  }

  /** Whether this node has any belief that hangs on the key. */
  #matters(key: string): boolean {
    const isKept = (attestation: Attest): boolean => this.shareOf(attestation) !== undefined
    const about = (did: string): Attest[] => [...this.register.aboutAgent.get(did)]
    return (
      this.keys.anchorOf(key) !== undefined ||
      this.keys
        .names(key)
        .some((name) => this.selves.includes(name) || this.history.knows(name) || about(name).some(isKept)) ||
      this.#used.has(`issued ${key}`)
    )
  }

  #ifRoom(share: string, places: number): string | undefined {
    return (this.#used.get(share) ?? 0) < places ? share : undefined
  }

  #account({ type, sender, bytes }: Statement, share: string, sign: 1 | -1): void {
    const places = sign * Math.ceil(bytes.length / TRUST_LIMITS.placeBytes)
    const accounts = [share]
    if (share.startsWith(STRANGER)) accounts.push(STRANGER)
    if (type === 'Attest') accounts.push(`issued ${sender}`)
    for (const account of accounts) {
      const used = (this.#used.get(account) ?? 0) + places
      if (used > 0) this.#used.set(account, used)
      else this.#used.delete(account)
    }
  }
}

/** A revocation that ends too soon must not take the place of one that does not. */
function outlasts(until: number, target: Statement): boolean {
  return target.type === 'Attest' && until >= target.body.until
}
