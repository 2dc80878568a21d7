import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, it, vi } from 'vitest'
import { EVERY_BYTE, file, folder, jsonLines, run, sleeper, startDaemon, utf16 } from './fixture.js'

const BINARY = 'application/octet-stream'
const SCHEMA = { type: 'object', required: ['n'], properties: { n: { type: 'number' } } }
const HOSTILE = 'a\x1b]0;title\x07\x9b2J\u202e'

let provider, agent, schemaFile, typed

beforeAll(async () => {
  provider = await startDaemon()
  agent = await startDaemon(['--peer', provider.addresses[0]])
  schemaFile = file('n.json', utf16(JSON.stringify(SCHEMA, null, 2).replaceAll('\n', '\r\n')))
  const terms = [
    '--price',
    '0.5',
    '--tag',
    'maths',
    '--version',
    '1.2.0',
    '--side-effects',
    'none',
    '--idempotent'
  ]
  const ending = [
    '--successor',
    'echo.text',
    '--sunset',
    '2099-01-31',
    '--description',
    `Mirrors numbers ${HOSTILE}`
  ]
  ;[typed] = await Promise.all([
    provider.json([
      'provide',
      'echo.typed',
      '--input',
      schemaFile,
      '--output',
      'application/json',
      ...terms,
      ...ending,
      '--',
      'cat'
    ]),
    provider.provide('echo.text', ['cat']),
    provider.provide('echo.bytes', ['cat'], { input: BINARY, output: BINARY }),
    provider.provide('fails', ['sh', '-c', 'echo /private/path >&2; exit 3'])
  ])
  await vi.waitUntil(async () => (await agent.ask('/v1/discover', {})).matches.length === 4, 20_000)
})

describe('status, peers and doctor', () => {
  it('describe the node', async () => {
    const [status, text, { peers }, { findings }] = await Promise.all([
      provider.json(['status']),
      provider.run(['status']),
      agent.json(['peers']),
      agent.json(['doctor'])
    ])
    expect(status).toMatchObject({
      did: provider.did,
      addresses: provider.addresses,
      api: provider.api,
      peers: 1
    })
    expect(text.stdout).toMatch(/provides +echo\.typed 1\.2\.0/)
    expect(peers).toMatchObject([{ did: provider.did, route: 'loopback' }])
    expect(findings.map(({ status }) => status)).toContain('ok')
  })
})

describe('provide', () => {
  it('advertises the terms that it was given', () => {
    expect(typed).toMatchObject({
      version: '1.2.0',
      price: { amount: '0.5', unit: 'credit' },
      tags: ['maths'],
      idempotent: true,
      side_effects: 'none',
      deprecated: { successor: 'echo.text', sunset: '2099-01-31T00:00:00.000Z' }
    })
  })

  it("leaves the program's own flags alone", async () => {
    await agent.json(['provide', 'flags', '--', 'echo', '--json', '--dir', 'x'])
    expect((await agent.ask('/v1/call', { target: 'flags', input: '' })).output).toBe('--json --dir x\n')
    await agent.ask('/v1/withdraw', { capability: 'flags' })
  })

  it('gives the program its JSON input with every digit', async () => {
    await agent.provide('digits', ['cat'], { input: 'application/json' })
    expect((await agent.run(['call', 'digits', '[12345678901234567891]'])).stdout).toBe(
      '[12345678901234567891]'
    )
    await agent.ask('/v1/withdraw', { capability: 'digits' })
  })

  it('refuses what could not be served', async () => {
    const errors = await Promise.all([
      provider.error(['provide', 'a', '--', 'no-such-program']),
      provider.error(['provide', 'a', '--allow', 'bob', '--', 'cat']),
      provider.error(['provide', 'a', '--input', 'missing.json', '--', 'cat']),
      provider.error(['withdraw', 'a']),
      provider.error(['provide', 'a', '--input', file('data.json', '{"title": "Tea", "n": 1}'), '--', 'cat']),
      provider.error(['provide', 'a', '--input', file('bad.json', '{"maximum": "1"}'), '--', 'cat'])
    ])
    expect(errors.map(({ status, code }) => [status, code])).toEqual([
      [1, 'NOT_FOUND'],
      [2, 'INVALID_ARGUMENT'],
      [1, 'NOT_FOUND'],
      [1, 'NOT_FOUND'],
      [1, 'INVALID_SCHEMA'],
      [1, 'INVALID_SCHEMA']
    ])
    expect(errors.at(-2).message).toMatch(/data\.json has no JSON Schema keyword/)
    expect(errors.at(-1).message).toMatch(/bad\.json: .*maximum/)
  })
})

describe('discover', () => {
  const names = async (...args) =>
    (await agent.json(['discover', ...args])).matches.map(({ name }) => name).toSorted()

  it('filters', async () => {
    const all = [
      '--tag',
      'maths',
      '--version',
      '^1.1',
      '--idempotent',
      '--side-effects',
      'read',
      '--provider',
      provider.did
    ]
    const found = await Promise.all([
      names('echo.*', '--max-price', '0.4'),
      names('--input', schemaFile, '--output', 'application/*', ...all),
      names(`cid:${typed.cid}`),
      names('--schema', typed.io.input[0].schema),
      names('--text', 'mirrors')
    ])
    expect(found).toEqual([['echo.bytes', 'echo.text'], ...Array(4).fill(['echo.typed'])])
  })

  it('pages', async () => {
    const first = await agent.json(['discover', 'echo.*', '--limit', '2'])
    const rest = await names('echo.*', '--cursor', first.next)
    expect([...first.matches.map(({ name }) => name), ...rest].toSorted()).toEqual([
      'echo.bytes',
      'echo.text',
      'echo.typed'
    ])
  })

  it('lists compactly, names near misses, and shows a contract', async () => {
    const [compact, missed, contract] = await Promise.all([
      agent.run(['discover', 'echo.*', '--compact']),
      agent.run(['discover', 'echo.typed', '--max-price', '0.1', '--timeout', '2s']),
      agent.json(['contract', typed.cid])
    ])
    expect(compact.stdout.trimEnd().split('\n')).toHaveLength(3)
    expect(await names(/^(\w+) echo\.bytes/m.exec(compact.stdout)[1])).toEqual(['echo.bytes'])
    expect(missed).toMatchObject({
      status: 0,
      stdout: '',
      stderr: expect.stringMatching(/come close:\n +echo\.typed/)
    })
    expect(contract.io.input[0].definition).toMatchObject(SCHEMA)
  })

  it("keeps a peer's text from acting on the terminal", async () => {
    const printed = await Promise.all([
      agent.run(['discover']),
      agent.run(['discover', '--json']),
      agent.run(['contract', typed.cid]),
      agent.run(['call', 'echo.text', HOSTILE], { terminal: true })
    ])
    for (const { stdout } of printed) expect(stdout).toContain('a\\u001b]0;title\\u0007\\u009b2J\\u202e')
  })

  it('watches arrivals and departures', async () => {
    const watch = agent.launch(['discover', 'brief', '--watch', '--json'])
    const events = () => jsonLines(watch.stdout()).map(({ event }) => event)
    await provider.provide('brief', ['cat'])
    await expect.poll(events).toEqual(['arrived'])
    await provider.json(['withdraw', 'brief'])
    await expect.poll(events).toEqual(['arrived', 'departed'])
    watch.child.kill('SIGINT')
  })
})

describe('call', () => {
  it('prints the exact output, or the output and the receipt', async () => {
    const text = `${HOSTILE}\r\n\n`
    expect((await agent.run(['call', 'echo.text', '-'], { input: text })).stdout).toBe(text)
    expect((await agent.run(['call', 'echo.text', '{"n": 1}'])).stdout).toBe('{"n": 1}')
    expect(
      await agent.json(['call', 'echo.typed', '{"n": 1}', '--provider', provider.did, '--max-price', '1'])
    ).toEqual({
      output: { n: 1 },
      receipt: expect.objectContaining({ status: 'completed', provider: provider.did, requester: agent.did })
    })
  })

  it('sends an empty input when given none, unless the contract needs more', async () => {
    const [text, typed] = await Promise.all([
      agent.json(['call', 'echo.text']),
      agent.error(['call', 'echo.typed'])
    ])
    expect(text.output).toBe('')
    expect(typed.message).toContain('needs an input')
  })

  it('passes binary data byte for byte, even where it starts like text', async () => {
    const out = join(folder(), 'out.bin')
    const [wide, marked] = [Buffer.concat([utf16('a'), EVERY_BYTE]), Buffer.from('\uFEFFa\r\n')]
    const [piped, , wrapped] = await Promise.all([
      agent.run(['call', 'echo.bytes', `@${file('in.bin', wide)}`]),
      agent.json(['call', 'echo.bytes', '-', '-o', out], { input: marked }),
      agent.json(['call', 'echo.bytes', '-'], { input: EVERY_BYTE })
    ])
    expect([piped.bytes, readFileSync(out)]).toEqual([wide, marked])
    expect(wrapped).toMatchObject({ output: EVERY_BYTE.toString('base64'), encoding: 'base64' })
  })

  it('reads text and JSON however an editor saved them', async () => {
    const results = await Promise.all([
      agent.json(['call', 'echo.text', `@${file('a.txt', utf16('café'))}`]),
      agent.json(['call', 'echo.text', '-'], { input: '\uFEFFcafé' }),
      agent.json(['call', 'echo.typed', `@${file('a.json', utf16('{\r\n"n": 1}\r\n\r\n'))}`])
    ])
    expect(results.map(({ output }) => output)).toEqual(['café', 'café', { n: 1 }])
  })

  it('names the file, line and cause of input that it cannot read', async () => {
    const errors = await Promise.all([
      agent.error(['call', 'echo.text', `@${file('a.txt', Buffer.from('one\ncafé', 'latin1'))}`]),
      agent.error(['call', 'echo.text', `@${file('a.txt', Buffer.from('plain', 'utf16le'))}`]),
      agent.error(['call', 'echo.typed', `@${file('a.json', '{\n"n": 1,\n}')}`]),
      agent.error(['call', 'echo.typed', '{"n": "one"}'])
    ])
    expect(errors).toEqual(
      [/a\.txt, line 2: it is not UTF-8/, /a\.txt, line 1: .*UTF-16/, /a\.json, line 3/, /schema/].map(
        (message) => ({
          status: 1,
          code: 'INVALID_INPUT',
          message: expect.stringMatching(message)
        })
      )
    )
  })

  it('cuts no large output short, and is quiet when its reader leaves', async () => {
    const input = 'é'.repeat(1_000_000)
    expect((await agent.run(['call', 'echo.text', '-'], { input })).stdout === input).toBe(true)
    const left = agent.launch(['call', 'echo.text', '-'], { input })
    left.child.stdout.destroy()
    expect(await left.ended).toMatchObject({ status: 0, stderr: '' })
  })

  it("fails with a code and the receipt, and shows the program's stderr only to its operator", async () => {
    const error = await agent.error(['call', 'fails', ''])
    expect(error).toMatchObject({ status: 1, code: 'TASK_FAILED', receipt: { status: 'failed' } })
    expect(JSON.stringify(error)).not.toContain('/private/path')
    expect((await provider.run(['task', 'show', error.task])).stdout).toMatch(
      /failed.*stderr\n +\/private\/path/s
    )
    await expect.poll(provider.process.stderr).toContain(error.task)
    expect(provider.process.stderr()).not.toContain('/private/path')
    expect(await agent.ask(`/v1/tasks/${error.task}`)).not.toHaveProperty('stderr')
  })

  it('keeps to its limits', async () => {
    await agent.provide('sleeps', sleeper().command)
    const [slow, dear] = await Promise.all([
      agent.error(['call', 'sleeps', '', '--timeout', '1s']),
      agent.error(['call', 'echo.typed', '{"n": 1}', '--max-price', '0.1', '--timeout', '1s'])
    ])
    expect([slow.code, dear.code]).toEqual(['TIMEOUT', 'NO_PROVIDER'])
  })

  it('runs nothing when its output could not be kept', async () => {
    const before = await provider.ask('/v1/receipts')
    const error = await agent.error(['call', 'echo.text', 'a', '-o', join(folder(), 'missing', 'out')])
    expect(error.message).toContain('Cannot write')
    expect(await provider.ask('/v1/receipts')).toEqual(before)
  })
})

describe('the records', () => {
  let receipt, checkpoint

  beforeAll(async () => {
    checkpoint = (await agent.run(['log', 'checkpoint'])).stdout
    ;({ receipt } = await agent.ask('/v1/call', { target: 'echo.text', input: 'a private word' }))
  })

  it('are exported with a proof or without payloads, and a changed file fails', async () => {
    const [whole, bare] = [join(folder(), 'whole.car'), join(folder(), 'bare.car')]
    const exported = await agent.run(['export', receipt.trace, '-o', whole, '--prove'])
    expect(exported).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('holds the inputs and outputs')
    })
    expect(
      (await agent.run(['export', `cid:${receipt.cid}`, '-o', bare, '--no-payloads'])).stderr
    ).not.toContain('holds')
    expect([whole, bare].map((path) => readFileSync(path).includes('a private word'))).toEqual([true, false])

    const { tasks } = JSON.parse((await run(['verify', whole, '--json'])).stdout)
    expect(tasks).toMatchObject([{ receipt, payloads: 'included', inclusion: { index: expect.any(Number) } }])
    const changed = readFileSync(whole)
    changed[changed.length - 1] ^= 1
    const refused = await run(['verify', file('changed.car', changed)])
    expect(refused).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('does not verify')
    })
  })

  it.each(['running', 'stopped'])('are read while the daemon is %s', async (state) => {
    if (state === 'stopped') await agent.json(['stop'])
    const [traceFile, logFile] = [join(folder(), 'trace.car'), join(folder(), 'log.car')]
    const saved = file('checkpoint.txt', utf16(`${checkpoint}\n`.replaceAll('\n', '\r\n')))

    expect((await agent.json(['receipts', '--limit', '1'])).receipts).toEqual([receipt])
    expect((await agent.run(['trace', receipt.trace])).stdout).toContain(receipt.cid)
    expect((await agent.json(['usage', '--peer', provider.did])).usage).toContainEqual(
      expect.objectContaining({ direction: 'spent', capability: 'echo.typed', completed: 2, amount: '1' })
    )
    const entries = jsonLines((await agent.run(['log', 'list', '--json'])).stdout)
    expect(entries.map(({ index }) => index)).toEqual([...entries.keys()])
    expect(entries).toContainEqual(
      expect.objectContaining({ cid: receipt.cid, type: 'TaskDone', trace: receipt.trace })
    )

    expect((await agent.run(['log', 'verify'])).stdout).toContain('truncation cannot be ruled out')
    expect(await agent.json(['log', 'verify', '--checkpoint', saved])).toMatchObject({
      size: entries.length,
      extends: Number(checkpoint.split('\n')[1])
    })
    await agent.json(['export', receipt.trace, '-o', traceFile])
    await agent.json(['log', 'export', '-o', logFile])
    expect((await agent.json(['verify', traceFile])).trace).toBe(receipt.trace)
    expect((await agent.json(['verify', logFile])).log.size).toBe(entries.length)
  })

  it('leave no file behind when the export fails', async () => {
    const path = join(folder(), 'none.car')
    expect(await agent.error(['export', receipt.trace, '-o', path, '--prove'])).toMatchObject({
      code: 'NO_DAEMON'
    })
    expect(await provider.error(['export', 'f'.repeat(32), '-o', path])).toMatchObject({
      status: 1,
      code: 'NOT_FOUND'
    })
    expect(existsSync(path)).toBe(false)
  })
})
