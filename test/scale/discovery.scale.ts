import { expect, test } from 'vitest'
import { DHT_ALONE, range, startNode } from '../discovery/fixture.js'

const providersOf = async (agent) =>
  (await agent.discover('text.shout')).matches.map(({ provider }) => provider)

test('an advert reaches all of 50 nodes, and all 30 providers of a capability are found', async () => {
  // A tree, so that most nodes hear only through others.
  const nodes = [await startNode({ dht: false })]
  while (nodes.length < 50)
    nodes.push(await startNode({ dht: false, via: nodes[Math.floor((nodes.length - 1) / 4)] }))
  await nodes[49].provide('text.first')
  await expect.poll(() => nodes.filter(({ size }) => size === 1).length).toBe(49)

  const providers = nodes.slice(20)
  await Promise.all(providers.map((node) => node.provide('text.shout')))
  const late = await startNode({ dht: false, via: nodes[0] })
  await expect.poll(() => providersOf(late)).toEqual(providers.map(({ did }) => did).sort())
})

// Kademlia connects nearly every pair of so few nodes, so this one process makes both ends of 500 handshakes.
test('all 30 providers are found through the DHT alone', async () => {
  const hub = await startNode(DHT_ALONE)
  const providers = []
  for (const _ of range(30, String)) {
    providers.push(await startNode({ ...DHT_ALONE, via: hub }))
    await providers.at(-1).provide('text.shout')
  }
  const agent = await startNode({ ...DHT_ALONE, via: hub })
  await expect.poll(() => providersOf(agent)).toEqual(providers.map(({ did }) => did).sort())
  expect(hub.size).toBe(0)
})
