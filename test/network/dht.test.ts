import { describe, expect, it } from 'vitest'
import { joinedNetworks, NEVER } from './fixture.js'

async function providers(network, key) {
  const found = []
  for await (const did of network.dht.findProviders(key, NEVER)) found.push(did)
  return found.sort()
}

describe('the DHT', () => {
  it('finds a provider', async () => {
    const [, provider, seeker] = await joinedNetworks(3)
    provider.dht.provide('name/a')
    await expect.poll(() => providers(seeker, 'name/a')).toEqual([provider.peers.did])
    expect(await providers(seeker, 'name/b')).toEqual([])
    const got = []
    seeker.gossip.subscribe('t', (b) => (got.push(b), 'accept'))
    await expect
      .poll(async () => (await provider.gossip.publish('t', Buffer.from(`${Math.random()}`)), got.length))
      .toBeGreaterThan(0)
  })
})
