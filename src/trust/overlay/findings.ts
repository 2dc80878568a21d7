import type { Finding } from '../../network/interfaces.js'
import { REASONS } from './doorway.js'
import type { Membership } from './membership.js'
import type { TicketFault } from './ticket-desk.js'

const TICKET_FAULTS: Record<TicketFault, string> = {
  'ticket-used': 'The ticket has been used by another node',
  'ticket-expired': 'The ticket has expired',
  'ticket-void': 'The issuer of the ticket no longer honours it'
}

export const NEW_TICKET = 'Ask a curator for a new ticket, and run "pervasive overlay join" with it.'
const FIND_A_CURATOR = 'Start a curator, or give the address of a member that is in touch with one (--peer).'

export const isoTime = (time: number): string => new Date(time).toISOString()

/** When the last of a key's leases ends. */
export function leaseEnd({ roll }: Membership, did: string): number | undefined {
  const ends = roll.leasesOf(did).map(({ body }) => body.until)
  return ends.length === 0 ? undefined : Math.max(...ends)
}

/** Why the ticket of a node that is not a member yet will never admit it, if that is known. */
export function ticketFault({ doorway, notary, ticket }: Membership): string | undefined {
  const expired = ticket.redemption !== undefined && ticket.redemption.expires <= notary.now()
  if (expired && doorway.ticketFault !== 'ticket-used') return TICKET_FAULTS['ticket-expired']
  return doorway.ticketFault && TICKET_FAULTS[doorway.ticketFault]
}

/** What `doctor` says of this node's membership. */
export function examine(membership: Membership): Finding {
  const { doorway, genesis, notary, roll, ticket } = membership
  const check = 'membership'
  const overlay = `the private overlay ${JSON.stringify(genesis.name)}`
  const problem = (message: string, advice: string): Finding => ({
    check,
    status: 'problem',
    message,
    advice
  })
  const warning = (message: string, advice: string): Finding => ({
    check,
    status: 'warning',
    message,
    advice
  })
  const until = leaseEnd(membership, notary.did)

  switch (roll.standing(notary.did)) {
    case 'revoked':
      return problem(
        `This node's membership of ${overlay} has been revoked`,
        'That is final. To come back, join with a new ticket in a new folder.'
      )
    case 'succeeded':
      return problem(
        `This node's membership of ${overlay} has passed to ${roll.lineages.latest(notary.did)}`,
        'Use the folder that has that key. If it is not yours, this key was stolen: have a curator revoke that one.'
      )
    case 'lapsed':
      return problem(
        `This node's membership of ${overlay} lapsed${until === undefined ? '' : ` at ${isoTime(until)}`}`,
        `${FIND_A_CURATOR} Check the clock too.`
      )
    case undefined: {
      const fault = ticketFault(membership)
      if (fault !== undefined) return problem(`${fault}, so this node is not in ${overlay}`, NEW_TICKET)
      const issuer = ticket.redemption?.issuer ?? 'a curator'
      return problem(
        `The ticket for ${overlay} is unredeemed`,
        `This node must reach its issuer, ${issuer}. Start that node, or give its address (--peer).`
      )
    }
  }
  if (doorway.refusal !== undefined) {
    const { peer, reason } = doorway.refusal
    return warning(
      `${peer} says that this node ${REASONS[reason]}`,
      'Ask a curator what "pervasive overlay members" shows.'
    )
  }
  if (until === undefined || roll.council.isCurator(notary.did))
    return { check, status: 'ok', message: `A curator of ${overlay}` }
  const message = `A member of ${overlay} until ${isoTime(until)}`
  if (until - notary.now() > genesis.lease / 2) return { check, status: 'ok', message }
  return warning(`${message}, and no curator has renewed the lease`, FIND_A_CURATOR)
}
