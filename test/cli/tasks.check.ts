import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest'
import { createNode } from '../../src/node/index.js'
import { deferred } from '../../src/objects/waiting.js'
import { EVERY_BYTE, file, folder, jsonLines, startDaemon, utf16 } from './fixture.js'

const BINARY = 'application/octet-stream'
const MULTIPART = 'multipart/mixed'

// The providers are embedded, since only a handler can report progress, ask, delegate or take parts.
let provider, rival, agent, gate

const latestTask = async () => (await agent.ask('/v1/tasks?limit=1')).tasks[0]

beforeAll(async () => {
  provider = await createNode()
  rival = await createNode({ peers: provider.addresses })
  await rival.provide({ name: 'shout', price: 4 }, (text) => text.toUpperCase())
  await provider.provide({ name: 'shout', price: 1 }, (text) => text.toUpperCase())
  await provider.provide(
    { name: 'length', input: 'text/*' },
    (text, task) => `${text.length} of ${task.inputType}`
  )
  await provider.provide(
    { name: 'bytes', input: BINARY, output: BINARY, streamInput: true },
    (content) => content
  )
  await provider.provide({ name: 'parts', input: MULTIPART, output: MULTIPART }, (parts) =>
    parts.toReversed()
  )
  await provider.provide({ name: 'relay' }, async (text, task) => (await task.call('length', text)).output)
  await provider.provide({ name: 'turns' }, async (_, task) => String((await task.history()).length))
  await provider.provide({ name: 'slow' }, async function* (text, task) {
    yield 'first\n'
    task.progress(0.5, 'half\x1b[2J')
    await gate.promise
    yield text
  })
  await provider.provide({ name: 'asks' }, async function* (_, task) {
    yield 'before\n'
    yield JSON.stringify(await task.ask('Which colour?'))
  })
  agent = await startDaemon(['--peer', provider.addresses[0], '--peer', rival.addresses[0]])
  const found = async () => (await agent.ask('/v1/discover', { query: 'shout' })).matches.length === 2
  await vi.waitUntil(found, 20_000)
})
afterAll(() => Promise.all([provider, rival].map((node) => node.stop({ drain: 0 }))))

describe('choosing', () => {
  it('shows the bids, and why the first wins', async () => {
    const { stdout } = await agent.run([
      'offers',
      'shout',
      '--optimize',
      'price:3,trust:1',
      '--input-size',
      '1kB'
    ])
    expect(stdout.split('\n')).toEqual([
      `${provider.did}  1 credit  score 0.88  (price 1.00, trust 0.50)`,
      `${rival.did}  4 credit  score 0.31  (price 0.25, trust 0.50)`,
      'The first wins on price. Weights: price 0.75, trust 0.25.',
      ''
    ])
  })

  it('runs a quorum, and keeps every receipt', async () => {
    const { output, agreed, receipts } = await agent.json(['call', 'shout', 'a', '--quorum', '2/2'])
    expect([output, agreed.toSorted(), receipts.length]).toEqual([
      'A',
      [provider.did, rival.did].toSorted(),
      2
    ])
  })

  it('is shown in the trace, with delegated work nested', async () => {
    const { receipt } = await agent.json(['call', 'relay', 'a', '--optimize', 'latency', '--broadcast'])
    expect((await agent.run(['trace', receipt.trace])).stdout).toMatch(
      /^relay 1\.0\.0: completed.*\(latency 1\.00\) +taken.*^ {4}length 1\.0\.0: completed/ms
    )
  })

  it('keeps to an idempotency key and a conversation', async () => {
    const terms = { target: 'turns', input: '', conversation: 'c' }
    const first = await agent.json(['call', 'turns', '', '--conversation', 'c', '--idempotency-key', 'k'])
    expect(await agent.ask('/v1/call', { ...terms, idempotencyKey: 'k' })).toMatchObject(first)
    expect((await agent.ask('/v1/call', terms)).output).toBe('1')
  })
})

describe('a stream', () => {
  it('is printed as it comes, with a bar on a terminal, or whole with --json', async () => {
    gate = deferred()
    const [shown, piped] = [true, false].map((terminal) =>
      agent.launch(['call', 'slow', 'last'], { terminal })
    )
    const whole = agent.json(['call', 'slow', 'last'])
    await expect.poll(() => shown.stdout() + piped.stdout()).toBe('first\nfirst\n')
    await expect.poll(shown.stderr).toContain('[############------------]  50%  half\\u001b[2J')
    gate.resolve()
    expect(await shown.ended).toMatchObject({ status: 0, stdout: 'first\nlast\n' })
    expect(await piped.ended).toMatchObject({
      stdout: 'first\nlast',
      stderr: expect.not.stringContaining('%')
    })
    expect(await whole).toEqual({
      output: 'first\nlast',
      receipt: expect.objectContaining({ status: 'completed' })
    })
  })

  it('is cancelled by Ctrl-C, which leaves no part of its file', async () => {
    gate = deferred()
    const dir = folder()
    const call = agent.launch(['call', 'slow', '', '-o', join(dir, 'out')])
    await expect.poll(latestTask).toMatchObject({ status: 'running', progress: { fraction: 0.5 } })
    call.child.kill('SIGINT')
    expect([(await call.ended).signal, readdirSync(dir)]).toEqual(['SIGINT', []])
    await expect.poll(latestTask).toMatchObject({ status: 'cancelled' })
  })
})

describe('a question', () => {
  it('is asked on the terminal, where Ctrl-C still cancels', async () => {
    const ask = async () => {
      const call = agent.launch(['call', 'asks', ''], { terminal: true, input: null })
      await expect.poll(call.stderr).toContain('Which colour?\n> ')
      return call
    }
    const answered = await ask()
    answered.child.stdin.write('blue\n')
    expect(await answered.ended).toMatchObject({ status: 0, stdout: 'before\n"blue"\n' })

    const left = await ask()
    left.child.kill('SIGINT')
    await expect.poll(latestTask).toMatchObject({ status: 'cancelled' })
  })

  it('otherwise ends the command, and waits for task reply', async () => {
    const { status, stdout, stderr } = await agent.run(['call', 'asks', ''])
    const { id, ...task } = await latestTask()
    expect([status, stdout]).toEqual([1, 'before\n'])
    expect(stderr).toMatch(new RegExp(`INPUT_REQUIRED.*Which colour.*task reply ${id} ANSWER`, 's'))
    expect(task).toMatchObject({ status: 'input-required', question: 'Which colour?' })
    await agent.json(['task', 'reply', id, '{"red": 1}', '--type', 'application/json'])
    expect((await agent.json(['task', 'wait', id])).output).toBe('before\n{"red":1}')
  })
})

describe('files', () => {
  it('reach a handler as the text that was meant, by label or by CID', async () => {
    const { cid, type } = await agent.json(['put', file('a.csv', utf16('café\r\n')), '--as', 'sales'])
    const calls = await Promise.all([
      agent.json(['call', 'length', 'cid:sales']),
      agent.json(['call', 'length', cid]),
      rival.put('not here').then((other) => agent.json(['call', 'length', other.cid]))
    ])
    expect([type, ...calls.map(({ output }) => output)]).toEqual([
      'text/csv',
      '6 of text/csv',
      '6 of text/csv',
      '59 of text/plain'
    ])
    await expect(rival.get(cid)).rejects.toMatchObject({ code: 'NOT_FOUND' })
  })

  it('are refused, with the line, where their text would be garbled', async () => {
    const content = Buffer.from(`${'line\n'.repeat(50_000)}café\n`, 'latin1')
    expect(await agent.error(['put', file('old.txt', content), '--as', 'old'])).toMatchObject({
      status: 1,
      message: expect.stringMatching(
        /old\.txt, line 50001: .*Windows-1252.*--type application\/octet-stream/s
      )
    })
    expect(await agent.error(['call', 'length', 'cid:old'])).toMatchObject({ status: 1, code: 'NOT_FOUND' })
  })

  it('pass through stdin and stdout when they are too large for memory', async () => {
    const input = Buffer.alloc(2 ** 26 + 1, randomBytes(1001))
    const { status, bytes } = await agent.run(['call', 'bytes', '-'], { input })
    expect([status, bytes.equals(input)]).toEqual([0, true])
    const { output, encoding } = await agent.ask(`/v1/tasks/${(await latestTask()).id}/result`)
    expect([encoding, (await agent.ask(`/v1/files/${output}`)).size]).toEqual(['file', input.length])
  })

  it('and values make up a multipart input', async () => {
    const parts = [`@${file('a.png', EVERY_BYTE)}`, 'a=b', 'application/json={"n": 1}', 'cid:sales']
    const flags = parts.flatMap((part) => ['--part', part])
    const [{ stdout }, refused] = await Promise.all([
      agent.run(['call', 'parts', ...flags]),
      agent.error(['call', 'shout', ...flags])
    ])
    expect(JSON.parse(stdout)).toEqual([
      { type: 'text/csv', value: 'café\r\n' },
      { type: 'application/json', value: { n: 1 } },
      { type: 'text/plain', value: 'a=b' },
      { type: 'image/png', value: EVERY_BYTE.toString('base64'), encoding: 'base64' }
    ])
    expect(refused.message).toContain('not parts')
  })
})

describe('events and state', () => {
  it('go both ways between the command and other nodes', async () => {
    const [events, changes] = [
      agent.launch(['subscribe', 'jobs']),
      agent.launch(['state', 'watch', '--json'])
    ]
    const heard = provider.subscribe('news')[Symbol.asyncIterator]().next()
    await expect.poll(events.stderr).toContain('Listening')
    await provider.publish('jobs.done', { id: 7 })
    await expect.poll(events.stdout).toContain(`${provider.did}  jobs.done  {"id":7}\n`)
    await agent.json(['publish', 'news', '{"a": [1]}'])
    expect((await heard).value).toMatchObject({ value: { a: [1] }, sender: agent.did })

    const values = () => jsonLines(changes.stdout()).map(({ value }) => value)
    await agent.json(['state', 'set', 'jobs.7', '12345678901234567891'])
    await expect.poll(values).toEqual(['12345678901234567891'])
    await expect.poll(() => provider.state.get('jobs')).toHaveLength(1)
    expect((await agent.json(['state', 'get', 'jobs'])).values).toEqual(await provider.state.get('jobs'))
    await agent.json(['state', 'delete', 'jobs.7'])
    await expect.poll(values).toEqual(['12345678901234567891', undefined])
    for (const { child } of [events, changes]) child.kill('SIGINT')
  })
})

describe('a detached task', () => {
  it('can be cancelled', async () => {
    gate = deferred()
    const { task } = await agent.json(['call', 'slow', '', '--detach'])
    expect(await agent.json(['task', 'cancel', task])).toMatchObject({
      id: task,
      receipt: { status: 'cancelled' }
    })
  })

  it('outlives its requester, whose tasks and files can be read meanwhile', async () => {
    gate = deferred()
    const data = Buffer.concat([utf16('a'), EVERY_BYTE])
    const put = await agent.run(['put', file('a.png', data)], { terminal: true })
    expect(put.stderr).toContain('100%')
    const id = (await agent.run(['call', 'slow', 'last', '--detach'])).stdout.trim()
    agent.process.child.kill('SIGKILL')
    await agent.process.ended
    gate.resolve()

    expect((await agent.json(['task', 'list', '--limit', '1'])).tasks).toMatchObject([{ id, status: 'open' }])
    expect((await agent.run(['task', 'show', id])).stdout).toContain('slow 1.0.0: open')
    expect((await agent.run(['get', put.stdout.trim()])).bytes).toEqual(data)

    agent = await startDaemon(['--peer', provider.addresses[0]], agent.dir)
    expect(await agent.run(['task', 'wait', id])).toMatchObject({ status: 0, stdout: 'first\nlast' })
    const path = join(folder(), 'copy')
    expect(await agent.json(['get', put.stdout.trim(), '-o', path])).toMatchObject({
      file: path,
      type: 'image/png'
    })
    expect(readFileSync(path)).toEqual(data)
  })
})
