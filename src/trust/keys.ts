import { isSuccession } from '../evidence/claims.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import type { Anchors } from './anchors.js'
import type { Conclusions } from './conclusions.js'
import type { Revokers } from './interfaces.js'
import type { Register } from './register.js'
import type { Succession } from './statement.js'

export interface Handover {
  predecessor: string
  successor: string
  /** The old key's half, then the new key's. */
  halves: [Succession, Succession]
}

export interface Fate {
  /** Why nothing that the key has signed counts. It completes "The key …". */
  revoked?: string
  /** The succession by which it has passed on what it had. */
  handover?: Handover
}

const IN_USE: Fate = {}

/**
 * What has become of each key. Whoever can sign with a key can end it, and two who disagree end it for
 * both. No rule here looks at a statement's time, which a thief chooses, or at the order of arrival.
 */
export class Keys {
  readonly fate: (did: string) => Fate
  /** The successions through which an agent has inherited, the latest first. */
  readonly inheritance: (did: string) => Handover[]
  readonly revokers: Revokers
  // Anyone can sign thousands of statements about one key, so none is looked at once for each of the others.
  /** One for each key that has named this one as its successor. */
  readonly #handoversTo: (did: string) => Handover[]
  /** The keys with which this node itself has revoked that one. */
  readonly #ownRevokers: Revokers

  constructor(
    self: string,
    private readonly register: Register,
    private readonly anchors: Anchors,
    conclusions: Conclusions
  ) {
    this.revokers = conclusions.remembering(
      (key) => new Set(Array.from(register.revocations.get(key), ({ sender }) => sender))
    )
    this.#handoversTo = conclusions.remembering((did) => {
      const handovers = this.#complete(register.acceptancesBy.get(did))
      return [...new Map(handovers.map((handover) => [handover.predecessor, handover])).values()]
    })
    this.#ownRevokers = conclusions.remembering((key) => {
      const own = [...register.revocations.get(key)].filter(
        (each) => each.sender === self || register.own.has(each)
      )
      return new Set(own.map(({ sender }) => sender))
    })
    this.fate = conclusions.remembering((did) => this.#fate(did))
    this.inheritance = conclusions.remembering((did) =>
      this.#walkBack(did, ({ predecessor }) => this.fate(predecessor).handover !== undefined)
    )
  }

  isRetired(did: string): boolean {
    return this.fate(did) !== IN_USE
  }

  /** The DID, and those from which it has inherited. */
  names(did: string): string[] {
    return [did, ...this.inheritance(did).map(({ predecessor }) => predecessor)]
  }

  /** Whether `did` is `key`, or has shown that it could sign with it. That is enough to revoke, not to inherit. */
  speaksFor(did: string, key: string): boolean {
    return did === key || this.#walkBack(did, () => true).some(({ predecessor }) => predecessor === key)
  }

  /** The trusted DID through which the claims of `did` count, unless its key is revoked. */
  anchorOf(did: string): string | undefined {
    return this.names(did).find((name) => this.anchors.has(name))
  }

  /**
   * The trusted DID through which `did` may revoke others' keys. It keeps that power when it is revoked
   * itself, or a thief could bring a stolen key back. Only this node's own revocation takes it away.
   */
  warrantOf(did: string): string | undefined {
    if (this.#ownRevokers(did).size > 0) return undefined
    const earlier = this.#walkBack(did, ({ predecessor }) => this.#ownRevokers(predecessor).size === 0)
    return [did, ...earlier.map(({ predecessor }) => predecessor)].find((name) => this.anchors.has(name))
  }

  #fate(did: string): Fate {
    const { register } = this
    if (register.revocations.get(did).size + register.acceptancesOf.get(did).size === 0) return IN_USE
    const handovers = this.#complete(register.acceptancesOf.get(did))
    const [handover] = handovers.sort((one, other) => one.halves[0].time - other.halves[0].time)
    if (handovers.some(({ successor }) => successor !== handover?.successor))
      return { revoked: 'has named two successors, so one of them is a thief' }
    let revoked: string | undefined
    const own = this.#ownRevokers(did)
    for (const sender of this.revokers(did)) {
      if (sender === did) return { revoked: 'has revoked itself' }
      if (this.speaksFor(sender, did)) revoked = `was revoked by its successor ${sender}`
      else if (own.has(sender) || this.warrantOf(sender) !== undefined)
        return { revoked: `was revoked by ${sender}` }
    }
    return revoked === undefined && handover === undefined ? IN_USE : { revoked, handover }
  }

  #walkBack(did: string, follows: (handover: Handover) => boolean): Handover[] {
    const names = new Set([did])
    const found: Handover[] = []
    for (const name of names) {
      for (const handover of this.#handoversTo(name)) {
        if (names.size === TRUST_LIMITS.names) return found
        if (names.has(handover.predecessor) || !follows(handover)) continue
        names.add(handover.predecessor)
        found.push(handover)
      }
    }
    return found
  }

  #complete(acceptances: Iterable<Succession>): Handover[] {
    return [...acceptances].flatMap((acceptance): Handover[] => {
      const proposal = this.register.proposals.get(String(acceptance.links?.proposal))
      if (proposal === undefined || !isSuccession(proposal, acceptance)) return []
      const { predecessor, successor } = acceptance.body
      return [{ predecessor, successor, halves: [proposal, acceptance] }]
    })
  }
}
