import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { onTestFinished } from 'vitest'
import { mcpEndpoint } from '../../src/bridges/mcp/mcp-endpoint.js'
import { provideMcp } from '../../src/bridges/mcp/provide-mcp.js'
import { SILENT } from '../../src/objects/logger.js'

export const RECEIPT = 'link.pervasive/receipt'
export const ERROR = 'link.pervasive/error'

/** A client's `versionNegotiation.mode` for the revisions up to 2025-11-25, and for the current one. */
export const REVISIONS = { old: 'legacy', current: { pin: '2026-07-28' } }

export async function listen(fetch, port = 0) {
  const server = serve({ fetch, port, hostname: '127.0.0.1', overrideGlobalObjects: false })
  await once(server, 'listening')
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections())
  onTestFinished(stop)
  return { url: `http://127.0.0.1:${server.address().port}/mcp`, port: server.address().port, stop }
}

/** A token is a guest's id, and after a colon what the names that it may call begin with. */
export function guestOf(token) {
  const [id, scope = ''] = token.split(':')
  return { id, mayCall: (name) => name.startsWith(scope) }
}

export async function serveEndpoint(node, options = {}, port = 0) {
  const endpoint = mcpEndpoint(node, { expose: [], logger: SILENT, ...options })
  onTestFinished(() => endpoint.close())
  const fetch = (request) => endpoint.fetch(request, guestOf(request.headers.get('authorization').slice(7)))
  return { endpoint, ...(await listen(fetch, port)) }
}

/** The official client. `changes` counts its notices that the list has changed. */
export async function attach(transport, mode = 'legacy') {
  const listChanged = { tools: { autoRefresh: false, debounceMs: 0, onChanged: () => client.changes++ } }
  const client = new Client({ name: 'test', version: '1.0.0' }, { versionNegotiation: { mode }, listChanged })
  onTestFinished(() => client.close())
  await client.connect(transport)
  return Object.assign(client, {
    changes: 0,
    run: (name, args = {}, options) => client.callTool({ name, arguments: args }, options),
    /** The tools that are capabilities. */
    exposed: async () =>
      (await client.listTools()).tools.filter(({ name }) => !/^pervasive_[a-z]+$/.test(name))
  })
}

export function attachTo(url, mode, token = 'ann') {
  const requestInit = { headers: { authorization: `Bearer ${token}` } }
  return attach(new StreamableHTTPClientTransport(new URL(url), { requestInit }), mode)
}

export async function bridge(node, server, options = {}) {
  const opened = await provideMcp(node, { server, terms: {}, logger: SILENT, ...options })
  onTestFinished(() => opened.close())
  return opened
}

export const namesOf = (items) => items.map(({ name }) => name).sort()
export const textOf = ({ content }) => content.map(({ text }) => text).join('\n')
