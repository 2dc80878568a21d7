import type { CallResult } from '../../node/index.js'
import { Content } from '../../objects/content.js'
import { isMultipart } from '../../schema/media-type.js'
import { takeInput } from '../call-input.js'
import { bareBytes, toJsonResult, toJsonValue } from '../call-output.js'
import { json, sendBytes } from '../replies.js'
import {
  CALL,
  CHOICE,
  CONVERSATION,
  ENCODING,
  INPUT,
  INPUT_TYPE,
  QUERY,
  TASK_OPTIONS
} from '../request-shapes.js'
import { RECEIPT, RESULT, RESULT_FIELDS } from '../response-shapes.js'
import { inputBody, RAW_BODY, type Reply, route } from '../route.js'
import { closed, integer, list, open, text } from '../shape.js'
import { eventsOf, TASK_EVENTS } from '../task-events.js'

const RAW_OUTPUT: Reply<CallResult> = {
  type: '*/*',
  headers: { 'Pervasive-Receipt': "The receipt's CID.", 'Pervasive-Trace': 'The trace id.' },
  send({ output, type, receipt }, context) {
    context.header('Pervasive-Receipt', receipt.cid)
    context.header('Pervasive-Trace', receipt.trace)
    if (output instanceof Content) return sendBytes(context, type, output)
    const bytes = output instanceof Uint8Array ? output : bareBytes(toJsonValue(output, type), type)
    return sendBytes(context, isMultipart(type) ? 'application/json' : type, [bytes])
  }
}

export const CALL_ROUTES = [
  route({
    id: 'call',
    method: 'POST',
    path: '/v1/call',
    summary: 'Calls a capability. Closing the connection cancels the task',
    work: 'starts',
    body: inputBody(CALL),
    reply: json(RESULT),
    async handle({ node }, { body, signal }) {
      const [input, { target, ...options }] = await takeInput(node, body)
      return toJsonResult(await node.call(target, input, { ...options, signal }))
    }
  }),
  route({
    id: 'callRaw',
    method: 'POST',
    path: '/v1/call/{name}',
    summary: 'Calls a capability with the body as its input, and answers with the bare output',
    work: 'starts',
    parameters: closed(
      { name: text("A name or a contract's CID.") },
      {
        type: INPUT_TYPE,
        provider: text('A DID, or `anyone`.'),
        maxPrice: text('In credits.'),
        policy: text('A label or a CID.'),
        conversation: CONVERSATION,
        ...TASK_OPTIONS
      }
    ),
    body: RAW_BODY,
    reply: RAW_OUTPUT,
    handle: ({ node }, { parameters: { name, type, policy, ...options }, body, signal }) =>
      node.call(name, new Content(body, type), {
        ...options,
        policies: policy === undefined ? undefined : [policy],
        signal
      })
  }),
  route({
    id: 'callStream',
    method: 'POST',
    path: '/v1/stream',
    summary: 'Calls a capability, and streams its progress and output. A slow reader holds the provider back',
    work: 'starts',
    body: inputBody(CALL),
    reply: TASK_EVENTS,
    async handle({ node }, { body, signal }) {
      const [input, { target, ...options }] = await takeInput(node, body)
      return eventsOf((attend) => node.stream(target, input, { ...options, ...attend }), signal)
    }
  }),
  route({
    id: 'callQuorum',
    method: 'POST',
    path: '/v1/quorum',
    summary: 'Runs one task on several providers, and gives the output on which enough of them agree',
    work: 'starts',
    body: inputBody(
      closed(
        { target: QUERY, providers: integer('How many run the task.') },
        {
          agree: integer('How many must agree. Default: more than half.'),
          ...INPUT,
          ...CHOICE,
          timeout: TASK_OPTIONS.timeout,
          trace: TASK_OPTIONS.trace
        }
      )
    ),
    reply: json(
      open(
        {
          ...RESULT_FIELDS,
          agreed: list(text(), 'The DIDs that gave this output.'),
          receipts: list(RECEIPT)
        },
        { encoding: ENCODING }
      )
    ),
    async handle({ node }, { body, signal }) {
      const [input, { target, ...options }] = await takeInput(node, body)
      return toJsonResult(await node.quorum(target, input, { ...options, signal }))
    }
  })
]
