import { randomBytes } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { identify } from '@libp2p/identify'
import { peerIdFromPublicKey } from '@libp2p/peer-id'
import { ping } from '@libp2p/ping'
import { multiaddr } from '@multiformats/multiaddr'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { OverlayDht } from '../../src/network/dht.js'
import { Host } from '../../src/network/host.js'
import { overlayKademlia, walk } from '../../src/network/kademlia.js'
import { peerIdOf, privateKeyOf } from '../../src/network/peer-ids.js'
import { boundPeerStore } from '../../src/network/peer-store-bounds.js'
import { didFromPublicKey } from '../../src/objects/did.js'
import { NETWORK_LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { sleep } from '../../src/objects/waiting.js'
import { barePeer } from './bare-peer.js'
import { joinedNetwork, NEVER } from './fixture.js'

describe('a peer that has gone', () => {
  it('is dropped by GossipSub, which keeps its score no longer than a penalty lasts', async () => {
    const { gossip, peers } = await joinedNetwork({ dht: false })
    const visitor = await barePeer()
    const connection = await visitor.dial(multiaddr(peers.addresses[0]))
    await connection.newStream(gossip.service.protocols)
    await expect.poll(() => gossip.service.getPeers().length).toBe(1)
    await visitor.stop()
    await expect.poll(() => gossip.service.getPeers().length).toBe(0)
    const { expire } = gossip.service.score.peerStats.get(visitor.peerId.toString())
    expect(expire).toBeLessThanOrEqual(Date.now() + NETWORK_LIMITS.gossipPenalty)
  })

  it("leaves Kademlia's table when a walk misses it, unless nobody is in reach", async () => {
    const services = { identify: identify(), ping: ping(), dht: overlayKademlia('main') }
    const [walker, first, second] = await Promise.all([1, 2, 3].map(() => barePeer({ services })))
    const { dht } = walker.services
    const sizeAfterLeaving = async (peer) => {
      await peer.stop()
      await expect.poll(() => walker.getConnections(peer.peerId)).toEqual([])
      for await (const _ of walk(dht, peer.peerId.toMultihash().bytes, NEVER));
      return dht.routingTable.size
    }
    for (const peer of [first, second]) await walker.dial(peer.getMultiaddrs())
    await expect.poll(() => dht.routingTable.size).toBe(2)
    expect(await sizeAfterLeaving(first)).toBe(1)
    expect(await sizeAfterLeaving(second)).toBe(1)
  })

  it('leaves one series of walks to meet others, though it went during a walk', async () => {
    vi.useFakeTimers()
    const stopping = new AbortController()
    onTestFinished(() => void (stopping.abort(), vi.useRealTimers()))
    const events = new EventEmitter()
    const did = didFromPublicKey(randomBytes(32))
    const peers = { did, handle() {}, on: events.on.bind(events), connected: () => [] }
    const kademlia = {
      async *getClosestPeers() {
        await sleep(NETWORK_LIMITS.checkInterval / 2)
        yield { name: 'PATH_ENDED' }
      }
    }
    void new OverlayDht(kademlia, peers, 'main', SILENT, stopping.signal)
    const standing = vi.getTimerCount()
    events.emit('disconnected', did)
    // Into the second walk, which came after a longer wait than a departure asks for.
    await vi.advanceTimersByTimeAsync(3.75 * NETWORK_LIMITS.checkInterval)
    events.emit('disconnected', did)
    await vi.advanceTimersByTimeAsync(NETWORK_LIMITS.checkInterval / 2)
    expect(vi.getTimerCount() - standing).toBe(1)
  })

  it('gives way in the peer store to newer ones, which a connected peer does not', async () => {
    const [keeper, connected] = await Promise.all([barePeer(), barePeer()])
    const { trackedPeers } = NETWORK_LIMITS
    NETWORK_LIMITS.trackedPeers = 2
    boundPeerStore(keeper)
    NETWORK_LIMITS.trackedPeers = trackedPeers
    await keeper.dial(connected.getMultiaddrs())
    const gone = [1, 2, 3].map(() => peerIdFromPublicKey(privateKeyOf(randomBytes(32)).publicKey))
    const all = [connected.peerId, ...gone]
    for (const peerId of all) await keeper.peerStore.merge(peerId, { protocols: ['/any'] })
    await expect
      .poll(() => Promise.all(all.map((peerId) => keeper.peerStore.has(peerId))))
      .toEqual([true, false, true, true])
  })
})

describe("what is kept of a peer holds none of Node's shared pool:", () => {
  it('its id', () => {
    const { publicKey } = privateKeyOf(randomBytes(32))
    const peerId = peerIdOf(didFromPublicKey(publicKey.raw))
    expect(peerId.toString()).toBe(peerIdFromPublicKey(publicKey).toString())
    for (const bytes of [peerId.toMultihash().digest, peerId.publicKey.raw])
      expect(bytes.buffer.byteLength).toBeLessThan(64)
  })

  it('its record', async () => {
    const create = vi.spyOn(Host.prototype, 'create')
    const { peers } = await joinedNetwork()
    const [{ components }] = create.mock.contexts
    create.mockRestore()
    await joinedNetwork({ peers: peers.addresses })
    const records = () => [...components.datastore.data.values()]
    await expect.poll(() => records().length).toBe(2)
    for (const record of records()) expect(record.buffer.byteLength).toBe(record.length)
  })
})
