import { json, lines } from '../replies.js'
import { TIMEOUT } from '../request-shapes.js'
import { CID, DID, TIME } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { anything, closed, flag, open, text, titled } from '../shape.js'

const TYPE = text("The CID or label of the type's JSON Schema.")

const MESSAGE = titled(
  'Message',
  open({
    type: CID,
    value: anything(),
    sender: DID,
    direct: flag('It was sent to this node alone.'),
    time: TIME,
    cid: CID
  })
)

export const MESSAGE_ROUTES = [
  route({
    id: 'sendMessage',
    method: 'POST',
    path: '/v1/messages',
    summary: "Sends a signed message of an extension's type, to one node or to the whole overlay",
    body: jsonBody(
      closed(
        { type: TYPE, value: anything('JSON that fits the schema, up to 16 KiB.') },
        {
          to: text('A DID. Default: the whole overlay.'),
          reply: text('With `to`: the type of the reply to wait for.'),
          timeout: TIMEOUT
        }
      )
    ),
    reply: json(open({ cid: CID }, { reply: MESSAGE })),
    handle: ({ node }, { body: { type, value, ...options }, signal }) =>
      node.messages.send(type, value, { ...options, signal })
  }),
  route({
    id: 'subscribeMessages',
    method: 'GET',
    path: '/v1/messages',
    summary: "Streams the messages of one type, from the moment that the response's headers are sent",
    parameters: closed({ type: TYPE }),
    reply: lines(MESSAGE),
    handle: ({ node }, { parameters, signal }) => node.messages.subscribe(parameters.type, { signal })
  })
]
