import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { Agents } from '../../src/daemon/agents/agents.js'
import { startDaemon } from '../../src/daemon/daemon.js'
import { Sources } from '../../src/daemon/sources.js'
import { createNode } from '../../src/node/index.js'
import { LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { commandsIn, faultsAgainst, folder } from '../cli/fixture.js'
import { failure } from '../support/errors.js'
import { collect, startNode, verified } from '../support/nodes.js'

let daemon
let caller
let document

async function openDaemon() {
  const dir = folder()
  const started = await startDaemon(dir, {}, SILENT)
  const headers = { Authorization: `Bearer ${readFileSync(join(dir, 'api.token'), 'utf8')}` }
  /** The lines of the answer, and the way to hang up. */
  const open = (path, body) =>
    new Promise((resolve, reject) => {
      const options = { method: body ? 'POST' : 'GET', headers, agent: false }
      const sent = request(started.api + path, options, (response) => {
        const lines = createInterface(response)
          .on('error', () => {})
          [Symbol.asyncIterator]()
        const next = async () => JSON.parse((await lines.next()).value)
        resolve({ status: response.statusCode, next, close: () => sent.destroy() })
      })
      sent.on('error', reject).end(body && JSON.stringify(body))
    })
  const ask = async (path, body) => (await open(path, body)).next()
  async function connect(terms) {
    const { next, close } = await open('/v1/agents', terms)
    onTestFinished(close)
    const event = async () => {
      const line = await next()
      const { schema } = document.paths['/v1/agents'].post.responses[200].content['application/x-ndjson']
      if (line.error === undefined) expect(faultsAgainst(document, schema, line)).toEqual([])
      return line
    }
    const task = async () => {
      const line = await event()
      expect(line.event).toBe('task')
      return { ...line, say: (verb, body = {}) => ask(`/v1/agents/tasks/${line.id}/${verb}`, body) }
    }
    return { ...(await event()), event, task, close }
  }
  const served = async () => (await ask('/v1/status')).capabilities.map(({ name }) => name)
  return { ...started, ...commandsIn(dir), open, ask, connect, served }
}

beforeAll(async () => {
  daemon = await openDaemon()
  document = await daemon.ask('/openapi.json')
  caller = await createNode({ peers: daemon.addresses })
})

afterAll(() => Promise.all([caller.stop({ drain: 0 }), daemon.stop()]))

describe('an agent', () => {
  test('gets a task, reports progress, delegates, and gives a result whose evidence verifies', async () => {
    await caller.provide(
      { name: 'double', input: { type: 'number' }, output: { type: 'number' } },
      (n) => 2 * n
    )
    const code = `sha256:${'ab'.repeat(32)}`
    const agent = await daemon.connect({
      name: 'sum',
      input: { type: 'array' },
      output: { type: 'number' },
      code
    })
    const reports = []
    const before = Date.now()
    const result = caller.call('sum', [1, 2], {
      timeout: 60_000,
      onProgress: (report) => reports.push(report)
    })
    const task = await agent.task()
    expect(task).toMatchObject({ input: [1, 2], type: 'application/json', requester: caller.did })
    expect(Date.parse(task.deadline)).toBeGreaterThan(before + 30_000)
    await task.say('progress', { fraction: 0.5, message: 'half' })
    await expect.poll(() => reports).toEqual([{ fraction: 0.5, message: 'half' }])
    const child = await task.say('call', { target: 'double', input: 3 })

    expect((await task.say('result')).error.code).toBe('INVALID_ARGUMENT')
    const { receipt } = await task.say('result', { output: child.output })
    expect(await result).toMatchObject({ output: 6, receipt })
    expect(receipt).toMatchObject({ trace: task.trace, task: task.id, code, children: [child.receipt.cid] })
    expect((await verified(caller, task.trace)).tasks).toHaveLength(2)
    expect((await task.say('result', { output: 7 })).error.code).toBe('NOT_FOUND')
  })

  test('takes and gives bytes and parts', async () => {
    const io = ['application/octet-stream', 'multipart/mixed']
    const agent = await daemon.connect({ name: 'echo', input: io, output: io })
    const bytes = caller.call('echo', Uint8Array.of(0, 255))
    const first = await agent.task()
    await first.say('result', { output: first.input, encoding: first.encoding })
    expect([...(await bytes).output]).toEqual([0, 255])
    const parts = caller.call('echo', [{ type: 'text/plain', value: 'é' }])
    const second = await agent.task()
    await second.say('result', { parts: second.input })
    expect((await parts).output).toEqual([{ type: 'text/plain', value: 'é' }])
  })

  test('fails a task with its code, and is told of an output that does not fit', async () => {
    const agent = await daemon.connect({ name: 'picky', output: { type: 'number' } })
    for (const [verb, body, code] of [
      ['fail', { message: 'No', code: 'INVALID_INPUT' }, 'INVALID_INPUT'],
      ['fail', { message: 'No' }, 'TASK_FAILED'],
      ['result', { output: 'one' }, 'INVALID_OUTPUT'],
      ['chunk', { output: 'one' }, 'INVALID_OUTPUT']
    ]) {
      const failed = failure(caller.call('picky', 'a'))
      const answer = await (await agent.task()).say(verb, body)
      const { receipt, message } = await failed
      expect(receipt).toMatchObject({ status: 'failed', error: code })
      expect(answer).toMatchObject(verb === 'fail' ? { receipt } : { error: { code, receipt } })
      expect(message).toMatch(verb === 'fail' ? /No$/ : /schema/)
    }
  })

  test('streams no faster than the requester reads', async () => {
    const agent = await daemon.connect({ name: 'count' })
    const chunks = caller.stream('count', 'go')[Symbol.asyncIterator]()
    const first = chunks.next()
    const task = await agent.task()
    const output = 'x'.repeat(LIMITS.windowBytes / 8)
    let sent = 0
    const sending = (async () => {
      for (; sent < 40; sent++) expect(await task.say('chunk', { output })).toEqual({})
      expect((await task.say('result', { output })).error.message).toMatch(/ends with "end"/)
      return task.say('end')
    })()
    await first
    await expect.poll(() => sent).toBeGreaterThanOrEqual(7)
    // In as many round trips, an agent that nothing held back would have sent them all.
    for (let trip = 0; trip < 40; trip++) await task.say('progress')
    expect(sent).toBeLessThan(26)
    for (let read = 1; read < 40; read++) expect((await chunks.next()).value).toBe(output)
    expect((await sending).receipt).toMatchObject({ status: 'completed', chunks: 40 })
    expect((await chunks.next()).done).toBe(true)

    const empty = collect(caller.stream('count', 'go'))
    await (await agent.task()).say('end')
    expect(await empty).toEqual([])
  })

  test('hears of a cancellation, and gets no more tasks at once than it asked for', async () => {
    const agent = await daemon.connect({ name: 'slow', concurrency: 1 })
    const stop = new AbortController()
    const cancelled = failure(caller.call('slow', 'a', { signal: stop.signal }))
    const task = await agent.task()
    expect((await daemon.ask('/v1/call', { target: 'slow', input: 'b', timeout: 300 })).error.code).toBe(
      'OVERLOADED'
    )
    stop.abort()
    expect(await agent.event()).toMatchObject({ event: 'cancel', id: task.id, code: 'CANCELLED' })
    expect((await cancelled).code).toBe('CANCELLED')
    expect((await task.say('progress')).error.code).toBe('NOT_FOUND')
    const next = caller.call('slow', 'c')
    await (await agent.task()).say('result', { output: 'd' })
    expect((await next).output).toBe('d')
  })

  test('that goes away is withdrawn, and its open tasks fail with receipts', async () => {
    const agent = await daemon.connect({ name: 'frail' })
    const plain = failure(caller.call('frail', 'a'))
    await agent.task()
    const streamed = failure(collect(caller.stream('frail', 'a')))
    await (await agent.task()).say('chunk', { output: 'b' })
    agent.close()
    expect(await plain).toMatchObject({ code: 'TASK_FAILED', receipt: { status: 'failed' } })
    expect(await streamed).toMatchObject({ code: 'TASK_FAILED', receipt: { status: 'failed', chunks: 1 } })
    await expect.poll(daemon.served).not.toContain('frail')
  })

  test('finishes its tasks when another takes over, and ends when it is withdrawn', async () => {
    const old = await daemon.connect({ name: 'relay' })
    const early = caller.call('relay', 'a')
    const task = await old.task()
    const young = await daemon.connect({ name: 'relay' })
    await task.say('result', { output: 'old' })
    expect([(await early).output, (await old.event()).error.code]).toEqual(['old', 'CONFLICT'])
    const late = caller.call('relay', 'a')
    await (await young.task()).say('result', { output: 'young' })
    expect((await late).output).toBe('young')
    await daemon.ask('/v1/withdraw', { capability: young.capability.cid })
    expect((await young.event()).error.code).toBe('CANCELLED')
    expect(await daemon.served()).not.toContain('relay')
  })

  test('shares no name with a program, and is refused a bad contract', async () => {
    const program = { command: ['cat'], cwd: daemon.dir }
    await daemon.ask('/v1/provide', { name: 'program', ...program })
    await daemon.connect({ name: 'agent' })
    expect((await daemon.ask('/v1/provide', { name: 'agent', ...program })).error.code).toBe('CONFLICT')
    for (const [terms, status] of [
      [{ name: 'program' }, 409],
      [{ name: 'a', signature: 'A(' }, 400],
      [{ name: 'a', input: { $ref: 'other.json' } }, 400],
      [{ name: 'a', command: ['cat'] }, 400],
      [{ name: 'cid:unknown' }, 404]
    ])
      expect((await daemon.open('/v1/agents', terms)).status).toBe(status)
    expect(await daemon.served()).not.toContain('a')
  })

  test('on an exposed node serves others, and the tokens of its gateway, only what allow opened', async () => {
    const provider = await startNode()
    const node = { ...provider, status: () => ({ ...provider.status(), exposed: true }) }
    const agents = new Agents(node, SILENT)
    const connect = async (terms) =>
      (await (await agents.connect(terms, new AbortController().signal)).next()).value
    expect((await connect({ name: 'mine' })).warning).toMatch(/only to the node itself/)
    expect((await connect({ name: 'ours', allow: ['anyone'] })).warning).toBeUndefined()
    await connect({ name: 'theirs', allow: [caller.did] })
    expect(new Sources(node, [agents]).restricted()).toEqual(['mine', 'theirs'])
    const stranger = await startNode({ peers: provider.addresses })
    expect((await stranger.discover()).matches.map(({ name }) => name)).toEqual(['ours', 'theirs'])
    expect((await failure(stranger.call('theirs', 'a', { timeout: 5000 }))).code).toBe('NOT_ALLOWED')
  })

  test('may finish its task while the daemon stops', async () => {
    const own = await openDaemon()
    onTestFinished(() => own.stop())
    const [busy, idle] = [await own.connect({ name: 'busy' }), await own.connect({ name: 'idle' })]
    const result = own.ask('/v1/call', { target: 'busy', input: 'a' })
    const task = await busy.task()
    const stopped = own.stop()
    expect((await idle.event()).error.code).toBe('STOPPED')
    await task.say('result', { output: 'b' })
    expect([(await result).output, (await busy.event()).error.code]).toEqual(['b', 'STOPPED'])
    await stopped
  })
})

describe('the command', () => {
  test('provides, finds and withdraws a contract by its signature and its label', async () => {
    const flags = ['--signature', 'Shout( text )', '--as', 'loud']
    const { cid, signature } = await daemon.json(['provide', 'text.shout', ...flags, '--', 'cat'])
    expect(signature).toBe('Shout(text)')
    expect((await daemon.json(['discover', 'Shout(words)'])).matches).toMatchObject([{ cid }])
    expect(await daemon.ask('/v1/withdraw', { capability: 'cid:loud' })).toEqual({ withdrawn: cid })

    const program = { name: 'loud', command: ['tr', 'a-z', 'A-Z'], cwd: daemon.dir, price: 3 }
    const { error } = await daemon.ask('/v1/provide', { ...program, idempotent: true })
    expect(error.message).toMatch(/Leave out idempotent/)
    const { capability } = await daemon.ask('/v1/provide', { ...program, input: 'text/plain' })
    expect(capability).toMatchObject({ cid, name: 'text.shout', price: { amount: '3' } })
    expect((await daemon.json(['discover', 'loud', '--max-price', '3'])).matches).toMatchObject([{ cid }])
    expect((await daemon.ask('/v1/call', { target: 'loud', input: 'a' })).output).toBe('A')
  })

  test('publishes messages of a type to those who subscribe to it', async () => {
    const { cid } = await daemon.ask('/v1/objects', { value: { type: 'integer' }, label: 'tick' })
    expect(await daemon.ask('/v1/objects/tick')).toEqual({ cid, value: { type: 'integer' } })
    const reader = daemon.launch(['subscribe', '--type', 'tick'])
    await expect.poll(reader.stderr).toMatch(/Listening/)
    await caller.messages.send(cid, 7, { to: daemon.did })
    await expect.poll(reader.stdout).toMatch(/\n/)
    expect(reader.stdout().trim().split(/ +/).slice(1)).toEqual([caller.did, 'tick', '7'])
    reader.child.kill()
    await expect
      .poll(() => caller.messages.send(cid, 7, { to: daemon.did }).catch(({ code }) => code))
      .toBe('UNSUPPORTED')

    await caller.messages.handle(cid, ({ value }) => value + 1, { reply: cid })
    const { stdout } = await daemon.run([
      'publish',
      '--type',
      'tick',
      '--to',
      caller.did,
      '--reply',
      'tick',
      '1'
    ])
    expect(stdout).toBe('2\n')
    expect((await daemon.ask('/v1/messages', { type: 'tick', value: 'one' })).error.code).toBe(
      'INVALID_INPUT'
    )
  })
})
