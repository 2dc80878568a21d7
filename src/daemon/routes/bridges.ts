import { withContract } from '../named-contract.js'
import { json } from '../replies.js'
import { A2A_BRIDGE, ALLOW, HTTP_BRIDGE, MCP_BRIDGE } from '../request-shapes.js'
import { MATCH } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { choice, list, open, text, titled } from '../shape.js'

const WARNING = text('What of it is not served, and why.')

export const DECLARED = text('The settings file and the line, if it is declared there.')

export const BRIDGE = titled(
  'Bridge',
  open(
    {
      protocol: choice(['mcp', 'a2a', 'http']),
      source: text('The executable, or the URL without its user-info and query.'),
      capabilities: list(text(), 'The names that it serves now.')
    },
    { prefix: text(), allow: ALLOW, declared: DECLARED, warning: WARNING }
  )
)

const PROVIDED = json(open({ capabilities: list(MATCH) }, { warning: WARNING }))

export const BRIDGE_ROUTES = [
  route({
    id: 'provideMcp',
    method: 'POST',
    path: '/v1/provide/mcp',
    summary: "Registers an MCP server's tools as capabilities, for good",
    body: jsonBody(MCP_BRIDGE),
    reply: PROVIDED,
    handle: ({ bridges }, { body }) => bridges.provide({ protocol: 'mcp', settings: body })
  }),
  route({
    id: 'provideA2a',
    method: 'POST',
    path: '/v1/provide/a2a',
    summary: "Registers an A2A agent's skills as capabilities, for good",
    body: jsonBody(A2A_BRIDGE),
    reply: PROVIDED,
    handle: ({ bridges }, { body }) => bridges.provide({ protocol: 'a2a', settings: body })
  }),
  route({
    id: 'provideHttp',
    method: 'POST',
    path: '/v1/provide/http',
    summary: 'Registers a plain HTTP endpoint as a capability, for good',
    body: jsonBody(HTTP_BRIDGE),
    reply: PROVIDED,
    handle: async ({ node, bridges, specs }, { body, signal }) =>
      bridges.provide({
        protocol: 'http',
        settings: await withContract(node, await specs.pointed(body), signal)
      })
  })
]
