import { readFileSync } from 'node:fs'
import { multiaddr } from '@multiformats/multiaddr'
import fc from 'fast-check'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { decodeFrame, encodeFrame, FrameSplitter, joinFrames } from '../../src/network/frames.js'
import { hashKey } from '../../src/network/keyspace.js'
import { rendezvousKey } from '../../src/network/rendezvous.js'
import { encode } from '../../src/objects/block.js'
import { LIMITS, NETWORK_LIMITS } from '../../src/objects/limits.js'
import { deferred } from '../../src/objects/waiting.js'
import { barePeer, cableTo } from './bare-peer.js'
import { joinedNetwork, NEVER } from './fixture.js'

const PROTOCOL = '/pervasive/main/rpc/1'
const PLAIN = { gossip: false, dht: false }

/** A stream to `network` on which the test writes the bytes itself. */
async function rawStream(network) {
  const peer = await barePeer()
  await peer.handle(PROTOCOL, () => {})
  return peer.dialProtocol(multiaddr(network.peers.addresses[0]), PROTOCOL)
}

/** Makes links check themselves whenever the test says, in place of once a second. */
function manualChecks() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => vi.useRealTimers())
  return () => vi.advanceTimersByTime(NETWORK_LIMITS.checkInterval)
}

describe('frames', () => {
  it('come out as they went in, however the bytes are cut', () => {
    const property = fc.property(fc.array(fc.uint8Array()), fc.array(fc.nat(40)), (frames, cuts) => {
      let rest = joinFrames(frames)
      const splitter = new FrameSplitter()
      const found = []
      for (const cut of [...cuts, Infinity]) {
        splitter.push(rest.subarray(0, cut))
        rest = rest.subarray(cut)
        for (let frame = splitter.next(); frame !== undefined; frame = splitter.next()) found.push(frame)
      }
      expect(found).toEqual(frames)
    })
    fc.assert(property, { seed: 1, numRuns: 500 })
  })

  it('are the bytes that the specification shows', async () => {
    const page = readFileSync(new URL('../../protocols/network.md', import.meta.url), 'utf8')
    const [request, reply, unknown, refusal] = [...page.matchAll(/^[<>] ([0-9a-f ]+)$/gm)].map(([, hex]) =>
      hex.replaceAll(' ', '')
    )
    const stream = await rawStream(await joinedNetwork({ ...PLAIN, now: () => 1_800_000_000_000 }))
    let received = ''
    stream.addEventListener(
      'message',
      ({ data }) => (received += Buffer.from(data.subarray()).toString('hex'))
    )
    stream.send(Buffer.from(request + unknown, 'hex'))
    await expect.poll(() => received).toBe(reply + refusal)
    expect(page).toContain(hashKey('main', 'example'))
    expect(page).toContain(rendezvousKey('main').toString())
  })

  const prefix = Buffer.alloc(4)
  prefix.writeUInt32BE(LIMITS.frameBytes + 1)
  it.each([
    ['a length over the limit, before any more arrives', prefix],
    ['bytes that are not CBOR', joinFrames([Uint8Array.of(0xff)])],
    ['a frame with no id', joinFrames([encode({ method: 'hold' })])],
    ['an id that is in use', joinFrames([1, 1].map((id) => encodeFrame({ id, method: 'hold' })))]
  ])('reset the stream on %s', async (_what, bytes) => {
    const server = await joinedNetwork(PLAIN)
    server.peers.handle('hold', () => new Promise(() => {}))
    const stream = await rawStream(server)
    stream.send(bytes)
    await expect.poll(() => stream.status).toBe('reset')
  })
})

describe('a peer that does not read', () => {
  const requests = (count) =>
    joinFrames(Array.from({ length: count }, (_, id) => encodeFrame({ id, method: 'big' })))

  async function flooded(handler) {
    const server = await joinedNetwork(PLAIN)
    const state = { answered: 0, received: 0 }
    server.peers.handle('big', () => (state.answered++, handler()))
    const stream = await rawStream(server)
    stream.addEventListener('message', ({ data }) => (state.received += data.byteLength))
    stream.pause()
    stream.send(requests(200))
    await expect.poll(() => state.answered).toBeGreaterThan(0)
    return { server, stream, state }
  }

  it('gets no more answers until it does', async () => {
    const { server, stream, state } = await flooded(() => new Uint8Array(100_000))
    const other = await joinedNetwork({ ...PLAIN, peers: server.peers.addresses })
    await other.peers.request(server.peers.did, 'net.ping', null, { signal: NEVER })
    expect(state.answered).toBeLessThan(30)
    stream.resume()
    await expect.poll(() => state.received).toBeGreaterThan(200 * 100_000)
  })

  it('loses its stream after a while', async () => {
    const check = manualChecks()
    const { stream } = await flooded(() => new Uint8Array(100_000))
    await expect.poll(() => (check(), stream.status)).not.toBe('open')
  })

  it('loses its stream at once when the replies outgrow their bound', async () => {
    manualChecks()
    const reply = new Uint8Array(NETWORK_LIMITS.unsentBytes / 100)
    const { promise, resolve } = deferred()
    const { stream, state } = await flooded(() => promise)
    await expect.poll(() => state.answered).toBe(200)
    resolve(reply)
    await expect.poll(() => stream.status).toBe('reset')
  })

  it('is sent no more requests, and those that never left fail as UNREACHABLE', async () => {
    const peer = await barePeer()
    const streams = []
    await peer.handle(PROTOCOL, (stream) => {
      stream.pause()
      streams.push(stream)
    })
    const client = await joinedNetwork({ ...PLAIN, peers: peer.getMultiaddrs().map(String) })
    const body = new Uint8Array(2 * NETWORK_LIMITS.backlogBytes)
    const failures = [1, 2].map(() =>
      client.peers
        .request(client.peers.connected()[0], 'big', body, { signal: NEVER })
        .catch(({ code }) => code)
    )
    await expect.poll(() => streams[0]?.readBufferLength).toBeGreaterThan(0)
    streams[0].abort(new Error('enough'))
    expect(await Promise.all(failures)).toEqual(['CONNECTION_LOST', 'UNREACHABLE'])
  })
})

describe('a burst of replies', () => {
  it('is taken whole, though the stream closes right after it', async () => {
    const peer = await barePeer()
    await peer.handle(PROTOCOL, (stream) => {
      const [splitter, replies] = [new FrameSplitter(), []]
      stream.addEventListener('message', ({ data }) => {
        splitter.push(data.subarray())
        for (let frame; (frame = splitter.next()) !== undefined;) {
          const { id, method, body } = decodeFrame(frame)
          if (method !== 'echo' || replies.push(encodeFrame({ id, body })) < 100) continue
          stream.send(joinFrames(replies))
          stream.abort(new Error('done'))
        }
      })
    })
    const { peers } = await joinedNetwork({ ...PLAIN, peers: peer.getMultiaddrs().map(String) })
    const numbers = Array.from({ length: 100 }, (_, number) => number)
    const ask = (number) => peers.request(peers.connected()[0], 'echo', number, { signal: NEVER })
    expect(await Promise.all(numbers.map(ask))).toEqual(numbers)
  })
})

describe('a long poll', () => {
  it('outlasts every silence while the peer lives, and fails once it stops answering', async () => {
    const check = manualChecks()
    const server = await joinedNetwork(PLAIN)
    server.peers.handle('hold', () => new Promise(() => {}))
    const cable = await cableTo(server)
    const client = await joinedNetwork({ ...PLAIN, peers: [cable.address] })
    let outcome = 'waiting'
    client.peers
      .request(server.peers.did, 'hold', null, { signal: NEVER })
      .catch(({ code }) => (outcome = code))
    for (let second = 0; second < 300; second++) {
      check()
      await client.peers.request(server.peers.did, 'net.ping', null, { signal: NEVER })
    }
    expect(outcome).toBe('waiting')
    cable.freeze()
    await expect.poll(() => (check(), outcome)).toBe('CONNECTION_LOST')
  })
})
