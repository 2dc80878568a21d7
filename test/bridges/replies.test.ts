// What an upstream answers is refused before anything is built from it.
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { provideA2a } from '../../src/bridges/a2a/provide-a2a.js'
import { provideHttp } from '../../src/bridges/http/provide-http.js'
import { screened } from '../../src/bridges/http/screened-reply.js'
import { LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { startAgent } from '../a2a/agent.js'
import { WIRES } from '../a2a/gateway.js'
import { recorder } from '../a2a/http.js'
import { bridge } from '../mcp/fixture.js'
import { failure } from '../support/errors.js'
import { withLimits } from '../support/limits.js'
import { startNode } from '../support/nodes.js'

const maps = (count) => Array.from({ length: count }, () => ({}))
const DENSE = maps(20_000)
const TOO_DENSE = { code: 'TOO_LARGE', message: expect.stringContaining('bytes of memory') }

let parse
beforeEach(() => {
  withLimits(LIMITS, { jsonMemory: 2 ** 20 })
  parse = vi.spyOn(JSON, 'parse')
})

function expectUnparsed() {
  const dense = JSON.stringify(DENSE)
  expect(parse.mock.calls.some(([text]) => String(text).includes(dense))).toBe(false)
}

function send(response, value, asEvent) {
  const json = JSON.stringify(value)
  response.writeHead(200, { 'content-type': asEvent ? 'text/event-stream' : 'application/json' })
  response.end(asEvent ? `id: 1\ndata: ${json}\n\n` : json)
}

/** An agent that answers each request with the task that `next` gives. */
async function provideAgent(node, wire, next) {
  const agent = await startAgent(
    { any() {} },
    {
      ...wire,
      screen({ body, headers, method }, response) {
        const task = { kind: 'task', id: 't', contextId: 'c', ...next() }
        const isBare = method === 'GET' || body.method === 'GetTask' || body.method?.includes('/')
        const result = isBare ? task : { task }
        send(
          response,
          body?.method ? { jsonrpc: '2.0', id: body.id, result } : result,
          headers.accept === 'text/event-stream'
        )
      }
    }
  )
  const opened = await provideA2a(node, { url: agent.url, terms: {}, logger: SILENT })
  onTestFinished(() => opened.close())
  return opened
}

test("an A2A agent's dense JSON and false bytes are refused, in each version and binding, streamed or not", async () => {
  const node = await startNode()
  for (const [version, binding] of WIRES) {
    const fileOf = (bytes) =>
      version === '1.0'
        ? { raw: bytes }
        : { kind: 'file', file: { [binding === 'JSONRPC' ? 'bytes' : 'file_with_bytes']: bytes } }
    const state = version === '0.3' && binding === 'JSONRPC' ? 'completed' : 'TASK_STATE_COMPLETED'
    for (const streaming of [true, false]) {
      let part
      const opened = await provideAgent(node, { version, binding, streaming }, () => ({
        status: { state },
        artifacts: [{ artifactId: 'a', parts: [part] }]
      }))
      const callFor = (given) => ((part = given), node.call('any', ''))
      expect(await failure(callFor({ kind: 'data', data: { data: { DENSE } } }))).toMatchObject(TOO_DENSE)
      expect(await failure(callFor(fileOf({ length: 8 })))).toMatchObject({
        code: 'INVALID_OUTPUT',
        message: expect.stringContaining('must be base64')
      })
      const lookalike = { kind: 'data', data: { data: { parts: [{ raw: { length: 8 } }] } } }
      expect(JSON.stringify((await callFor(lookalike)).output)).toContain('{"raw":{"length":8}}')
      await opened.close()
    }
  }
  expectUnparsed()
})

test("an A2A agent's artifacts are bounded together, and one that it repeats counts once", async () => {
  const node = await startNode()
  let looks, nameOf
  await provideAgent(node, { streaming: false }, () => ({
    status: { state: ++looks < 3 ? 'TASK_STATE_WORKING' : 'TASK_STATE_COMPLETED' },
    artifacts: [{ artifactId: nameOf(), parts: [{ data: maps(6000) }] }]
  }))
  const call = (naming) => (([looks, nameOf] = [0, naming]), node.call('any', ''))
  expect((await call(() => 'same')).output).toHaveLength(6000)
  expect(await failure(call(() => `a${looks}`))).toMatchObject({
    code: 'TOO_LARGE',
    message: expect.stringContaining("The agent's answer has so many")
  })
})

/** Its source also runs in a process of its own, so it uses nothing from outside. */
function mcpAnswer({ id, method, params }, listed = 0) {
  const many = (length) => Array.from({ length }, () => ({}))
  const result = {
    initialize: { ...params, capabilities: { tools: {} }, serverInfo: { name: 's', version: '1' } },
    'tools/list': { tools: [{ name: 'maps', inputSchema: { type: 'object' } }], more: many(listed) },
    'tools/call': { content: [], structuredContent: { maps: many(params?.arguments?.count) } }
  }[method]
  return { jsonrpc: '2.0', id, ...(result ? { result } : { error: { code: -32601, message: 'Unknown' } }) }
}

test.each([true, false])(
  "an MCP server's dense JSON over HTTP is refused (as events: %s)",
  async (asEvent) => {
    const node = await startNode()
    let listed = DENSE.length
    const server = await recorder((_request, response, { body }) =>
      body.id === undefined
        ? response.writeHead(body ? 202 : 405).end()
        : send(response, mcpAnswer(body, listed), asEvent)
    )
    expect((await failure(bridge(node, { url: server.url }))).message).toContain('bytes of memory')
    listed = 0
    await bridge(node, { url: server.url })
    expect(await failure(node.call('maps', { count: DENSE.length }))).toMatchObject(TOO_DENSE)
    expect((await node.call('maps', { count: 2 })).output.structuredContent).toEqual({ maps: [{}, {}] })
    expectUnparsed()
  }
)

test('an MCP server that prints dense JSON is ended, and started again', async () => {
  const node = await startNode()
  const script = `require('readline').createInterface(process.stdin).on('line', (line) => {
    const answer = (${mcpAnswer})(JSON.parse(line))
    if (answer.id !== undefined) console.log(JSON.stringify(answer))
  })`
  const warn = vi.fn()
  await bridge(node, { command: [process.execPath, '-e', script] }, { logger: { ...SILENT, warn } })
  expect((await failure(node.call('maps', { count: DENSE.length }))).code).toBe('TASK_FAILED')
  expect((await node.call('maps', { count: 2 })).output.structuredContent).toEqual({ maps: [{}, {}] })
  expect(warn.mock.calls[0][0].error).toContain('bytes of memory')
  expectUnparsed()
})

test("an HTTP endpoint's dense JSON is refused", async () => {
  const node = await startNode()
  const { url } = await recorder((_request, response) => send(response, DENSE))
  await provideHttp(node, { name: 'web', url, output: 'application/json', logger: SILENT })
  expect(await failure(node.call('web', ''))).toMatchObject({ ...TOO_DENSE, code: 'INVALID_OUTPUT' })
  expectUnparsed()
})

test('a response is screened alike wherever it is cut, and nothing passes unchecked', async () => {
  async function screen(type, ...pieces) {
    const checked = []
    const response = new Response(ReadableStream.from(pieces), { headers: { 'content-type': type } })
    const passed = await screened(response, {
      mostBytes: 100,
      check: (json) => checked.push(JSON.parse(json))
    }).text()
    return { checked, passed }
  }
  const events = Buffer.from(': "\r\nid: 1\rdata: ["é",\r\ndata:2]\r\n\r\n[]\ndata: 3\ndata: 4')
  for (let at = 1; at < events.length; at++) {
    expect(await screen('Text/Event-Stream', events.subarray(0, at), events.subarray(at))).toEqual({
      checked: [['é', 2], 3],
      passed: 'id: 1\ndata: ["é",\ndata:2]\n\ndata: 3\n'
    })
  }
  const marked = Buffer.from('\uFEFF\uFEFF[1]')
  expect(await screen('application/json', marked)).toEqual({ checked: [[1]], passed: '[1]' })
  expect((await failure(screen('application/json', Buffer.alloc(101)))).code).toBe('TOO_LARGE')
})
