import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { Content, PervasiveError } from '../../src/node/index.js'
import { codeOf, failure } from '../support/errors.js'
import { audited, collect, logTypes, pair, SHOUT, shout, startNode, verified } from '../support/nodes.js'

describe('a call', () => {
  test('ends in the same receipt in both logs, which a stranger can verify from either', async () => {
    const { provider, agent } = await pair()
    const { output, type, receipt } = await agent.call('text.shout', 'hello')
    expect([output, type]).toEqual(['HELLO', 'text/plain'])
    expect(receipt).toMatchObject({
      status: 'completed',
      provider: provider.did,
      requester: agent.did,
      metrics: { inputSize: 5 }
    })
    for (const node of [agent, provider]) {
      expect(await node.receipts()).toEqual({ receipts: [receipt] })
      expect(await verified(node, receipt.trace)).toMatchObject({
        exporter: node.did,
        receipts: [receipt],
        tasks: [{ payloads: 'included' }]
      })
      expect((await audited(node)).receipts).toEqual([receipt])
    }
  })

  test('takes a name, a CID or a query', async () => {
    const { provider, agent } = await pair()
    const [{ cid }] = provider.status().capabilities
    for (const target of ['text.*', cid, `cid:${cid}`, { input: 'text/plain', output: 'text/*' }]) {
      expect((await agent.call(target, 'a')).receipt.capability).toBe(cid)
    }
  })

  test('that is repeated goes under the same Offer, and each trace stands alone', async () => {
    const { provider, agent } = await pair()
    const results = await Promise.all(
      Array.from({ length: 40 }, (_, index) => agent.call('text.shout', `n${index}`))
    )
    expect(results.map(({ output }) => output)).toEqual(results.map((_, index) => `N${index}`))
    expect(new Set(results.map(({ receipt }) => receipt.offer)).size).toBe(1)
    expect(new Set(results.map(({ receipt }) => receipt.input)).size).toBe(40)
    expect((await logTypes(provider)).filter((type) => !type.startsWith('Task'))).toEqual([
      'AdvertiseCapability',
      'Intent',
      'Offer'
    ])
    expect(await verified(agent, results[39].receipt.cid)).toMatchObject({
      envelopes: 5,
      receipts: [results[39].receipt]
    })
  })

  test('that is repeated is held to all that the first one was, though its Offer stands', async () => {
    const provider = await startNode()
    const agent = await startNode({ peers: provider.addresses })
    const input = { type: 'array', items: { type: 'string' } }
    await provider.provide({ name: 'count', input, price: 2, maxInputSize: 100 }, (list) => `${list.length}`)
    const call = (list, options) => agent.call('count', list, { maxPrice: 2, ...options })
    const first = await call(['a'])
    expect(await call(['a', 'b'])).toMatchObject({ output: '2', receipt: { offer: first.receipt.offer } })
    const logged = await logTypes(agent)

    expect(await codeOf(call([1]))).toBe('INVALID_INPUT')
    expect(await codeOf(call(['a'.repeat(100)]))).toBe('TOO_LARGE')
    expect(await codeOf(call([], { signal: AbortSignal.abort() }))).toBe('CANCELLED')
    expect(await codeOf(call([], { maxPrice: 1, timeout: 300 }))).toBe('NO_PROVIDER')
    expect(await logTypes(agent)).toEqual(logged)
  })

  test('to the node itself leaves the same evidence, once', async () => {
    const node = await startNode()
    await node.provide({ ...SHOUT, allow: [] }, shout)
    const { output, receipt } = await node.call('text.shout', 'me')
    expect([output, receipt.provider, receipt.requester]).toEqual(['ME', node.did, node.did])
    expect(await logTypes(node)).toEqual([
      'AdvertiseCapability',
      'Intent',
      'Offer',
      'Selection',
      'TaskStart',
      'TaskDone'
    ])
    expect((await verified(node, receipt.trace)).receipts).toEqual([receipt])
  })

  test('can be exported without its data, which the commitments do not give away', async () => {
    const { agent } = await pair()
    const [one, two] = [
      await agent.call('text.shout', 'top secret'),
      await agent.call('text.shout', 'top secret')
    ]
    expect(one.receipt.input).not.toBe(two.receipt.input)
    expect(Buffer.from(await agent.exportTrace(one.receipt.trace)).includes('top secret')).toBe(true)
    expect(
      Buffer.from(await agent.exportTrace(one.receipt.trace, { payloads: false })).toString()
    ).not.toMatch(/top secret/i)
    expect((await verified(agent, one.receipt.trace, { payloads: false })).tasks[0].payloads).toBe('withheld')
  })

  test('has an inclusion proof on request, for its requester alone', async () => {
    const { provider, agent } = await pair()
    const { receipt } = await agent.call('text.shout', 'a')
    expect(await agent.prove(receipt.cid)).toEqual({
      index: 4,
      size: 5,
      checkpoint: await provider.log.checkpoint()
    })
    const stranger = await startNode({ peers: provider.addresses })
    await stranger.discover()
    const { cid } = agent.parts.store.entry(5)
    expect(await codeOf(stranger.parts.peers.request(provider.did, 'log.proof', { receipt: cid }, {}))).toBe(
      'NOT_FOUND'
    )
    await provider.stop()
    expect((await verified(agent, receipt.trace)).tasks[0].inclusion).toMatchObject({ index: 4, size: 5 })
  })

  test('is found again by trace, time and peer, a page at a time', async () => {
    let now = Date.now()
    const provider = await startNode()
    await provider.provide(SHOUT, shout)
    const agent = await startNode({ peers: provider.addresses, now: () => now })
    await agent.provide({ name: 'own' }, shout)
    const receipts = []
    for (const name of ['text.shout', 'own', 'text.shout']) {
      now += 1000
      receipts.unshift((await agent.call(name, 'a')).receipt)
    }
    expect((await agent.receipts({ peer: provider.did })).receipts).toEqual([receipts[0], receipts[2]])
    expect(
      (await agent.receipts({ since: new Date(now - 1000), until: new Date(now).toISOString() })).receipts
    ).toEqual([receipts[1]])
    const { next } = await agent.receipts({ limit: 2 })
    expect(await agent.receipts({ limit: 2, cursor: next })).toEqual({ receipts: [receipts[2]] })
    const { events, tasks } = await agent.trace(receipts[0].trace)
    expect(events.map(({ type }) => type)).toEqual([
      'AdvertiseCapability',
      'Intent',
      'Offer',
      'TaskStart',
      'TaskDone'
    ])
    expect(tasks).toMatchObject([{ id: receipts[0].task, status: 'completed' }])
    expect(await codeOf(agent.trace('f'.repeat(32)))).toBe('NOT_FOUND')
    expect(await codeOf(agent.receipts({ since: '01/02/2026' }))).toBe('INVALID_ARGUMENT')
  })
})

describe('values', () => {
  const echo = (value) => value
  const bytes = Uint8Array.from({ length: 256 }, (_, index) => index)

  test.for([
    ['text/plain', '\ufeffé 👍\r\n\0'],
    ['text/plain', ''],
    ['application/json', { a: [1.5, null, 'x'], ['__proto__']: { '/': 1, bytes: 1 } }],
    ['application/json', 'a string'],
    ['image/png', bytes],
    ['*/*', { any: true }],
    [
      'multipart/mixed',
      [
        { type: 'text/markdown', value: '# a' },
        { type: 'application/json', value: [1] },
        { type: 'image/png', value: bytes }
      ]
    ]
  ])('of type %s come back as they went', async ([type, value]) => {
    const { agent } = await pair({ name: 'echo', input: type, output: type }, echo)
    expect((await agent.call('echo', value)).output).toEqual(value)
  })

  test('take the alternative that fits, and raw bytes are read as the contract says', async () => {
    const { agent } = await pair(
      { name: 'kind', input: [{ type: 'object' }, 'text/plain', 'image/*'] },
      (value, task) => `${task.inputType} ${value.a ?? value}`
    )
    const kind = async (value) => (await agent.call('kind', value)).output
    expect(await kind({ a: 1 })).toBe('application/json 1')
    expect(await kind('x')).toBe('text/plain x')
    expect(await kind(new Content(Uint8Array.of(7), 'image/png'))).toBe('image/png 7')
    expect(await kind(new Content(Buffer.from('\ufeff{"a":2}')))).toBe('application/json 2')
    expect(await kind(new Content(Buffer.from('# x'), 'text/markdown'))).toBe('text/plain # x')
    expect(await codeOf(kind(Buffer.from('caf\xe9', 'latin1')))).toBe('INVALID_INPUT')
  })

  test('that JSON or UTF-8 would change in silence are refused before they leave', async () => {
    const handler = vi.fn(echo)
    const { agent, provider } = await pair(
      { name: 'json', input: 'application/json', output: 'application/json' },
      handler
    )
    await provider.provide(SHOUT, handler)
    const cycle = {}
    cycle.self = cycle
    const deep = JSON.parse('['.repeat(65) + ']'.repeat(65))
    for (const value of [{ n: NaN }, { m: new Map() }, { b: Buffer.of(1) }, 1n, cycle, deep]) {
      expect(await codeOf(agent.call('json', value))).toBe('INVALID_INPUT')
    }
    for (const value of ['\ud800', 5, undefined])
      expect(await codeOf(agent.call('text.shout', value))).toBe('INVALID_INPUT')
    expect([handler.mock.calls, await logTypes(agent)]).toEqual([[], []])
  })

  test('are checked against a Standard Schema: its JSON Schema by the requester, the rest by the provider', async () => {
    const input = z.object({ n: z.number().refine((n) => n !== 13, 'unlucky'), step: z.number().default(1) })
    const { agent } = await pair(
      { name: 'add', input, output: z.object({ sum: z.number() }) },
      ({ n, step }) => ({ sum: n + step, extra: 1 })
    )
    expect((await agent.call('add', { n: 1 })).output).toEqual({ sum: 2 })
    const early = await failure(agent.call('add', { n: 'one' }))
    expect([early.code, early.receipt, early.message]).toEqual([
      'INVALID_INPUT',
      undefined,
      expect.stringContaining('n')
    ])
    expect(await failure(agent.call('add', { n: 13 }))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringContaining('unlucky'),
      receipt: { status: 'failed' }
    })
  })

  test('that a handler gets wrong give a failed receipt, and are not sent', async () => {
    const { agent } = await pair({ name: 'count', output: { type: 'integer' } }, () => 'not a number')
    const { code, receipt } = await failure(agent.call('count', 'a'))
    expect([code, receipt.status, receipt.output]).toEqual(['INVALID_OUTPUT', 'failed', undefined])
  })
})

describe('a handler that throws', () => {
  test('gives a failed receipt in both logs, with its message and no stack trace', async () => {
    const { agent, provider } = await pair(SHOUT, () => {
      throw new Error(`out of paper\n${new Error('cause').stack}`)
    })
    const { code, message, receipt } = await failure(agent.call('text.shout', 'a'))
    expect([code, message, receipt.status]).toEqual([
      'TASK_FAILED',
      'text.shout failed: out of paper\nError: cause',
      'failed'
    ])
    expect((await provider.receipts()).receipts).toEqual([receipt])
    expect(Buffer.from(await agent.exportTrace(receipt.trace)).toString()).not.toContain('call.test')
    expect(Buffer.from(await agent.exportTrace(receipt.trace, { payloads: false })).toString()).not.toContain(
      'paper'
    )
    expect((await verified(agent, receipt.trace)).tasks[0]).toMatchObject({
      status: 'failed',
      error: 'TASK_FAILED'
    })
  })

  test.for([
    ['TASK_FAILED', undefined],
    ['TASK_FAILED', Object.create(null)],
    ['TASK_FAILED', new PervasiveError('NO_PROVIDER', 'not its to claim')],
    ['INVALID_INPUT', new PervasiveError('INVALID_INPUT', 'no such city')]
  ])('gives %s for %o', async ([code, thrown]) => {
    const { agent } = await pair(SHOUT, () => Promise.reject(thrown))
    expect(await failure(agent.call('text.shout', 'a'))).toMatchObject({
      code,
      receipt: { status: 'failed' }
    })
  })
})

describe('finding a provider', () => {
  test('names the near misses when there is none', async () => {
    const { agent } = await pair()
    await agent.discover()
    const error = await failure(agent.call('text.shuot', 'a', { timeout: 300 }))
    expect([error.code, error.message]).toEqual(['NO_PROVIDER', expect.stringContaining('text.shout')])
  })

  test('waits for one that comes later', async () => {
    const { agent, provider } = await pair()
    await agent.discover()
    const calling = agent.call('late', 'a')
    await provider.provide({ name: 'late' }, shout)
    expect((await calling).output).toBe('A')
  })

  test('takes the newest version that the input fits, and none that is withdrawn', async () => {
    const { agent, provider } = await pair(
      { name: 'v', version: '1.9.0', input: ['text/plain', 'image/png'] },
      () => 'old'
    )
    await provider.provide({ name: 'v', version: '1.10.0' }, () => 'new')
    await provider.provide({ name: 'v', version: '2.0.0-beta.1' }, () => 'beta')
    await expect.poll(async () => (await agent.discover('v')).matches.length).toBe(3)
    const outputs = [
      ['v', 'a'],
      ['v', Uint8Array.of(255)],
      [{ name: 'v', version: '<1.10' }, 'a']
    ].map(([target, input]) => agent.call(target, input))
    expect((await Promise.all(outputs)).map(({ output }) => output)).toEqual(['new', 'old', 'old'])
    await provider.withdraw('v')
    expect(await codeOf(agent.call('v', 'a', { timeout: 300 }))).toBe('NO_PROVIDER')
  })

  test('sends no input off this machine unless the caller says so', async () => {
    const handler = vi.fn(shout)
    const relay = await startNode({ bootstrap: true })
    const provider = await startNode({ peers: relay.addresses, listen: [] })
    await provider.provide(SHOUT, handler)
    await expect.poll(() => provider.addresses.join()).toContain('p2p-circuit')
    const agent = await startNode({ peers: relay.addresses, listen: [] })
    const error = await failure(agent.call('text.shout', 'a'))
    expect([error.code, error.message, handler.mock.calls]).toEqual([
      'NO_PROVIDER',
      expect.stringContaining(`provider: '${provider.did}'`),
      []
    ])
    for (const named of [provider.did, [relay.did, provider.did], 'anyone']) {
      expect((await agent.call('text.shout', 'a', { provider: named })).output).toBe('A')
    }
    expect(await codeOf(agent.call('text.shout', 'a'))).toBe('NO_PROVIDER')
  })

  test('is refused to those whom the provider does not allow, also under an Offer that they hold', async () => {
    const { agent, provider } = await pair()
    await agent.call('text.shout', 'a')
    const friend = await startNode({ peers: provider.addresses })
    await provider.provide({ ...SHOUT, allow: [friend.did] }, shout)
    expect([
      await codeOf(agent.call('text.shout', 'a')),
      await codeOf(agent.call('text.shout', 'a'))
    ]).toEqual(['NOT_ALLOWED', 'NOT_ALLOWED'])
    expect((await friend.call('text.shout', 'a')).output).toBe('A')
    expect((await audited(agent)).tasks.map(({ status }) => status)).toEqual(['completed', 'refused'])
  })
})

test('wrong arguments are named, and an option that would be ignored is refused', async () => {
  const node = await startNode()
  await node.provide(SHOUT, shout)
  const wrong = [
    ...[
      { maxprice: 1 },
      { policies: 'x' },
      { timeout: 0 },
      { provider: 'bob' },
      { optimize: { price: -1 } },
      { trace: 'x' },
      { conversation: '' }
    ].map((options) => () => node.call('text.shout', 'a', options)),
    ...[
      { name: '' },
      { name: 'a*' },
      { version: '1' },
      { input: 'text' },
      { price: -1 },
      { price: 1, reserve: 2 },
      { allow: ['bob'] },
      { concurrency: 0 },
      { tags: 'a' }
    ].map((options) => () => node.provide({ ...SHOUT, ...options }, () => 'replaced')),
    () => node.provide(SHOUT),
    () => node.call(undefined),
    () => startNode({ peer: [] }),
    () => collect(node.log.list({ peer: 'bob' }))
  ]
  for (const attempt of wrong) expect(await codeOf(attempt), String(attempt)).toBe('INVALID_ARGUMENT')
  expect((await node.call('text.shout', 'a')).output).toBe('A')
  await node.stop()
  for (const attempt of [
    () => node.call('text.shout', 'a'),
    () => node.provide(SHOUT, shout),
    () => node.receipts(),
    () => node.discover()
  ]) {
    expect(await codeOf(attempt)).toBe('STOPPED')
  }
})
