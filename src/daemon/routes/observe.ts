import { json, lines } from '../replies.js'
import { OBSERVATION } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { anything, closed, list, open, text } from '../shape.js'

const PREFIX = closed({}, { prefix: text('`jobs` covers `jobs` and `jobs.done`. Default: everything.') })
const VALUE = anything('Any JSON value, up to 16 KiB.')

export const OBSERVE_ROUTES = [
  route({
    id: 'publish',
    method: 'POST',
    path: '/v1/publish',
    summary: 'Sends a signed event to those who are subscribed now',
    body: jsonBody(closed({ channel: text(), value: VALUE })),
    reply: json(open({ published: text() })),
    handle: ({ node }, { body: { channel, value } }) =>
      node.publish(channel, value).then(() => ({ published: channel }))
  }),
  route({
    id: 'subscribe',
    method: 'GET',
    path: '/v1/subscribe',
    summary: "Streams events, from the moment that the response's headers are sent",
    parameters: PREFIX,
    reply: lines(OBSERVATION),
    handle: ({ node }, { parameters, signal }) => node.subscribe(parameters.prefix, { signal })
  }),
  route({
    id: 'setState',
    method: 'POST',
    path: '/v1/state',
    summary: "Sets this node's value for a key",
    body: jsonBody(closed({ key: text(), value: VALUE })),
    reply: json(open({ set: text() })),
    handle: ({ node }, { body: { key, value } }) => node.state.set(key, value).then(() => ({ set: key }))
  }),
  route({
    id: 'deleteState',
    method: 'POST',
    path: '/v1/state/delete',
    summary: "Removes this node's value for a key",
    body: jsonBody(closed({ key: text() })),
    reply: json(open({ deleted: text() })),
    handle: ({ node }, { body: { key } }) => node.state.delete(key).then(() => ({ deleted: key }))
  }),
  route({
    id: 'getState',
    method: 'GET',
    path: '/v1/state',
    summary: 'The last value of each writer for each key',
    parameters: PREFIX,
    reply: json(open({ values: list(OBSERVATION) })),
    handle: async ({ node }, { parameters }) => ({ values: await node.state.get(parameters.prefix) })
  }),
  route({
    id: 'watchState',
    method: 'GET',
    path: '/v1/state/watch',
    summary: 'Streams the values that stand now, then every change',
    parameters: PREFIX,
    reply: lines(OBSERVATION),
    handle: ({ node }, { parameters, signal }) => node.state.watch(parameters.prefix, { signal })
  })
]
