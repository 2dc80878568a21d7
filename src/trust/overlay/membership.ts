import type { CID } from 'multiformats/cid'
import { namesOf } from '../../evidence/claims.js'
import type { Gate, Peers } from '../../network/interfaces.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import type { Genesis, Ticket } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import type { Notary } from '../../objects/notary.js'
import type { Store } from '../../store/store.js'
import type { Authority, Revokers } from '../interfaces.js'
import { ownSuccessions } from '../succession.js'
import { Crier } from './crier.js'
import { Curator } from './curator.js'
import { Doorway } from './doorway.js'
import { Archive } from './folder.js'
import { genesisOf } from './genesis.js'
import { Roll } from './roll.js'
import { TicketDesk } from './ticket-desk.js'

/** This node's part in a private overlay. It needs no network until `start`. */
export class Membership {
  readonly genesis: Genesis & { cid: CID }
  readonly notary: Notary
  readonly archive: Archive
  readonly roll: Roll
  readonly curator: Curator
  readonly desk: TicketDesk
  readonly doorway: Doorway
  readonly gate: Gate
  readonly authority: Authority
  readonly #stopping = new AbortController()
  readonly #listeners = new Set<() => void>()
  #revokers: Revokers = () => new Set()
  #crier: Crier | undefined
  #timer: NodeJS.Timeout | undefined
  /** Who had a seat or a lease when the listeners were last called. */
  #reported = ''

  private constructor(
    readonly ticket: Ticket,
    store: Store,
    notary: Notary,
    private readonly logger: Logger
  ) {
    this.genesis = genesisOf(ticket)
    this.notary = notary.in(this.genesis.cid.toString())
    this.archive = new Archive(store, this.notary.overlay)
    this.roll = new Roll(this.genesis, this.notary, this.archive, () => this.#changed())
    this.curator = new Curator(this.roll, this.notary, this.genesis.lease, (key) => this.#revokers(key))
    this.desk = new TicketDesk(this.curator, this.notary, this.archive, store.owner.epoch)
    const { archive, curator, desk, roll } = this
    this.doorway = new Doorway({
      did: notary.did,
      roll,
      curator,
      desk,
      archive,
      redemption: ticket.redemption
    })

    const isMember = (did: string): boolean => roll.standing(did) === 'active'
    const onChange = (listener: () => void): (() => void) => {
      this.#listeners.add(listener)
      return () => this.#listeners.delete(listener)
    }
    const { curated } = this.genesis
    const heed = (revokers: Revokers): void => {
      this.#revokers = revokers
      curator.keepUp()
    }
    this.authority = {
      curated,
      isCurator: (did) => roll.council.isCurator(did),
      hasSay: (did) => this.#hasSay(did),
      isMember,
      onChange,
      heed
    }
    this.gate = {
      key: ticket.key,
      contacts: ticket.contacts,
      meet: (interview) => this.doorway.meet(interview),
      admits: (peer) => isMember(peer) && isMember(notary.did),
      onChange
    }
  }

  /** `notary` may be of any overlay. */
  static async open(ticket: Ticket, store: Store, notary: Notary, logger: Logger): Promise<Membership> {
    const membership = new Membership(ticket, store, notary, logger)
    await membership.roll.load()
    await membership.desk.load()
    membership.roll.take([...ticket.proof, ...(await keyChanges(store, notary))])
    membership.#look()
    return membership
  }

  get stopped(): AbortSignal {
    return this.#stopping.signal
  }

  start(peers: Peers): void {
    const crier = new Crier(this.roll, peers, this.logger, this.stopped)
    this.#crier = crier
    this.curator.keepUp()
    this.#timer = setInterval(() => {
      this.curator.keepUp()
      this.#look()
      crier.retry()
    }, OVERLAY_LIMITS.checkInterval).unref()
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#stopping.abort(new PervasiveError('STOPPED', 'The node has stopped'))
  }

  /** What a curator has attested outlives its key, until a later key of its own or a curator revokes that. */
  #hasSay(did: string): boolean {
    const { council, lineages } = this.roll
    const holder = lineages.latest(did)
    if (!council.isCurator(holder)) return false
    if (holder === did) return true
    const names = lineages.names(holder)
    const revokers = this.#revokers(did)
    return ![...names.slice(0, names.indexOf(did)), ...council.curators].some((key) => revokers.has(key))
  }

  #changed(): void {
    // First, so that a peer that is now out has lost its connection before anything more is sent.
    this.#look()
    this.#crier?.tell()
  }

  /** Leases also lapse with no change to the roll. */
  #look(): void {
    const { authority, roll } = this
    const seen = `${roll.council.curators} ${roll.keys().filter(authority.isMember)}`
    if (seen === this.#reported) return
    this.#reported = seen
    for (const listener of this.#listeners) {
      try {
        listener()
      } catch (error) {
        this.logger.error({ error: messageOf(error) }, 'A listener failed')
      }
    }
  }
}

/** The changes of key that led to this node's, oldest first, each as its two halves. */
async function keyChanges(store: Store, { did, verify }: Notary): Promise<Uint8Array[]> {
  const halves = await ownSuccessions(store, verify)
  return [...namesOf(did, halves)]
    .reverse()
    .flatMap((name) => halves.filter(({ sender, body }) => sender === name && body.successor === name))
    .flatMap((acceptance) => [
      ...halves.filter(({ cid }) => cid.equals(acceptance.links?.proposal)),
      acceptance
    ])
    .map(({ bytes }) => bytes)
}
