import { describe, expect, it, onTestFinished } from 'vitest'
import { Announcer } from '../../src/network/announcer.js'
import { distance, hashKey, keyPosition, peerPosition } from '../../src/network/keyspace.js'
import { ProviderRecords } from '../../src/network/provider-records.js'
import { didFromPublicKey } from '../../src/objects/did.js'
import { NETWORK_LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { sha256 } from '../../src/objects/sha256.js'
import { joinedNetwork, joinedNetworks, NEVER } from './fixture.js'

async function providers(network, key, signal = NEVER) {
  const found = []
  for await (const did of network.dht.findProviders(key, signal)) found.push(did)
  return found.sort()
}

describe('the DHT', () => {
  it('yields every provider of a key, past the twentieth', async () => {
    const [holder, seeker] = await joinedNetworks(2)
    const body = { keys: [hashKey('main', 'name/common')], addresses: [] }
    const all = []
    while (all.length < 35) {
      // These run no DHT of their own, which keeps the test from connecting every pair of them.
      const { peers } = await joinedNetwork({ gossip: false, dht: false, peers: holder.peers.addresses })
      await peers.request(holder.peers.did, 'dht.provide', body, { signal: NEVER })
      all.push(peers.did)
    }
    expect(await providers(seeker, 'name/common')).toEqual(all.sort())
    expect(await providers(seeker, 'name/nobody')).toEqual([])
  })

  it('leads to a provider by any of its keys', async () => {
    const [, provider, seeker] = await joinedNetworks(3)
    for (let index = 0; index < 1500; index++) provider.dht.provide(`tag/${index}`)
    await expect.poll(() => providers(seeker, 'tag/1499')).toEqual([provider.peers.did])
    expect(await seeker.peers.connect(provider.peers.did, NEVER)).toBe('loopback')
  })

  it('hands its records to a peer that comes later, which drops them when the provider has gone', async () => {
    const provider = await joinedNetwork()
    provider.dht.provide('name/a')
    provider.dht.provide('name/b')
    provider.dht.unprovide('name/b')
    const holder = await joinedNetwork({ peers: provider.peers.addresses })
    const held = async (key) => {
      const body = { key: hashKey('main', key) }
      const { peers } = await holder.peers.request(holder.peers.did, 'dht.providers', body, { signal: NEVER })
      return peers
    }
    await expect
      .poll(() => held('name/a'))
      .toEqual([{ did: provider.peers.did, addresses: provider.peers.addresses }])
    expect(await held('name/b')).toEqual([])
    await provider.stop()
    await expect.poll(() => held('name/a')).toEqual([])
  })

  it('ends at once when the node is alone, and throws when the look-up is cut short', async () => {
    const alone = await joinedNetwork()
    expect(await providers(alone, 'name/a')).toEqual([])
    await expect(providers(alone, 'name/a', AbortSignal.abort())).rejects.toMatchObject({ code: 'CANCELLED' })
  })
})

describe('announcing', () => {
  it.each([
    [10, 1],
    [200, 60]
  ])('among %i peers, puts 500 keys on their nearest in at most %i walks', async (size, mostWalks) => {
    const positions = new Map(
      Array.from({ length: size }, (_, index) => didFromPublicKey(sha256(Uint8Array.of(index)))).map(
        (did) => [did, peerPosition(did)]
      )
    )
    const nearest = (key) => {
      const at = keyPosition(key)
      const sorted = [...positions].sort(([, a], [, b]) => distance(a, at) - distance(b, at))
      return sorted.slice(0, NETWORK_LIMITS.replicas).map(([did]) => did)
    }
    const held = new Map([...positions.keys()].map((did) => [did, new Set()]))
    const peers = {
      addresses: [],
      on: () => {},
      request: async (did, _method, { keys }) => keys.forEach((key) => held.get(did).add(key))
    }
    let walks = 0
    const stopping = new AbortController()
    onTestFinished(() => stopping.abort())
    const announcer = new Announcer(peers, async (key) => (walks++, nearest(key)), SILENT, stopping.signal)
    const keys = Array.from({ length: 500 }, (_, index) => hashKey('main', `tag/${index}`))
    for (const key of keys) announcer.add(key)
    const misplaced = () =>
      keys.filter((key) =>
        nearest(key)
          .slice(0, 4)
          .some((did) => !held.get(did).has(key))
      )
    await expect.poll(misplaced).toEqual([])
    expect(walks).toBeLessThanOrEqual(mostWalks)
  })
})

describe('provider records', () => {
  const keysOf = (name, count) => Array.from({ length: count }, (_, index) => `${name}/${index}`)
  const dids = (records, key) => records.get(key).map(({ did }) => did)

  it('lapse unless they are renewed', () => {
    let now = 0
    const records = new ProviderRecords(() => now)
    records.add('a', ['kept', 'lapsed'], [])
    now = NETWORK_LIMITS.recordLifetime - 1
    records.add('a', ['kept'], [])
    now++
    expect([dids(records, 'kept'), dids(records, 'lapsed')]).toEqual([['a'], []])
    now *= 2
    records.dropExpired()
    expect(records.has('a')).toBe(false)
  })

  it('are bounded for each peer and in all, at the cost of whoever has the most', () => {
    const { records: total, recordsPerPeer } = NETWORK_LIMITS
    const records = new ProviderRecords(() => 0)
    records.add('quiet', ['only'], [])
    records.add('first', keysOf('first', recordsPerPeer + 1), [])
    expect([dids(records, 'first/0'), dids(records, 'first/1')]).toEqual([[], ['first']])
    for (let peer = 1; peer < total / recordsPerPeer; peer++)
      records.add(`${peer}`, keysOf(peer, recordsPerPeer), [])
    expect([dids(records, 'only'), dids(records, 'first/1')]).toEqual([['quiet'], []])
  })
})
