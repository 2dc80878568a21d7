import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Ajv } from 'ajv'
import { describe, expect, it, onTestFinished } from 'vitest'
import { parse } from 'yaml'
import { startDaemon } from '../../src/daemon/daemon.js'
import { SETTINGS_FILE } from '../../src/daemon/settings-shape.js'
import { configure, readSettings } from '../../src/daemon/settings.js'
import { SILENT } from '../../src/objects/logger.js'
import { file, folder, occupy, startDaemon as startCommand, utf16 } from '../cli/fixture.js'
import { mcpCommand } from '../support/mcp-server.js'

const ADDRESS = '/ip4/127.0.0.1/tcp/4001'
const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const policy = (word) =>
  `name: quiet\nrules:\n  - id: word\n    stage: post\n    require: '!output.contains("${word}")'\n`

/** Writes these files into a folder, and gives it. */
function write(files, dir = folder()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), content, { mode: 0o755 })
  }
  return dir
}

async function start(dir, flags = {}) {
  const { settings, declarations } = await configure(dir, flags, {})
  const daemon = await startDaemon(dir, settings, SILENT, declarations)
  onTestFinished(() => daemon.stop())
  const headers = { Authorization: `Bearer ${readFileSync(join(dir, 'api.token'), 'utf8')}` }
  const ask = async (path, body) =>
    (
      await fetch(daemon.api + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) })
    ).json()
  const served = async () => (await ask('/v1/status')).capabilities.map(({ name }) => name).sort()
  const policies = async () => (await ask('/v1/policies')).policies
  return { ...daemon, ask, served, policies }
}

describe('the published schema', () => {
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Settings of a pervasive-link daemon',
    ...SETTINGS_FILE
  }

  it('is the one in the code (vitest --update writes it)', async () => {
    const { format, resolveConfig } = await import('prettier')
    const path = inRepository('docs/settings.schema.json')
    const text = await format(JSON.stringify(schema), { ...(await resolveConfig(path)), filepath: path })
    await expect(text).toMatchFileSnapshot(path)
  })

  it.each(['bootstrap/settings.json', 'examples/daemons/settings.json', 'examples/settings/settings.yaml'])(
    'takes %s, as the daemon does',
    async (path) => {
      const validate = new Ajv().compile(JSON.parse(JSON.stringify(schema)))
      const written = parse(readFileSync(inRepository(path), 'utf8'))
      expect([validate(written), validate({ ...written, peer: [] })]).toEqual([true, false])
      expect((await readSettings(inRepository(path))).settings.network).toBe(written.network)
    }
  )
})

describe('settings', () => {
  it.each([
    ['s.yaml', `# ours\r\noverlay: lab\r\npeers: [${ADDRESS}]\r\ndrain: 2s\r\nbridges:\r\n  mcp:\r\n\r\n`],
    [
      's.json',
      utf16(
        `// ours\n{"$schema": "x", /* a */ "overlay": "lab", # b\n"peers": ["${ADDRESS}",], "drain": 2000}`
      )
    ]
  ])('are read from %s', async (name, content) => {
    expect((await readSettings(file(name, content))).settings).toEqual({
      overlay: 'lab',
      peers: [ADDRESS],
      drain: 2000
    })
  })

  it('come from the folder, then from variables, then from flags', async () => {
    const dir = write({ 'settings.yml': 'overlay: file\napiPort: 1\nlogLevel: warn\nbootstrap: true\n' })
    const env = {
      PERVASIVE_OVERLAY: 'variable',
      PERVASIVE_API_PORT: '2',
      PERVASIVE_LOG_LEVEL: '',
      PERVASIVE_BOOTSTRAP: 'false',
      PERVASIVE_DRAIN: '1m',
      PERVASIVE_EXPOSE: 'a.*, b',
      PERVASIVE_DIR: dir,
      PERVASIVE_NETWROK: 'lan'
    }
    const { settings, warnings } = await configure(dir, { overlay: 'flag' }, env)
    expect(settings).toEqual({
      overlay: 'flag',
      apiPort: 2,
      logLevel: 'warn',
      bootstrap: false,
      drain: 60_000,
      expose: ['a.*', 'b']
    })
    expect(warnings).toEqual([
      'PERVASIVE_NETWROK is not known, and has no effect. Did you mean "PERVASIVE_NETWORK"?'
    ])
    await expect(configure(dir, {}, { PERVASIVE_API_PORT: '8o' })).rejects.toThrow(
      'PERVASIVE_API_PORT: apiPort must be integer'
    )
    expect((await configure(dir, {}, { PERVASIVE_CONFIG: file('empty.yaml', '# none') })).settings).toEqual(
      {}
    )
    await expect(configure(write({ 'settings.json': '{}' }, dir), {}, {})).rejects.toThrow(
      'has settings.yml and settings.json'
    )
  })

  const program = (...lines) =>
    ['capabilities:', '  - name: a', '    command: [cat]', ...lines.map((line) => `    ${line}`)].join('\n')
  const endpoint = (header) =>
    `bridges:\n  http:\n    - name: a\n      url: http://127.0.0.1:1\n      headers:\n        Key: ${header}`

  it.each([
    ['api_port: 1', 2, '"api_port" is not known. Did you mean "apiPort"?'],
    ['colour: 1', 2, '"colour" is not known. Known are: '],
    ['overlay: again', 2, 'It has "overlay" twice'],
    ['apiPort: "80"', 2, 'apiPort must be integer'],
    ['network: wan', 2, 'network must be one of local, lan, public'],
    ['drain: soon', 2, 'drain: '],
    [`peers:\n  - ${ADDRESS}\n  - localhost:4001`, 4, 'peers: peers cannot be "localhost:4001"'],
    ['pushAllow: [hooks]', 2, 'pushAllow: Push notifications can be allowed to an origin'],
    ['witnesses: [me]', 2, 'witnesses: "me" is not a DID'],
    [
      'capabilities:\n  - command: [cat]\n    nmae: a',
      4,
      '"capabilities[0].nmae" is not known. Did you mean "name"?'
    ],
    ['capabilities:\n  - name: a', 3, 'capabilities[0] needs "command"'],
    ['capabilities:\n  - {name: a, command: cat -n}', 3, 'capabilities[0].command must be array'],
    ['capabilities:\n  - {name: a, command: [./none]}', 3, 'is not an executable file'],
    [
      program('rateLimit:', '  tasks: 1', '  pre: 1m'),
      7,
      '"capabilities[0].rateLimit.pre" is not known. Did you mean "per"?'
    ],
    [program('input: none.json'), 3, 'none.json: there is no such file'],
    [program('version: one'), 3, 'version'],
    [program('allow: [me]'), 3, 'allow'],
    [program('policies: [none]'), 3, 'There is no policy "none"'],
    [`${program()}\n  - {name: a, command: [cat]}`, 5, 'a is also declared in'],
    ['bridges:\n  mcp:\n    - comand: [cat]', 4, 'Did you mean "command"?'],
    [
      'bridges:\n  mcp:\n    - {command: [cat], url: x}',
      4,
      '"bridges.mcp[0].url" cannot be used with command'
    ],
    [endpoint('{fiel: key.txt}'), 7, 'Did you mean "file"?'],
    [endpoint('{file: key.txt}'), 4, 'Cannot read the secret file'],
    [endpoint('Bearer ${KEY}'), 4, 'Key names a variable, and none is expanded here'],
    [
      'policies:\n  - name: p\n    rules:\n      - {id: a, stage: pre, requier: x}',
      5,
      'Did you mean "require"?'
    ],
    [
      'policies:\n  - name: p\n    rules:\n      - {id: a, stage: pre, require: inptu == 1}',
      5,
      'Did you mean "input"?'
    ]
  ])('refuse %j', async (text, line, cause) => {
    const dir = write({ 'settings.yaml': `overlay: lab\n${text}\n` })
    const { message } = await start(dir).catch((error) => error)
    expect(message).toContain(`settings.yaml, line ${line}: `)
    expect(message).toContain(cause)
    expect(existsSync(join(dir, 'daemon.json'))).toBe(false)
  })
})

describe('what the file declares', () => {
  it('is served, with paths from the file, until the file drops it', async () => {
    const upstream = await occupy()
    const home = write({
      'settings.yaml': `
policies: [rules/quiet.yaml]
capabilities:
  - {name: say, command: [./bin/say, 007], env: {PORT: 8080}, policies: [quiet], maxTime: 1m, maxOutput: 1kB}
  - {name: count, command: [cat], input: count.json, output: application/json}
bridges:
  mcp: [{prefix: tools, command: ${JSON.stringify(mcpCommand('echo'))}}]
  a2a: [{prefix: down, url: 'http://127.0.0.1:${upstream.port}'}]
  http: [{name: web, url: 'http://127.0.0.1:${upstream.port}/web', headers: {Key: {file: key.txt, prefix: 'Bearer '}}}]
`,
      'rules/quiet.yaml': policy('loud'),
      'bin/say': '#!/bin/sh\nprintf "$1 $PORT "; cat',
      'count.json': '{"type": "integer"} // whole',
      'key.txt': 'hush\n'
    })
    const [dir, config] = [folder(), join(home, 'settings.yaml')]
    let daemon = await start(dir, { config })
    const call = (target, input) => daemon.ask('/v1/call', { target, input })
    await expect.poll(daemon.served).toEqual(['count', 'say', 'tools.echo', 'web'])
    expect((await call('say', 'hi')).output).toBe('007 8080 hi')
    expect((await call('say', 'loud')).error.code).toBe('POLICY_DENIED')
    expect((await call('count', 1.5)).error.code).toBe('INVALID_INPUT')
    await call('web', '')
    expect(upstream.requests.find(({ url }) => url === '/web').headers.key).toBe('Bearer hush')

    const [{ cid }] = await daemon.policies()
    for (const [path, body] of [
      ['/v1/withdraw', { capability: 'say' }],
      ['/v1/withdraw', { capability: 'down' }],
      ['/v1/withdraw', { capability: 'tools.echo' }],
      ['/v1/provide', { name: 'say', version: '2.0.0', command: ['cat'], cwd: dir }],
      ['/v1/provide', { name: 'web', command: ['cat'], cwd: dir }],
      ['/v1/provide/http', { name: 'web', version: '2.0.0', url: daemon.api }],
      ['/v1/provide/a2a', { prefix: 'tools', url: daemon.api }],
      ['/v1/policies', { source: policy('other') }],
      ['/v1/policies/revoke', { policy: cid }]
    ]) {
      expect((await daemon.ask(path, body)).error, path).toMatchObject({
        code: 'CONFLICT',
        message: expect.stringContaining(`declared in ${config}, line`)
      })
    }
    await daemon.ask('/v1/provide', { name: 'kept', command: ['cat'], cwd: dir })
    await daemon.ask('/v1/provide/http', { name: 'kept.web', url: daemon.api })

    const restart = async (files) => {
      await daemon.stop()
      write(files, home)
      daemon = await start(dir, { config })
      return (await daemon.policies()).map((each) => [each.cid === cid, each.status])
    }
    const resaved = utf16(`# again\n${policy('loud')}`.replaceAll('\n', '\r\n'))
    expect(
      await restart({ 'settings.yaml': 'policies: [rules/quiet.yaml]', 'rules/quiet.yaml': resaved })
    ).toEqual([[true, 'active']])
    expect(await daemon.served()).toEqual(['kept', 'kept.web'])
    expect(await restart({ 'rules/quiet.yaml': policy('shrill') })).toEqual([
      [true, 'superseded'],
      [false, 'active']
    ])
    const before = await daemon.policies()
    expect(await restart({ 'settings.yaml': '' })).toEqual([])
    const labelled = { target: 'kept', input: 'a', policies: ['quiet'] }
    expect((await daemon.ask('/v1/call', labelled)).error.message).toContain('no policy "quiet"')
    await restart({ 'settings.yaml': 'policies: [rules/quiet.yaml]' })
    expect(await daemon.policies()).toEqual(before)
  })

  it('stops the start where it clashes with what was registered, and changes nothing', async () => {
    const dir = write({ 'quiet.yaml': policy('loud'), 'other.yaml': policy('shrill') })
    const first = await start(dir)
    await first.ask('/v1/provide', { name: 'echo', command: ['cat'], cwd: dir })
    const { cid } = await first.ask('/v1/policies', { source: policy('loud') })
    await first.stop()
    const refusal = (text) => start(write({ 'settings.yaml': text }, dir)).catch(({ message }) => message)
    expect(
      await refusal(
        'policies: [{file: other.yaml, label: new}]\nbridges:\n  http: [{name: echo, url: "http://127.0.0.1:1"}]'
      )
    ).toMatch(/line 3: echo is registered in this folder already, as a program\..*pervasive withdraw echo/)
    expect(await refusal('policies: [other.yaml]')).toMatch(
      /line 1: The label quiet is that of another policy/
    )
    const daemon = await start(write({ 'settings.yaml': 'policies: [quiet.yaml]' }, dir))
    expect(await daemon.policies()).toMatchObject([{ cid, status: 'active' }])
    expect(await daemon.served()).toEqual(['echo'])
  })

  it('needs allow beyond loopback, which the command logs at its level', async () => {
    const { port } = await occupy()
    const dir = write({
      'settings.yaml': `
announce: [/ip4/192.0.2.1/tcp/4001]
logLevel: silent
capabilities:
  - {name: mine, command: [cat]}
  - {name: ours, command: [cat], allow: [anyone]}
bridges:
  http: [{name: web, url: 'http://127.0.0.1:${port}'}]`
    })
    const daemon = await startCommand([], dir, { env: { PERVASIVE_LOG_LEVEL: 'warn', PERVASIVE_PEER: 'x' } })
    const { programs, bridges } = await daemon.json(['status'])
    expect(
      [...programs, ...bridges].map(
        ({ warning }) => warning?.match(/only to the node itself.*allow.*line (\d)/)[1]
      )
    ).toEqual(['5', undefined, '8'])
    expect(daemon.process.stderr()).toMatch(/^{"warning":"PERVASIVE_PEER is not known.*PERVASIVE_PEERS/)
    expect(daemon.process.stderr()).toMatch(/"level":"warn".*mine is served only/)
    expect(daemon.process.stderr()).not.toContain('"level":"info"')
  })
})
