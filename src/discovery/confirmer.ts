import { hasCode } from '../objects/errors.js'
import type { ConfirmRequest } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { ask, attempt, atUpkeep, batches, type Context, waitFor } from './context.js'
import type { Entry } from './entry.js'
import type { Intake } from './intake.js'
import { providerKey } from './keys.js'
import type { Presence } from './presence.js'

/**
 * Asks providers whether the adverts that are about to be shown still stand. The cost follows use:
 * heartbeats would have every node hear from every provider every few seconds.
 */
export class Confirmer {
  readonly #running = new Map<string, Promise<unknown>>()

  constructor(
    private readonly context: Context,
    private readonly presence: Presence,
    private readonly intake: Intake
  ) {
    atUpkeep(context, () => {
      const providers = presence.dueRetry().slice(0, DISCOVERY_LIMITS.retryBatch)
      const oneOfEach = providers.flatMap((provider) => {
        const [entry] = context.catalog.index.read([providerKey(provider)])
        return entry ?? []
      })
      void this.retry(oneOfEach, context.stopped)
    })
  }

  /** Afterwards each entry is confirmed, unlisted, or of a silent provider; false if that was not reached in time. */
  async confirm(entries: Entry[], signal: AbortSignal): Promise<boolean> {
    const isOpen = (entry: Entry): boolean =>
      entry.listed && !this.presence.isSilent(entry.listing.provider) && !this.presence.isConfirmed(entry)
    const answers = byProvider(entries.filter(isOpen)).map(async ([provider, own]) => {
      // A question under way may be about other adverts, or from before the provider came into doubt.
      while (this.#running.has(provider)) await this.#running.get(provider)
      const open = own.filter(isOpen)
      return open.length === 0 || this.#start(provider, open)
    })
    const all = Promise.all(answers)
    const [ended] = await Promise.all([
      answers.length === 0 || waitFor(all, Infinity, signal),
      this.retry(entries, signal)
    ])
    return ended && (await all).every(Boolean)
  }

  /** Tries silent providers again where that is due, but does not let a dead one hold up the query. */
  async retry(entries: Entry[], signal: AbortSignal): Promise<void> {
    const due = entries.filter(
      ({ listing: { provider } }) => this.presence.isDueRetry(provider) && !this.#running.has(provider)
    )
    const tries = byProvider(due).map(([provider, own]) => this.#start(provider, own))
    if (tries.length > 0) await waitFor(Promise.all(tries), DISCOVERY_LIMITS.retryWait, signal)
  }

  /** False if the question stays open. */
  async #start(provider: string, entries: Entry[]): Promise<boolean> {
    if (this.#running.size >= DISCOVERY_LIMITS.confirming) return false
    const asked = attempt(this.context, 'Confirming adverts', this.#ask(provider, entries))
    const running = asked.finally(() => this.#running.delete(provider))
    this.#running.set(provider, running)
    return (await running) || this.presence.isSilent(provider)
  }

  async #ask(provider: string, entries: Entry[]): Promise<void> {
    const { peers, catalog, notary } = this.context
    const newest = entries
      .map(({ listing }) => listing.advert)
      .reduce((one, other) => (other.time > one.time ? other : one))
    peers.learn(provider, newest.body.addresses)
    try {
      for (const batch of batches(entries)) {
        const asked = batch.map((entry) => ({ entry, listing: entry.listing }))
        const request: ConfirmRequest = {
          adverts: asked.map(({ listing }) => ({
            capability: listing.cid,
            sequence: listing.advert.body.sequence
          }))
        }
        const { adverts, gone, floor } = shaped(
          'ConfirmReply',
          await ask(this.context, provider, 'catalog.confirm', request)
        )
        this.intake.takeAll(adverts, { peer: provider, asked: true }, provider)
        const ended = new Set(gone.map(String))
        for (const { entry, listing } of asked) {
          if (entry.listing === listing && ended.has(String(listing.cid))) catalog.unlist(entry)
          else entry.confirmed = notary.now()
        }
        this.presence.vouched(provider, floor)
      }
    } catch (error) {
      // A provider that restarted while its old address was being tried has since sent a new advert.
      const replaced = entries.some((entry) => entry.listing.advert.time > newest.time)
      if (!replaced && !hasCode(error, 'OVERLOADED', 'STOPPED')) this.presence.silent(provider)
      throw error
    }
  }
}

function byProvider(entries: Entry[]): [string, Entry[]][] {
  const groups = new Map<string, Entry[]>()
  for (const entry of entries) {
    const group = groups.get(entry.listing.provider)
    if (group === undefined) groups.set(entry.listing.provider, [entry])
    else group.push(entry)
  }
  return [...groups]
}
