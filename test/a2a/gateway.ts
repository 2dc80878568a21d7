import { createPrivateKey } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { taskStateToJSON } from '@a2a-js/sdk'
import { ClientFactory, JsonRpcTransportFactory, RestTransportFactory } from '@a2a-js/sdk/client'
import { getRequestListener } from '@hono/node-server'
import { onTestFinished } from 'vitest'
import { a2aEndpoint } from '../../src/bridges/a2a/a2a-endpoint.js'
import { keptLog, listen, message } from './http.js'

export const WIRES = [
  ['1.0', 'JSONRPC'],
  ['1.0', 'HTTP+JSON'],
  ['0.3', 'JSONRPC'],
  ['0.3', 'HTTP+JSON']
]

/** The endpoint on a loopback port. A token is its guest's id, and that of `narrow` covers only `text.shout`. None covers `secret`. */
export async function startGateway(node, { port, ...options } = {}) {
  const logger = keptLog()
  const route = (request) => {
    const id = request.headers.get('authorization')?.replace('Bearer ', '')
    const guest = { id, mayCall: (name) => (id === 'narrow' ? name === 'text.shout' : name !== 'secret') }
    const isCard = new URL(request.url).pathname.startsWith('/.well-known/')
    return isCard ? endpoint.card(request, guest) : endpoint.fetch(request, guest)
  }
  const listening = await listen(getRequestListener(route, { overrideGlobalObjects: false }), port)
  const endpoint = await a2aEndpoint(node, {
    url: listening.url,
    expose: [],
    pushAllow: [],
    admits: () => true,
    dir: join(node.dir, 'a2a'),
    key: createPrivateKey(readFileSync(join(node.dir, 'identity.key'))),
    logger,
    ...options
  })
  onTestFinished(() => endpoint.close())
  return { ...listening, logger, stop: () => endpoint.close().then(listening.close) }
}

/** The official client. As 0.3 it reads only the card's 0.3 fields, and names no version, as clients of that time do. */
export async function connect({ url }, version = '1.0', binding = 'JSONRPC', token = 'ada') {
  const fetchImpl = (target, init) => {
    const headers = new Headers({ ...init.headers, authorization: `Bearer ${token}`, connection: 'close' })
    if (version === '0.3') headers.delete('a2a-version')
    return fetch(target, { ...init, headers })
  }
  const options = { fetchImpl, legacyCompat: { enabled: true } }
  const transports = [
    binding === 'JSONRPC' ? new JsonRpcTransportFactory(options) : new RestTransportFactory(options)
  ]
  if (version === '1.0') return new ClientFactory({ transports }).createFromUrl(url)
  const { parseLegacyAgentCard } = await import('@a2a-js/sdk/compat/v0_3/client')
  const card = parseLegacyAgentCard(await (await fetch(`${url}/.well-known/agent.json`)).json())
  return new ClientFactory({ transports, cardResolver: { resolve: async () => card } }).createFromUrl(url)
}

export const ask = (skill, parts, fields = {}, configuration = undefined) => ({
  message: message(parts, { ...(skill && { metadata: { skill } }), ...fields }),
  configuration
})

export const stateOf = ({ status }) => taskStateToJSON(status.state).replace('TASK_STATE_', '')
