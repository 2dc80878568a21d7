import { toOtlp } from '../otlp.js'
import { CAR, json, lines } from '../replies.js'
import { LOG_FILTER, PAGE_FILTER, TIMEOUT } from '../request-shapes.js'
import { LOG_ENTRY, NEXT, RECEIPT, TASK, TRACE, USAGE } from '../response-shapes.js'
import { route } from '../route.js'
import { anything, closed, flag, integer, list, open, text } from '../shape.js'

const TRACE_ID = { id: text('A trace id, or the CID of a receipt or task in the trace.') }
export const ENTRY_TYPE = text('A message type, or several with commas between.')

export const HISTORY_ROUTES = [
  route({
    id: 'listReceipts',
    method: 'GET',
    path: '/v1/receipts',
    summary: 'Receipts, newest first',
    parameters: closed({}, PAGE_FILTER),
    reply: json(open({ receipts: list(RECEIPT) }, { next: NEXT })),
    handle: ({ node }, { parameters }) => node.receipts(parameters)
  }),
  route({
    id: 'getUsage',
    method: 'GET',
    path: '/v1/usage',
    summary: 'Spending and earnings for each peer and capability, added up from the receipts',
    parameters: closed({}, LOG_FILTER),
    reply: json(open({ usage: list(USAGE) })),
    handle: async ({ node }, { parameters }) => ({ usage: await node.usage(parameters) })
  }),
  route({
    id: 'proveReceipt',
    method: 'POST',
    path: '/v1/receipts/{cid}/prove',
    summary: 'Asks the provider to prove that the receipt is in its log. Later exports hold the proof',
    parameters: closed({ cid: text() }, { timeout: TIMEOUT }),
    reply: json(open({ index: integer(), size: integer(), checkpoint: text("The provider's signed note.") })),
    handle: ({ node }, { parameters: { cid, timeout }, signal }) => node.prove(cid, { timeout, signal })
  }),
  route({
    id: 'listLogEntries',
    method: 'GET',
    path: '/v1/log/entries',
    summary: "The log's entries, newest first. A page may be short, or empty, and still have a `next`",
    parameters: closed({}, { ...PAGE_FILTER, type: ENTRY_TYPE }),
    reply: json(open({ entries: list(LOG_ENTRY) }, { next: NEXT })),
    handle: ({ node }, { parameters }) => node.log.page(parameters)
  }),
  route({
    id: 'followLog',
    method: 'GET',
    path: '/v1/log/follow',
    summary: "Streams the log's entries as they are appended. A slow reader misses none",
    parameters: closed(
      {},
      {
        from: integer('The index to begin at. Default: that of the next entry.'),
        type: ENTRY_TYPE,
        wait: flag('`false` ends with the entries that there are now.')
      }
    ),
    reply: lines(LOG_ENTRY),
    handle: ({ node }, { parameters, signal }) => node.log.follow({ ...parameters, signal })
  }),
  route({
    id: 'listTraces',
    method: 'GET',
    path: '/v1/traces',
    summary:
      'Each trace by its first task, newest first. A page may be short, or empty, and still have a `next`',
    parameters: closed({}, PAGE_FILTER),
    reply: json(open({ traces: list(TASK) }, { next: NEXT })),
    handle: ({ node }, { parameters }) => node.traces(parameters)
  }),
  route({
    id: 'exportOtlp',
    method: 'GET',
    path: '/v1/traces/{id}/otlp',
    summary: "A trace as OpenTelemetry's OTLP JSON, with no payloads",
    parameters: closed(TRACE_ID),
    reply: json(open({ resourceSpans: list(anything()) })),
    handle: async ({ node }, { parameters }) => toOtlp(await node.spannedTrace(parameters.id))
  }),
  route({
    id: 'getTrace',
    method: 'GET',
    path: '/v1/traces/{id}',
    summary: "A trace's tasks and log entries",
    parameters: closed(TRACE_ID),
    reply: json(TRACE),
    handle: ({ node }, { parameters }) => node.trace(parameters.id)
  }),
  route({
    id: 'exportTrace',
    method: 'GET',
    path: '/v1/traces/{id}/export',
    summary: 'A trace as evidence that anyone can verify',
    parameters: closed(TRACE_ID, { payloads: flag('`false` leaves out the inputs and outputs.') }),
    reply: CAR,
    handle: async ({ node }, { parameters: { id, payloads } }) => [await node.exportTrace(id, { payloads })]
  })
]
