import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { printable } from '../schema/printable.js'
import type { Context } from './context.js'
import { stepNames } from './criteria.js'
import { type Entry, isInternal, isLive } from './entry.js'
import { fold } from './keys.js'
import type { Presence } from './presence.js'
import type { SchemaFit } from './schema-fit.js'
import { objections } from './screen.js'
import type { Search } from './search.js'

export interface NearMiss {
  name: string
  cid: string
  reason: string
}

/** How many of the closest entries are kept while the catalog is read. */
const SHORTLIST = 8 * DISCOVERY_LIMITS.nearMisses
/** Leaves only the comparisons that have been made already. */
const NO_WAIT = AbortSignal.abort()

/** What came closest to a query that matched nothing. It asks no peer. */
export async function nearMisses(
  context: Context,
  presence: Presence,
  fit: SchemaFit,
  search: Search
): Promise<NearMiss[]> {
  const now = context.notary.now()
  const distanceOf = measure(search)
  // One list for each distance.
  const shortlists: Entry[][] = []
  for (const entry of context.catalog.entries()) {
    if (isInternal(entry)) continue
    const distance = distanceOf(entry, isLive(entry, now))
    const list = distance === undefined ? undefined : (shortlists[distance] ??= [])
    if (list !== undefined && list.length < SHORTLIST) list.push(entry)
  }

  const misses = new Map<string, NearMiss>()
  const closest = shortlists.flat()
  const answers = closest.map(({ listing }) => context.screen(listing, search.requirements))
  const reasons = await objections(answers, context.stopped, DISCOVERY_LIMITS.retryWait)
  for (const [index, entry] of closest.entries()) {
    const { listing } = entry
    const cid = listing.cid.toString()
    if (misses.has(cid)) continue
    const faults = search.criteria
      .filter((each) => !each.holds(listing, entry))
      .map((each) => each.fault(listing, entry))
    if (search.rank?.(entry) === 0) faults.push('has none of the words')
    if (reasons[index] !== undefined) faults.push(reasons[index])
    if (!isLive(entry, now))
      faults.push(listing.advert.expiry > now ? 'was withdrawn' : 'is no longer advertised')
    else if (presence.isSilent(listing.provider))
      faults.push(`its provider ${listing.provider} does not answer`)
    const reason =
      faults.length > 0 ? faults.join('; ') : (await fit.misfit(search, listing, NO_WAIT))?.reason
    if (reason !== undefined)
      misses.set(cid, { name: printable(listing.contract.name, 200), cid, reason: printable(reason, 400) })
    if (misses.size === DISCOVERY_LIMITS.nearMisses) break
  }
  return [...misses.values()]
}

/** Undefined for an entry that is not near at all. */
function measure({
  query,
  criteria,
  rank,
  requirements: { like }
}: Search): (entry: Entry, live: boolean) => number | undefined {
  const wanted = query.name === undefined ? undefined : fold(query.name).replace(/\.\*$/, '')
  const levels = query.name?.endsWith('.*') === true ? wanted?.split('.').length : undefined
  // What was asked for by name or CID is near however much else is wrong with it.
  const named = (wanted ?? query.signature ?? query.capability) !== undefined
  return (entry, live) => {
    if (!named && rank?.(entry) === 0) return undefined
    let faults = 0
    let misnamed = false
    for (const { field, holds } of criteria) {
      if (holds(entry.listing, entry)) continue
      if (field === 'capability' && entry.listing.contract.name !== like?.contract.name) return undefined
      if (field === 'name') {
        const name = entry.listing.contract.name.toLowerCase()
        misnamed = true
        if (!live || !isAlike(wanted ?? '', levels ? name.split('.', levels).join('.') : name))
          return undefined
      } else if (field === 'signature') {
        const step = fold(query.signature ?? '')
        misnamed = true
        if (!live || !stepNames(entry.listing.contract).some((name) => isAlike(step, fold(name))))
          return undefined
      } else if (++faults > (live ? 1 : 0) && !named) return undefined
    }
    return (misnamed ? 2 * criteria.length : 0) + 2 * faults + (live ? 0 : 1)
  }
}

/** The same but for a slip of up to two letters in one place, for further levels, or for all but the last level. */
function isAlike(one: string, other: string): boolean {
  const [short, long] = one.length <= other.length ? [one, other] : [other, one]
  let start = 0
  while (start < short.length && short[start] === long[start]) start++
  let end = 0
  while (start + end < short.length && short.at(-1 - end) === long.at(-1 - end)) end++
  if (long.length - start - end <= Math.min(2, (long.length + 1) / 3)) return true
  return long.startsWith(`${short}.`) || lastLevel(long) === lastLevel(short)
}

function lastLevel(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1)
}
