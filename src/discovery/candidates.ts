import type { Query } from '../objects/generated/types.js'
import type { Catalog } from './catalog.js'
import { meetsAll } from './criteria.js'
import { type Entry, isInternal, isLive } from './entry.js'
import { keysFor, providerKey } from './keys.js'
import type { Search } from './search.js'

/** A place in the order of results: by falling score, then by key. */
export interface Place {
  score: number
  key: string
}

export interface Candidate extends Place {
  entry: Entry
}

/** The entries under the query's narrowest keys, in the order of their own keys. */
export function scan({ index }: Catalog, query: Query, after?: string): Iterable<Entry> {
  const choices = [...(query.providers ? [query.providers.map(providerKey)] : []), ...keysFor(query)]
  const narrowest = choices.reduce((best, keys) => (index.count(keys) < index.count(best) ? keys : best))
  return index.read(narrowest, after)
}

/** Live entries that meet the criteria, in the order of results. Schemas and providers are yet to be checked. */
export function* candidates(
  catalog: Catalog,
  search: Search,
  now: number,
  after?: Place
): Generator<Candidate> {
  const { query, criteria, rank } = search
  const ranked: Candidate[] = []
  for (const entry of scan(catalog, query, rank === undefined ? after?.key : undefined)) {
    if (!meetsAll(criteria, entry) || !isLive(entry, now)) continue
    if (isInternal(entry) && query.capability === undefined) continue
    const candidate = { entry, key: entry.key, score: rank?.(entry) ?? 0 }
    if (rank === undefined) yield candidate
    else if (candidate.score > 0 && (after === undefined || isPast(candidate, after))) ranked.push(candidate)
  }
  // The sort is stable, so equal scores stay in the order of their keys.
  yield* ranked.sort((one, other) => other.score - one.score)
}

function isPast({ score, key }: Place, after: Place): boolean {
  return score < after.score || (score === after.score && key > after.key)
}
