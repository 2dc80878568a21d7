import { PervasiveError } from '../../objects/errors.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import type { Revokers } from '../interfaces.js'
import type { Mark, Roll } from './roll.js'
import type { Curators } from './views.js'

/** What this node signs while it has a seat. */
export class Curator {
  constructor(
    private readonly roll: Roll,
    private readonly notary: Notary,
    private readonly lease: number,
    private readonly revokers: Revokers
  ) {}

  get seated(): boolean {
    return this.roll.council.isCurator(this.notary.did)
  }

  admit(did: string): void {
    this.checkRoom(did)
    this.roll.enter([this.#lease(did)])
  }

  expel(did: string): void {
    this.checkRoom(did)
    this.roll.enter(this.#expulsions(did))
  }

  /** Returns how many more votes the change needs. */
  vote(change: Curators): number {
    const { council } = this.roll
    const body = { number: council.next, ...change }
    this.roll.enter([this.notary.seal('Amendment', { body })])
    if (council.next > body.number) return 0
    if (council.votesFor(body).some(({ sender }) => sender === this.notary.did)) return council.missing(body)
    const { charterEnvelopes, votesPerCurator } = OVERLAY_LIMITS
    throw new PervasiveError(
      'TOO_LARGE',
      `A curator can have ${votesPerCurator} votes waiting, and the curators' history holds ${charterEnvelopes} envelopes`
    )
  }

  /**
   * Renews leases unasked, so that a member gets its new one from any peer; and all of them once one is
   * due, so that they spread together. Signs again what a key said that has since lost its seat,
   * and expels the keys that are known to be stolen.
   */
  keepUp(): void {
    if (!this.seated) return
    const { roll } = this
    const keys = roll.keys()
    const orphaned = keys.filter((did) => {
      const mark = roll.markOf(did)
      return mark?.type === 'Expulsion' && !roll.council.isCurator(mark.sender)
    })
    const isIn = (did: string): boolean =>
      !roll.lineages.isRetired(did) && roll.expulsionOf(did) === undefined
    const { curators } = roll.council
    const stolen = keys.filter((did) => isIn(did) && this.#isStolen(did, curators))
    roll.enter([
      ...orphaned.map((did) => this.#expulsion(did)),
      ...stolen.flatMap((did) => this.#expulsions(did))
    ])
    const members = keys.filter(isIn)
    const renewed = members.some((did) => this.#isDue(roll.markOf(did))) ? members : []
    roll.enter(renewed.map((did) => this.#lease(did)))
  }

  checkRoom(did?: string): void {
    const { keys } = OVERLAY_LIMITS
    if ((did === undefined || this.roll.standing(did) === undefined) && this.roll.keys().length >= keys) {
      const message = `The overlay has had ${keys} keys, revoked ones included, which is the limit. Make a new overlay.`
      throw new PervasiveError('TOO_LARGE', message)
    }
  }

  /** Whether it is, or descends from, a key from which nobody inherits. Only a vote takes a seat away. */
  #isStolen(did: string, curators: string[]): boolean {
    const { lineages } = this.roll
    const hasNoHeir = (name: string): boolean => {
      const revokers = this.revokers(name)
      return lineages.isContested(name) || [name, ...curators].some((key) => revokers.has(key))
    }
    return !curators.includes(did) && lineages.names(did).some(hasNoHeir)
  }

  #isDue(mark: Mark | undefined): boolean {
    if (mark?.type !== 'Attest' || !this.roll.convinces(mark)) return true
    return mark.body.until - this.notary.now() < this.lease * (1 - OVERLAY_LIMITS.renewAfter)
  }

  #lease(agent: string): Mark {
    const time = this.notary.now()
    return this.notary.seal('Attest', {
      time,
      body: { agent, claims: { member: true }, until: time + this.lease }
    })
  }

  /** Of its earlier keys too, which its holder may have kept, to show another successor to some other node. */
  #expulsions(did: string): Mark[] {
    return this.roll.lineages.names(did).map((name) => this.#expulsion(name))
  }

  #expulsion(agent: string): Mark {
    return this.notary.seal('Expulsion', { body: { agent } })
  }
}
