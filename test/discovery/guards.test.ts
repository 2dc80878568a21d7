import { expect, test } from 'vitest'
import { encodeBlock } from '../../src/objects/block.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { joinedNetwork } from '../network/fixture.js'
import { capability, DHT_ALONE, GOSSIP_ALONE, NEVER, notaryOf, range, signed, startNode } from './fixture.js'

const request = (from, to, method, body) => from.peers.request(to.did, method, body, { signal: NEVER })

function badAdverts() {
  const forged = signed(notaryOf(), 'forged').advert.bytes
  forged[10] ^= 1
  const bytesOf = (notary, options) => signed(notary, 'bad', options).advert.bytes
  return {
    BAD_SIGNATURE: forged,
    MALFORMED: Uint8Array.of(0xff, 1, 2),
    WRONG_OVERLAY: bytesOf(notaryOf({ overlay: 'other' })),
    EXPIRED: bytesOf(notaryOf({ now: () => Date.now() - 3_600_000 })),
    CLOCK_SKEW: bytesOf(notaryOf({ now: () => Date.now() + 3_600_000 })),
    TOO_LARGE: bytesOf(notaryOf(), { body: { padding: 'x'.repeat(40_000) } })
  }
}

test('a bad advert gets its code and is not kept', async () => {
  const node = await startNode()
  for (const [code, bytes] of Object.entries(badAdverts())) {
    expect(() => node.accept(bytes, undefined), code).toThrow(expect.objectContaining({ code }))
  }
  expect(node.size).toBe(0)
  const { advert, provider } = signed(notaryOf(), 'good')
  node.accept(advert.bytes, provider)
  expect(() => node.accept(advert.bytes, notaryOf().did)).toThrow(
    expect.objectContaining({ code: 'WRONG_PARTY' })
  )
})

test('invalid and outranked gossip is not forwarded', async () => {
  const middle = await startNode(GOSSIP_ALONE)
  const [sender, listener] = await Promise.all(
    range(2, () => joinedNetwork({ dht: false, peers: middle.peers.addresses }))
  )
  const heard = []
  sender.gossip.subscribe('adverts', () => 'ignore')
  listener.gossip.subscribe('adverts', (bytes) => (heard.push(Buffer.from(bytes).toString('hex')), 'ignore'))
  const good = new Set()
  const send = async (name, provider = notaryOf()) => {
    const { bytes } = signed(provider, name, { body: { sequence: 2 } }).advert
    good.add(Buffer.from(bytes).toString('hex'))
    await sender.gossip.publish('adverts', bytes)
    return Buffer.from(bytes).toString('hex')
  }
  await expect.poll(async () => (await send('first'), heard.length), { interval: 200 }).toBeGreaterThan(0)

  const provider = notaryOf()
  await send('newer', provider)
  for (const bytes of [...Object.values(badAdverts()), signed(provider, 'newer').advert.bytes]) {
    await sender.gossip.publish('adverts', bytes)
  }
  const last = await send('last')
  await expect.poll(() => heard).toContain(last)
  expect(heard.filter((each) => !good.has(each))).toEqual([])
  expect(new Set(await middle.held())).toEqual(new Set(['first', 'last', 'newer']))
})

test('bad requests get coded errors, and a flood is slowed', async () => {
  const node = await startNode({ dht: false })
  const peer = await startNode({ ...DHT_ALONE, dht: false, via: node })
  const discover = (notary, query) => ({
    message: notary.seal('Discover', { lifetime: 1000, body: { query } }).bytes
  })
  for (const [method, body, code] of [
    ['catalog.push', { adverts: [signed(notaryOf(), 'theirs').advert.bytes] }, 'WRONG_PARTY'],
    ['catalog.push', { adverts: 'none' }, 'MALFORMED'],
    ['catalog.list', { after: -1 }, 'MALFORMED'],
    ['catalog.fetch', { ids: new Uint8Array(17) }, 'MALFORMED'],
    ['catalog.fetch', { ids: new Uint8Array(16 * 129) }, 'MALFORMED'],
    ['catalog.confirm', {}, 'MALFORMED'],
    ['schema.get', { schema: encodeBlock({}).cid }, 'NOT_FOUND'],
    ['discover', discover(notaryOf(), {}), 'WRONG_PARTY'],
    ['discover', discover(peer.notary, { version: 'new' }), 'INVALID_ARGUMENT']
  ]) {
    await expect(request(peer, node, method, body), method).rejects.toMatchObject({ code })
  }
  const body = discover(peer.notary, {})
  const flood = await Promise.allSettled(range(900, () => request(peer, node, 'discover', body)))
  expect(flood.map(({ reason }) => reason?.code)).toContain('OVERLOADED')
})

test('an unlisted capability and its schema stay on their node', async () => {
  const provider = await startNode()
  const peer = await startNode({ via: provider })
  const input = { type: 'integer' }
  await provider.provide('secret', { input })
  await expect.poll(() => peer.size).toBe(1)
  const { cid, contract, advert } = await provider.provide('secret', { input, unlisted: true })
  await provider.provide('other', { unlisted: true })

  expect(await provider.names()).toEqual(['other', 'secret'])
  expect(provider.ownListing(cid).advert.cid).toEqual(advert.cid)
  expect(await peer.names()).toEqual([])
  expect(await provider.ownMatches({}, peer.did, NEVER)).toEqual([])
  await expect(peer.schema(contract.io.input[0].schema, [provider.did], NEVER)).rejects.toMatchObject({
    code: 'NOT_FOUND'
  })
  expect(
    await request(peer, provider, 'catalog.fetch', { ids: advert.cid.multihash.digest.slice(0, 16) })
  ).toEqual({ adverts: [] })

  await provider.provide('secret', { input })
  expect([await provider.names(), await peer.names()]).toEqual([['other', 'secret'], ['secret']])
})

test('a schema comes from whoever has it, and only with the right hash', async () => {
  const provider = await startNode({ dht: false })
  const [schema] = capability('a', { input: { type: 'integer' } }).schemas
  await provider.provide('a', { input: { type: 'integer' } })
  const keeper = await startNode({ dht: false, via: provider })
  await keeper.schema(schema.cid, [provider.did], NEVER)
  await provider.kill()

  const liar = await joinedNetwork({ dht: false })
  let lies = 0
  liar.peers.handle('schema.get', () => (lies++, { bytes: encodeBlock({ type: 'string' }).bytes }))
  const agent = await startNode({ dht: false, via: [liar, keeper] })
  await agent.peers.joined()
  expect((await agent.schema(schema.cid, [liar.peers.did], NEVER)).bytes).toEqual(
    new Uint8Array(schema.bytes)
  )
  expect(lies).toBe(1)
})

test('a node whose catalog is full of noise still finds what it asks for', async () => {
  const hub = await startNode({ dht: false })
  const capacity = { heardPlaces: 5, heardPlacesPerPeer: 5, askedPlaces: 5, placesPerProvider: 5 }
  await hub.provide('wanted', { version: '1.0.0' })
  for (const { advert, provider } of range(20, () => signed(notaryOf(), 'noise')))
    hub.accept(advert.bytes, provider)
  await hub.provide('wanted', { version: '2.0.0' })
  const agent = await startNode({ dht: false, via: hub, capacity })
  await expect.poll(() => agent.size).toBe(5)
  expect(await agent.names('wanted')).toEqual(['wanted', 'wanted'])
  await expect(Promise.all(range(6, (index) => agent.provide(`own.${index}`)))).rejects.toMatchObject({
    code: 'TOO_LARGE'
  })
})

test('an old advert is signed anew, which changes nothing for peers but its expiry', async () => {
  let skip = 0
  const now = () => Date.now() + skip
  const provider = await startNode({ now })
  const agent = await startNode({ now, via: provider })
  const { cid, advert } = await provider.provide('a')
  await expect.poll(() => agent.size).toBe(1)
  const { revision } = agent
  skip = 11 * 60_000
  const fresh = provider.ownListing(cid).advert
  expect(fresh.expiry).toBeGreaterThan(advert.expiry)
  await expect
    .poll(async () => (await agent.known(agent.compile(), NEVER))[0].advert.expiry)
    .toBe(fresh.expiry)
  expect(agent.revision).toBe(revision)
})

test('a peer that names an endless wait is asked once', async () => {
  const [node, busy] = [await startNode(DHT_ALONE), await joinedNetwork({ dht: false })]
  let asked = 0
  busy.peers.handle('discover', () => {
    asked++
    throw new PervasiveError('OVERLOADED', 'Later', { retryAfter: 2 ** 40 })
  })
  node.peers.learn(busy.peers.did, busy.peers.addresses)
  await node.peers.connect(busy.peers.did, NEVER)
  expect((await node.search(node.compile('text.shout'), NEVER)).complete).toBe(false)
  expect(asked).toBe(1)
})
