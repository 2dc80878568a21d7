import { json } from '../replies.js'
import { TIMEOUT } from '../request-shapes.js'
import { CID } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { anything, closed, integer, list, open, text } from '../shape.js'

const NAME = { cid: text('A CID or a label.') }
const LABEL = text('A local name for it.')

export const OBJECT_ROUTES = [
  route({
    id: 'addObject',
    method: 'POST',
    path: '/v1/objects',
    summary: 'Keeps a public document, such as a schema, and serves it to the whole overlay',
    body: jsonBody(closed({ value: anything('Any JSON value, up to 512 KiB.') }, { label: LABEL })),
    reply: json(open({ cid: CID })),
    handle: async ({ node }, { body: { value, label } }) => ({
      cid: await node.objects.add(value, { label })
    })
  }),
  route({
    id: 'listObjects',
    method: 'GET',
    path: '/v1/objects',
    summary: 'The public objects that this node keeps',
    reply: json(open({ objects: list(open({ cid: CID, size: integer('Bytes.'), labels: list(text()) })) })),
    handle: async ({ node }) => ({ objects: await node.objects.list() })
  }),
  route({
    id: 'getObject',
    method: 'GET',
    path: '/v1/objects/{cid}',
    summary: 'A public object, from this node or from whoever has it',
    parameters: closed(NAME, { timeout: TIMEOUT }),
    reply: json(open({ cid: CID, value: anything('A link in it is shown as `{"/": CID}`.') })),
    handle: ({ node }, { parameters: { cid, timeout }, signal }) => node.objects.get(cid, { timeout, signal })
  }),
  route({
    id: 'removeObject',
    method: 'POST',
    path: '/v1/objects/{cid}/remove',
    summary: "Stops keeping a public object, or forgets a contract's label",
    parameters: closed(NAME),
    reply: json(open({ removed: text() })),
    handle: ({ node }, { parameters: { cid } }) => node.objects.remove(cid).then(() => ({ removed: cid }))
  }),
  route({
    id: 'labelContract',
    method: 'POST',
    path: '/v1/contracts/{cid}/label',
    summary: 'Gives a contract a local label, by which it can be called, found and provided',
    parameters: closed(NAME),
    body: jsonBody(closed({ label: LABEL }, { timeout: TIMEOUT })),
    reply: json(open({ labelled: text() })),
    async handle({ node }, { parameters: { cid }, body: { label, timeout }, signal }) {
      await node.declare(label, await node.declaration(cid, { timeout, signal }))
      return { labelled: label }
    }
  })
]
