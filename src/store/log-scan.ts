import { invalidArgument, timeOf } from '../objects/arguments.js'
import { isDid } from '../objects/did.js'
import { MESSAGE_TYPES } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { STORE_LIMITS } from '../objects/limits.js'
import { indexIn, type KeyRange, KEYS, RANGES } from './keys.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'
import type { EntryFilter, LogEntry } from './views.js'

export const ENTRY_FILTER = ['peer', 'since', 'until', 'type'] satisfies (keyof EntryFilter)[]

/**
 * Walks the narrowest index for the filter, over the first `size` entries: by default, those that there are now.
 * Pass an entry's `cursor` back to go on after it, newest first.
 */
export async function* scanLog(
  store: Store,
  filter: EntryFilter,
  {
    newestFirst,
    cursor,
    size = store.head.size
  }: { newestFirst?: boolean; cursor?: string; size?: number } = {}
): AsyncGenerator<Entry & { cursor: string }> {
  const since = timeOf('since', filter.since)
  const until = timeOf('until', filter.until)
  const types = filter.type === undefined ? undefined : typesIn(filter.type)
  const range = after(cursor, rangeFor(filter.peer, since, until, size))
  const isWhole = filter.peer === undefined && since === undefined && until === undefined
  const keys = isWhole
    ? entryKeys(0, indexIn(range.lt), newestFirst)
    : store.indexed({ gte: range.gte, lt: range.lt, reverse: newestFirst })
  for await (const key of keys) {
    if (indexIn(key) >= size) continue
    const { index, cid, type, trace, peer, time } = store.entry(indexIn(key))
    if (types?.includes(type) === false) continue
    if (time >= (since ?? 0) && time < (until ?? Infinity))
      yield { index, cid, type, trace, peer, time, cursor: key.toString('base64url') }
  }
}

/** Counted, not looked up, so that a missing entry is met. It lets the event loop turn, as an iterator would. */
export async function* entryKeys(from: number, size: number, reverse = false): AsyncGenerator<Buffer> {
  for (let count = 0; count < size - from; count++) {
    if (count % STORE_LIMITS.keyPage === 0) await new Promise(setImmediate)
    yield KEYS.entry(reverse ? size - 1 - count : from + count)
  }
}

export function showEntry({ index, cid, type, trace, peer, time }: Entry): LogEntry {
  return { index, cid: cid.toString(), type, trace, peer, time: new Date(time).toISOString() }
}

export function typesIn(value: string): string[] {
  const types = String(value)
    .split(',')
    .map((type) => type.trim())
  const known: readonly string[] = MESSAGE_TYPES
  if (types.every((type) => known.includes(type))) return types
  throw invalidArgument(`type must be one or more of ${known.join(', ')}, not ${JSON.stringify(value)}`)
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
  if (lt.length === range.lt.length && lt.compare(range.gte) >= 0 && lt.compare(range.lt) < 0)
    return { gte: range.gte, lt }
  throw new PervasiveError('INVALID_ARGUMENT', 'The cursor is not from a page with the same filter')
}
