import { describe, expect, test } from 'vitest'
import { LIMITS } from '../../src/objects/limits.js'
import { StateTable } from '../../src/observe/state-table.js'
import { Subscriptions } from '../../src/observe/subscriptions.js'
import { codeOf } from '../support/errors.js'
import { collect, startNode } from '../support/nodes.js'
import { text } from '../vectors/forge.mjs'

function record(iterable) {
  const heard = []
  void (async () => {
    for await (const { name, value, sender } of iterable) heard.push([name, value, sender])
  })()
  return heard
}
const values = async (node, prefix) =>
  (await node.state.get(prefix)).map(({ name, value, sender }) => [name, value, sender])
const push = (from, to, envelope) => from.parts.peers.request(to.did, 'observe.push', { envelope }, {})

describe('events', () => {
  test('reach the subscribers to their prefix once, straight after joining', async () => {
    const hub = await startNode()
    const [jobs, all] = [record(hub.subscribe('jobs')), record(hub.subscribe())]
    const sender = await startNode({ peers: hub.addresses })
    const own = record(sender.subscribe('jobs.*'))
    for (const channel of ['jobs.done', 'jobsite', 'jobs']) await sender.publish(channel, { channel })
    await expect.poll(() => all.length).toBe(3)
    const expected = ['jobs.done', 'jobs'].map((channel) => [channel, { channel }, sender.did])
    expect([jobs, own]).toEqual([expected, expected])
  })

  test('are relayed to a node that is not connected to their sender', async () => {
    const discovery = { dht: false }
    const hub = await startNode({ discovery })
    const [sender, far] = [
      await startNode({ peers: hub.addresses, discovery, listen: [] }),
      await startNode({ peers: hub.addresses, discovery, listen: [] })
    ]
    const heard = record(far.subscribe())
    await expect.poll(() => sender.publish('ping', 1).then(() => heard[0])).toEqual(['ping', 1, sender.did])
    expect(far.peers().map(({ did }) => did)).toEqual([hub.did])
  })

  test('that are forged, replayed or not JSON are not delivered', async () => {
    const hub = await startNode()
    const heard = record(hub.subscribe())
    const peer = await startNode({ peers: hub.addresses })
    await peer.parts.peers.joined()
    const event = (value) =>
      peer.parts.notary.seal('Observe', { lifetime: 1000, body: { name: 'a', value } }).bytes
    const [once, last] = [event('1'), event('2')]
    expect([
      await codeOf(push(peer, hub, once.with(9, once[9] ^ 1))),
      await codeOf(push(peer, hub, event('{')))
    ]).toEqual(['BAD_SIGNATURE', 'MALFORMED'])
    for (const bytes of [once, once, last]) await push(peer, hub, bytes)
    await expect.poll(() => heard.map(([, value]) => value)).toEqual([1, 2])
    expect([
      await codeOf(peer.publish('a*', 1)),
      await codeOf(peer.publish('a', NaN)),
      await codeOf(peer.publish('a', 'x'.repeat(20_000)))
    ]).toEqual(['INVALID_ARGUMENT', 'INVALID_ARGUMENT', 'TOO_LARGE'])
  })

  test('end with the signal or the node, and a reader that falls behind is told', async () => {
    const node = await startNode()
    const caller = new AbortController()
    const loops = [collect(node.subscribe('a', { signal: caller.signal })), collect(node.state.watch())]
    caller.abort()
    expect(await loops[0]).toEqual([])
    await node.stop()
    expect(await loops[1]).toEqual([])
    const subscriptions = new Subscriptions()
    const slow = subscriptions.open()
    for (let count = 0; count <= LIMITS.unreadEvents; count++) subscriptions.deliver('a', () => count)
    expect(await codeOf(collect(slow))).toBe('OVERLOADED')
  })
})

describe('shared state', () => {
  test("keeps each writer's last value, and a late joiner gets it with the writer gone", async () => {
    const hub = await startNode()
    const changes = record(hub.state.watch('job'))
    const writer = await startNode({ peers: hub.addresses })
    await hub.state.set('job.1', 'mine')
    for (const value of ['queued', 'done']) await writer.state.set('job.1', value)
    await writer.state.set('job.2', null)
    await writer.state.delete('job.2')
    await writer.state.set('other', 1)
    await expect
      .poll(() => changes.map(([, value]) => value))
      .toEqual(['mine', 'queued', 'done', null, undefined])
    await writer.stop()
    const late = await startNode({ peers: hub.addresses })
    const expected = new Set([
      ['job.1', 'mine', hub.did],
      ['job.1', 'done', writer.did]
    ])
    await expect.poll(async () => new Set(await values(late, 'job'))).toEqual(expected)
  })

  test('outlasts a restart, and moves on even if the clock has gone back', async () => {
    const writer = await startNode()
    await writer.state.set('k', 1)
    await writer.stop()
    const back = await startNode({ dir: writer.dir, now: () => Date.now() - 30_000 })
    const peer = await startNode({ peers: back.addresses })
    await expect.poll(() => values(peer)).toEqual([['k', 1, writer.did]])
    await back.state.set('k', 2)
    await expect.poll(() => values(peer)).toEqual([['k', 2, writer.did]])
  })

  test('is not undone by a replay, and comes whole across several pages', async () => {
    const writer = await startNode()
    await writer.state.set('k', 'old')
    const old = writer.parts.store.record('state', 'main/k')
    await writer.state.delete('k')
    await Promise.all(Array.from({ length: 300 }, (_, index) => writer.state.set(`n.${index}`, index)))
    const peer = await startNode({ peers: writer.addresses })
    await expect.poll(async () => (await values(peer)).length).toBe(300)
    await push(writer, peer, old)
    expect(await values(peer, 'k')).toEqual([])
  })

  test('refuses the writes that there is no room for, however many come at once', async () => {
    const node = await startNode()
    const writes = await Promise.allSettled(
      Array.from({ length: 1030 }, (_, index) => node.state.set(`k${index}`, index))
    )
    expect([
      writes.filter(({ status }) => status === 'fulfilled').length,
      (await values(node)).length
    ]).toEqual([1024, 1024])
  })

  test('a flood under many keys displaces only itself, and one writer is bounded', () => {
    const table = new StateTable('self')
    const { cid } = text('any')
    const value = (sender, name, size = 100) => ({
      sender,
      cid,
      bytes: { length: size },
      body: { name, sequence: 1 }
    })
    // More values than the flood has room for, in far fewer bytes.
    for (let index = 0; index < 2500; index++) table.put(value(`honest ${index}`, 'k'), 'honest peer')
    table.put(value('quiet', 'k'), 'honest peer')
    const flood = Array.from({ length: 3000 }, (_, index) =>
      table.put(value(`minted ${index}`, 'k', 16_000), 'noisy peer')
    )
    expect([flood.at(0), flood.at(-1), table.get('quiet', 'k') !== undefined]).toEqual([true, false, true])
    const keys = Array.from({ length: 1100 }, (_, index) =>
      table.put(value('busy', `k${index}`), 'another peer')
    )
    expect(keys.filter(Boolean)).toHaveLength(LIMITS.statePerWriter)
  })
})
