import { withContract, withoutLabel } from '../named-contract.js'
import { json } from '../replies.js'
import { ALLOW, REGISTRATION } from '../request-shapes.js'
import { DID, FINDING, MATCH, PEER, WARNING } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { choice, closed, flag, integer, list, open, text, titled, type ValueOf } from '../shape.js'
import { BRIDGE, DECLARED } from './bridges.js'

const STATUS = titled(
  'Status',
  open({
    did: DID,
    addresses: list(text()),
    api: text('The base URL of this API.'),
    pid: integer(),
    overlay: text(),
    network: choice(['local', 'lan', 'public']),
    private: flag('Whether it is in a private overlay.'),
    exposed: flag('Whether the node listens or dials beyond loopback.'),
    peers: integer(),
    capabilities: list(MATCH),
    programs: list(
      open(
        { name: text(), command: list(text()), cwd: text() },
        {
          version: text(),
          allow: ALLOW,
          rateLimit: open({ tasks: integer(), per: integer() }),
          declared: DECLARED,
          warning: WARNING
        }
      )
    ),
    bridges: list(BRIDGE),
    gateway: text('The base URL that MCP and A2A clients are given.'),
    catalog: integer('Live adverts of other nodes.'),
    running: integer('Tasks that this node is running now.'),
    log: integer('Entries in the log.')
  })
)

export type Status = ValueOf<typeof STATUS>

export const NODE_ROUTES = [
  route({
    id: 'getHealth',
    method: 'GET',
    path: '/healthz',
    summary: 'Says that the daemon is up',
    public: true,
    parameters: closed(
      {},
      { challenge: text('Used by the command before it sends the token.', { maxLength: 128 }) }
    ),
    reply: json(open({ status: choice(['ok']) }, { proof: text('The answer to `challenge`.') })),
    handle: async ({ prove }, { parameters: { challenge } }) => ({
      status: 'ok' as const,
      proof: challenge === undefined ? undefined : await prove(challenge)
    })
  }),
  route({
    id: 'getStatus',
    method: 'GET',
    path: '/v1/status',
    summary: "The node's identity, addresses, capabilities and counts",
    reply: json(STATUS),
    handle: ({ node, programs, bridges, gateway, api }) => ({
      ...node.status(),
      api,
      pid: process.pid,
      programs: programs.list(),
      bridges: bridges.list(),
      gateway: gateway.url
    })
  }),
  route({
    id: 'listPeers',
    method: 'GET',
    path: '/v1/peers',
    summary: 'The connected peers',
    reply: json(open({ peers: list(PEER) })),
    handle: ({ node }) => ({ peers: node.peers() })
  }),
  route({
    id: 'listFindings',
    method: 'GET',
    path: '/v1/doctor',
    summary: 'Why the node is alone or unreachable, and what to do',
    reply: json(open({ findings: list(FINDING) })),
    async handle({ node, programs, bridges, workflows }) {
      const unserved = Object.entries({
        programs: programs.list(),
        bridges: bridges.list(),
        workflows: workflows.provisions.list()
      }).flatMap(([check, all]) =>
        all.flatMap(({ warning: message }) =>
          message === undefined ? [] : [{ check, status: 'warning' as const, message }]
        )
      )
      return { findings: [...(await node.doctor()), ...unserved] }
    }
  }),
  route({
    id: 'stop',
    method: 'POST',
    path: '/v1/stop',
    summary: 'Stops the daemon, and answers once its folder and ports are free',
    reply: json(open({ stopped: flag() })),
    handle: ({ stop }) => stop().then(() => ({ stopped: true }))
  }),
  route({
    id: 'provideProgram',
    method: 'POST',
    path: '/v1/provide',
    summary: 'Registers a program as a capability, for good',
    body: jsonBody(REGISTRATION),
    reply: json(open({ capability: MATCH }, { warning: WARNING })),
    async handle({ node, programs, sources, specs }, { body, signal }) {
      const registration = await withContract(node, await specs.pointed(body), signal)
      return sources.claim(programs, registration.name, () => programs.provide(registration))
    }
  }),
  route({
    id: 'withdraw',
    method: 'POST',
    path: '/v1/withdraw',
    summary: 'Stops serving a capability, for good',
    body: jsonBody(
      closed({
        capability: text("A name, for all its versions, a contract's CID or label, or a bridge's prefix.")
      })
    ),
    reply: json(open({ withdrawn: text() }, { capabilities: list(text(), 'With a bridge: all that went.') })),
    async handle({ node, sources }, { body }) {
      const capability = await withoutLabel(node, body.capability)
      return { withdrawn: capability, capabilities: (await sources.withdraw(capability)) ?? undefined }
    }
  })
]
