import type { CallResult } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { Content } from '../../objects/content.js'
import { bareOutput, toJsonResult } from '../call-output.js'
import { DAEMON_LIMITS } from '../limits.js'
import { json } from '../replies.js'
import { PRICE, PROVIDERS, QUERY, TIMEOUT } from '../request-shapes.js'
import { RECEIPT } from '../response-shapes.js'
import { jsonBody, rawBody, type Reply, route } from '../route.js'
import { anything, choice, closed, open, text } from '../shape.js'

const BASE64 = choice(['base64'], 'Present when the value beside it is bytes, in base64.')
const OPTIONS = {
  type: text('The media type of an input given as bytes, where the contract has alternatives.'),
  timeout: TIMEOUT,
  trace: text('A W3C trace id to join.')
}

const RAW_OUTPUT: Reply<CallResult> = {
  type: '*/*',
  headers: { 'Pervasive-Receipt': "The receipt's CID.", 'Pervasive-Trace': 'The trace id.' },
  send(result, context) {
    const { bytes, type } = bareOutput(toJsonResult(result))
    const { cid, trace } = result.receipt
    return context.body(bytes, 200, {
      'Content-Type': type,
      'Pervasive-Receipt': cid,
      'Pervasive-Trace': trace
    })
  }
}

export const CALL_ROUTES = [
  route({
    id: 'call',
    method: 'POST',
    path: '/v1/call',
    summary: 'Calls a capability. Closing the connection cancels the task',
    body: jsonBody(
      closed(
        { target: QUERY },
        { input: anything(), encoding: BASE64, provider: PROVIDERS, maxPrice: PRICE, ...OPTIONS }
      ),
      Math.ceil((DAEMON_LIMITS.inputBytes * 4) / 3) + DAEMON_LIMITS.requestBytes
    ),
    reply: json(
      open({ output: anything(), type: text('A media type.'), receipt: RECEIPT }, { encoding: BASE64 })
    ),
    async handle({ node }, { body: { target, input, encoding, type, ...options }, signal }) {
      if (type !== undefined && encoding === undefined)
        throw invalidArgument('type goes with "encoding": "base64"')
      const value = encoding === undefined ? input : new Content(fromBase64(input), type)
      return toJsonResult(await node.call(target, value, { ...options, signal }))
    }
  }),
  route({
    id: 'callRaw',
    method: 'POST',
    path: '/v1/call/{name}',
    summary: 'Calls a capability with the body as its input, and answers with the bare output',
    parameters: closed(
      { name: text("A name or a contract's CID.") },
      { provider: text('A DID, or `anyone`.'), maxPrice: text('In credits.'), ...OPTIONS }
    ),
    body: rawBody(DAEMON_LIMITS.inputBytes),
    reply: RAW_OUTPUT,
    handle: ({ node }, { parameters: { name, type, ...options }, body, signal }) =>
      node.call(name, new Content(body, type), { ...options, signal })
  })
]

/** Node's decoder skips what it cannot read, which would change the input in silence. */
function fromBase64(input: unknown): Uint8Array {
  const bytes = typeof input === 'string' ? Buffer.from(input, 'base64') : undefined
  if (bytes !== undefined && bytes.toString('base64') === input) return bytes
  throw invalidArgument('With "encoding": "base64", input must be padded base64 on one line')
}
