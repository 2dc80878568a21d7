import { CID } from 'multiformats/cid'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Collection } from '../../src/exchange/collection.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { codeOf, failure } from '../support/errors.js'
import {
  aborted,
  audited,
  crash,
  gate,
  logTypes,
  market,
  pair,
  restart,
  SHOUT,
  shout,
  startNode,
  verified
} from '../support/nodes.js'
import { beforeWrites, holdWrites } from '../support/syncs.js'

const IDEMPOTENT = { ...SHOUT, idempotent: true }
const hang = () => new Promise(() => {})

/** A round trip on the stream that the result would take, so whatever could have come by now has. */
async function roundTrip(from, to) {
  for (let trip = 0; trip < 3; trip++)
    await codeOf(from.parts.peers.request(to.did, 'no.such.method', {}, {}))
}

describe('with a sync held back', () => {
  async function held(side, capability) {
    const handler = vi.fn(shout)
    const nodes = await pair(capability, handler)
    await nodes.agent.call('text.shout', 'warm')
    handler.mockClear()
    const writes = holdWrites(nodes[side].dir)
    writes.holding = true
    const returned = vi.fn()
    const calling = nodes.agent.call('text.shout', 'a').then(returned)
    async function stalled() {
      await expect.poll(() => writes.held.length).toBe(1)
      await roundTrip(nodes.agent, nodes.provider)
      expect(returned).not.toHaveBeenCalled()
    }
    return {
      handler,
      writes,
      stalled,
      finish: () => (writes.open(), calling.then(() => returned.mock.calls[0][0].output))
    }
  }

  test.for(['agent', 'provider'])(
    'at the %s, the handler waits for the first, and the result for the second',
    async (side) => {
      const { handler, writes, stalled, finish } = await held(side, SHOUT)
      await stalled()
      expect(handler).not.toHaveBeenCalled()
      writes.next()
      await expect.poll(() => handler.mock.calls.length).toBe(1)
      await stalled()
      expect(await finish()).toBe('A')
    }
  )

  test.for(['agent', 'provider'])(
    'at the %s, a free idempotent task runs at once, and its result still waits',
    async (side) => {
      const { handler, stalled, finish } = await held(side, IDEMPOTENT)
      await expect.poll(() => handler.mock.calls.length).toBe(1)
      await stalled()
      expect(await finish()).toBe('A')
    }
  )

  test.for(['agent', 'provider'])(
    'at the %s, an idempotent task that costs something waits like any other',
    async (side) => {
      const { handler, stalled, finish } = await held(side, { ...IDEMPOTENT, price: 1 })
      await stalled()
      expect(handler).not.toHaveBeenCalled()
      expect(await finish()).toBe('A')
    }
  )
})

test.for([
  ['agent', 'STORE_FAILED'],
  ['provider', 'OUTCOME_UNKNOWN']
])("when the %s's disk fails, no result is returned", async ([side, code]) => {
  let failing = false
  const nodes = await pair(SHOUT, (text) => ((failing = true), text))
  beforeWrites(({ location }) => {
    if (failing && location.startsWith(nodes[side].dir)) throw new Error('No space left on device')
  })
  expect(await codeOf(nodes.agent.call('text.shout', 'a'))).toBe(code)
})

describe('a provider that dies', () => {
  test('leaves an unknown outcome, which its failed receipt supersedes when it is back; nothing runs twice', async () => {
    const handler = vi.fn(hang)
    const { agent, providers } = await market([SHOUT, handler], [{ ...SHOUT, price: 1 }, handler])
    const [provider] = providers
    const { addresses } = provider
    const calling = failure(agent.call('text.shout', 'a'))
    await expect.poll(() => handler.mock.calls.length).toBe(1)
    await crash(provider)
    const { code, task } = await calling
    expect(code).toBe('OUTCOME_UNKNOWN')
    expect((await verified(agent, task)).tasks).toMatchObject([{ id: task, status: 'unknown' }])

    const back = await restart(provider, addresses)
    await back.provide(SHOUT, handler)
    await expect
      .poll(async () => (await agent.receipts()).receipts)
      .toMatchObject([{ task, status: 'failed', error: 'OUTCOME_UNKNOWN' }])
    expect((await failure(agent.task(task).result())).message).toContain('outcome is unknown')
    expect(await back.receipts()).toEqual(await agent.receipts())
    expect((await audited(agent)).tasks).toMatchObject([{ status: 'failed' }])
    expect(handler).toHaveBeenCalledTimes(1)
  })

  test('is replaced by another if the task is idempotent, on the same trace', async () => {
    const started = gate()
    const { agent, providers } = await market(
      [IDEMPOTENT, () => (started.open(), hang())],
      [{ ...IDEMPOTENT, price: 1 }]
    )
    const calling = agent.call('text.shout', 'a')
    await started.opened
    await crash(providers[0])
    const { output, receipt } = await calling
    expect([output, receipt.provider]).toEqual(['A', providers[1].did])
    expect((await verified(agent, receipt.trace)).tasks.map(({ status }) => status)).toEqual([
      'unknown',
      'completed'
    ])
  })

  test('between calls is passed over, even for a task that is not idempotent', async () => {
    const { agent, providers } = await market([SHOUT], [{ ...SHOUT, price: 1 }])
    expect((await agent.call('text.shout', 'a')).receipt.provider).toBe(providers[0].did)
    await crash(providers[0])
    await expect.poll(() => agent.peers().length).toBe(1)
    expect((await agent.call('text.shout', 'a')).receipt.provider).toBe(providers[1].did)
    await crash(providers[1])
    await expect.poll(() => agent.peers().length).toBe(0)
    expect(await codeOf(agent.call('text.shout', 'a', { timeout: 500 }))).toBe('NO_PROVIDER')
  })
})

describe('an idempotency key', () => {
  test('gives the same receipt: at once, later, after a restart, and with the provider gone', async () => {
    const handler = vi.fn(({ a }) => ({ a }))
    const { agent, provider } = await pair(
      { name: 'pay', input: { type: 'object' }, output: { type: 'object' } },
      handler
    )
    const pay = (node, input = { a: 1, b: 2 }, target = 'pay') =>
      node.call(target, input, { idempotencyKey: 'order 7' })
    const [first, second] = await Promise.all([pay(agent), pay(agent)])
    expect(second).toEqual(first)
    await Promise.all([agent.stop(), provider.stop()])
    const back = await startNode({ dir: agent.dir })
    expect(await pay(back, { b: 2, a: 1 })).toEqual(first)
    expect(await back.submit('pay', { a: 1, b: 2 }, { idempotencyKey: 'order 7' })).toBe(first.receipt.task)
    expect([await codeOf(pay(back, { a: 2 })), await codeOf(pay(back, undefined, 'refund'))]).toEqual([
      'CONFLICT',
      'CONFLICT'
    ])
    expect(handler).toHaveBeenCalledTimes(1)
  })

  test('picks up a task that was running when its requester died', async () => {
    const release = gate()
    const handler = vi.fn((text) => release.opened.then(() => shout(text)))
    const { agent } = await pair(SHOUT, handler)
    const lost = codeOf(agent.call('text.shout', 'a', { idempotencyKey: 'k' }))
    await expect.poll(() => handler.mock.calls.length).toBe(1)
    await crash(agent)
    expect(await lost).toBe('STOPPED')
    const again = (await startNode({ dir: agent.dir })).call('text.shout', 'a', { idempotencyKey: 'k' })
    release.open()
    expect([(await again).output, handler.mock.calls.length]).toEqual(['A', 1])
  })

  test('is free again if its task was refused', async () => {
    const release = gate()
    const { agent } = await pair({ ...SHOUT, concurrency: 1 }, (text) => release.opened.then(() => text))
    const first = await agent.submit('text.shout', 'a')
    expect(await codeOf(agent.call('text.shout', 'b', { idempotencyKey: 'k', timeout: 350 }))).toMatch(
      /OVERLOADED|TIMEOUT/
    )
    release.open()
    await agent.task(first).result()
    expect((await agent.call('text.shout', 'b', { idempotencyKey: 'k' })).output).toBe('b')
  })
})

describe('stopping', () => {
  test('a provider lets a running task finish', async () => {
    const [started, release] = [gate(), gate()]
    const { agent, provider } = await pair(SHOUT, (text) => (started.open(), release.opened.then(() => text)))
    const calling = agent.call('text.shout', 'a')
    await started.opened
    const stopping = provider.stop({ drain: 30_000 })
    release.open()
    await stopping
    expect((await calling).output).toBe('a')
  })

  test('a provider fails what outlasts the drain, even a handler that ignores its signal', async () => {
    const started = gate()
    const { agent, provider } = await pair(SHOUT, (_, { signal }) => (started.open(signal), hang()))
    const calling = failure(agent.call('text.shout', 'a'))
    const signal = await started.opened
    await provider.stop({ drain: 10 })
    expect([signal.aborted, await calling]).toMatchObject([
      true,
      { code: 'TASK_FAILED', receipt: { status: 'failed', error: 'STOPPED' } }
    ])
  })

  test('a requester cancels its plain calls, and keeps their receipts', async () => {
    const started = gate()
    const { agent } = await pair(SHOUT, (_, { signal }) => (started.open(), aborted(signal)))
    const calling = failure(agent.call('text.shout', 'a'))
    await started.opened
    await agent.stop()
    expect(await calling).toMatchObject({ code: 'STOPPED', receipt: { status: 'cancelled' } })
    expect((await logTypes(await startNode({ dir: agent.dir }))).slice(-3)).toEqual([
      'TaskStart',
      'TaskCancel',
      'TaskDone'
    ])
  })
})

test('a result whose last parts cannot be fetched is never taken for a task that was not sent', async () => {
  const second = vi.fn(shout)
  const { agent, providers } = await market(
    [SHOUT, async (text, task) => (await task.call('inner', text)).output],
    [{ ...SHOUT, price: 1 }, second]
  )
  await providers[0].provide({ name: 'inner' }, shout)
  const { peers } = agent.parts
  const request = peers.request.bind(peers)
  let failures = 1
  vi.spyOn(peers, 'request').mockImplementation((peer, method, ...rest) =>
    method === 'task.evidence' && failures-- > 0
      ? Promise.reject(new PervasiveError('UNREACHABLE', 'gone'))
      : request(peer, method, ...rest)
  )
  const { receipt } = await agent.call('text.shout', 'a')
  expect([receipt.provider, failures, second.mock.calls]).toEqual([providers[0].did, -1, []])
})

test('an unknown outcome that is logged after the receipt does not replace it', async () => {
  const node = await startNode()
  await node.provide(SHOUT, shout)
  const { receipt } = await node.call('text.shout', 'a', { idempotencyKey: 'k' })
  const { notary, store } = node.parts
  const unknown = notary.seal('OutcomeUnknown', {
    trace: receipt.trace,
    links: { task: CID.parse(receipt.task) },
    body: { code: 'TIMEOUT' }
  })
  await store.commit({ log: { peer: node.did, envelopes: [unknown] } })
  expect((await node.call('text.shout', 'a', { idempotencyKey: 'k' })).receipt).toEqual(receipt)
})

test('a key tells queries apart, and a repeat keeps to its own timeout without ending the task', async () => {
  const { agent } = await pair({ ...SHOUT, tags: ['a', 'b'] }, (_, { signal }) => aborted(signal))
  const id = await agent.submit({ tags: ['a'] }, 'x', { idempotencyKey: 'k' })
  expect(await codeOf(agent.call({ tags: ['b'] }, 'x', { idempotencyKey: 'k' }))).toBe('CONFLICT')
  expect(await codeOf(agent.call({ tags: ['a'] }, 'x', { idempotencyKey: 'k', timeout: 50 }))).toBe('TIMEOUT')
  expect((await agent.task(id).status()).status).toBe('running')
})

test('a call that runs out of time as it starts leaves a log that verifies', async () => {
  let now = Date.now()
  const node = await startNode({ now: () => (now += 1) })
  await node.provide(SHOUT, shout)
  for (let timeout = 1; timeout < 40; timeout++)
    await node.call('text.shout', 'a', { timeout }).catch(() => {})
  expect((await audited(node)).tasks.length).toBeGreaterThan(0)
})

test('a draining provider waits for a large result to be fetched', async () => {
  const [started, release] = [gate(), gate()]
  const large = () => (started.open(), release.opened.then(() => new Uint8Array(9_000_000)))
  const { agent, provider } = await pair({ name: 'large', output: 'application/octet-stream' }, large)
  const calling = agent.call('large', 'a')
  await started.opened
  // The real pause is short, and a loaded machine could outlast it.
  const collection = vi.spyOn(Collection.prototype, 'quiet').mockImplementation(() => calling)
  onTestFinished(() => collection.mockRestore())
  const stopping = provider.stop({ drain: 30_000 })
  release.open()
  expect((await calling).output).toHaveLength(9_000_000)
  await stopping
})
