import { DISCOVERY_LIMITS, LIMITS } from '../objects/limits.js'
import { Deadline, sleep } from '../objects/waiting.js'
import type { Confirmer } from './confirmer.js'
import type { Context } from './context.js'
import { meetsAll } from './criteria.js'
import { type Entry, isLive } from './entry.js'
import type { Finder } from './finder.js'
import { matchOf } from './match.js'
import type { Presence } from './presence.js'
import { objections, UNDECIDED } from './screen.js'
import type { Search } from './search.js'
import type { Selector } from './selector.js'
import type { CatalogChange } from './views.js'

interface Parts {
  context: Context
  finder: Finder
  selector: Selector
  presence: Presence
  confirmer: Confirmer
}

/** Compares what it has reported with the catalog, so a slow reader queues nothing: it gets the net change. */
export async function* watch(
  parts: Parts,
  search: Search,
  until?: AbortSignal
): AsyncGenerator<CatalogChange> {
  const { context, finder, selector, presence, confirmer } = parts
  const { catalog, changes, notary } = context
  const { vetBatch, watchInterval } = DISCOVERY_LIMITS
  const watching = new Deadline(Infinity, 'The watch', until, context.stopped)
  const { signal } = watching
  const shown = new Map<string, Entry>()
  keepLooking(finder, search, signal).catch(() => {})
  try {
    while (!signal.aborted) {
      const { revision } = changes
      const held = Array.from(shown, ([key, last]) => ({ key, last, entry: catalog.at(key) }))
      const reasons = await objections(
        held.map(({ entry }) => entry && context.screen(entry.listing, search.requirements)),
        signal
      )
      for (const [index, { key, last, entry }] of held.entries()) {
        const allowed = (reasons[index] ?? UNDECIDED) === UNDECIDED
        const stands =
          allowed && entry && isLive(entry, notary.now()) && !presence.isSilent(entry.listing.provider)
        if (stands && meetsAll(search.criteria, entry) && search.rank?.(entry) !== 0) shown.set(key, entry)
        else if (shown.delete(key) && !signal.aborted)
          yield { event: 'departed', match: matchOf(last.listing) }
      }
      const doubtful = [...shown.values()].filter((entry) => !presence.isConfirmed(entry))
      void confirmer.confirm(
        doubtful.sort((one, other) => one.confirmed - other.confirmed).slice(0, vetBatch),
        signal
      )

      const { found } = await selector.select(
        search,
        { most: vetBatch, confirm: true, skip: ({ key }) => shown.has(key) },
        signal
      )
      for (const { key, entry } of found) {
        if (signal.aborted) return
        shown.set(key, entry)
        yield { event: 'arrived', match: matchOf(entry.listing) }
      }
      if (found.length < vetBatch)
        await finder.pause(changes.revision === revision ? watchInterval : 0, signal)
    }
  } finally {
    watching.end()
  }
}

/** Gossip may be off, or may lose an advert. */
async function keepLooking(finder: Finder, search: Search, signal: AbortSignal): Promise<void> {
  const { watchInterval, watchSearchInterval } = DISCOVERY_LIMITS
  for (let searchAt = 0; ; await sleep(watchInterval, signal)) {
    const synced = await finder.catchUp(signal)
    if (performance.now() < searchAt) continue
    await finder.round(search, LIMITS.discoverTimeout, signal)
    searchAt = performance.now() + (synced ? DISCOVERY_LIMITS.lookupPause : watchSearchInterval)
  }
}
