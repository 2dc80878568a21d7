import { openEnvelope } from '../../objects/envelope.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { sleep, within } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import { Standing, type Update } from './standing.js'

/**
 * Takes in PolicyUpdates. What a curator has said outlives its seat and its key: each node keeps what it
 * heard while that curator sat, and every other curator signs the same, for those who join later.
 */
export class Updates {
  readonly standing = new Standing()
  #countersigning: Promise<void> = Promise.resolve()

  /** `changed` is told whether the change may touch every task. */
  constructor(
    private readonly context: Pick<
      Context,
      'notary' | 'store' | 'peers' | 'logger' | 'statements' | 'authority'
    >,
    private readonly changed: (ambient: boolean) => void,
    private readonly shutdown: AbortSignal
  ) {}

  async start(): Promise<void> {
    const { notary, store, statements, authority } = this.context
    for await (const { value } of store.records('policy', 'seated')) {
      this.standing.add(openEnvelope(value, ['PolicyUpdate'], notary.verify), 'curator')
    }
    statements.follow('PolicyUpdate', (update) => this.#hear(update))
    authority?.onChange(() => {
      for (const update of this.standing.others()) if (authority.isCurator(update.sender)) this.#hear(update)
      this.#countersign()
    })
    this.#countersign()
  }

  /** A member that has never heard from another cannot know what is mandatory, and must not take that for nothing. */
  async heard(): Promise<void> {
    const { notary, store, peers, statements, authority } = this.context
    if (authority === undefined) return
    if (authority.isCurator(notary.did) || store.record('policy', 'heard') !== undefined)
      return statements.settled()
    await within(LIMITS.discoverTimeout, 'Meeting a member', [this.shutdown], async (signal) => {
      while (peers.connected().length === 0) await sleep(LIMITS.memberPoll, signal)
    }).catch((cause: unknown) => {
      const message =
        "This node has not met another member yet, so it does not know the overlay's mandatory policies"
      throw new PervasiveError(
        authority.isMember(notary.did) ? 'POLICY_DENIED' : 'NOT_A_MEMBER',
        `${message}. Run doctor.`,
        { cause }
      )
    })
    await statements.settled()
    await store.commit({ records: [{ table: 'policy', name: 'heard', value: new Uint8Array() }] })
  }

  #hear(update: Update): void {
    const { notary, store, statements, authority } = this.context
    const { cid, sender, links } = update
    if (authority?.isCurator(sender) === true) {
      const name = `seated/${cid}`
      if (store.record('policy', name) !== undefined) return
      this.standing.add(update, 'curator')
      this.#inBackground(
        Promise.all([
          statements.keep(update),
          store.commit({ records: [{ table: 'policy', name, value: update.bytes }] })
        ])
      )
      this.changed(true)
      return this.#countersign()
    }
    const own = sender === notary.did
    const fromIssuer = own || store.findEnvelope(links.policy, ['Policy'])?.sender === sender
    const before = this.standing.fate(links.policy, sender)
    this.standing.add(update, fromIssuer ? 'issuer' : 'unknown')
    const after = this.standing.fate(links.policy, sender)
    // Only a policy's first end, and its revocation, are kept for good, or an issuer could fill the disk.
    if (fromIssuer && !own && after !== before && (before === undefined || after === 'revoked'))
      this.#inBackground(statements.keep(update))
    if (own || (fromIssuer && after !== before)) this.changed(own)
  }

  #countersign(): void {
    const { notary, statements, authority } = this.context
    this.#countersigning = this.#countersigning.then(async () => {
      await statements.settled()
      if (this.shutdown.aborted || authority?.isCurator(notary.did) !== true) return
      for (const { links, body } of this.standing.unsignedBy(notary.did)) {
        const draft = {
          links: { policy: links.policy, successor: links.successor },
          body: { action: body.action, mandatory: body.mandatory }
        }
        const update = notary.seal('PolicyUpdate', draft)
        this.standing.add(update, 'curator')
        this.#inBackground(statements.keep(update))
      }
    })
  }

  #inBackground(work: Promise<unknown>): void {
    work.catch((error: unknown) =>
      this.context.logger.error({ error: messageOf(error) }, 'A policy update could not be kept')
    )
  }
}
