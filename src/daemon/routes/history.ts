import { download, json, lines, plainText } from '../replies.js'
import { LOG_FILTER, PAGE_FILTER, TIMEOUT } from '../request-shapes.js'
import { LOG_ENTRY, NEXT, RECEIPT, TRACE, USAGE } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { closed, flag, integer, list, open, text } from '../shape.js'

const CAR = download('application/vnd.ipld.car')
const TRACE_ID = { id: text('A trace id, or the CID of a receipt or task in the trace.') }

export const HISTORY_ROUTES = [
  route({
    id: 'receipts',
    method: 'GET',
    path: '/v1/receipts',
    summary: 'Receipts, newest first',
    parameters: closed({}, PAGE_FILTER),
    reply: json(open({ receipts: list(RECEIPT) }, { next: NEXT })),
    handle: ({ node }, { parameters }) => node.receipts(parameters)
  }),
  route({
    id: 'usage',
    method: 'GET',
    path: '/v1/usage',
    summary: 'Spending and earnings for each peer and capability, added up from the receipts',
    parameters: closed({}, LOG_FILTER),
    reply: json(open({ usage: list(USAGE) })),
    handle: async ({ node }, { parameters }) => ({ usage: await node.usage(parameters) })
  }),
  route({
    id: 'prove',
    method: 'POST',
    path: '/v1/receipts/{cid}/prove',
    summary: 'Asks the provider to prove that the receipt is in its log. Later exports hold the proof',
    parameters: closed({ cid: text() }, { timeout: TIMEOUT }),
    reply: json(open({ index: integer(), size: integer(), checkpoint: text("The provider's signed note.") })),
    handle: ({ node }, { parameters: { cid, timeout }, signal }) => node.prove(cid, { timeout, signal })
  }),
  route({
    id: 'trace',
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
  }),
  route({
    id: 'listLog',
    method: 'GET',
    path: '/v1/log',
    summary: "Streams the log's entries, oldest first",
    parameters: closed({}, LOG_FILTER),
    reply: lines(LOG_ENTRY),
    handle: ({ node }, { parameters }) => node.log.list(parameters)
  }),
  route({
    id: 'checkpoint',
    method: 'GET',
    path: '/v1/log/checkpoint',
    summary: "A signed note of the log's size and root",
    reply: plainText(),
    handle: ({ node }) => node.log.checkpoint()
  }),
  route({
    id: 'verifyLog',
    method: 'POST',
    path: '/v1/log/verify',
    summary: 'Checks every entry and the tree',
    body: jsonBody(closed({}, { checkpoint: text('An earlier checkpoint, which the log must extend.') })),
    reply: json(
      open(
        { size: integer(), root: text('Base64.') },
        { extends: integer("The checkpoint's size. Without one, truncation cannot be ruled out.") }
      )
    ),
    handle: ({ node }, { body }) => node.log.verify(body)
  }),
  route({
    id: 'exportLog',
    method: 'GET',
    path: '/v1/log/export',
    summary: 'Streams the whole log as evidence, without payloads',
    reply: CAR,
    handle: ({ node }) => node.log.export()
  })
]
