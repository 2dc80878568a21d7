import '../../src/network/polyfills.js'
import { identify } from '@libp2p/identify'
import { kadDHT } from '@libp2p/kad-dht'
import { ping } from '@libp2p/ping'
import { describe, expect, it } from 'vitest'
import { overlayKademlia } from '../../src/network/kademlia.js'
import { barePeer } from './bare-peer.js'
import { joinedNetwork } from './fixture.js'

// Where we reach into libp2p, and nothing would throw if an upgrade moved what we reach for.
describe('libp2p still', () => {
  it('delays the update of its addresses by a wrapper that can be removed', async () => {
    const { services } = await barePeer({ services: { parts: ({ addressManager }) => ({ addressManager }) } })
    const { addressManager } = services.parts
    expect(Object.hasOwn(addressManager, '_updatePeerStoreAddresses')).toBe(true)
    expect(Object.getPrototypeOf(addressManager)._updatePeerStoreAddresses).toBeTypeOf('function')
  })

  it("keeps GossipSub's heartbeat in its status", async () => {
    const { gossip } = await joinedNetwork({ dht: false })
    expect(gossip.service.status.heartbeatTimeout.hasRef).toBeTypeOf('function')
  })

  it("writes Kademlia's records through the datastore's put, which ours ignores", async () => {
    const stored = async (dht) => {
      const parts = ({ datastore }) => ({ datastore })
      const { services } = await barePeer({ services: { identify: identify(), ping: ping(), dht, parts } })
      for await (const _ of services.dht.put(Buffer.from('key'), Buffer.from('value')));
      const keys = []
      for await (const key of services.parts.datastore.queryKeys({})) keys.push(String(key))
      return keys.filter((key) => key.includes('/record/')).length
    }
    expect(await stored(kadDHT({ allowQueryWithZeroPeers: true, initialQuerySelfInterval: 0 }))).toBe(1)
    expect(await stored(overlayKademlia('main'))).toBe(0)
  })
})
