import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { LIMITS } from '../../src/objects/limits.js'
import { codeOf, failure } from '../support/errors.js'
import {
  aborted,
  audited,
  collect,
  crash,
  gate,
  market,
  pair,
  restart,
  SHOUT,
  shout,
  startNode,
  verified
} from '../support/nodes.js'

const LETTERS = { name: 'letters' }
async function* letters(text) {
  yield* text
}

/** Gives a function that cuts every TCP connection that has been made since. */
function watchSockets() {
  const sockets = []
  const note = ({ socket }) => sockets.push(socket)
  subscribe('net.server.socket', note)
  onTestFinished(() => void unsubscribe('net.server.socket', note))
  return () => sockets.splice(0).map((socket) => socket.destroy()).length
}

describe('a stream', () => {
  test('arrives in order, and its receipt commits to every chunk', async () => {
    const { agent, provider } = await pair(LETTERS, letters)
    const text = 'abcdefghij'.repeat(30)
    const stream = agent.stream('letters', text)
    expect(await collect(stream)).toEqual([...text])
    expect(stream.receipt).toMatchObject({ status: 'completed', chunks: 300, metrics: { outputSize: 300 } })
    for (const node of [agent, provider])
      expect((await verified(node, stream.receipt.trace)).tasks[0].payloads).toBe('included')
    expect(await collect(agent.task(stream.receipt.task).stream({ from: 298 }))).toEqual(['i', 'j'])
  })

  test('is joined by call, and a plain result streams as one chunk', async () => {
    const { agent, provider } = await pair(LETTERS, letters)
    await provider.provide({ name: 'list', output: { type: 'string' } }, letters)
    await provider.provide(SHOUT, shout)
    const outputs = await Promise.all(
      [
        ['letters', 'abc'],
        ['letters', ''],
        ['list', 'ab']
      ].map((call) => agent.call(...call))
    )
    expect(outputs.map(({ output }) => output)).toEqual(['abc', '', ['a', 'b']])
    expect(await collect(agent.stream('text.shout', 'ab'))).toEqual(['AB'])
    expect(await collect(provider.stream('letters', 'me'))).toEqual(['m', 'e'])
    expect((await audited(agent)).receipts).toHaveLength(4)
  })

  test('holds its handler back while the reader is slow, and is cancelled when the reader leaves', async () => {
    let made = 0
    const closed = gate()
    const { agent, provider } = await pair(LETTERS, async function* () {
      try {
        while (true) yield String(made++)
      } finally {
        closed.open()
      }
    })
    await provider.provide(SHOUT, shout)
    const stream = agent.stream('letters', '')
    for await (const chunk of stream) {
      // Each of these gives the handler several turns in which to run ahead.
      await agent.call('text.shout', 'a')
      expect(made).toBeLessThanOrEqual(Number(chunk) + 2 * LIMITS.windowChunks + 1)
      if (chunk === '20') break
    }
    await closed.opened
    expect(stream.receipt).toMatchObject({ status: 'cancelled' })
    expect((await verified(agent, stream.receipt.trace)).tasks[0].payloads).toBe('included')
  })

  test('that fails gives its chunks and then the error; a chunk against the schema is not sent', async () => {
    const { agent } = await pair({ name: 'numbers', output: { type: 'integer' } }, async function* () {
      yield* [1, 2, 'three', 4]
    })
    const seen = []
    const error = await failure(async () => {
      for await (const chunk of agent.stream('numbers', '')) seen.push(chunk)
    })
    expect([seen, error]).toMatchObject([
      [1, 2],
      { code: 'INVALID_OUTPUT', receipt: { status: 'failed', chunks: 2 } }
    ])
  })

  test('goes on after a dropped connection, with no chunk lost or repeated', async () => {
    const cut = watchSockets()
    const { agent } = await pair(LETTERS, async function* () {
      for (let count = 0; count < 400; count++) yield String(count)
    })
    const seen = []
    for await (const chunk of agent.stream('letters', ''))
      if (seen.push(Number(chunk)) % 150 === 0) expect(cut()).toBeGreaterThan(0)
    expect(seen).toEqual([...Array(400).keys()])
  })

  test('of large chunks passes whole', async () => {
    const chunk = new Uint8Array(3_000_000).fill(7)
    const { agent } = await pair({ name: 'blobs', output: 'application/octet-stream' }, async function* () {
      yield* [chunk, chunk, chunk, chunk]
    })
    expect((await collect(agent.stream('blobs', ''))).map((each) => Buffer.compare(each, chunk))).toEqual([
      0, 0, 0, 0
    ])
  })
})

test('progress reaches the caller, and the status', async () => {
  const seen = gate()
  const { agent } = await pair(
    SHOUT,
    (text, task) => (task.progress(0.5, 'halfway'), seen.opened.then(() => text))
  )
  const id = await agent.submit('text.shout', 'a')
  await expect
    .poll(() => agent.task(id).status())
    .toMatchObject({ status: 'running', progress: { fraction: 0.5, message: 'halfway' } })
  const onProgress = vi.fn(seen.open)
  await agent.call('text.shout', 'a', { onProgress })
  expect(onProgress.mock.calls).toEqual([[{ fraction: 0.5, message: 'halfway' }]])
})

describe('the end of a task reaches its handler, and gives a receipt:', () => {
  async function waiting() {
    const started = gate()
    const nodes = await pair(SHOUT, (text, { signal }) =>
      text === 'warm' ? text : (started.open({ signal }), new Promise(() => {}))
    )
    await nodes.agent.call('text.shout', 'warm')
    return { ...nodes, started: started.opened }
  }

  test("the caller's signal", async () => {
    const { agent, provider, started } = await waiting()
    const caller = new AbortController()
    const calling = failure(agent.call('text.shout', 'a', { signal: caller.signal }))
    const { signal } = await started
    caller.abort()
    const { code, receipt } = await calling
    expect([code, receipt.status, signal.reason.code]).toEqual(['CANCELLED', 'cancelled', 'CANCELLED'])
    expect((await verified(provider, receipt.trace)).envelopes).toBe(6)
    expect(await codeOf(agent.call('text.shout', 'a', { signal: caller.signal }))).toBe('CANCELLED')
    expect((await agent.tasks()).tasks).toHaveLength(2)
  })

  test('the deadline', async () => {
    const { agent, started } = await waiting()
    const { code, receipt } = await failure(agent.call('text.shout', 'a', { timeout: 1000 }))
    expect([code, receipt.status, receipt.error, (await started).signal.aborted]).toEqual([
      'TIMEOUT',
      'failed',
      'TIMEOUT',
      true
    ])
  })

  test('cancel, by its id; a signal on its result only ends the wait', async () => {
    const { agent, started } = await waiting()
    const task = agent.task(await agent.submit('text.shout', 'a'))
    expect(await codeOf(task.result({ signal: AbortSignal.timeout(1) }))).toBe('TIMEOUT')
    expect((await task.status()).status).toBe('running')
    expect([(await task.cancel()).status, (await started).signal.aborted]).toEqual(['cancelled', true])
    expect(await failure(task.result())).toMatchObject({ code: 'CANCELLED', receipt: { task: task.id } })
  })
})

describe('a submitted task', () => {
  test('outlives its requester, who then collects the stream and the result', async () => {
    const release = gate()
    const { agent, provider } = await pair(LETTERS, async function* (text) {
      yield '>'
      await release.opened
      yield* text.repeat(100)
    })
    const id = await agent.submit('letters', 'ab')
    await agent.stop()
    release.open()
    await expect.poll(async () => (await provider.task(id).status()).status).toBe('completed')
    const task = (await startNode({ dir: agent.dir })).task(id)
    expect((await collect(task.stream())).join('')).toBe(`>${'ab'.repeat(100)}`)
    expect((await task.result()).receipt).toEqual((await provider.receipts()).receipts[0])
  })

  test('is collected after a restart of both sides', async () => {
    const release = gate()
    const { agent, provider } = await pair({ name: 'n', output: { type: 'integer' } }, () =>
      release.opened.then(() => 7)
    )
    const { addresses } = provider
    const id = await agent.submit('n', 'a')
    await crash(agent)
    release.open()
    await provider.stop()
    const waiting = (await startNode({ dir: agent.dir })).task(id).result()
    await restart(provider, addresses)
    expect((await waiting).output).toBe(7)
  })

  test('whose provider died ends as failed, with the chunks that had been made', async () => {
    const { agent, provider } = await pair(LETTERS, async function* () {
      yield* 'ab'
      await new Promise(() => {})
    })
    const { addresses } = provider
    const task = agent.task(await agent.submit('letters', ''))
    for await (const chunk of task.stream()) if (chunk === 'b') break
    await crash(provider)
    await restart(provider, addresses)
    const { code, receipt } = await failure(task.result())
    expect([code, receipt.status, receipt.chunks]).toEqual(['OUTCOME_UNKNOWN', 'failed', 2])
    expect((await verified(agent, receipt.trace)).tasks[0].payloads).toBe('included')
  })

  test('is named by an id that must be in the log', async () => {
    const { agent } = await pair()
    const { receipt } = await agent.call('text.shout', 'a')
    expect([
      await codeOf(agent.task('7').status()),
      await codeOf(agent.task(receipt.offer).result())
    ]).toEqual(['INVALID_ARGUMENT', 'NOT_FOUND'])
    expect((await agent.task(receipt.task).cancel()).status).toBe('completed')
  })
})

describe('a question', () => {
  const greet = async (text, task) =>
    `${text} ${await task.ask('Who?')} ${(await task.ask({ need: 'mark' })).mark}`

  test('is answered by the caller, and the dialogue is in the evidence', async () => {
    const { agent, provider } = await pair(SHOUT, greet)
    const onQuestion = (question) => (question === 'Who?' ? 'Ada' : { mark: '!' })
    for (const node of [agent, provider]) {
      const { output, receipt } = await node.call('text.shout', 'Hello', { onQuestion })
      expect(output).toBe('Hello Ada !')
      expect(await verified(node, receipt.trace)).toMatchObject({
        envelopes: 9,
        tasks: [{ payloads: 'included' }]
      })
    }
  })

  test('that the caller cannot answer leaves the task waiting, through a restart', async () => {
    const { agent } = await pair(SHOUT, greet)
    const error = await failure(agent.call('text.shout', 'Hello', { idempotencyKey: 'k' }))
    expect([error.code, error.message]).toEqual(['INPUT_REQUIRED', expect.stringContaining('Who?')])
    await agent.stop()
    const task = (await startNode({ dir: agent.dir })).task(error.task)
    await expect.poll(() => task.status()).toMatchObject({ status: 'input-required', question: 'Who?' })
    await task.reply('Ada')
    expect((await task.result({ onQuestion: () => ({ mark: '?' }) })).output).toBe('Hello Ada ?')
    expect(await codeOf(task.reply('again'))).toBe('CONFLICT')
  })

  test('whose answerer throws cancels the task; one that is never answered meets the deadline', async () => {
    const { agent } = await pair(SHOUT, greet)
    await expect(
      agent.call('text.shout', 'a', { onQuestion: () => Promise.reject(new RangeError('no')) })
    ).rejects.toThrow(RangeError)
    expect((await agent.receipts()).receipts).toMatchObject([{ status: 'cancelled' }])
    expect(
      await codeOf(agent.call('text.shout', 'a', { timeout: 500, onQuestion: () => new Promise(() => {}) }))
    ).toBe('TIMEOUT')
  })
})

test("a conversation stays with one provider, which reads that requester's turns and nobody else's", async () => {
  const chat = async (text, task) =>
    [...(await task.history()).map(({ input, output }) => `${input}:${output.length}`), text].join()
  const { agent, providers } = await market([SHOUT, chat], [SHOUT, chat])
  const say = (node, text, options) => node.call('text.shout', text, { conversation: 'chat/1', ...options })
  const turns = [await say(agent, 'a'), await say(agent, 'b')]
  await agent.stop()
  const back = await startNode({ dir: agent.dir, peers: providers.flatMap(({ addresses }) => addresses) })
  turns.push(await say(back, 'c'))
  expect(turns.map(({ output }) => output)).toEqual(['a', 'a:1,b', 'a:1,b:5,c'])
  const { provider } = turns[0].receipt
  const other = providers.find(({ did }) => did !== provider)
  expect((await say(other, 'x', { provider })).output).toBe('x')
  expect((await say(back, 'y', { conversation: 'chat', provider })).output).toBe('y')
  expect(await codeOf(say(back, 'z', { provider: other.did }))).toBe('CONFLICT')
})

describe('delegation', () => {
  async function chain(leaf) {
    const { agent, providers } = await market(
      [
        { name: 'top' },
        async (text, task) =>
          (await Promise.all([...text].map((letter) => task.call('middle', letter))))
            .map(({ output }) => output)
            .join('')
      ],
      [{ name: 'middle' }, async (text, task) => (await task.call('leaf', text)).output],
      [{ name: 'leaf' }, leaf]
    )
    return { agent, providers }
  }

  test('stays on the trace, and the requester alone can show the whole tree', async () => {
    const { agent, providers } = await chain(shout)
    const { output, receipt } = await agent.call('top', 'ab')
    expect([output, receipt.children.length]).toEqual(['AB', 2])
    expect((await verified(providers[2], receipt.trace)).tasks).toHaveLength(2)
    await Promise.all(providers.map((provider) => provider.stop()))
    const { tasks } = await verified(agent, receipt.trace)
    const nameOf = (id) => tasks.find((task) => task.id === id)?.capability.name
    expect(
      tasks.map(({ id, parent, payloads }) => `${nameOf(parent)} > ${nameOf(id)} ${payloads}`).toSorted()
    ).toEqual([
      ...Array(2).fill('middle > leaf withheld'),
      ...Array(2).fill('top > middle withheld'),
      'undefined > top included'
    ])
    expect((await audited(agent)).tasks).toHaveLength(1)
  })

  test('carries a cancel all the way down', async () => {
    const started = gate()
    const { agent } = await chain((_, { signal }) => (started.open(), aborted(signal)))
    const task = agent.task(await agent.submit('top', 'a'))
    await started.opened
    await task.cancel()
    await expect
      .poll(async () => (await verified(agent, task.id)).tasks.map(({ status }) => status))
      .toEqual(Array(3).fill('cancelled'))
  })

  test("ends a child that its parent did not wait for, and a child's fault is not the requester's", async () => {
    const started = gate()
    const { agent, provider } = await pair(
      { name: 'slow', input: { type: 'integer' } },
      (_, { signal }) => (started.open(), aborted(signal))
    )
    await provider.provide(
      { name: 'hasty' },
      (text, task) => (task.call('slow', 1).catch(() => {}), started.opened.then(() => text))
    )
    await provider.provide({ name: 'clumsy' }, (text, task) => task.call('slow', text))
    const { receipt } = await agent.call('hasty', 'a')
    expect((await verified(agent, receipt.trace)).tasks.map(({ status }) => status).toSorted()).toEqual([
      'cancelled',
      'completed'
    ])
    expect(await codeOf(agent.call('clumsy', 'a'))).toBe('TASK_FAILED')
  })

  test('may go on in the conversation that its parent began', async () => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    await node.provide(
      { name: 'outer' },
      async (text, task) => (await task.call('text.shout', text, { conversation: 'c' })).output
    )
    expect((await node.call('outer', 'a', { conversation: 'c' })).output).toBe('A')
  })

  test('is bounded in depth', async () => {
    const { agent } = await pair(
      { name: 'again' },
      async (text, task) => (await task.call('again', text)).output
    )
    const { message, receipt } = await failure(agent.call('again', 'a'))
    expect(message).toContain('8 levels')
    expect((await verified(agent, receipt.trace)).tasks).toHaveLength(9)
  })
})
