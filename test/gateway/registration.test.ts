import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { provide } from '../../src/cli/providing.js'
import { Bridges } from '../../src/daemon/bridges.js'
import { Sources } from '../../src/daemon/sources.js'
import { createNode } from '../../src/node/index.js'
import { SILENT } from '../../src/objects/logger.js'
import { file, folder, isRunning, NODE, occupy, sleeper, startDaemon } from '../cli/fixture.js'

const SERVER = fileURLToPath(new URL('../mcp/upstream.mjs', import.meta.url))
let daemon

const call = (target, input) => daemon.ask('/v1/call', { target, input })
const served = async () => (await daemon.ask('/v1/status')).capabilities.map(({ name }) => name).sort()
const serverPid = async () => JSON.parse((await call('up.state', {})).output.content[0].text).pid

describe('what provide registers', () => {
  // The server does not start, and does not end either, while this file is missing.
  const gate = file('gate', '')
  const command = ['sh', '-c', '[ -e "$0" ] || exec sleep 120; exec "$@"', gate, NODE, SERVER]
  let endpoint

  beforeAll(async () => {
    daemon = await startDaemon()
    endpoint = await occupy(0, (response) => response.end('answer'))
  })

  it('may be an MCP server, on the terms given', async () => {
    const flags = ['--prefix', 'up', '--tool', 'state', '--tool', 'length', '--price', '2', '--tag', 'mine']
    const env = ['--env', `KEY=@${file('key', 'env-s3cret\r\n')}`]
    expect(await daemon.json(['provide', '--mcp', ...flags, ...env, '--', ...command])).toEqual({
      capabilities: ['up.state', 'up.length'].map((name) =>
        expect.objectContaining({ name, tags: ['mine'], price: expect.objectContaining({ amount: '2' }) })
      )
    })
    expect((await call('up.length', {})).output.content[0].text).toBe('10')
  })

  it('may be an HTTP endpoint, whose credentials show nowhere', async () => {
    const url = `http://me:url-s3cret@127.0.0.1:${endpoint.port}/tag?key=query-s3cret`
    const provided = await daemon.json(['provide', 'web', '--http', url, '--header', 'X-Key: Token $KEY'], {
      env: { KEY: 'header-s3cret' }
    })
    expect(provided).toMatchObject({ capabilities: [{ name: 'web' }] })
    expect((await call('web', 'a')).output).toBe('answer')
    expect(endpoint.requests).toMatchObject([
      {
        url: '/tag?key=query-s3cret',
        headers: { 'x-key': 'Token header-s3cret', authorization: `Basic ${btoa('me:url-s3cret')}` }
      }
    ])
    const refusals = await Promise.all(
      ['mcp', 'a2a'].map((protocol) => daemon.ask(`/v1/provide/${protocol}`, { url }))
    )
    expect(refusals).toMatchObject([{ error: {} }, { error: {} }])

    const [status, shown] = [await daemon.ask('/v1/status'), await daemon.run(['status'])]
    expect(status.bridges).toEqual([
      { protocol: 'mcp', source: 'sh', prefix: 'up', capabilities: ['up.state', 'up.length'] },
      { protocol: 'http', source: `http://127.0.0.1:${endpoint.port}/tag`, capabilities: ['web'] }
    ])
    expect(shown.stdout).toMatch(/bridge +mcp sh as up\.\*, 2 capabilities/)
    expect(
      JSON.stringify([status, provided, refusals]) + shown.stdout + daemon.process.stderr()
    ).not.toContain('s3cret')
    expect(statSync(join(daemon.dir, 'bridges.json')).mode & 0o777).toBe(0o600)
  })

  it('gives a program the secret that its file holds now', async () => {
    const path = file('key', 'first\n')
    await daemon.provide('key', ['sh', '-c', 'printf "$KEY"'], { env: { KEY: { file: path } } })
    expect((await call('key', '')).output).toBe('first')
    renameSync(file('key', 'second\n'), path)
    expect((await call('key', '')).output).toBe('second')
    rmSync(path)
    expect((await call('key', '')).error).toMatchObject({
      code: 'TASK_FAILED',
      message: expect.not.stringContaining(path)
    })
    expect(await daemon.ask('/v1/provide/http', { name: 'key', url: 'http://127.0.0.1:1' })).toMatchObject({
      error: { code: 'CONFLICT' }
    })
    await daemon.ask('/v1/withdraw', { capability: 'key' })
  })

  it('keeps its names from a program, and stays if its replacement fails', async () => {
    const cwd = dirname(gate)
    const taken = await daemon.ask('/v1/provide', { name: 'up.state', command: ['cat'], cwd })
    expect(taken.error.code).toBe('CONFLICT')
    const failed = await daemon.ask('/v1/provide/mcp', { prefix: 'up', command: ['false'], cwd })
    expect(failed.error.message).toContain('exited with status 1')
    await expect.poll(served).toEqual(['up.length', 'up.state', 'web'])
  })

  it('comes back after a restart, which a server that hangs does not hold up', async () => {
    const pid = await serverPid()
    await daemon.ask('/v1/stop', {})
    expect([isRunning(pid), (await daemon.process.ended).status]).toEqual([false, 0])

    rmSync(gate)
    daemon = await startDaemon([], daemon.dir)
    expect((await call('web', 'a')).output).toBe('answer')
    expect((await daemon.ask('/v1/doctor')).findings).toContainEqual({
      check: 'bridges',
      status: 'warning',
      message: expect.stringMatching(/^up: .*is starting/)
    })
  })

  it('is withdrawn by its prefix or by a name, also while it is down', async () => {
    expect(await daemon.json(['withdraw', 'up.state'])).toEqual({ withdrawn: 'up.state', capabilities: [] })
    writeFileSync(gate, '')
    const servers = {
      up: { command: command[0], args: command.slice(1) },
      old: { type: 'sse', url: 'http://127.0.0.1:1/sse' },
      gone: { command: 'no-such-program' }
    }
    const { status, stdout, stderr } = await daemon.run([
      'provide',
      '--mcp-config',
      file('mcp.json', JSON.stringify({ servers }))
    ])
    expect([status, stdout, stderr]).toEqual([
      1,
      expect.stringContaining('up.state'),
      expect.stringMatching(/"old" is left out[^]*gone is not provided/)
    ])

    const pid = await serverPid()
    for (const capability of ['up', 'web']) await daemon.ask('/v1/withdraw', { capability })
    expect([await served(), isRunning(pid)]).toEqual([[], false])
    expect(JSON.parse(readFileSync(join(daemon.dir, 'bridges.json'), 'utf8'))).toEqual({
      format: 1,
      bridges: []
    })
  })

  it('holds up nothing while its upstream hangs, and gives way to a withdrawal, a successor and a stop', async () => {
    const silent = await occupy(0, () => {})
    async function hang() {
      const [server, before] = [sleeper(), silent.requests.length]
      const answers = Promise.all([
        daemon.ask('/v1/provide/mcp', { prefix: 'm', command: server.command, cwd: dirname(gate) }),
        daemon.ask('/v1/provide/a2a', { prefix: 'a', url: `http://127.0.0.1:${silent.port}` })
      ])
      await expect.poll(() => silent.requests.length).toBe(before + 1)
      return { pid: await server.pid(), codes: answers.then((all) => all.map(({ error }) => error.code)) }
    }
    const first = await hang()
    await daemon.ask('/v1/provide/http', { name: 'web', url: `http://127.0.0.1:${endpoint.port}` })
    expect(await served()).toEqual(['web'])
    const second = await hang()
    await Promise.all(['m', 'a'].map((capability) => daemon.ask('/v1/withdraw', { capability })))
    for (const { codes } of [first, second]) expect(await codes).toEqual(['CANCELLED', 'CANCELLED'])

    const third = await hang()
    await daemon.ask('/v1/stop', {})
    expect(await third.codes).toEqual(['STOPPED', 'STOPPED'])
    expect((await daemon.process.ended).status).toBe(0)
    await expect.poll(() => [first, second, third].filter(({ pid }) => isRunning(pid))).toEqual([])
  })
})

describe('a bridge on an exposed node', () => {
  it('serves others only with --allow', async () => {
    const node = await createNode()
    const stranger = await createNode({ peers: node.addresses })
    onTestFinished(() => Promise.all([node.stop(), stranger.stop()]))
    // The node stays on loopback, and only claims to reach further.
    const bridges = new Bridges(
      { ...node, status: () => ({ ...node.status(), exposed: true }) },
      folder(),
      SILENT,
      (name, provide) => provide()
    )
    const url = `http://127.0.0.1:${(await occupy()).port}`
    const unsaid = await bridges.provide({ protocol: 'http', settings: { name: 'unsaid', url } })
    await bridges.provide({ protocol: 'http', settings: { name: 'open', url, allow: ['anyone'] } })

    expect(unsaid.warning).toContain('--allow anyone')
    expect([(await node.call('unsaid', '')).output, (await stranger.call('open', '')).output]).toEqual([
      '{}',
      '{}'
    ])
    await expect(stranger.call('unsaid', '', { timeout: 500 })).rejects.toThrow()
    await node.provide({ name: 'unregistered' }, (text) => text)
    expect(new Sources(node, [bridges]).restricted()).toEqual(['unsaid', 'unregistered'])
  })
})

describe('the flags of provide', () => {
  it.each([
    [{ mcp: true }, [], "--mcp takes the server's URL"],
    [{ mcp: true, maxTime: 1 }, ['cat'], '--max-time cannot be used with --mcp -- COMMAND'],
    [{ mcp: true, env: ['A'] }, ['http://127.0.0.1:1'], '--env cannot be used with --mcp URL'],
    [{ mcp: true, a2a: 'http://127.0.0.1:1' }, [], '--mcp cannot be used with --a2a'],
    [{ http: 'http://127.0.0.1:1' }, [], '--http takes one name'],
    [{ prefix: 'a' }, ['b', 'cat'], '--prefix cannot be used with a program']
  ])('%j with %j are wrong usage', async (flags, words, message) => {
    await expect(provide({}, flags, words)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message)
    })
  })
})
