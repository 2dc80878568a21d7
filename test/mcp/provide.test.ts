import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createMcpHandler, WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { SILENT } from '../../src/objects/logger.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { collect, gate, startNode } from '../support/nodes.js'
import { bridge, listen, namesOf, textOf } from './fixture.js'
import { tool, upstream } from './upstream.mjs'

const command = [process.execPath, 'test/mcp/upstream.mjs']

function secretFile(value) {
  const file = join(tempFolder(), 'secret')
  writeFileSync(file, value)
  return file
}

/** A process that nobody has reaped is not running. */
function isRunning(pid) {
  const states = execFileSync('ps', ['-A', '-o', 'pid=,stat='], { encoding: 'utf8' })
  return new RegExp(`^ *${pid} +[^Z ]`, 'm').test(states)
}

async function cancelWait(node, name = 'wait') {
  const cancel = new AbortController()
  const reports = []
  const onProgress = (report) => (reports.push(report), cancel.abort())
  expect(await codeOf(node.call(name, {}, { signal: cancel.signal, onProgress }))).toBe('CANCELLED')
  expect(reports).toEqual([{ fraction: 0.25, message: 'waiting' }])
}

test('a stdio server is run cleanly, keeps its secrets, is restarted, and ends with its children', async () => {
  vi.stubEnv('UNRELATED', 'x')
  onTestFinished(() => void vi.unstubAllEnvs())
  const node = await startNode()
  const file = secretFile('hunter"2-first\n')
  const logged = []
  const logger = { ...SILENT, warn: (fields) => logged.push(fields.error) }
  const opened = await bridge(
    node,
    { command, env: { KEY: { file }, FORMAT: 'text' } },
    { prefix: 'up', logger }
  )
  const said = async (name) => textOf((await node.call(`up.${name}`, {})).output)
  const state = async () => JSON.parse(await said('state'))
  expect(opened.capabilities).toHaveLength(8)
  expect(opened.warning).toBeUndefined()
  const first = await state()
  expect(first.env).toContain('KEY')
  expect(first.env).not.toContain('UNRELATED')

  expect((await node.call('up.leak', {})).output).toEqual({
    content: [{ type: 'text', text: '{"key":"[redacted]"}' }],
    structuredContent: { key: '[redacted]' }
  })
  expect(await failure(node.call('up.fail', {}))).toMatchObject({
    code: 'TASK_FAILED',
    message: 'up.fail failed: No luck with [redacted]',
    receipt: { status: 'failed' }
  })
  await cancelWait(node, 'up.wait')
  await expect.poll(state).toMatchObject({ pid: first.pid, cancelled: true })

  writeFileSync(file, 'hunter"2-the-second')
  expect(await said('length')).toBe('19')
  expect(isRunning(first.pid)).toBe(false)

  const orphan = await said('spawn')
  expect((await failure(node.call('up.crash', {}))).receipt.status).toBe('failed')
  expect(await said('length')).toBe('19')
  expect(logged).toEqual([expect.stringMatching(/exited with status 3$/)])
  expect(isRunning(orphan)).toBe(false)

  const pids = [(await state()).pid, await said('spawn')]
  expect(pids.map(isRunning)).toEqual([true, true])
  await opened.close()
  await expect.poll(() => pids.map(isRunning)).toEqual([false, false])
  expect(node.status().capabilities).toEqual([])
  const log = Buffer.concat(await collect(node.log.export({ payloads: true })))
  expect([log.includes('No luck with'), log.includes('hunter')]).toEqual([true, false])
})

test('a server of the current revision alone is followed as its list changes', async () => {
  const node = await startNode()
  await node.provide({ name: 'taken' }, () => 'mine')
  const opened = await bridge(node, { command: [...command, '--current'] })
  const word = { type: 'string', description: 'A word' }
  const taking = (schema) => ({ inputSchema: { type: 'object', properties: { word: schema } } })
  const tools = [
    tool('taken'),
    tool('a*b'),
    tool('twice', taking({ ...word, pattern: '^(a)\\1$' })),
    tool('remote', taking({ ...word, $ref: 'other.json' })),
    tool('safe', { description: 'x'.repeat(5000), annotations: { idempotentHint: true } })
  ]
  await node.call('relist', { tools })
  await expect
    .poll(() => opened.warning)
    .toMatch(/taken is left out.*a\*b is left out.*twice is served.*remote is served/)
  expect(namesOf(opened.capabilities)).toEqual(['remote', 'safe', 'twice'])
  expect(opened.capabilities.find(({ name }) => name === 'safe')).toMatchObject({
    idempotent: true,
    side_effects: 'write'
  })
  expect(await codeOf(node.call('twice', { word: 1 }))).toBe('INVALID_INPUT')
  expect(textOf((await node.call('remote', { word: 'aa' })).output)).toBe('remote')
  await opened.close()
  expect((await node.call('taken', '')).output).toBe('mine')
})

/** Forgets its sessions when it is made anew. */
function withSessions(state) {
  const sessions = new Map()
  const servers = []
  return {
    notify: () => servers.forEach((server) => server.sendToolListChanged().catch(() => {})),
    forget: () => sessions.clear(),
    async fetch(request) {
      const id = request.headers.get('mcp-session-id')
      if (id !== null) return sessions.get(id)?.handleRequest(request) ?? new Response(null, { status: 404 })
      const transport = new WebStandardStreamableHTTPServerTransport({
        sessionIdGenerator: randomUUID,
        onsessioninitialized: (opened) => void sessions.set(opened, transport)
      })
      servers.push(upstream(state))
      await servers.at(-1).connect(transport)
      return transport.handleRequest(request)
    }
  }
}

function withoutSessions(state) {
  const { fetch, notify } = createMcpHandler(() => upstream(state), { legacy: 'reject' })
  return { fetch, notify: notify.toolsChanged, forget() {} }
}

test.each([
  ['old', withSessions],
  ['current', withoutSessions]
])(
  'an HTTP server of the %s revision gets current headers, and is withdrawn while it is down',
  async (_, make) => {
    const node = await startNode()
    const state = { tools: [tool('one'), tool('wait'), tool('unlisted')] }
    const server = make(state)
    const file = secretFile('first-token')
    let header
    const signals = []
    const fetch = (request) => {
      header = request.headers.get('authorization')
      if (request.method === 'POST') signals.push(request.signal)
      return server.fetch(request)
    }
    const { url, port, stop } = await listen(fetch)
    const headers = { Authorization: { file, prefix: 'Bearer ' } }
    const opened = await bridge(
      node,
      { url: `${url}?key=in-the-url`, headers },
      { tools: ['one', 'two', 'wait'] }
    )
    const served = () => namesOf(opened.capabilities)
    expect(served()).toEqual(['one', 'wait'])
    expect(opened.warning).toContain('no tool "two"')

    writeFileSync(file, 'second-token')
    await node.call('one', {})
    expect(header).toBe('Bearer second-token')
    await cancelWait(node)
    await expect.poll(() => state.cancelled).toBe(true)
    await expect.poll(() => signals.some(({ aborted }) => aborted)).toBe(true)
    state.tools = [tool('two'), tool('wait')]
    await expect.poll(() => (server.notify(), served())).toEqual(['two', 'wait'])
    server.forget()
    expect(textOf((await node.call('two', {})).output)).toBe('two')

    const running = gate()
    const cut = codeOf(node.call('wait', {}, { onProgress: running.open }))
    await running.opened
    await stop()
    expect(await cut).toBe('TASK_FAILED')
    await expect.poll(served).toEqual([])
    expect(opened.warning).toContain(`http://127.0.0.1:${port} failed`)
    expect(opened.warning).not.toContain('in-the-url')
    await listen(fetch, port)
    await expect.poll(served).toEqual(['two', 'wait'])
  }
)

test('a server that cannot be served is an error that says why, unless the bridge is patient', async () => {
  const node = await startNode()
  const handler = withoutSessions({})
  const { url } = await listen((request) =>
    request.headers.get('x-key') === 'right' ? handler.fetch(request) : new Response('No', { status: 401 })
  )
  const why = async (...settings) => (await failure(bridge(node, ...settings))).message
  const headers = { 'X-Key': 'right' }
  expect(await why({ command: ['no-such-program'] })).toContain('no program "no-such-program"')
  expect(await why({ command: ['sh', '-c', 'echo "bad $K" >&2; exit 2'], env: { K: 'hunter2' } })).toMatch(
    /status 2. It said: bad \[redacted\]$/
  )
  expect(await why({ url })).toContain('HTTP 401. Check its headers.')
  expect(await why({ url, headers: { 'X-Key': 'two\nlines' } })).toContain('The header "X-Key"')
  expect(await why({ url: 'ftp://127.0.0.1/' })).toContain('begins with http')
  expect(await why({ url, headers }, { tools: ['absent'] })).toContain('no tool "absent". It has: wait')
  expect(await why({ url, headers }, { terms: { price: -1 } })).toContain('left out')

  await bridge(
    node,
    { url: `${url}?key=s3cret&kind=content`, headers },
    { prefix: 'q', tools: ['fail', 'leak'] }
  )
  vi.stubEnv('KEY', 's3cret content')
  onTestFinished(() => void vi.unstubAllEnvs())
  expect((await failure(node.call('q.fail', {}))).message).toContain('No luck with [redacted]')
  expect((await node.call('q.leak', {})).output.structuredContent).toEqual({ key: '[redacted] content' })

  const file = secretFile('')
  rmSync(file)
  const opened = await bridge(node, { url, headers: { 'X-Key': { file } } }, { patient: true })
  expect([opened.capabilities, opened.warning]).toEqual([[], expect.stringContaining('no such file')])
  writeFileSync(file, 'right')
  await expect.poll(() => [opened.capabilities.length, opened.warning]).toEqual([8, undefined])
})
