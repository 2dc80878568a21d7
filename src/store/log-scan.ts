import { timeOf } from '../objects/arguments.js'
import { isDid } from '../objects/did.js'
import { PervasiveError } from '../objects/errors.js'
import { indexIn, type KeyRange, RANGES } from './keys.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'
import type { LogEntry, LogFilter } from './views.js'

/** Walks the narrowest index for the filter. Pass an entry's `cursor` back to go on after it, newest first. */
export async function* scanLog(
  store: Store,
  filter: LogFilter,
  order: { newestFirst: boolean; cursor?: string } = { newestFirst: false }
): AsyncGenerator<Entry & { cursor: string }> {
  const since = timeOf('since', filter.since)
  const until = timeOf('until', filter.until)
  const { size } = store.head
  const range = after(order.cursor, rangeFor(filter.peer, since, until, size))
  for await (const key of store.keys({ ...range, reverse: order.newestFirst })) {
    if (indexIn(key) >= size) continue
    const entry = store.entry(indexIn(key))
    if (entry.time >= (since ?? 0) && entry.time < (until ?? Infinity))
      yield { ...entry, cursor: key.toString('base64url') }
  }
}

export function showEntry({ index, cid, type, trace, peer, time }: Entry): LogEntry {
  return { index, cid: cid.toString(), type, trace, peer, time: new Date(time).toISOString() }
}

function rangeFor(
  peer: string | undefined,
  since: number | undefined,
  until: number | undefined,
  size: number
): KeyRange {
  if (peer === undefined)
    return since === undefined && until === undefined ? RANGES.entries(size) : RANGES.byTime(since, until)
  if (!isDid(peer))
    throw new PervasiveError('INVALID_ARGUMENT', `peer must be a did:key, not ${JSON.stringify(peer)}`)
  return RANGES.byPeer(peer)
}

function after(cursor: string | undefined, range: KeyRange): KeyRange {
  if (cursor === undefined) return range
  const lt = Buffer.from(cursor, 'base64url')
  if (lt.compare(range.gte) >= 0 && lt.compare(range.lt) < 0) return { gte: range.gte, lt }
  throw new PervasiveError('INVALID_ARGUMENT', 'The cursor is not from a page with the same filter')
}
