import { Level } from 'level'
import { expect, test, vi } from 'vitest'
import { DISK_LIMITS } from '../../src/objects/limits.js'
import { blockOf } from '../../src/objects/block.js'
import { sealPayload } from '../../src/objects/payload.js'
import { newTraceId } from '../../src/objects/random.js'
import { openFolder } from '../../src/node/folder.js'
import { Files } from '../../src/store/files.js'
import { historyOf } from '../../src/store/history.js'
import { RecentEntries } from '../../src/store/recent-entries.js'
import { Retention } from '../../src/store/retention.js'
import { memoryShelf } from '../../src/store/shelf.js'
import { codeOf } from '../support/errors.js'
import { collect, pair, SHOUT, shout, startNode } from '../support/nodes.js'
import { openStore } from './fixture.js'

/** A stopped node's store, and a way to sign more tasks like the one that it ran. */
async function withTasks() {
  const node = await startNode()
  await node.provide(SHOUT, shout)
  await node.call('text.shout', 'hello')
  const { store } = node.parts
  const { task: first } = store.dossier(store.envelopeAt(store.head.size - 1, ['TaskDone']).links.task)
  await node.stop()
  const opened = await openStore(node.dir)
  const { audience, links, body } = first
  const task = (input = body.input, trace = newTraceId()) =>
    opened.notary.seal('TaskStart', {
      audience,
      links,
      trace,
      lifetime: 1000,
      body: { ...body, input }
    })
  const end = (type, { cid, trace }) =>
    opened.notary.seal(type, {
      trace,
      links: { task: cid },
      body: { code: 'TIMEOUT' },
      ...(type === 'Refusal' && { audience, body: { code: 'TIMEOUT', message: 'late' } })
    })
  return { ...opened, task, end }
}

test.for([true, false])('a call reads no key that is missing (idempotent: %s)', async (idempotent) => {
  const { agent } = await pair({ ...SHOUT, idempotent })
  await agent.call('text.shout', 'first')
  const reads = vi.spyOn(Level.prototype, '_getSync')
  for (const text of ['a', 'b', 'c']) await agent.call('text.shout', text)
  const missed = reads.mock.calls.filter((_, index) => reads.mock.results[index].value === undefined)
  // Other records may be read in the background.
  expect(
    missed.map(([key]) => String(key)).filter((key) => /^([^r]|r(erased|accepted|said))/.test(key))
  ).toEqual([])
})

test('a task is appended once, also after a restart', async () => {
  const { dir, store, task, append } = await withTasks()
  const [envelope, { size }] = [task(), store.head]
  await Promise.all([append(envelope), append({ ...envelope })])
  await append({ ...envelope })
  await store.close()
  const again = await openStore(dir)
  await again.append({ ...envelope })
  expect(again.store.head.size).toBe(size + 1)
})

test('no entry passes for new once it has been added, however many follow and whatever their times', () => {
  const recent = new RecentEntries(0)
  const entries = Array.from({ length: 3.5 * DISK_LIMITS.recentEntries }, (_, index) => ({
    type: 'TaskDone',
    time: 1 + index + (index % 1000 === 0 ? 5000 : 0),
    cid: { bytes: Buffer.from(new Uint32Array([0, index << 2]).buffer).swap32() }
  }))
  let spared = 0
  for (const entry of entries) {
    spared += Number(recent.isSurelyNew(entry))
    recent.add(entry)
  }
  expect([spared, entries.filter((entry) => recent.isSurelyNew(entry))]).toEqual([entries.length, []])
  const restarted = new RecentEntries(recent.latest)
  expect(entries.filter((entry) => restarted.isSurelyNew(entry))).toEqual([])
})

test('tasks stay open across a restart, more of them than one row lists, until their provider ends them', async () => {
  const { dir, store, task, end, append } = await withTasks()
  const tasks = Array.from({ length: DISK_LIMITS.listedOpenTasks + 10 }, () => task())
  await append(...tasks)
  await append(end('Refusal', tasks[0]), end('Refusal', tasks.at(-1)), end('OutcomeUnknown', tasks[1]))
  await store.close()
  const again = await openStore(dir)
  await again.append(end('Refusal', tasks[2]), end('Refusal', tasks.at(-2)))
  const open = [tasks[1], ...tasks.slice(3, -2)]
  expect((await collect(again.store.openTasks())).map(({ task: { cid } }) => String(cid))).toEqual(
    open.map(({ cid }) => String(cid))
  )
  expect(tasks.filter(({ cid }) => again.store.isOpen(cid))).toEqual(open)
})

test.for([0, 1])(
  'a Payload of two tasks outlives the erasure of task %i, and not that of both',
  async (first) => {
    const { store, signer, task, end } = await withTasks()
    const payload = sealPayload({ type: 'text/plain', data: Buffer.from('shared') })
    const trace = newTraceId()
    const tasks = [task(payload.cid, trace), task(payload.cid, trace)]
    for (const each of tasks)
      await store.commit({
        log: { peer: signer.did, envelopes: [each, end('Refusal', each)] },
        blocks: [payload]
      })
    const retention = new Retention({ store, files: new Files(store, memoryShelf()), now: Date.now })
    const [one, other] = [tasks[first], tasks[1 - first]].map(({ cid }) => String(cid))
    expect(await retention.erase(one)).toMatchObject({
      payloads: 0,
      kept: [{ cid: String(payload.cid), neededBy: `task ${other}` }]
    })
    expect(await codeOf(() => store.payload(tasks[first].cid, payload.cid))).toBe('ERASED')
    expect(store.payload(tasks[1 - first].cid, payload.cid).salt).toEqual(payload.salt)
    expect(await retention.erase(other)).toMatchObject({ payloads: 1, kept: [] })
    expect(await codeOf(() => store.payload(tasks[1 - first].cid, payload.cid))).toBe('ERASED')
  }
)

test('an envelope that a task names as its input is not taken for a Payload', async () => {
  const { store, signer, task, intent, append } = await withTasks()
  const named = intent()
  await append(named)
  const index = store.position(named.cid)
  const disguised = { ...blockOf(named.bytes), salt: new Uint8Array(16), content: [] }
  await store.commit({ log: { peer: signer.did, envelopes: [task(named.cid)] }, blocks: [disguised] })
  expect(store.position(named.cid)).toBe(index)
})

test('pages by peer and by time break within a write, and follow a clock that goes back', async () => {
  let time = 0
  const { store, signer } = await openFolder(undefined, { create: true, now: () => time })
  const { notary, intent } = await openStore()
  for (time of [2000, 3000, 1000]) {
    const peers = [signer.did, notary.did, signer.did]
    await Promise.all(peers.map((peer) => store.commit({ log: { peer, envelopes: [intent()] } })))
  }
  async function paged(filter) {
    const indexes = []
    for (let page, cursor; page === undefined || cursor !== undefined; cursor = page.next) {
      page = await historyOf(store, notary).log.page({ ...filter, limit: 1, cursor })
      indexes.push(...page.entries.map(({ index }) => index))
    }
    return indexes
  }
  expect(await paged({ peer: signer.did })).toEqual([8, 6, 5, 3, 2, 0])
  expect(await paged({ since: new Date(1000), until: new Date(3000) })).toEqual([2, 1, 0, 8, 7, 6])
  await store.close()
})
