import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { Deadline, sleep } from '../objects/waiting.js'
import type { Arrival } from './arrival.js'
import type { Candidate } from './candidates.js'
import type { Context } from './context.js'
import type { Listing } from './listing.js'
import type { Lookup } from './lookup.js'
import type { Search } from './search.js'
import type { Selected, Selection, Selector } from './selector.js'
import type { Sync } from './sync.js'

const ALL: Selection = { most: Infinity, confirm: false }
/** The part of a query's time that a round may take. The rest is for checking what it found. */
const ROUND_SHARE = 0.7

/** Decides how much of the network a query needs, and how long to wait for it. */
export class Finder {
  constructor(
    private readonly context: Context,
    private readonly parts: { arrival: Arrival; selector: Selector; lookup: Lookup; sync?: Sync }
  ) {}

  /** A page of results. `signal` aborts after `timeout`, and then it gives what it has. */
  async find(search: Search, selection: Selection, timeout: number, signal: AbortSignal): Promise<Selected> {
    const { arrival, selector, lookup } = this.parts
    const { settle, settlePause } = DISCOVERY_LIMITS
    let believedAt: number | undefined
    for (;;) {
      const synced = await this.catchUp(signal)
      if (synced) {
        const selected = await selector.select(search, selection, signal)
        if (selected.found.length > 0) {
          lookup.widen(search.query)
          return selected
        }
      }
      const alone = this.context.peers.connected().length === 0
      // Nothing acknowledges a DHT record, so without sync one that was just made may be on its way.
      if (!alone) believedAt ??= Math.max(arrival.settlesAt, synced ? 0 : performance.now() + settle / 2)
      const answered = await this.round(search, timeout * ROUND_SHARE, signal)
      const { found, complete } = await selector.select(search, selection, signal)
      const result = { found, complete: complete && answered && !arrival.stranded }
      const waits = arrival.stranded || performance.now() < (believedAt ?? 0)
      if (found.length > 0 || !waits) return result
      await this.pause(settlePause, signal)
      if (signal.aborted) return result
    }
  }

  /** True if the catalog now has all that this node's peers know. */
  async catchUp(signal: AbortSignal): Promise<boolean> {
    await this.parts.arrival.entered(signal)
    return (await this.parts.sync?.catchUp(signal)) === true && !this.context.catalog.crowded
  }

  async round({ query }: Search, duration: number, signal: AbortSignal): Promise<boolean> {
    const deadline = new Deadline(duration, 'The search', signal)
    try {
      return await this.parts.lookup.round(query, deadline.signal)
    } finally {
      deadline.clear()
    }
  }

  /** Until something changes, but no longer than `duration`. Never fails. */
  async pause(duration: number, signal: AbortSignal): Promise<void> {
    const deadline = new Deadline(duration, 'The pause', signal)
    await this.context.changes.next(deadline.signal).catch(() => {})
    deadline.clear()
    // A busy catalog changes all the time, and those who wait must not spin.
    await sleep(DISCOVERY_LIMITS.watchPause, signal).catch(() => {})
  }

  async known(search: Search, signal: AbortSignal): Promise<Listing[]> {
    const { arrival, sync, selector } = this.parts
    await arrival.entered(signal)
    await sync?.firstPulls(signal)
    return this.#dialable((await selector.select(search, ALL, signal)).found)
  }

  async search(search: Search, signal: AbortSignal): Promise<{ listings: Listing[]; complete: boolean }> {
    const { arrival, selector, lookup } = this.parts
    await arrival.entered(signal)
    const answered = await lookup.round(search.query, signal)
    const { found, complete } = await selector.select(search, ALL, signal)
    return { listings: this.#dialable(found), complete: complete && answered && !arrival.stranded }
  }

  /** Tells the network where the providers are, by the newest advert of each. */
  #dialable(found: Candidate[]): Listing[] {
    const listings = found.map(({ entry }) => entry.listing)
    const newest = new Map<string, Listing['advert']>()
    for (const { provider, advert } of listings) {
      if (advert.time >= (newest.get(provider)?.time ?? 0)) newest.set(provider, advert)
    }
    newest.delete(this.context.peers.did)
    for (const [provider, { body }] of newest) this.context.peers.learn(provider, body.addresses)
    return listings
  }
}
