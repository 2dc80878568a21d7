import { StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect, onTestFinished, test, vi } from 'vitest'
import { mcpEndpoint } from '../../src/bridges/mcp/mcp-endpoint.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { MCP_LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { aborted, gate, pair, SHOUT, shout, startNode } from '../support/nodes.js'
import {
  attach,
  attachTo,
  ERROR,
  guestOf,
  namesOf,
  RECEIPT,
  REVISIONS,
  serveEndpoint,
  textOf
} from './fixture.js'

/** Checks that progress reaches the client, and that its cancellation reaches the handler. */
async function expectCancellable(node, client) {
  let reason
  await node.provide({ name: 'wait' }, async (_, task) => {
    task.progress(0.25, 'waiting')
    reason = await aborted(task.signal)
  })
  const cancel = new AbortController()
  const reports = []
  const onprogress = (report) => (reports.push(report), cancel.abort())
  await expect(client.run('wait', { input: '' }, { signal: cancel.signal, onprogress })).rejects.toThrow()
  expect(reports).toEqual([{ progress: 25, total: 100, message: 'waiting' }])
  await expect.poll(() => reason?.code).toBe('CANCELLED')
}

test.each(Object.entries(REVISIONS))(
  'capabilities are tools to a client of the %s revision',
  async (_, mode) => {
    const node = await startNode()
    await node.provide({ ...SHOUT, version: '1.0.0' }, () => 'old')
    await node.provide({ ...SHOUT, version: '1.10.0', price: 2, sideEffects: 'none' }, shout)
    await node.provide({ name: 'flip', input: 'image/*', output: 'image/png' }, (bytes) => bytes.toReversed())
    await node.provide({ name: 'sum', input: { type: 'array' }, output: { type: 'object' } }, ([a, b]) => ({
      sum: a + b
    }))
    await node.provide({ name: 'broken' }, () => Promise.reject(new Error('No luck')))
    await node.provide({ name: 'asks' }, (_, task) => task.ask('Why?'))
    const client = await attachTo((await serveEndpoint(node)).url, mode)

    const tools = await client.exposed()
    expect(namesOf(tools)).toEqual(['asks', 'broken', 'flip', 'sum', 'text_shout'])
    expect(tools.at(-1)).toMatchObject({
      description: expect.stringContaining('costs 2 credit'),
      inputSchema: { type: 'object', properties: { input: { type: 'string' } }, required: ['input'] },
      annotations: { readOnlyHint: true }
    })
    expect(textOf(await client.run('text_shout', { input: 'hi' }))).toBe('HI')
    expect((await client.run('flip', { base64: 'AQID', mediaType: 'image/png' })).content).toEqual([
      { type: 'image', data: 'AwIB', mimeType: 'image/png' }
    ])
    expect((await client.run('sum', { input: [1, 2] })).structuredContent).toEqual({ sum: 3 })

    const failed = await client.run('broken', { input: '' })
    const [receipt] = (await node.receipts()).receipts
    expect(failed).toMatchObject({ isError: true, _meta: { [ERROR]: 'TASK_FAILED', [RECEIPT]: receipt.cid } })
    expect(textOf(failed)).toBe(`TASK_FAILED: broken failed: No luck\nReceipt: ${receipt.cid}`)
    for (const [name, args] of [
      ['sum', { input: 1 }],
      ['text_shout', { text: 'hi' }],
      ['flip', { base64: '!' }]
    ]) {
      expect((await client.run(name, args))._meta[ERROR]).toBe('INVALID_INPUT')
    }
    expect((await client.run('asks', { input: '' }))._meta[ERROR]).toBe('INPUT_REQUIRED')
    expect((await node.receipts()).receipts[0].status).toBe('cancelled')
    await expect(client.run('absent')).rejects.toThrow('no tool "absent"')

    expect(client.changes).toBe(0)
    await node.withdraw('flip')
    await expect.poll(() => client.changes).toBe(1)
    await expectCancellable(node, client)
  }
)

test('a guest searches, reads, calls and verifies, within its own scope and receipts', async () => {
  const { provider, agent } = await pair({ ...SHOUT, description: 'Makes text loud' })
  const secret = await provider.provide({ name: 'payroll run', description: 'Makes pay loud' }, shout)
  const { url } = await serveEndpoint(agent, { expose: ['nothing.*'] })
  const ann = await attachTo(url, REVISIONS.old, 'ann:text.')
  const bob = await attachTo(`${url}?expose=payroll run&expose=text.*`, REVISIONS.current, 'bob:payroll ')
  const codeFor = async (client, name, args) => (await client.run(`pervasive_${name}`, args))._meta?.[ERROR]
  expect(await ann.exposed()).toEqual([])
  expect(namesOf(await bob.exposed())).toEqual([expect.stringMatching(/^payroll_run_[0-9a-f]{12}$/)])

  const found = textOf(await ann.run('pervasive_search', { text: 'loud', name: '' }))
  expect(found).toMatch(/^\w+ text.shout@1.0.0 text>text .*"Makes text loud"$/)
  expect(textOf(await bob.run('pervasive_search'))).toMatch(/^\w+ "payroll run"@.*$/)
  for (const capability of [found.split(' ')[0], 'text.shout']) {
    expect((await ann.run('pervasive_contract', { capability })).structuredContent.name).toBe('text.shout')
    const result = await ann.run('pervasive_call', { capability, input: 'hi' })
    const receipt = result._meta[RECEIPT]
    expect(textOf(result)).toBe(`HI\nReceipt: ${receipt}`)
    expect(await codeFor(bob, 'verify', { receipt })).toBe('NOT_FOUND')
    const later = await attachTo((await serveEndpoint(agent)).url, REVISIONS.current, 'ann')
    expect((await later.run('pervasive_verify', { receipt })).structuredContent).toMatchObject({
      verified: true,
      receipt: { cid: receipt, provider: provider.did, status: 'completed' }
    })
  }

  const { receipt } = await agent.call('text.shout', 'mine')
  expect(await codeFor(ann, 'verify', { receipt: receipt.cid })).toBe('NOT_FOUND')
  for (const capability of [secret.name, secret.cid, `cid:${secret.cid.slice(0, 19)}`]) {
    expect(await codeFor(ann, 'call', { capability, input: '' })).toBe('NOT_ALLOWED')
    expect(await codeFor(ann, 'contract', { capability })).toBe('NOT_ALLOWED')
  }
  expect(await codeFor(ann, 'call', { capability: 'text.*', input: '' })).toBe('INVALID_INPUT')
  expect(await codeFor(ann, 'call', { capability: 'text.shout', provider: 'anyone' })).toBe('INVALID_INPUT')
})

test('only providers that a call would use give tools, and past 64 none does unasked', async () => {
  const { provider, agent } = await pair()
  // Nodes in a test all meet on loopback, so the route is the one thing that is pretended.
  const remote = { ...agent, peers: () => agent.peers().map((peer) => ({ ...peer, route: 'direct' })) }
  const { url } = await serveEndpoint(remote)
  const client = await attachTo(url, REVISIONS.current)
  const count = async (to) => (await (await attachTo(to, REVISIONS.current)).exposed()).length
  expect(await count((await serveEndpoint(remote, { provider: 'anyone' })).url)).toBe(1)
  expect(await count((await serveEndpoint(remote, { provider: [provider.did] })).url)).toBe(1)
  expect(await client.exposed()).toEqual([])

  const fill = async (node, from, to) => {
    for (let index = from; index < to; index++) await node.provide({ name: `many.${index}` }, shout)
  }
  await fill(provider, 100, 140)
  await fill(agent, 0, 64)
  expect(await client.exposed()).toHaveLength(64)
  await agent.trust.add(provider.did)
  expect(await client.exposed()).toEqual([])
  expect(await count(`${url}?expose=*`)).toBe(105)
})

test('a session belongs to its guest, gives way to newer ones, and expires', async () => {
  const endpoint = mcpEndpoint(await startNode(), { expose: [], logger: SILENT })
  onTestFinished(() => endpoint.close())
  const send = (guest, { session, query = '', method = 'POST', body }) => {
    const accept = 'application/json, text/event-stream'
    const headers = {
      accept,
      'content-type': 'application/json',
      ...(session && { 'mcp-session-id': session })
    }
    return endpoint.fetch(
      new Request(`http://127.0.0.1/mcp${query}`, { method, headers, body }),
      guestOf(guest)
    )
  }
  const post = async (guest, method, params, more) => {
    const response = await send(guest, {
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
      ...more
    })
    await response.text()
    return response
  }
  const hello = {
    protocolVersion: '2025-03-26',
    capabilities: {},
    clientInfo: { name: 'test', version: '1' }
  }
  const open = async (guest) => (await post(guest, 'initialize', hello)).headers.get('mcp-session-id')
  const ping = async (guest, session) => (await post(guest, 'ping', {}, { session })).status

  const [bobs, listening, first] = [await open('bob'), await open('ann'), await open('ann')]
  expect([await ping('ann', bobs), await ping('bob', bobs), await ping('bob')]).toEqual([404, 200, 200])
  expect((await post('bob', 'initialize', hello, { query: '?expose=a*b' })).status).toBe(400)
  expect((await send('bob', { session: bobs, body: '{' })).status).toBe(400)
  const stream = await send('ann', { session: listening, method: 'GET' })
  expect(await ping('ann', first)).toBe(200)
  let last
  for (let count = 1; count < MCP_LIMITS.guestSessions; count++) last = await open('ann')
  expect([await ping('ann', first), await ping('ann', listening), await ping('bob', bobs)]).toEqual([
    404, 200, 200
  ])

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  const idle = async () => {
    await new Promise(setImmediate)
    vi.advanceTimersByTime(MCP_LIMITS.sessionIdle)
  }
  await Promise.all([ping('ann', last), ping('ann', listening)])
  await idle()
  expect([await ping('ann', last), await ping('ann', listening)]).toEqual([404, 200])
  await stream.body.cancel()
  await idle()
  expect(await ping('ann', listening)).toBe(404)
})

test('in a session, a request that is cancelled or closed ends, and the rest of its batch is answered', async () => {
  const node = await startNode()
  const [signals, go, listing] = [new Map(), gate(), gate()]
  await node.provide({ name: 'wait' }, async (name, { signal }) => {
    signals.set(name, signal)
    await Promise.race([go.opened, aborted(signal)])
    return name
  })
  let slow = false
  const discover = async (...query) => (slow && (await listing.opened), node.discover(...query))
  const { url } = await serveEndpoint({ ...node, discover })
  const headers = {
    authorization: 'Bearer ann',
    accept: 'application/json, text/event-stream',
    'content-type': 'application/json'
  }
  const post = (body, signal) => fetch(url, { method: 'POST', headers, body: JSON.stringify(body), signal })
  const message = (id, method, params) => ({ jsonrpc: '2.0', id, method, params })
  const wait = (input) => message(input, 'tools/call', { name: 'wait', arguments: { input } })
  const cancel = (requestId) => post(message(undefined, 'notifications/cancelled', { requestId }))
  const clientInfo = { name: 'test', version: '1' }
  const hello = message(0, 'initialize', { protocolVersion: '2025-03-26', capabilities: {}, clientInfo })
  headers['mcp-session-id'] = (await post(hello)).headers.get('mcp-session-id')

  const leaving = new AbortController()
  const [batch, lone] = await Promise.all([
    post([wait('dropped'), wait('kept')]),
    post(wait('lone')),
    post(wait('left'), leaving.signal)
  ])
  await expect.poll(() => signals.size).toBe(4)
  leaving.abort()
  await Promise.all([cancel('dropped'), cancel('lone')])
  await expect.poll(() => [...signals.keys()].filter((name) => !signals.get(name).aborted)).toEqual(['kept'])
  go.open()
  expect(await lone.text()).toBe('')
  expect(await batch.text()).toContain('"text":"kept"')

  slow = true
  const list = await post(message('list', 'tools/list', {}))
  await cancel('list')
  expect(await list.text()).toBe('')
  listing.open()
})

test("a current client's session id is ignored, and it sees no header demand and no error of the store", async () => {
  const node = await startNode()
  const input = { type: 'object', properties: { region: { type: 'string', 'x-mcp-header': 'Region' } } }
  await node.provide({ name: 'routed', input }, () => 'ran')
  let broken = false
  const failure = new PervasiveError('STORE_FAILED', 'Cannot read /srv/node/store')
  const discover = (...query) => (broken ? Promise.reject(failure) : node.discover(...query))
  const { url } = await serveEndpoint({ ...node, discover })
  const requestInit = { headers: { authorization: 'Bearer ann', 'mcp-session-id': 'stale' } }
  const transport = new StreamableHTTPClientTransport(new URL(url), { requestInit })
  const client = await attach(transport, REVISIONS.current)

  expect((await client.exposed())[0].inputSchema.properties).toEqual({ region: { type: 'string' } })
  broken = true
  await expect(client.exposed()).rejects.toThrow(/^The node failed/)
})

test.each(Object.entries(REVISIONS))(
  'stdio serves the %s revision, and outlives the endpoint',
  async (_, mode) => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    const { url, port, stop, endpoint } = await serveEndpoint(node)
    const script = `import { serveStdio } from './dist/bridges/mcp/stdio-proxy.js'
    await serveStdio({ url: '${url}', token: 'ann' })`
    const transport = new StdioClientTransport({
      command: process.execPath,
      args: ['--input-type=module', '-e', script]
    })
    const client = await attach(transport, mode)
    expect(namesOf(await client.exposed())).toEqual(['text_shout'])
    const result = await client.run('text_shout', { input: 'hi' })
    expect([textOf(result), result._meta[RECEIPT]]).toEqual(['HI', (await node.receipts()).receipts[0].cid])
    await expectCancellable(node, client)
    await expect.poll(() => client.changes).toBe(1)

    await endpoint.close()
    await stop()
    expect((await client.run('text_shout', { input: 'hi' }))._meta[ERROR]).toBe('NO_DAEMON')
    await serveEndpoint(node, {}, port)
    expect(textOf(await client.run('text_shout', { input: 'again' }))).toBe('AGAIN')
    await expect.poll(() => client.changes).toBe(2)
  }
)
