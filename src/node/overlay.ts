import { invalidArgument } from '../objects/arguments.js'
import { PervasiveError } from '../objects/errors.js'
import type { Ticket } from '../objects/generated/types.js'
import { SILENT } from '../objects/logger.js'
import { examine, NEW_TICKET, ticketFault } from '../trust/overlay/findings.js'
import { settleIn, ticketOf } from '../trust/overlay/folder.js'
import { genesisOf, planOverlay } from '../trust/overlay/genesis.js'
import { LastSeen } from '../trust/overlay/last-seen.js'
import type { Membership } from '../trust/overlay/membership.js'
import { infoOf, NO_OVERLAY, overlayApi } from '../trust/overlay/overlay-api.js'
import { readTicket } from '../trust/overlay/ticket.js'
import type { OverlayApi, OverlayInfo, OverlayOptions } from '../trust/overlay/views.js'
import { type Folder, openFolder } from './folder.js'
import { membershipOf, openPrivateNetwork } from './open-network.js'

/** Makes a stopped node the founder, and a curator, of a new private overlay. */
export async function createOverlay(
  dir: string,
  name: string,
  options: OverlayOptions = {}
): Promise<OverlayInfo> {
  const found = planOverlay(name, options)
  return setUp(dir, found, async (folder, membership) => {
    // It takes the port that it will listen on, so that a ticket made before its first start has an address.
    await visit(folder, membership, undefined)
  })
}

/**
 * Sets a stopped node up in the overlay of a ticket. One without a DID is redeemed now if its issuer
 * answers; otherwise the status is `unredeemed`, and the node goes on trying once it is started.
 */
export async function joinOverlay(dir: string, ticket: string): Promise<OverlayInfo> {
  const read = readTicket(ticket)
  return setUp(
    dir,
    () => read,
    async (folder, membership) => {
      const standing = (): OverlayInfo['status'] => infoOf(membership).status
      if (standing() === 'unredeemed' && read.redemption === undefined) {
        const why = `The ticket is for another DID than ${folder.signer.did}, or this machine's clock is behind.`
        throw new PervasiveError('NOT_A_MEMBER', `${why} ${NEW_TICKET}`)
      }
      if (standing() === 'unredeemed') await visit(folder, membership, [])
      const fault = standing() === 'unredeemed' ? ticketFault(membership) : undefined
      if (fault !== undefined) throw new PervasiveError('NOT_A_MEMBER', `${fault}. ${NEW_TICKET}`)
      if (standing() === 'revoked' || standing() === 'succeeded') {
        const { message, advice } = examine(membership)
        throw new PervasiveError('NOT_A_MEMBER', `${message}. ${advice}`)
      }
    }
  )
}

/**
 * Manages the overlay of a node that is not running, and holds its folder's lock until `close`.
 * Other members hear of a change when the node next starts.
 */
export async function openOverlay(dir: string): Promise<OverlayApi & { close(): Promise<void> }> {
  const folder = await openFolder(checked(dir), { create: false })
  const { store } = folder
  try {
    const ticket = ticketOf(store)
    const membership = ticket && (await membershipOf(folder, ticket, SILENT, Date.now))
    return {
      ...(membership === undefined ? NO_OVERLAY : overlayApi(membership, new LastSeen(membership.archive))),
      close() {
        membership?.stop()
        return store.close()
      }
    }
  } catch (error) {
    await store.close()
    throw error
  }
}

function checked(dir: unknown): string {
  if (typeof dir === 'string' && dir !== '') return dir
  throw invalidArgument('dir must be the path of a folder')
}

/** The folder changes its overlay only once `prepare` has succeeded, and in one write. */
async function setUp(
  dir: string,
  ticketFor: (did: string) => Ticket,
  prepare: (folder: Folder, membership: Membership) => Promise<void>
): Promise<OverlayInfo> {
  const folder = await openFolder(checked(dir), { create: true })
  const { signer, store } = folder
  try {
    const ticket = ticketFor(signer.did)
    const held = ticketOf(store)
    const present = held && genesisOf(held)
    if (present !== undefined && !present.cid.equals(genesisOf(ticket).cid)) {
      const message = `${dir} belongs to the private overlay ${JSON.stringify(present.name)} already. Use another folder.`
      throw new PervasiveError('CONFLICT', message)
    }
    const membership = await membershipOf(folder, ticket, SILENT, Date.now)
    await prepare(folder, membership)
    await settleIn(store, membership.genesis.cid, ticket)
    return infoOf(membership)
  } finally {
    await store.close()
  }
}

/** Runs the node's network, and nothing else of it, until each peer in its ticket has been dialled once. */
async function visit({ seed }: Folder, membership: Membership, listen: string[] | undefined): Promise<void> {
  const options = { seed, listen, logger: SILENT, now: Date.now, gossip: false, dht: false }
  const { network, stop } = await openPrivateNetwork(membership, options)
  network.join()
  await network.peers.joined().finally(stop)
}
