import { expect, test } from 'vitest'
import { DHT_ALONE, NEVER, startNode } from './fixture.js'

function record(changes) {
  const events = []
  const ended = (async () => {
    for await (const { event, match } of changes) events.push(`${event} ${match.name}`)
  })()
  return { events, ended }
}

test('reports what is there, then arrivals, withdrawals, terms that no longer fit, and deaths', async () => {
  const hub = await startNode({ dht: false })
  const provider = await startNode({ dht: false, via: hub })
  const agent = await startNode({ dht: false, via: hub })
  const { cid } = await provider.provide('a.first')
  agent.peers.learn(provider.did, provider.peers.addresses)
  await agent.peers.connect(provider.did, NEVER)
  const stop = new AbortController()
  const { events, ended } = record(agent.watch({ name: 'a.*', maxPrice: 1 }, { signal: stop.signal }))
  const expected = []
  for (const [change, event] of [
    [() => provider.provide('b.other'), 'arrived a.first'],
    [() => provider.provide('a.second'), 'arrived a.second'],
    [() => provider.withdraw(cid), 'departed a.first'],
    [() => provider.provide('a.second', { price: 2 }), 'departed a.second'],
    [() => provider.provide('a.second', { price: 1 }), 'arrived a.second'],
    [() => provider.kill(), 'departed a.second']
  ]) {
    await change()
    expected.push(event)
    await expect.poll(() => events).toEqual(expected)
  }
  stop.abort()
  await ended
})

test('works with the DHT alone, ends when the node stops, and checks its query at once', async () => {
  const provider = await startNode(DHT_ALONE)
  await provider.provide('a.first')
  const agent = await startNode({ ...DHT_ALONE, via: provider })
  expect(() => agent.watch({ nmae: 'a' })).toThrow(/nmae/)
  const { events, ended } = record(agent.watch())
  await expect.poll(() => events).toEqual(['arrived a.first'])
  await agent.stop()
  await ended
})
