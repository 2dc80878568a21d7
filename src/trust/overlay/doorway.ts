import { equals } from 'multiformats/bytes'
import type { Interview } from '../../network/interfaces.js'
import { PervasiveError } from '../../objects/errors.js'
import type {
  JoinHello,
  JoinRefusal,
  JoinWelcome,
  RollDigest,
  RollEntries,
  RollInventory,
  Shapes,
  TicketRedemption
} from '../../objects/generated/types.js'
import { LIMITS, OVERLAY_LIMITS } from '../../objects/limits.js'
import { hasShape, shaped } from '../../objects/shape.js'
import type { Curator } from './curator.js'
import type { Archive } from './folder.js'
import type { Roll } from './roll.js'
import type { TicketDesk, TicketFault } from './ticket-desk.js'

type Reason = JoinRefusal['refused']

/** Each completes a sentence that starts with a node. */
export const REASONS: Record<Reason, string> = {
  unknown: 'is not a member, or has a clock that differs by over a minute',
  lapsed: 'has a membership that has lapsed',
  revoked: 'has had its membership revoked',
  succeeded: 'has passed its membership to a new key',
  'ticket-used': 'has a ticket that another node has used',
  'ticket-expired': 'has a ticket that has expired',
  'ticket-void': 'has a ticket that its issuer no longer honours',
  unfit: 'is not a member in good standing'
}

export interface DoorwayParts {
  did: string
  roll: Roll
  curator: Curator
  desk: TicketDesk
  archive: Archive
  /** Of the ticket by which this node came, or means to come, in. */
  redemption: TicketRedemption | undefined
}

/** The join protocol (protocols/overlay.md). Each side learns nothing until it has shown that it is a member. */
export class Doorway {
  /** What the issuer said of this node's ticket. */
  ticketFault: TicketFault | undefined
  /** Why a peer last turned this node away, since it was last let in. It is that peer's word. */
  refusal: { peer: string; reason: Reason } | undefined
  readonly #parts: DoorwayParts

  constructor(parts: DoorwayParts) {
    this.#parts = parts
  }

  async meet(interview: Interview): Promise<void> {
    await (interview.dialled ? this.#knock(interview) : this.#answer(interview))
    await this.#compareRolls(interview)
    this.#checkPeer(interview)
    this.#checkSelf(interview)
    await this.#parts.archive.saved()
    interview.send({ welcome: true } satisfies JoinWelcome)
    await this.#receive(interview, 'JoinWelcome')
    this.refusal = undefined
  }

  async #knock(interview: Interview): Promise<void> {
    const { did, redemption, roll } = this.#parts
    this.#checkNeitherIsOut(interview)
    const redeeming = roll.standing(did) === undefined && redemption?.issuer === interview.peer
    interview.send({
      proof: roll.proof(did),
      secret: redeeming ? redemption.secret : undefined
    } satisfies JoinHello)
    await this.#hearHello(interview)
    this.#checkPeer(interview)
  }

  async #answer(interview: Interview): Promise<void> {
    const { desk, did, roll } = this.#parts
    const { secret } = await this.#hearHello(interview)
    if (secret !== undefined && roll.standing(interview.peer) === undefined) {
      const fault = await desk.redeem(secret, interview.peer)
      if (fault !== undefined) throw this.#refuse(interview, fault)
    }
    this.#checkPeer(interview)
    this.#checkNeitherIsOut(interview)
    interview.send({ proof: roll.proof(did) } satisfies JoinHello)
  }

  async #hearHello(interview: Interview): Promise<JoinHello> {
    const { curator, roll } = this.#parts
    const hello = await this.#receive(interview, 'JoinHello')
    roll.take(hello.proof)
    if (roll.standing(interview.peer) === 'lapsed') curator.keepUp()
    return hello
  }

  async #compareRolls(interview: Interview): Promise<void> {
    const { roll } = this.#parts
    const { digest } = roll.inventory
    interview.send({ digest } satisfies RollDigest)
    if (equals(digest, (await this.#receive(interview, 'RollDigest')).digest)) return
    interview.send({ ids: roll.inventory.ids } satisfies RollInventory)
    const { ids } = await this.#receive(interview, 'RollInventory')
    this.#checkPeer(interview)
    interview.send({ envelopes: roll.inventory.beyond(ids) } satisfies RollEntries)
    roll.take((await this.#receive(interview, 'RollEntries', LIMITS.frameBytes)).envelopes)
  }

  /** A lease that has lapsed is no reason yet: the other side may bring the new one. */
  #checkNeitherIsOut(interview: Interview): void {
    const { did, roll } = this.#parts
    const isOut = (key: string): boolean => ['revoked', 'succeeded'].includes(roll.standing(key) ?? '')
    if (isOut(interview.peer)) this.#checkPeer(interview)
    if (isOut(did)) this.#checkSelf(interview)
  }

  #checkPeer(interview: Interview): void {
    const standing = this.#parts.roll.standing(interview.peer) ?? 'unknown'
    if (standing !== 'active') throw this.#refuse(interview, standing)
  }

  #refuse(interview: Interview, refused: Reason): PervasiveError {
    const expulsion = refused === 'revoked' ? this.#parts.roll.expulsionOf(interview.peer) : undefined
    interview.send({ refused, proof: expulsion && [expulsion.bytes] } satisfies JoinRefusal)
    return new PervasiveError('NOT_A_MEMBER', `it ${REASONS[refused]}`)
  }

  #checkSelf(interview: Interview): void {
    const standing = this.#parts.roll.standing(this.#parts.did) ?? 'unknown'
    if (standing === 'active') return
    interview.send({ refused: 'unfit' } satisfies JoinRefusal)
    throw new PervasiveError('NOT_A_MEMBER', `this node ${REASONS[standing]}`)
  }

  async #receive<Name extends keyof Shapes>(
    interview: Interview,
    shape: Name,
    maxBytes: number = OVERLAY_LIMITS.helloBytes
  ): Promise<Shapes[Name]> {
    const { peer } = interview
    const frame = await interview.receive(maxBytes)
    if (!hasShape('JoinRefusal', frame)) return shaped(shape, frame)
    const { proof = [], refused: reason } = frame
    if (reason === 'unfit') throw new PervasiveError('NOT_A_MEMBER', `it ${REASONS.unfit}`)
    this.#parts.roll.take(proof)
    this.refusal = { peer, reason }
    if (isTicketFault(reason) && peer === this.#parts.redemption?.issuer) this.ticketFault = reason
    throw new PervasiveError('NOT_A_MEMBER', `it says that this node ${REASONS[reason]}`)
  }
}

function isTicketFault(reason: Reason): reason is TicketFault {
  return reason.startsWith('ticket-')
}
