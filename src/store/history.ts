import type { CID } from 'multiformats/cid'
import { reportTask } from '../evidence/report.js'
import { checkOptions, wholeNumber } from '../objects/arguments.js'
import type { MessageType } from '../objects/envelope.js'
import { LIMITS } from '../objects/limits.js'
import type { Notary } from '../objects/notary.js'
import { receiptOf } from '../objects/receipt.js'
import { auditLog } from './log-audit.js'
import { exportLog } from './log-export.js'
import { followLog, pageOfEntries, pageOfTraces } from './log-pages.js'
import { checkpointOf } from './log-proofs.js'
import { ENTRY_FILTER, scanLog, showEntry } from './log-scan.js'
import type { Store } from './store.js'
import { exportTrace, holdsPayloads, payloadsOf, viewTrace } from './traces.js'
import { addUpUsage } from './usage.js'
import type { EntryFilter, History, LogEntry, ReceiptFilter } from './views.js'

export function historyOf(store: Store, notary: Notary): History {
  return {
    async receipts(filter = {}) {
      const { cids, ...rest } = await page(store, 'TaskDone', filter)
      return { receipts: cids.map((cid) => receiptOf(store.envelope(cid, ['TaskDone']))), ...rest }
    },
    async tasks(filter = {}) {
      const { cids, ...rest } = await page(store, 'TaskStart', filter)
      const dossiers = cids.flatMap((cid) => store.dossier(cid) ?? [])
      return { tasks: dossiers.map((dossier) => reportTask(dossier, holdsPayloads(store, dossier))), ...rest }
    },
    traces: (filter) => pageOfTraces(store, filter),
    usage: (filter = {}) => addUpUsage(store, filter),
    trace: (id) => viewTrace(store, id),
    async exportTrace(id, options = {}) {
      checkOptions('exportTrace', options, ['payloads'])
      return exportTrace(store, notary, id, options.payloads ?? true)
    },
    payloads: async (task) => payloadsOf(store, task),
    log: {
      list: (filter = {}) => listLog(store, filter),
      page: (filter) => pageOfEntries(store, filter),
      follow: (options) => followLog(store, options),
      checkpoint: async () => checkpointOf(store, notary.signer),
      async verify(options = {}) {
        checkOptions('log.verify', options, ['checkpoint'])
        return auditLog(store, notary.verify, options.checkpoint)
      },
      export: (options = {}) => exportLog(store, notary, options)
    }
  }
}

/** One page of the entries of a type, newest first. */
async function page(
  store: Store,
  type: MessageType,
  filter: ReceiptFilter
): Promise<{ cids: CID[]; next?: string }> {
  checkOptions('The listing', filter, ['peer', 'since', 'until', 'limit', 'cursor'])
  const limit = wholeNumber('limit', filter.limit ?? LIMITS.pageSize, 1, LIMITS.receiptPage)
  const cids: CID[] = []
  let next: string | undefined
  for await (const entry of scanLog(
    store,
    { ...filter, type },
    { newestFirst: true, cursor: filter.cursor }
  )) {
    if (cids.length === limit) return { cids, next }
    cids.push(entry.cid)
    next = entry.cursor
  }
  return { cids }
}

async function* listLog(store: Store, filter: EntryFilter): AsyncGenerator<LogEntry> {
  checkOptions('log.list', filter, ENTRY_FILTER)
  for await (const entry of scanLog(store, filter)) yield showEntry(entry)
}
