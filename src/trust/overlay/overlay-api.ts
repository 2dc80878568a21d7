import { checkOptions, dids, duration, invalidArgument } from '../../objects/arguments.js'
import { isDid } from '../../objects/did.js'
import { PervasiveError } from '../../objects/errors.js'
import type { PeerContact } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import { throwIfAborted } from '../../objects/waiting.js'
import { isoTime, leaseEnd } from './findings.js'
import { curatorsFrom } from './genesis.js'
import type { Membership } from './membership.js'
import { writeTicket } from './ticket.js'
import type { Invitation, InviteOptions, Member, OverlayApi, OverlayInfo } from './views.js'

/** Where this node and its peers are, or were when it last ran. */
export interface Whereabouts {
  own(): string[]
  others(): Promise<PeerContact[]>
  isConnected(did: string): boolean
}

async function outside(): Promise<never> {
  const advice = 'Stop it, and run "pervasive overlay create NAME" or "pervasive overlay join TICKET".'
  throw new PervasiveError('NOT_FOUND', `This node is in no private overlay. ${advice}`)
}

export const NO_OVERLAY: OverlayApi = {
  invite: outside,
  revoke: outside,
  members: outside,
  info: outside,
  amend: outside
}

export function infoOf({ genesis, notary, roll }: Membership): OverlayInfo {
  const { name, curated, lease } = genesis
  const { did, overlay: id } = notary
  const { curators, threshold } = roll.council
  const status = roll.standing(did) ?? 'unredeemed'
  return { id, name, curated, lease, curators, threshold, proposals: roll.council.proposals(), did, status }
}

export function overlayApi(membership: Membership, whereabouts: Whereabouts): OverlayApi {
  const { archive, curator, desk, notary, roll } = membership
  const { council, lineages } = roll

  function checkSeat(action: string): void {
    throwIfAborted(membership.stopped)
    if (curator.seated) return
    const message = `Only a curator can ${action}, and this node is not one. The curators are ${council.curators.join(', ')}.`
    throw new PervasiveError('NOT_ALLOWED', message)
  }

  function checkDid(did: unknown): void {
    if (!isDid(did))
      throw invalidArgument(`${JSON.stringify(did)} is not a did:key. "pervasive status" shows a node's.`)
  }

  function checkMayReturn(did: string): void {
    const standing = roll.standing(did)
    if (standing === 'revoked')
      throw new PervasiveError(
        'CONFLICT',
        `${did} has been revoked, which is final. Its owner needs a new key.`
      )
    if (standing === 'succeeded')
      throw new PervasiveError(
        'CONFLICT',
        `${did} is out already: it has been succeeded by ${lineages.latest(did)}. Name that key.`
      )
  }

  /** Members through which `invited` can come in while this node is away. */
  async function otherContacts(invited: string): Promise<PeerContact[]> {
    const rank = ({ did }: PeerContact): number =>
      2 * Number(whereabouts.isConnected(did)) + Number(council.isCurator(did))
    return (await whereabouts.others())
      .filter(({ did }) => did !== invited && roll.standing(did) === 'active')
      .sort((one, other) => rank(other) - rank(one))
      .slice(0, OVERLAY_LIMITS.contacts - 1)
      .map(({ did, addresses }) => ({ did, addresses: addresses.slice(0, OVERLAY_LIMITS.contactAddresses) }))
  }

  async function invite(options: InviteOptions = {}): Promise<Invitation> {
    checkOptions('invite', options, ['did', 'expires'])
    checkSeat('invite')
    const { did, expires } = options
    const { longestTicket, ticketLifetime } = OVERLAY_LIMITS
    if (did !== undefined) {
      checkDid(did)
      if (expires !== undefined)
        throw invalidArgument(
          'A ticket for a DID makes it a member at once, and cannot expire. Revoke it instead.'
        )
      checkMayReturn(did)
      curator.admit(did)
    }
    const redemption =
      did === undefined
        ? desk.issue(duration('expires', expires ?? ticketLifetime, longestTicket))
        : undefined
    // A relay serves only members, so a ticket that must be redeemed has no use for a circuit.
    const own = whereabouts.own().filter((address) => did !== undefined || !address.includes('/p2p-circuit'))
    const contacts = [
      { did: notary.did, addresses: own },
      ...(did === undefined ? [] : await otherContacts(did))
    ]
    await archive.saved()
    const { genesis, key } = membership.ticket
    return {
      ticket: writeTicket({ genesis, key, contacts, proof: roll.proof(did), redemption }),
      addresses: contacts.flatMap(({ addresses }) => addresses),
      ...(redemption && { expires: isoTime(redemption.expires) })
    }
  }

  function memberOf(did: string): Member[] {
    const status = roll.standing(did)
    if (status === undefined) return []
    const member: Member = {
      did,
      status,
      curator: council.isCurator(did),
      connected: whereabouts.isConnected(did)
    }
    const until = leaseEnd(membership, did)
    if (status === 'succeeded') member.successor = lineages.latest(did)
    else if (status !== 'revoked' && !member.curator && until !== undefined) member.expires = isoTime(until)
    return [member]
  }

  return {
    invite,

    async revoke(did) {
      checkSeat('revoke')
      checkDid(did)
      if (council.isCurator(did)) {
        const message = `${did} is a curator. Change the curators first, which takes ${council.threshold} of them.`
        throw new PervasiveError('CONFLICT', message)
      }
      const standing = roll.standing(did)
      if (standing !== 'revoked') {
        checkMayReturn(did)
        curator.expel(did)
      }
      await archive.saved()
      return { known: standing !== undefined }
    },

    async amend(change) {
      checkOptions('amend', change, ['curators', 'threshold'])
      checkSeat('change the curators')
      const wanted = curatorsFrom(dids('curators', change.curators), change.threshold)
      wanted.curators.forEach(checkMayReturn)
      // It would lack the network key, and might be left with nobody who can give it a ticket.
      const stranger = wanted.curators.find((did) => roll.standing(did) === undefined)
      if (stranger !== undefined)
        throw new PervasiveError(
          'NOT_FOUND',
          `${stranger} is not a member. Invite it before giving it a seat.`
        )
      const inForce = wanted.threshold === council.threshold && `${wanted.curators}` === `${council.curators}`
      const missing = inForce ? 0 : curator.vote(wanted)
      curator.keepUp()
      await archive.saved()
      return { missing }
    },

    members: async () => [...new Set([...council.curators, ...roll.keys().sort()])].flatMap(memberOf),
    info: async () => infoOf(membership)
  }
}
