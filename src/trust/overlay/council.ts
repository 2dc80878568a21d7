import type { Envelope } from '../../objects/envelope.js'
import type { Amendment } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import { isSound } from './genesis.js'
import type { Lineages } from './lineages.js'
import type { Curators, Proposal } from './views.js'

export type Vote = Envelope<'Amendment'>
type Charter = Amendment['body']

/** Votes count together if this is the same for them. */
export function motionOf({ number, threshold, curators }: Charter): string {
  return [number, threshold, ...curators].join(' ')
}

/** Who the curators are, and the votes to change them. A seat passes from a key to its successor. */
export class Council {
  /** Every key that a charter has named. */
  readonly everSeated: Set<string>
  readonly #lineages: Lineages
  #charter: Charter
  #votes: Vote[] = []

  constructor({ curators, threshold }: Curators, lineages: Lineages) {
    this.#lineages = lineages
    this.#charter = { number: 0, curators, threshold }
    this.everSeated = new Set(curators)
  }

  get curators(): string[] {
    return [...new Set(this.#seats())].sort()
  }

  get threshold(): number {
    return this.#charter.threshold
  }

  /** The number that the next amendment must have. */
  get next(): number {
    return this.#charter.number + 1
  }

  /** The votes that are waiting for others. That of a key which has since been succeeded is void. */
  get votes(): Vote[] {
    return this.#votes.filter(({ sender }) => this.isCurator(sender))
  }

  isCurator(did: string): boolean {
    return this.#seats().includes(did)
  }

  /** Whether this key, or one that it succeeded, has had a seat. */
  hasSat(did: string): boolean {
    return this.#lineages.names(did).some((name) => this.everSeated.has(name))
  }

  proposals(): Proposal[] {
    const motions = new Map(this.votes.map(({ body }) => [motionOf(body), body]))
    return [...motions.values()].map((body) => ({
      curators: [...body.curators],
      threshold: body.threshold,
      votes: this.votesFor(body).map(({ sender }) => sender)
    }))
  }

  votesFor(charter: Charter): Vote[] {
    return this.votes.filter(({ body }) => motionOf(body) === motionOf(charter))
  }

  /** How many more votes it needs. */
  missing(charter: Charter): number {
    const voters = this.votesFor(charter).map(({ sender }) => sender)
    return Math.max(0, this.threshold - this.#seats().filter((holder) => voters.includes(holder)).length)
  }

  /** False if the vote does not count, or has been counted. */
  cast(vote: Vote): boolean {
    const { body, sender } = vote
    if (body.number !== this.next || !this.isCurator(sender) || !isSound(body)) return false
    const earlier = this.votes.filter((other) => other.sender === sender)
    if (earlier.length >= OVERLAY_LIMITS.votesPerCurator) return false
    if (earlier.some((other) => motionOf(other.body) === motionOf(body))) return false
    this.#votes = [...this.votes, vote]
    return true
  }

  adopt(charter: Charter): void {
    this.#charter = charter
    this.#votes = []
    for (const did of charter.curators) this.everSeated.add(did)
  }

  #seats(): string[] {
    return this.#charter.curators.map((did) => this.#lineages.latest(did))
  }
}
