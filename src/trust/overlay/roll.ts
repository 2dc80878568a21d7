import { holdsAt, isSuccession } from '../../evidence/claims.js'
import { blockOf, encode } from '../../objects/block.js'
import { isDid } from '../../objects/did.js'
import { type Envelope, recallEnvelope } from '../../objects/envelope.js'
import type { Genesis } from '../../objects/generated/types.js'
import { LIMITS, OVERLAY_LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import { Council, motionOf, type Vote } from './council.js'
import { type Archive, stored } from './folder.js'
import { type Entry, Inventory } from './inventory.js'
import { Lineages } from './lineages.js'
import type { Standing } from './views.js'

const MARK_TYPES = ['Attest', 'Expulsion'] as const
const ROLL_TYPES = [...MARK_TYPES, 'Amendment', 'Succession'] as const

type Lease = Envelope<'Attest'>
type Half = Envelope<'Succession'>
/** The curators' last word on one key. */
export type Mark = Envelope<(typeof MARK_TYPES)[number]>
export type RollEnvelope = Envelope<(typeof ROLL_TYPES)[number]>
/** An adopted amendment's votes, or a succession's two halves. */
type Step = [Vote, ...Vote[]] | [Half, Half]

const bytesOf = (envelopes: readonly RollEnvelope[]): Uint8Array[] => envelopes.map(({ bytes }) => bytes)

/**
 * What a node knows of who is in the overlay. It takes a curator's word only while that key has a seat,
 * and keeps what it has taken. An expulsion outranks every lease, so no replay undoes one.
 */
export class Roll {
  readonly lineages = new Lineages()
  readonly council: Council
  readonly #marks = new Map<string, Mark>()
  /** In the order in which they were taken, which is one in which another node can check them. */
  readonly #history: Step[] = []
  #inventory: Inventory | undefined

  /** `changed` is called after each batch of envelopes that brought something new. */
  constructor(
    private readonly genesis: Genesis,
    private readonly notary: Notary,
    private readonly archive: Archive,
    private readonly changed: () => void
  ) {
    this.council = new Council(genesis, this.lineages)
  }

  async load(): Promise<void> {
    const recall = (record: Uint8Array): RollEnvelope[] =>
      stored('RollEnvelopes', record).map((bytes) => recallEnvelope(blockOf(bytes), ROLL_TYPES))
    const votesIn = (envelopes: RollEnvelope[]): Vote[] =>
      envelopes.filter((each) => each.type === 'Amendment')
    for (const { value } of await this.archive.list('history')) {
      const [first, ...rest] = recall(value)
      if (first?.type === 'Amendment') this.#apply([first, ...votesIn(rest)])
      else if (first?.type === 'Succession' && rest[0]?.type === 'Succession') this.#apply([first, rest[0]])
    }
    const waiting = this.archive.read('votes')
    for (const vote of votesIn(waiting === undefined ? [] : recall(waiting))) this.council.cast(vote)
    for (const { name, value } of await this.archive.list('mark')) {
      this.#marks.set(name, recallEnvelope(blockOf(value), MARK_TYPES))
    }
  }

  /** Undefined for a key that this node has never heard of. */
  standing(did: string): Standing | undefined {
    if (this.council.isCurator(did)) return 'active'
    if (this.expulsionOf(did) !== undefined) return 'revoked'
    if (this.lineages.isRetired(did)) return 'succeeded'
    const leases = this.leasesOf(did)
    if (leases.some((lease) => holdsAt(lease, this.notary.now()))) return 'active'
    return leases.length > 0 || this.council.hasSat(did) ? 'lapsed' : undefined
  }

  /** Every key that is or was in the overlay. */
  keys(): string[] {
    const named = [...this.council.everSeated, ...this.#marks.keys()]
    return [...new Set(named.flatMap((did) => [did, this.lineages.latest(did)]))]
  }

  markOf(did: string): Mark | undefined {
    return this.#marks.get(did)
  }

  /** Its own, and those of the keys that it succeeded. */
  leasesOf(did: string): Lease[] {
    return this.#marksOf(did).filter((mark) => mark.type === 'Attest')
  }

  expulsionOf(did: string): Mark | undefined {
    return this.#marksOf(did).find((mark) => mark.type === 'Expulsion')
  }

  /** Whether a node that lacks the mark would take it. */
  convinces({ sender, time }: Mark): boolean {
    return this.council.isCurator(sender) && time <= this.notary.now() + LIMITS.clockSkew
  }

  /** What shows a holder of the genesis who the curators are, and that `did` is a member. */
  proof(did?: string): Uint8Array[] {
    const names = did === undefined ? [] : this.lineages.names(did)
    const needed = ([first]: Step): boolean =>
      first.type === 'Amendment' ||
      this.council.hasSat(first.body.predecessor) ||
      names.includes(first.body.successor)
    return bytesOf([...this.#history.filter(needed).flat(), ...(did === undefined ? [] : this.leasesOf(did))])
  }

  /** What this node can pass on. */
  get inventory(): Inventory {
    const ofStep = (envelopes: Step): Entry => {
      const [first] = envelopes
      const fact =
        first.type === 'Amendment' ? motionOf(first.body) : `${first.sender} ${first.body.successor}`
      return { fact, envelopes }
    }
    return (this.#inventory ??= new Inventory([
      ...this.#history.map(ofStep),
      ...[...this.#marks.values()]
        .filter(({ sender }) => this.council.isCurator(sender))
        .map((mark) => ({ fact: mark.cid.toString(), envelopes: [mark] })),
      ...this.council.votes.map((vote) => ({
        fact: `${vote.sender} ${motionOf(vote.body)}`,
        envelopes: [vote]
      }))
    ]))
  }

  /** Takes what is new and valid of untrusted envelopes, and passes over the rest. */
  take(untrusted: readonly Uint8Array[]): void {
    this.enter(untrusted.flatMap((bytes) => this.#open(bytes) ?? []))
  }

  /** As `take`, for envelopes whose signatures are known to hold. */
  enter(envelopes: readonly RollEnvelope[]): void {
    const pass = (): boolean =>
      envelopes.filter((envelope, index) => this.#consider(envelope, envelopes[index - 1])).length > 0
    // A member's succession comes before the lease by which its old key is known, and so needs a second pass.
    if (!pass()) return
    pass()
    this.#inventory = undefined
    this.changed()
  }

  #open(bytes: Uint8Array): RollEnvelope | undefined {
    const { amendmentBytes, envelopeBytes } = OVERLAY_LIMITS
    try {
      if (bytes.length > amendmentBytes) return undefined
      const envelope = this.notary.open(bytes, ROLL_TYPES)
      const fits = envelope.type === 'Amendment' || bytes.length <= envelopeBytes
      return fits && envelope.audience === undefined ? envelope : undefined
    } catch {
      return undefined
    }
  }

  #consider(envelope: RollEnvelope, before: RollEnvelope | undefined): boolean {
    if (envelope.type === 'Amendment') return this.#vote(envelope)
    if (envelope.type === 'Succession')
      return before?.type === 'Succession' && this.#succeed(before, envelope)
    return this.#mark(envelope)
  }

  #vote(vote: Vote): boolean {
    const { council } = this
    if (vote.body.number !== council.next || !council.isCurator(vote.sender)) return false
    if (!this.#charterHasRoom(council.threshold)) return false
    const others = council.votesFor(vote.body)
    if (!council.cast(vote)) return false
    if (council.missing(vote.body) === 0) this.#record([vote, ...others])
    this.archive.write('votes', encode(bytesOf(council.votes)))
    return true
  }

  #succeed(proposal: Half, acceptance: Half): boolean {
    const { predecessor, successor } = acceptance.body
    if (!isSuccession(proposal, acceptance)) return false
    this.lineages.noteRival(predecessor, successor)
    if (!this.lineages.mayLink(predecessor, successor)) return false
    // That of a revoked key is kept too, so that every node knows its successor for what it is.
    if (this.standing(predecessor) === undefined) return false
    const room = this.council.hasSat(predecessor)
      ? this.#charterHasRoom(2)
      : this.lineages.size < OVERLAY_LIMITS.successions
    if (room) this.#record([proposal, acceptance])
    return room
  }

  #charterHasRoom(envelopes: number): boolean {
    return this.proof().length + envelopes <= OVERLAY_LIMITS.charterEnvelopes
  }

  #record(step: Step): void {
    this.archive.write(`history/${String(this.#history.length).padStart(6, '0')}`, encode(bytesOf(step)))
    this.#apply(step)
  }

  #apply(step: Step): void {
    const [first] = step
    if (first.type === 'Amendment') this.council.adopt(first.body)
    else this.lineages.link(first.body.predecessor, first.body.successor)
    this.#history.push(step)
  }

  #mark(mark: Mark): boolean {
    const { agent } = mark.body
    if (!isDid(agent) || !this.council.isCurator(mark.sender)) return false
    if (mark.type === 'Attest' && !this.#isLease(mark)) return false
    const held = this.#marks.get(agent)
    if (held === undefined ? this.#marks.size >= 2 * OVERLAY_LIMITS.keys : !this.#outranks(mark, held))
      return false
    this.#marks.set(agent, mark)
    this.archive.write(`mark/${agent}`, mark.bytes)
    return true
  }

  #isLease(attest: Lease): boolean {
    const { claims, object, until } = attest.body
    const short = until - attest.time <= this.genesis.lease
    return claims.member === true && object === undefined && short && this.convinces(attest)
  }

  /** Ties go to the lower CID, so that all nodes come to hold the same envelope. */
  #outranks(mark: Mark, held: Mark): boolean {
    if (mark.type !== held.type) return mark.type === 'Expulsion'
    const lower = (): boolean => mark.cid.toString() < held.cid.toString()
    if (mark.type !== 'Attest' || held.type !== 'Attest')
      return !this.council.isCurator(held.sender) || lower()
    if (!this.convinces(held) && holdsAt(mark, this.notary.now())) return true
    return mark.body.until === held.body.until ? lower() : mark.body.until > held.body.until
  }

  #marksOf(did: string): Mark[] {
    return this.lineages.names(did).flatMap((name) => this.#marks.get(name) ?? [])
  }
}
