import { describe, expect, test, vi } from 'vitest'
import { DISCOVERY_LIMITS } from '../../src/objects/limits.js'
import { z } from 'zod'
import { keysFor } from '../../src/discovery/keys.js'
import { freePort } from '../network/fixture.js'
import { DHT_ALONE, GOSSIP_ALONE, NEVER, range, startNode, SYNC_ALONE } from './fixture.js'

const PATHS = [
  ['all paths', {}],
  ['the DHT alone', DHT_ALONE],
  ['gossip alone', GOSSIP_ALONE],
  ['sync alone', SYNC_ALONE]
]

async function providersUnder({ dht }, keys) {
  const providers = []
  for (const key of keys) for await (const did of dht.findProviders(key, NEVER)) providers.push(did)
  return providers
}

describe.each(PATHS)('with %s', (_, paths) => {
  test('a late joiner finds a provider, then sees its new terms and its withdrawal', async () => {
    const hub = await startNode(paths)
    const provider = await startNode({ ...paths, via: hub })
    const { cid } = await provider.provide('text.shout')
    // Nothing acknowledges a DHT record.
    if (paths === DHT_ALONE)
      await expect.poll(() => providersUnder(hub, ['name/text.shout'])).toEqual([provider.did])
    const late = await startNode({ ...paths, via: hub })
    expect(await late.discover('text.shout')).toMatchObject({
      matches: [
        {
          cid: cid.toString(),
          name: 'text.shout',
          provider: provider.did,
          addresses: provider.peers.addresses
        }
      ],
      complete: true
    })

    await provider.provide('text.shout', { price: 2 })
    await expect
      .poll(async () => (await late.discover('text.shout')).matches)
      .toMatchObject([{ price: { amount: '2' } }])
    await provider.withdraw(cid)
    await expect.poll(() => late.names('text.shout', { timeout: 100 })).toEqual([])
  })

  test('a killed provider leaves the results, and is back when it restarts', async () => {
    const hub = await startNode(paths)
    let skip = 0
    const agent = await startNode({ ...paths, via: hub, now: () => Date.now() + skip })
    const provider = await startNode({ ...paths, via: hub })
    await Promise.all([provider.provide('kept'), provider.provide('dropped'), agent.provide('own')])
    await expect.poll(() => agent.names()).toEqual(['dropped', 'kept', 'own'])

    await provider.kill()
    skip = 5000
    await expect.poll(() => agent.names()).toEqual(['own'])
    expect(await agent.nearMisses(agent.compile('kept'))).toMatchObject([
      { reason: expect.stringMatching(/does not answer/) }
    ])

    const restarted = await startNode({ ...paths, via: hub, seed: provider.seed })
    await restarted.provide('kept')
    await expect.poll(() => agent.names()).toEqual(['kept', 'own'])
  })
})

test('a killed provider leaves the results of a node that never met it', async () => {
  const hub = await startNode({ dht: false })
  const provider = await startNode({ dht: false, via: hub })
  await provider.provide('text.shout')
  let skip = 0
  const agent = await startNode({ dht: false, via: hub, now: () => Date.now() + skip })
  await expect.poll(() => agent.held()).toEqual(['text.shout'])
  expect(agent.peers.connected()).toEqual([hub.did])
  await provider.kill()
  skip = 5000
  expect(await agent.names()).toEqual([])
  expect(await agent.held()).toEqual([])
})

test('the DHT alone leads to a provider by every kind of key', async () => {
  const hub = await startNode(DHT_ALONE)
  const provider = await startNode({ ...DHT_ALONE, via: hub })
  const terms = { input: 'image/*', output: z.object({ total: z.number() }), tags: ['OCR'] }
  const { cid, contract } = await provider.provide('finance.invoice.read', terms)
  const queries = [
    'finance.invoice.read',
    'finance.*',
    `cid:${cid}`,
    { input: 'image/png' },
    { output: 'application/*' },
    { schema: contract.io.output[0].schema.toString() },
    { tags: ['ocr'] },
    { text: 'invoices' }
  ]
  const agent = await startNode({ ...DHT_ALONE, via: hub })
  for (const query of queries) {
    const [keys] = keysFor(agent.compile(query).query)
    await expect.poll(() => providersUnder(agent, keys)).toContain(provider.did)
    expect(await agent.names(query)).toEqual(['finance.invoice.read'])
  }
  expect(hub.size).toBe(0)
})

test('gossip alone carries an advert along a chain, also one from before the provider had a peer', async () => {
  const provider = await startNode(GOSSIP_ALONE)
  await provider.provide('early')
  const middle = await startNode(GOSSIP_ALONE)
  const far = await startNode({ ...GOSSIP_ALONE, via: middle })
  await far.peers.joined()
  provider.peers.learn(middle.did, middle.peers.addresses)
  await provider.peers.connect(middle.did, NEVER)
  await expect.poll(() => far.held()).toEqual(['early'])
  expect(far.peers.connected()).toEqual([middle.did])
})

test('a restarted provider withdraws what it no longer serves, and outranks its old adverts though its clock is behind', async () => {
  const hub = await startNode({ dht: false })
  const provider = await startNode({ dht: false, via: hub })
  await Promise.all([provider.provide('kept', { price: 1 }), provider.provide('dropped')])
  await expect.poll(() => hub.size).toBe(2)
  await provider.kill()
  const restarted = await startNode({
    dht: false,
    via: hub,
    seed: provider.seed,
    now: () => Date.now() - 20_000
  })
  await restarted.provide('kept', { price: 2 })
  const held = async () =>
    (await hub.known(hub.compile(), NEVER)).map(({ contract, advert }) => [
      contract.name,
      advert.body.price.amount
    ])
  await expect.poll(held).toEqual([['kept', '2']])
})

test('adverts and withdrawals cross a partition that heals', async () => {
  const [west, east] = await Promise.all([startNode({ dht: false }), startNode({ dht: false })])
  const [provider, agent] = await Promise.all([
    startNode({ dht: false, via: west }),
    startNode({ dht: false, via: east })
  ])
  const old = await provider.provide('old')
  agent.accept(old.advert.bytes, provider.did)
  await provider.withdraw(old.cid)
  await provider.provide('new')
  expect(await agent.held()).toEqual(['old'])

  west.peers.learn(east.did, east.peers.addresses)
  await west.peers.connect(east.did, NEVER)
  await expect.poll(() => agent.held()).toEqual(['new'])
  agent.accept(old.advert.bytes, provider.did)
  expect(await agent.held()).toEqual(['new'])
})

test('news is told to a bounded number of peers, and the others get it all the same', async () => {
  const { newsPeers } = DISCOVERY_LIMITS
  const hub = await startNode(SYNC_ALONE)
  const leaves = await Promise.all(range(newsPeers + 3, () => startNode({ ...SYNC_ALONE, via: hub })))
  await expect.poll(() => hub.peers.connected().length).toBe(leaves.length)
  const request = vi.spyOn(hub.peers, 'request')
  const told = () =>
    request.mock.calls.filter(([, method]) => method === 'catalog.news').map(([peer]) => peer)
  await leaves[0].provide('new')
  await expect.poll(told).not.toEqual([])
  expect(new Set(told()).size).toBe(newsPeers)
  for (const leaf of leaves) expect(await leaf.names('new')).toEqual(['new'])
})

test('a stopping node withdraws its adverts', async () => {
  const hub = await startNode()
  const provider = await startNode({ via: hub })
  await provider.provide('text.shout')
  await expect.poll(() => hub.size).toBe(1)
  await provider.stop()
  await expect.poll(() => hub.size).toBe(0)
  await expect(provider.discover()).rejects.toMatchObject({ code: 'STOPPED' })
  await expect(provider.provide('more')).rejects.toMatchObject({ code: 'STOPPED' })
})

test('a catalog of many pages reaches a late joiner, by sync and by Discover', async () => {
  const provider = await startNode({ dht: false })
  for (const index of range(1100, String)) await provider.provide(`many.${index}`)
  const [synced, asking] = await Promise.all([
    startNode({ ...SYNC_ALONE, via: provider }),
    startNode({ ...GOSSIP_ALONE, gossip: false, via: provider })
  ])
  await expect.poll(() => synced.size).toBe(1100)
  await asking.peers.joined()
  const { listings, complete } = await asking.search(asking.compile('many.*'), NEVER)
  expect([listings.length, complete]).toEqual([1100, true])
})

test('overlays do not see each other', async () => {
  const provider = await startNode({ overlay: 'one' })
  await provider.provide('text.shout')
  const [inside, outside] = await Promise.all(
    ['one', 'other'].map((overlay) => startNode({ overlay, via: provider }))
  )
  expect(await inside.names()).toEqual(['text.shout'])
  await outside.peers.joined()
  expect(await outside.discover({}, { timeout: 300 })).toMatchObject({ matches: [], complete: false })
})

test('an empty result does not wait for the deadline, unless the node lacks the peers that it was given', async () => {
  const forever = { timeout: 3_600_000 }
  const alone = await startNode()
  expect(await alone.discover('nothing', forever)).toEqual({ matches: [], complete: true, nearMisses: [] })
  expect(await (await startNode({ via: alone })).discover('nothing', forever)).toMatchObject({
    matches: [],
    complete: true
  })

  const listen = [`/ip4/127.0.0.1/tcp/${await freePort()}`]
  const early = await startNode({ peers: listen })
  const names = early.names('text.shout', forever)
  const cancelled = early.discover('nothing', { ...forever, signal: AbortSignal.timeout(10) })
  await expect(cancelled).rejects.toMatchObject({ code: 'TIMEOUT' })
  await early.peers.joined()
  await (await startNode({ listen })).provide('text.shout')
  expect(await names).toEqual(['text.shout'])
})

test('a provider that uses the DHT alone is found beside those in a synced catalog', async () => {
  const hub = await startNode()
  await hub.provide('text.shout')
  const quiet = await startNode({ ...DHT_ALONE, via: hub })
  await quiet.provide('text.shout')
  const agent = await startNode({ via: hub })
  await expect.poll(() => providersUnder(agent, ['name/text.shout'])).toContain(quiet.did)
  await expect.poll(() => agent.names('text.shout')).toHaveLength(2)
})

test("a provider's word for its newer adverts does not cover one that it has withdrawn", async () => {
  const provider = await startNode({ ...DHT_ALONE, dht: false })
  const listings = [await provider.provide('first'), await provider.provide('second')]
  await provider.withdraw(listings[1].cid)
  let skip = 0
  const agent = await startNode({ ...DHT_ALONE, dht: false, now: () => Date.now() + skip })
  for (const { advert } of listings) agent.accept(advert.bytes, provider.did)
  skip = 5000
  expect(await agent.names('first')).toEqual(['first'])
  expect(await agent.names('second')).toEqual([])
})
