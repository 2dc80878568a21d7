import { circuitRelayTransport } from '@libp2p/circuit-relay-v2'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { describe, expect, it } from 'vitest'
import { barePeer } from './bare-peer.js'
import { freePort, joinedNetwork, NEVER } from './fixture.js'

const circuits = (network) => network.peers.addresses.filter((address) => address.includes('/p2p-circuit'))

/** A node that listens nowhere, once it has its place on the relay. */
async function behind(relay, options = {}) {
  const network = await joinedNetwork({ listen: [], peers: relay.peers.addresses, ...options })
  await expect.poll(() => circuits(network)).not.toEqual([])
  return network
}

describe('a relay', () => {
  it('carries the DHT and large requests between nodes that cannot be dialled', async () => {
    // Over a WebSocket no hole is punched, so the connection stays relayed.
    const relay = await joinedNetwork({ bootstrap: true, listen: ['/ip4/127.0.0.1/tcp/0/ws'] })
    const [provider, caller] = [await behind(relay), await behind(relay)]
    provider.peers.handle('echo', (body) => body)
    provider.dht.provide('name/echo')
    await expect
      .poll(async () => {
        for await (const did of caller.dht.findProviders('name/echo', NEVER)) return did
      })
      .toBe(provider.peers.did)
    const body = new Uint8Array(5_000_000).fill(7)
    const reply = await caller.peers.request(provider.peers.did, 'echo', body, { signal: NEVER, bulk: true })
    expect(Buffer.compare(reply, body)).toBe(0)
    expect([caller.peers.route(provider.peers.did), provider.peers.route(caller.peers.did)]).toEqual([
      'relayed',
      'relayed'
    ])
  })

  it('gives way to a direct connection, on which gossip goes on when the relay has gone', async () => {
    const relay = await joinedNetwork({ bootstrap: true, dht: false })
    const hidden = await behind(relay, { dht: false })
    const open = await joinedNetwork({ dht: false, peers: relay.peers.addresses })
    const heard = []
    hidden.gossip.subscribe('news', (bytes) => (heard.push(bytes), 'accept'))
    open.peers.learn(hidden.peers.did, hidden.peers.addresses)
    expect(await open.peers.connect(hidden.peers.did, NEVER)).toBe('relayed')
    await expect.poll(() => open.peers.route(hidden.peers.did)).toBe('loopback')
    await relay.stop()
    await expect.poll(() => open.peers.connected()).toEqual([hidden.peers.did])
    await expect
      .poll(() => open.gossip.publish('news', Buffer.from(`${Math.random()}`)).then(() => heard.length))
      .toBeGreaterThan(0)
  })

  it('is used again after it restarts, and the change of address is told', async () => {
    const same = {
      bootstrap: true,
      seed: new Uint8Array(32).fill(1),
      listen: [`/ip4/127.0.0.1/tcp/${await freePort()}`]
    }
    const relay = await joinedNetwork(same)
    const node = await behind(relay)
    const told = []
    node.peers.on('addresses', () => told.push(circuits(node).length))
    await relay.stop()
    await expect.poll(() => told).toEqual([0])
    await joinedNetwork(same)
    await expect.poll(() => told).toEqual([0, 1])
  })

  it('is not used by a node that keeps to loopback', async () => {
    const relay = await joinedNetwork({ bootstrap: true })
    const local = await joinedNetwork({ peers: relay.peers.addresses })
    await behind(relay)
    expect(circuits(local)).toEqual([])
  })

  it('serves nobody outside its overlay', async () => {
    const relay = await joinedNetwork({ bootstrap: true })
    const outsider = barePeer({
      addresses: { listen: [`${relay.peers.addresses[0]}/p2p-circuit`] },
      transports: [tcp(), circuitRelayTransport()],
      services: { identify: identify() }
    })
    await expect(outsider).rejects.toThrow('PERMISSION_DENIED')
  })
})
