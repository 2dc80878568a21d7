import { readFileSync, statSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { finished } from 'node:stream/promises'
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { reaches } from '../../src/daemon/gateway/reach.js'
import { bindingOf, checkGatewaySettings } from '../../src/daemon/gateway/settings.js'
import { Tokens } from '../../src/daemon/gateway/tokens.js'
import {
  commandsIn,
  file,
  folder,
  gated,
  isRunning,
  jsonLines,
  occupy,
  sleeper,
  startDaemon
} from '../cli/fixture.js'

const PUBLIC_URL = 'https://agent.example.com/one'
const MARKUP = '<script>alert(1)</script>\n# Title ![a](http://b)'
const INITIALIZE = {
  method: 'initialize',
  params: { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } }
}
let daemon
let hook

/** With node:http, because fetch cannot set Host. */
function open(url, { token, body, headers } = {}) {
  const all = {
    Accept: 'application/json, text/event-stream',
    'Content-Type': 'application/json',
    ...headers
  }
  if (token !== undefined) all.Authorization = `Bearer ${token}`
  return new Promise((resolve, reject) =>
    request(url, { method: body ? 'POST' : 'GET', headers: all, agent: false }, resolve)
      .on('error', reject)
      .end(body && JSON.stringify({ jsonrpc: '2.0', id: 1, ...body }))
  )
}

async function send(url, options) {
  const response = await open(url, options)
  return { status: response.statusCode, headers: response.headers, text: await text(response) }
}

const callTool = (capability) => ({
  method: 'tools/call',
  params: { name: 'pervasive_call', arguments: { capability, input: 'hello' } }
})
const sendMessage = (skill, configuration = { blocking: true }) => ({
  method: 'message/send',
  params: {
    message: {
      kind: 'message',
      messageId: crypto.randomUUID(),
      role: 'user',
      parts: [{ kind: 'text', text: 'hello' }],
      metadata: { skill }
    },
    configuration
  }
})

beforeAll(async () => {
  hook = await occupy()
  hook.url = `http://127.0.0.1:${hook.port}`
  const config = file(
    'node.json',
    JSON.stringify({ publicUrl: `${PUBLIC_URL}/`, pushAllow: [hook.url], drain: 0 })
  )
  daemon = await startDaemon(['--gateway', '127.0.0.1:0', '--config', config])
  await daemon.provide('text.shout', ['tr', 'a-z', 'A-Z'], { description: MARKUP })
  await daemon.provide('other.shout', ['tr', 'a-z', 'A-Z'])
  await daemon.provide('private.shout', ['tr', 'a-z', 'A-Z'], { allow: [daemon.did] })
})

describe('a token', () => {
  it('calls what it covers on both listeners, does nothing else, and is kept only as a hash', async () => {
    const { id, token } = await daemon.json([
      'token',
      'create',
      'partner',
      '--allow',
      'text.*',
      '--expires',
      '30d'
    ])
    for (const base of [daemon.api, daemon.gateway]) {
      for (const [path, bodyFor] of [
        ['/mcp', callTool],
        ['/a2a', sendMessage]
      ]) {
        const call = (name, as) => send(base + path, { token: as, body: bodyFor(name) })
        expect((await call('text.shout', token)).text).toContain('HELLO')
        expect((await call('other.shout', token)).text).not.toContain('HELLO')
        expect((await call('other.shout', daemon.token)).text).toContain('HELLO')
        for (const wrong of [undefined, `${token}x`, id])
          expect(await call('text.shout', wrong)).toMatchObject({
            status: 401,
            headers: { 'www-authenticate': 'Bearer' }
          })
      }
    }
    for (const path of ['/v1/status', '/v1/tokens', '/openapi.json'])
      expect((await send(daemon.api + path, { token })).status).toBe(401)
    for (const [path, body] of [
      ['/a2a/tasks', { error: { code: 401, status: 'UNAUTHENTICATED' } }],
      ['/a2a/v1/card', { code: -32000, data: { code: 'UNAUTHORIZED' } }]
    ]) {
      const refusal = await send(daemon.gateway + path)
      expect(refusal).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } })
      expect(JSON.parse(refusal.text)).toMatchObject(body)
    }

    expect(await daemon.json(['token', 'list'])).toEqual({
      tokens: [
        { id, name: 'partner', allow: ['text.*'], created: expect.any(String), expires: expect.any(String) }
      ]
    })
    const path = join(daemon.dir, 'tokens.json')
    expect(readFileSync(path, 'utf8') + daemon.process.stderr()).not.toContain(token.slice(-20))
    expect(statSync(path).mode & 0o777).toBe(0o600)
  })

  it('reaches a restricted capability only if it names it, through MCP and A2A alike', async () => {
    const tokenFor = async (allow) => (await daemon.ask('/v1/tokens', { allow })).token
    for (const [token, may] of [
      [await tokenFor(undefined), false],
      [await tokenFor(['*']), false],
      [await tokenFor(['private.*']), true],
      [daemon.token, true]
    ]) {
      const answers = await Promise.all([
        send(`${daemon.api}/mcp`, { token, body: callTool('private.shout') }),
        send(`${daemon.api}/a2a`, { token, body: sendMessage('private.shout') }),
        send(`${daemon.api}/mcp?expose=private.shout`, { token, body: { method: 'tools/list' } }),
        send(`${daemon.api}/a2a/v1/card`, { token })
      ])
      expect(answers.map(({ text }, index) => text.includes(index < 2 ? 'HELLO' : 'private'))).toEqual(
        Array(4).fill(may)
      )
    }
  })

  it.each([
    [[], undefined, ['a.open', 'b.open']],
    [['*'], undefined, ['a.open', 'b.open']],
    [['a.*'], undefined, ['a.open', 'a.kept']],
    [['a.*'], ['*'], ['a.open', 'a.kept', 'b.open']],
    [['a.*'], ['b.kept'], ['b.kept']]
  ])('with --expose %j and --allow %j reaches %j', (expose, allow, reached) => {
    const exposure = { expose, restricted: (name) => name.endsWith('kept') }
    const names = ['a.open', 'a.kept', 'b.open', 'b.kept']
    expect(names.filter((name) => reaches(exposure, allow, name))).toEqual(reached)
  })

  it('gets no push notification once it is revoked', async () => {
    const [revoked, kept] = [await daemon.ask('/v1/tokens', {}), await daemon.ask('/v1/tokens', {})]
    const program = gated()
    await daemon.provide('gated', program.command)
    const start = async ({ id, token }) => {
      const configuration = { blocking: false, pushNotificationConfig: { url: `${hook.url}/${id}` } }
      const answer = await send(`${daemon.api}/a2a`, { token, body: sendMessage('gated', configuration) })
      return JSON.parse(answer.text).result.id
    }
    const task = await start(revoked)
    await daemon.ask('/v1/tokens/revoke', { id: revoked.id })
    program.open()
    await expect.poll(() => daemon.ask(`/v1/tasks/${task}`)).toMatchObject({ status: 'completed' })
    await start(kept)
    await expect.poll(() => hook.requests.map(({ url }) => url)).toEqual([`/${kept.id}`])
    await daemon.ask('/v1/withdraw', { capability: 'gated' })
  })

  it('loses its open stream and its running call when it is revoked', async () => {
    const { id, token } = await daemon.ask('/v1/tokens', {})
    const url = `${daemon.gateway}/mcp`
    const session = (await send(url, { token, body: INITIALIZE })).headers['mcp-session-id']
    const program = sleeper()
    await daemon.provide('sleep', program.command)
    const streams = [
      await open(url, { token, headers: { 'Mcp-Session-Id': session } }),
      await open(url, { token, body: callTool('sleep') })
    ]
    expect(streams.map(({ statusCode }) => statusCode)).toEqual([200, 200])
    const ended = Promise.allSettled(streams.map((stream) => finished(stream.resume())))
    const pid = await program.pid()

    expect(await daemon.json(['token', 'revoke', id])).toEqual({ revoked: id })
    await ended
    await expect.poll(() => isRunning(pid)).toBe(false)
    expect((await send(url, { token, body: INITIALIZE })).status).toBe(401)
    await daemon.ask('/v1/withdraw', { capability: 'sleep' })
  })

  it('outlives a restart, and not its expiry or revocation', async () => {
    const dir = folder()
    const tokens = await Tokens.open(dir, 'admin token')
    const [brief, revoked] = [
      await tokens.create({ name: 'a', expires: 60_000 }),
      await tokens.create({ name: 'b' })
    ]
    await expect(tokens.create({ name: 'a' })).rejects.toMatchObject({ code: 'CONFLICT' })
    for (const terms of [{ expires: '2020-01-01' }, { expires: 1e17 }, { allow: ['text*'] }])
      await expect(tokens.create(terms)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
    await tokens.revoke('b')

    const later = await Tokens.open(dir, 'admin token')
    expect(later.passOf(brief.token).id).toBe(brief.id)
    expect([brief.id, revoked.id, 'admin'].map((id) => later.isValid(id))).toEqual([true, false, true])
    expect(() => later.passOf(revoked.token)).toThrow('Authorization')
    vi.setSystemTime(brief.expires)
    onTestFinished(() => vi.useRealTimers())
    expect(() => later.passOf(brief.token)).toThrow('expired')
    expect(later.isValid(brief.id)).toBe(false)
  })
})

describe('the listeners', () => {
  it("serve nothing of the API on the gateway's", async () => {
    for (const path of ['/', '/healthz', '/openapi.json', '/v1/status', '/a2a/../v1/status'])
      expect((await send(daemon.gateway + path, { token: daemon.token })).status).toBe(404)
  })

  it.each([
    [{ Host: 'example.com' }, 403],
    [{ Host: 'agent.example.com.example.net' }, 403],
    [{ Origin: 'https://example.com' }, 403],
    [{ Origin: 'http://127.0.0.1:1' }, 403],
    [{ Host: 'agent.example.com', Origin: 'https://agent.example.com' }, 200]
  ])('answer %j with %i', async (headers, status) => {
    const { api, gateway, token } = daemon
    for (const base of [api, gateway]) {
      const answers = await Promise.all([
        send(`${base}/mcp`, { headers, token, body: { method: 'ping' } }),
        send(`${base}/a2a/v1/card`, { headers, token }),
        ...['/profile', '/.well-known/agent.json'].map((path) => send(base + path, { headers }))
      ])
      expect(answers.map((answer) => answer.status)).toEqual(Array(4).fill(status))
    }
    expect((await send(`${api}/v1/status`, { headers, token })).status).toBe(403)
  })

  it('refuse a body past the limit', async () => {
    const body = { method: 'ping', padding: 'x'.repeat(2 ** 24) }
    expect((await send(`${daemon.gateway}/mcp`, { token: daemon.token, body })).status).toBe(413)
  })

  it('refuse settings that they cannot follow', () => {
    expect(bindingOf('[::1]:80')).toMatchObject({ host: '::1', port: 80 })
    for (const address of ['8080', ':8080', 'localhost', 'localhost:65536', 'http://localhost:80'])
      expect(() => bindingOf(address)).toThrow('HOST:PORT')
    for (const publicUrl of ['agent.example.com', 'https://a:b@example.com', 'https://example.com/?a'])
      expect(() => checkGatewaySettings({ publicUrl })).toThrow('public URL')
    expect(() => checkGatewaySettings({ gatewayProviders: ['everyone'] })).toThrow('DIDs')
  })
})

describe('what needs no token', () => {
  const profileAs = (Accept) => send(`${daemon.gateway}/profile`, { headers: { Accept } })

  it('gives the public URL, and leaves out what is served to some callers only', async () => {
    const card = JSON.parse((await send(`${daemon.api}/.well-known/agent-card.json`)).text)
    expect([card.url, card.skills.map(({ id }) => id)]).toEqual([
      `${PUBLIC_URL}/a2a`,
      ['other.shout', 'text.shout']
    ])
    expect(JSON.parse((await profileAs('*/*')).text)).toMatchObject({
      did: daemon.did,
      addresses: daemon.addresses,
      endpoints: { mcp: `${PUBLIC_URL}/mcp`, a2a: card.url },
      capabilities: [{ name: 'other.shout' }, { name: 'text.shout', description: MARKUP }]
    })
  })

  it("keeps a provider's text as text in HTML and in Markdown", async () => {
    const page = await profileAs('text/html,application/xml;q=0.9,*/*;q=0.8')
    expect(page.headers).toMatchObject({
      'content-type': expect.stringMatching(/^text\/html/),
      'content-security-policy': expect.stringMatching(/^default-src 'none'/),
      vary: 'Accept'
    })
    expect(page.text).toContain('<p>&lt;script&gt;alert(1)&lt;/script&gt;')
    const markdown = await profileAs('text/html;q=0.5, text/markdown')
    expect(markdown.text).toContain('\n&lt;script\\>alert(1)&lt;/script\\> \\# Title !\\[a\\](http\\://b)\n')
    for (const { text } of [page, markdown]) expect(text).toContain(daemon.did)
  })
})

describe('pervasive mcp', () => {
  it('writes only the protocol on stdout, and ends with its stdin', async () => {
    const { child, stdout, ended } = daemon.launch(['mcp', '--expose', 'text.*'], { input: null })
    const say = (message) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)
    say({ id: 1, ...INITIALIZE })
    say({ method: 'notifications/initialized' })
    say({ id: 2, method: 'tools/list' })
    await expect.poll(() => jsonLines(stdout())).toMatchObject([{ id: 1 }, { id: 2 }])
    const names = jsonLines(stdout())[1].result.tools.map(({ name }) => name)
    expect(names.filter((name) => name.endsWith('shout'))).toEqual(['text_shout'])
    child.stdin.end()
    expect(await ended).toMatchObject({ status: 0, stderr: '' })
  })

  it('says so if no daemon runs', async () => {
    expect(await commandsIn(folder()).run(['mcp'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('No daemon is running')
    })
  })
})
