import { randomBytes } from 'node:crypto'
import { identify } from '@libp2p/identify'
import { kadDHT, passthroughMapper } from '@libp2p/kad-dht'
import { ping } from '@libp2p/ping'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { barePeer } from './bare-peer.js'
import { freePort, joinedNetwork, joinedNetworks, NEVER, peerMemory, unjoinedNetwork } from './fixture.js'

const PLAIN = { gossip: false, dht: false }
const at = (port) => `/ip4/127.0.0.1/tcp/${port}`
const connected = (network) => () => network.peers.connected()

describe('starting', () => {
  it('names a port that is taken, and frees the ones that it had', async () => {
    const taken = (await joinedNetwork(PLAIN)).peers.addresses[0].split('/p2p')[0]
    const free = at(await freePort())
    for (const address of [taken, `${taken}/ws`]) {
      await expect(unjoinedNetwork({ listen: [free, address] })).rejects.toMatchObject({
        code: 'ADDRESS_IN_USE',
        message: expect.stringContaining(`${address}: the port is in use`)
      })
    }
    expect((await joinedNetwork({ listen: [free] })).peers.addresses[0]).toContain(free)
  })

  it('leaves no timer that would hold the process after a stop', async () => {
    const set = vi.spyOn(globalThis, 'setTimeout')
    onTestFinished(() => set.mockRestore())
    const relay = await joinedNetwork({ bootstrap: true })
    const node = await joinedNetwork({ listen: [], peers: [...relay.peers.addresses, at(await freePort())] })
    node.dht.provide('name/a')
    await Promise.all([relay.stop(), node.stop()])
    const long = set.mock.results.filter((_, call) => set.mock.calls[call][1] > 50).map(({ value }) => value)
    expect(long.length).toBeGreaterThan(0)
    expect(long.filter((timer) => timer.hasRef() && !timer._destroyed)).toEqual([])
  })

  it('announces what it is told to', async () => {
    const { peers } = await joinedNetwork({ ...PLAIN, announce: ['/dns4/localhost/tcp/1'] })
    expect(peers.addresses).toEqual([expect.stringMatching(/^\/dns4\/localhost\/tcp\/1\/p2p\/12D3\w+$/)])
  })

  it('goes on without a memory that it cannot read', async () => {
    const network = await joinedNetwork({ memory: peerMemory(Uint8Array.of(0xff)) })
    expect(network.peers.connected()).toEqual([])
  })
})

describe('joining', () => {
  it.each([
    ['an address with no peer id', at(0), (address) => address.split('/p2p')[0]],
    ['a DNS name', at(0), (address) => address.replace('/ip4/127.0.0.1', '/dns4/localhost')],
    ['a WebSocket', `${at(0)}/ws`, (address) => address]
  ])('works by %s', async (_how, listen, rewrite) => {
    const server = await joinedNetwork({ ...PLAIN, listen: [listen] })
    server.peers.handle('echo', (body) => body)
    const client = await joinedNetwork({ ...PLAIN, peers: server.peers.addresses.map(rewrite) })
    expect(client.peers.route(server.peers.did)).toBe('loopback')
    const reply = await client.peers.request(server.peers.did, 'echo', new Uint8Array(6_000_000), {
      signal: NEVER
    })
    expect(reply.length).toBe(6_000_000)
  })

  it('waits for a bootstrap peer that starts later, and for one that restarts with another key', async () => {
    const listen = [at(await freePort())]
    const early = await joinedNetwork({ peers: listen })
    for (let start = 0; start < 2; start++) {
      const bootstrap = await joinedNetwork({ listen, bootstrap: true })
      await expect.poll(connected(early)).toEqual([bootstrap.peers.did])
      await bootstrap.stop()
    }
  })

  it('goes on without the bootstrap peer, and a restarted node returns by the peers that it remembers', async () => {
    const [bootstrap, other] = await joinedNetworks(2)
    const same = { seed: randomBytes(32), memory: peerMemory(), peers: bootstrap.peers.addresses }
    const before = await joinedNetwork(same)
    await expect.poll(connected(before)).toContain(other.peers.did)
    await bootstrap.stop()
    await expect.poll(connected(before)).toEqual([other.peers.did])
    await before.stop()
    const after = await joinedNetwork(same)
    expect(after.peers.connected()).toEqual([other.peers.did])
  })

  it('dials by learned addresses, past those that are wrong', async () => {
    const [target, bystander, client] = await Promise.all([1, 2, 3].map(() => joinedNetwork(PLAIN)))
    const { did, addresses } = target.peers
    await expect(client.peers.connect(did, NEVER)).rejects.toMatchObject({ code: 'UNREACHABLE' })
    const wrong = [
      'nonsense',
      at(await freePort()),
      bystander.peers.addresses[0].split('/p2p')[0],
      ...bystander.peers.addresses
    ]
    client.peers.learn(did, wrong)
    await expect(client.peers.connect(did, NEVER)).rejects.toMatchObject({ code: 'UNREACHABLE' })
    client.peers.learn(did, [...wrong, ...addresses])
    expect(await client.peers.connect(did, NEVER)).toBe('loopback')
    expect(client.peers.connected()).toEqual([did])
  })

  it('does not look up a name that only a peer gave', async () => {
    const [target, client] = await Promise.all([1, 2].map(() => joinedNetwork(PLAIN)))
    client.peers.learn(target.peers.did, [
      target.peers.addresses[0].replace('/ip4/127.0.0.1', '/dns4/localhost')
    ])
    await expect(client.peers.connect(target.peers.did, NEVER)).rejects.toThrow('that this network may dial')
  })

  it('keeps overlays apart', async () => {
    const blue = await joinedNetwork({ overlay: 'blue' })
    const green = await joinedNetwork({ overlay: 'green', peers: blue.peers.addresses })
    green.peers.learn(blue.peers.did, blue.peers.addresses)
    await expect(
      green.peers.request(blue.peers.did, 'net.ping', null, { signal: NEVER })
    ).rejects.toMatchObject({
      code: 'UNREACHABLE'
    })
    expect([blue.list(), green.list()]).toEqual([[], []])
  })

  it('finds its overlay at the rendezvous, which sees nothing else of it', async () => {
    const dht = kadDHT({ clientMode: false, peerInfoMapper: passthroughMapper })
    const ipfs = await barePeer({ services: { identify: identify(), ping: ping(), dht } })
    const protocols = new Set()
    ipfs.addEventListener('peer:identify', ({ detail }) =>
      detail.protocols.forEach((name) => protocols.add(name))
    )
    const options = {
      ...PLAIN,
      network: 'public',
      listen: [at(0)],
      rendezvous: ipfs.getMultiaddrs().map(String)
    }
    const stranger = await joinedNetwork({ ...options, overlay: 'other' })
    const [first, second] = [await joinedNetwork(options), await joinedNetwork(options)]
    await expect.poll(connected(first)).toEqual([second.peers.did])
    expect(stranger.peers.connected()).toEqual([])
    expect([...protocols].sort()).toEqual(['/ipfs/id/1.0.0', '/ipfs/ping/1.0.0'])
  })
})
