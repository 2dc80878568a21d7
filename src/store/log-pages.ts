import type { Dossier } from '../evidence/dossier.js'
import { reportTask, type TaskReport } from '../evidence/report.js'
import { checkOptions, wholeNumber } from '../objects/arguments.js'
import { LIMITS, OPERATIONS_LIMITS } from '../objects/limits.js'
import { throwIfAborted } from '../objects/waiting.js'
import { indexIn } from './keys.js'
import { ENTRY_FILTER, entryKeys, scanLog, showEntry, typesIn } from './log-scan.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'
import { holdsPayloads } from './traces.js'
import type { FollowOptions, LogEntry, PageFilter, ReceiptFilter } from './views.js'

// The log from its newest end. The work for a page does not grow with the log.

export async function pageOfEntries(
  store: Store,
  filter: PageFilter
): Promise<{ entries: LogEntry[]; next?: string }> {
  checkOptions('The listing', filter, [...ENTRY_FILTER, 'limit', 'cursor'])
  const wanted = matcherOf(filter.type)
  const { items, next } = await pageOf(store, filter, (entry) =>
    wanted(entry) ? showEntry(entry) : undefined
  )
  return { entries: items, next }
}

/** A trace stands where its first task does, so that no page repeats one of another page. */
export async function pageOfTraces(
  store: Store,
  filter: ReceiptFilter
): Promise<{ traces: TaskReport[]; next?: string }> {
  checkOptions('The listing', filter, ['peer', 'since', 'until', 'limit', 'cursor'])
  const firsts = new Map<string, number | undefined>()
  const { items, next } = await pageOf(store, filter, async ({ type, trace, index, cid }) => {
    if (type !== 'TaskStart' || trace === null) return undefined
    if (!firsts.has(trace)) firsts.set(trace, await firstTask(store, trace, filter.peer))
    const dossier = firsts.get(trace) === index ? store.dossier(cid) : undefined
    return dossier && outermost(store, dossier)
  })
  return { traces: items.map((dossier) => reportTask(dossier, holdsPayloads(store, dossier))), next }
}

/** Holds nothing but its place, so a reader may fall any distance behind and miss nothing. */
export async function* followLog(store: Store, options: FollowOptions): AsyncGenerator<LogEntry> {
  const { from = store.head.size, wait = true, type, signal } = options
  const wanted = matcherOf(type)
  let next = wholeNumber('from', from, 0, store.head.size)
  for (;;) {
    if (wait) await store.grownPast(next, signal)
    const { size } = store.head
    for await (const key of entryKeys(next, size)) {
      throwIfAborted(signal)
      const entry = store.entry(indexIn(key))
      if (wanted(entry)) yield showEntry(entry)
    }
    next = size
    if (!wait) return
  }
}

async function pageOf<Item>(
  store: Store,
  { peer, since, until, limit: asked = LIMITS.pageSize, cursor }: PageFilter,
  pick: (entry: Entry) => Item | undefined | Promise<Item | undefined>
): Promise<{ items: Item[]; next?: string }> {
  const limit = wholeNumber('limit', asked, 1, LIMITS.receiptPage)
  const items: Item[] = []
  let seen = 0
  let next: string | undefined
  for await (const entry of scanLog(store, { peer, since, until }, { newestFirst: true, cursor })) {
    if (seen++ === OPERATIONS_LIMITS.pageScan) return { items, next }
    const item = await pick(entry)
    if (item !== undefined) {
      if (items.length === limit) return { items, next }
      items.push(item)
    }
    next = entry.cursor
  }
  return { items }
}

function matcherOf(type: string | undefined): (entry: Entry) => boolean {
  const types = type === undefined ? undefined : typesIn(type)
  return (entry) => types?.includes(entry.type) ?? true
}

async function firstTask(store: Store, trace: string, peer?: string): Promise<number | undefined> {
  for await (const entry of store.traceEntries(trace)) {
    if (entry.type === 'TaskStart' && (peer === undefined || entry.peer === peer)) return entry.index
  }
  return undefined
}

/** A free, idempotent task is logged when it ends, and so after the work that it delegated. */
function outermost(store: Store, dossier: Dossier): Dossier {
  const { links, trace } = dossier.task
  const parent = links.parent && store.dossier(links.parent)
  return parent?.task.trace === trace ? outermost(store, parent) : dossier
}
