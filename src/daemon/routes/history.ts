import { CAR, json } from '../replies.js'
import { LOG_FILTER, PAGE_FILTER, TIMEOUT } from '../request-shapes.js'
import { NEXT, RECEIPT, TRACE, USAGE } from '../response-shapes.js'
import { route } from '../route.js'
import { closed, flag, integer, list, open, text } from '../shape.js'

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
  })
]
