import { describe, expect, test, vi } from 'vitest'
import { LIMITS } from '../../src/objects/limits.js'
import { codeOf, failure } from '../support/errors.js'
import {
  aborted,
  audited,
  gate,
  logTypes,
  market,
  pair,
  SHOUT,
  shout,
  startNode,
  verified
} from '../support/nodes.js'

const priced = (...prices) => market(...prices.map((price) => [{ ...SHOUT, price }]))
const amountOf = async (calling) => (await calling).receipt.price.amount
const tally = (results, providers) =>
  providers.map(({ did }) => results.filter(({ receipt }) => receipt.provider === did).length)

describe('the choice', () => {
  test('is the cheapest by default, is explained, and tells the losers nothing', async () => {
    const { agent, providers } = await priced(11, 10, 40)
    const { receipt } = await agent.call('text.shout', 'a')
    expect(receipt.provider).toBe(providers[1].did)
    const { weights, bids } = (await agent.trace(receipt.trace)).tasks[0].choice
    expect(weights).toEqual({ price: 0.8, trust: 0.2 })
    expect(bids.map(({ price, scores, chosen }) => [price.amount, scores.price, chosen])).toEqual([
      ['10', 1, true],
      ['11', 10 / 11, false],
      ['40', 0.25, false]
    ])
    expect(await logTypes(agent)).toContain('Selection')
    expect([await logTypes(providers[0]), await logTypes(providers[2])]).toEqual([[], []])
    expect(Buffer.from(await agent.exportTrace(receipt.trace)).includes(providers[0].did)).toBe(false)
  })

  test("follows the caller's weights over latency and its own signals", async () => {
    const { agent, providers } = await market(
      [{ ...SHOUT, price: 1, slo: { latency: 600_000 } }],
      [{ ...SHOUT, price: 2, slo: { latency: 10 } }],
      [{ ...SHOUT, price: 3, slo: { latency: 600_000 } }]
    )
    const signals = ({ provider }) => (provider === providers[2].did ? { quality: 0.9 } : {})
    expect(await amountOf(agent.call('text.shout', 'a', { optimize: { latency: 3, price: 1 } }))).toBe('2')
    expect(
      await amountOf(agent.call('text.shout', 'a', { optimize: { quality: 3, price: 1 }, signals }))
    ).toBe('3')
    const [best] = await agent.offers('text.shout', {
      gather: { wait: 5000 },
      optimize: { readability: 3, price: 1 }
    })
    expect(best).toMatchObject({
      provider: providers[0].did,
      score: 0.25,
      scores: { readability: 0, price: 1 }
    })
  })

  test('turns to a provider that comes later, and to a price that has dropped', async () => {
    const { agent, providers } = await priced(5)
    const price = () => amountOf(agent.call('text.shout', 'a'))
    expect(await price()).toBe('5')
    await (await startNode({ peers: agent.addresses })).provide({ ...SHOUT, price: 3 }, shout)
    await expect.poll(price).toBe('3')
    await providers[0].provide({ ...SHOUT, price: 2 }, shout)
    await expect.poll(price).toBe('2')
  })

  test('does not wait for a bidder that is silent', async () => {
    const asked = gate()
    const { agent } = await market(
      [{ ...SHOUT, quote: () => (asked.open(), new Promise(() => {})) }],
      [{ ...SHOUT, price: 9 }]
    )
    expect(await amountOf(agent.call('text.shout', 'a', { gather: { wait: 20 }, timeout: 4000 }))).toBe('9')
    await asked.opened
  })

  test('keeps to the budget, and never compares units', async () => {
    const { agent } = await priced(5, { amount: 1, unit: 'USD' })
    expect((await agent.call('text.shout', 'a', { maxPrice: 5 })).receipt.price).toEqual({
      amount: '5',
      unit: 'credit'
    })
    const error = await failure(agent.call('text.shout', 'a', { maxPrice: 4 }))
    expect([error.code, error.message]).toEqual(['NO_PROVIDER', expect.stringContaining('asks 5 credit')])
  })

  test('can be made among the answers to a broadcast, with no catalog to go by', async () => {
    const discovery = { sync: false, dht: false }
    const hub = await startNode({ discovery })
    for (const [name, price] of [
      ['text.shout', 2],
      ['text.shout', 1],
      ['other', 0]
    ]) {
      await (await startNode({ peers: hub.addresses, discovery })).provide({ name, price }, shout)
    }
    const agent = await startNode({ peers: hub.addresses, discovery })
    const request = vi.spyOn(agent.parts.peers, 'request')
    const options = { broadcast: true, gather: { count: 2, wait: 2000 } }
    await expect
      .poll(async () => (await agent.offers('text.shout', options)).map(({ price }) => price.amount))
      .toEqual(['1', '2'])
    expect(await amountOf(agent.call('text.shout', 'a', options))).toBe('1')
    expect(request.mock.calls.filter(([, method]) => method === 'intent')).toEqual([])
  })

  test('agrees exactly the features that were asked for', async () => {
    const { agent } = await pair({ ...SHOUT, features: ['fast@2', 'tidy'] }, (_, { features }) =>
      features.join()
    )
    expect((await agent.call({ name: 'text.shout', features: ['fast@2'] }, 'a')).output).toBe('fast@2')
    expect((await agent.call('text.shout', 'a')).output).toBe('')
    expect(
      await codeOf(agent.call({ name: 'text.shout', features: ['fast@1'] }, 'a', { timeout: 200 }))
    ).toBe('NO_PROVIDER')
  })
})

describe('negotiation', () => {
  const HAGGLE = { ...SHOUT, price: 10, reserve: 6 }

  test('by default meets a budget from the reserve up, and the rounds are in the evidence', async () => {
    const { agent, provider } = await pair(HAGGLE)
    expect(await amountOf(agent.call('text.shout', 'a'))).toBe('10')
    const { receipt } = await agent.call('text.shout', 'a', { maxPrice: 7 })
    expect(receipt.price.amount).toBe('7')
    expect((await provider.trace(receipt.trace)).events.map(({ type }) => type)).toEqual(
      expect.arrayContaining(['Offer', 'Negotiate'])
    )
    expect((await verified(provider, receipt.trace)).envelopes).toBe(7)
    expect((await failure(agent.call('text.shout', 'a', { maxPrice: 5 }))).message).toContain(
      'last price, 6 credit'
    )
  })

  test('takes a hook on each side, for a bounded number of rounds', async () => {
    const theirs = vi.fn(({ asked }) => Number(asked.amount) - 1)
    const { agent } = await pair({ ...SHOUT, price: 10, negotiate: theirs })
    expect(
      await amountOf(
        agent.call('text.shout', 'a', { negotiate: ({ price }) => (price.amount === '8' ? 'accept' : 1) })
      )
    ).toBe('8')
    expect(theirs.mock.calls.map(([{ bid, round, requester }]) => [bid.amount, round, requester])).toEqual([
      ['1', 1, agent.did],
      ['1', 2, agent.did]
    ])
    theirs.mockClear()
    expect([
      await codeOf(agent.call('text.shout', 'a', { negotiate: () => 1 })),
      theirs.mock.calls.length
    ]).toEqual(['NO_PROVIDER', 4])
    theirs.mockReturnValue(undefined)
    expect((await failure(agent.call('text.shout', 'a', { negotiate: () => 1 }))).message).toContain(
      'walked away'
    )
    await expect(
      agent.call('text.shout', 'a', { negotiate: () => Promise.reject(new RangeError('mine')) })
    ).rejects.toThrow(RangeError)
  })

  test('can be done step by step', async () => {
    const { agent } = await pair(HAGGLE)
    const [first] = await agent.offers('text.shout')
    const second = await agent.counter(first, 2)
    const third = await agent.counter(second.cid, '6.5')
    expect([first, second, third].map(({ price, round }) => [price.amount, round])).toEqual([
      ['10', 0],
      ['8', 1],
      ['6.5', 2]
    ])
    expect(await codeOf(agent.accept(first, 'a'))).toBe('OFFER_INVALID')
    for (const text of ['a', 'b'])
      expect((await agent.accept(third, text)).receipt).toMatchObject({
        offer: third.cid,
        price: third.price
      })
    expect(await codeOf(agent.counter(third, 6))).toBe('OFFER_INVALID')
    await agent.decline(third)
    expect(await codeOf(agent.accept(third, 'c'))).toBe('OFFER_INVALID')
    expect((await audited(agent)).receipts).toHaveLength(2)
  })

  test('an Offer is held for a while after it has expired, and then forgotten', async () => {
    let ahead = 0
    const node = await startNode({ now: () => Date.now() + ahead })
    await node.provide(SHOUT, shout)
    const [offer] = await node.offers('text.shout')
    const accept = () => node.accept(offer, 'a', { idempotencyKey: 'once' })
    const { receipt } = await accept()
    const later = async (time) => {
      ahead += time
      await node.provide({ ...SHOUT, name: `later.n${ahead}` }, shout)
      await node.offers(`later.n${ahead}`)
    }
    await later(1.5 * LIMITS.offerLifetime)
    expect((await accept()).receipt).toEqual(receipt)
    await later(LIMITS.offerLifetime)
    await expect(accept()).rejects.toThrow('holds no Offer')
  })

  test('a quote depends on the size of each input and on the load', async () => {
    const release = gate()
    const quote = ({ inputSize, running }) => (inputSize > 100 ? undefined : inputSize + 100 * running)
    const { agent } = await pair({ ...SHOUT, quote }, (text) =>
      text === 'slow' ? release.opened.then(() => text) : text
    )
    expect([
      await amountOf(agent.call('text.shout', 'é')),
      await amountOf(agent.call('text.shout', 'abcde'))
    ]).toEqual(['2', '5'])
    await agent.submit('text.shout', 'slow')
    expect(await amountOf(agent.call('text.shout', 'a'))).toBe('101')
    expect((await failure(agent.call('text.shout', 'a'.repeat(101)))).message).toContain('declined')
    const [offer] = await agent.offers('text.shout', { inputSize: 3 })
    expect(await codeOf(agent.accept(offer, 'abcd'))).toBe('TOO_LARGE')
    release.open()
  })

  test('spending and earnings are added up from the receipts', async () => {
    const { agent, provider } = await pair(
      { ...SHOUT, price: 0.1 },
      (text) => text || Promise.reject(new Error('empty'))
    )
    await Promise.allSettled(['a', 'b', 'c', ''].map((text) => agent.call('text.shout', text)))
    const row = { capability: 'text.shout', tasks: 4, completed: 3, amount: '0.3', unit: 'credit' }
    expect(await agent.usage()).toEqual([{ ...row, direction: 'spent', peer: provider.did }])
    expect(await provider.usage()).toEqual([{ ...row, direction: 'earned', peer: agent.did }])
  })
})

describe('load', () => {
  test('is shared by equal providers', async () => {
    const { agent, providers } = await priced(1, 1, 1)
    const results = []
    for (let call = 0; call < 9; call++) results.push(await agent.call('text.shout', 'a'))
    expect(tally(results, providers)).toEqual([3, 3, 3])
  })

  test('spills from a full provider to a dearer one', async () => {
    const release = gate()
    const { agent, providers } = await market(
      [{ ...SHOUT, concurrency: 1 }, (text) => release.opened.then(() => text)],
      [{ ...SHOUT, price: 1 }]
    )
    await agent.submit('text.shout', 'a')
    const { receipt } = await agent.call('text.shout', 'b')
    expect(receipt.provider).toBe(providers[1].did)
    expect((await verified(agent, receipt.trace)).tasks.map(({ status, error }) => [status, error])).toEqual([
      ['refused', 'OVERLOADED'],
      ['completed', undefined]
    ])
    release.open()
  })

  test('on the only provider is OVERLOADED, with a time to retry', async () => {
    const { agent } = await pair({ ...SHOUT, concurrency: 1 }, (_, { signal }) => aborted(signal))
    await agent.submit('text.shout', 'a')
    const { code, retryAfter } = await failure(agent.call('text.shout', 'b', { timeout: 2000 }))
    expect([code, retryAfter > 0]).toEqual(['OVERLOADED', true])
  })

  test('past the limit waits its turn, and the limit holds', async () => {
    let [running, most] = [0, 0]
    const { agent } = await pair({ ...SHOUT, concurrency: 3 }, async (text) => {
      most = Math.max(most, ++running)
      await new Promise(setImmediate)
      running--
      return text
    })
    expect(await Promise.all(Array.from({ length: 12 }, () => agent.call('text.shout', 'a')))).toHaveLength(
      12
    )
    expect(most).toBeLessThanOrEqual(3)
  })

  test('from one requester cannot take all the room that the others need', async () => {
    const { agent, provider } = await pair({ ...SHOUT, idempotent: true }, (text, { signal }) =>
      text === 'hog' ? aborted(signal) : text
    )
    const stop = new AbortController()
    const hogs = Promise.allSettled(
      Array.from({ length: 260 }, () => agent.call('text.shout', 'hog', { signal: stop.signal }))
    )
    await expect.poll(() => provider.status().running).toBe(256)
    expect((await (await startNode({ peers: provider.addresses })).call('text.shout', 'mine')).output).toBe(
      'mine'
    )
    stop.abort()
    await hogs
  })
})

describe('a quorum', () => {
  const answering = (...handlers) => market(...handlers.map((handler) => [SHOUT, handler]))

  test('takes what most agree on, and keeps every receipt on one trace', async () => {
    const lied = gate()
    const honest = (text) => lied.opened.then(() => shout(text))
    const { agent, providers } = await answering(
      () => (lied.open(), 'lie'),
      honest,
      honest,
      (_, { signal }) => aborted(signal)
    )
    const { output, agreed, receipt, receipts } = await agent.quorum('text.shout', 'a', {
      providers: 4,
      agree: 2
    })
    expect([output, agreed.toSorted()]).toEqual(['A', [providers[1].did, providers[2].did].toSorted()])
    const { tasks } = await verified(agent, receipt.trace)
    expect(tasks.map(({ provider }) => provider).toSorted()).toEqual(
      providers.map(({ did }) => did).toSorted()
    )
    expect(new Set(receipts)).toEqual(new Set(tasks.flatMap((task) => task.receipt ?? [])))
  })

  test('fails when too few agree, and sends nothing when too few bid', async () => {
    const first = vi.fn(() => 'one')
    const { agent } = await answering(
      first,
      () => 'ONE',
      () => Promise.reject(new Error('no'))
    )
    const few = await failure(agent.quorum('text.shout', 'a', { providers: 4, timeout: 500 }))
    expect([few.code, few.message, first.mock.calls]).toEqual([
      'NO_PROVIDER',
      expect.stringContaining('4 providers'),
      []
    ])
    const { code, receipt } = await failure(agent.quorum('text.shout', 'a', { providers: 3 }))
    expect([code, (await verified(agent, receipt.trace)).receipts.length]).toEqual(['NO_QUORUM', 3])
    const equal = (one, other) => one.toLowerCase() === other.toLowerCase()
    expect((await agent.quorum('text.shout', 'a', { providers: 3, equal })).agreed).toHaveLength(2)
  })
})
