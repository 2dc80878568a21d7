import { expect, test, vi } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { blockOf } from '../../src/objects/block.js'
import { STORE_LIMITS } from '../../src/objects/limits.js'
import { SeenBlocks } from '../../src/store/seen-blocks.js'
import { openStore } from '../store/fixture.js'
import { codeOf } from '../support/errors.js'
import { collect, pair, startNode } from '../support/nodes.js'
import { BYTES, onDisk, secret } from './fixture.js'

const exported = async (node, options) => Buffer.concat(await collect(node.log.export(options)))

test('exports by time, peer and type, in each format, with and without payloads', async () => {
  const { provider, agent } = await pair()
  await agent.provide({ name: 'text.spell' }, async function* (text) {
    yield* text
  })
  const texts = ['=1+1', ' @SUM(A1)', '007', 'plain, "quoted"', '\u001b[2J']
  for (const text of texts) await agent.call('text.shout', text)
  await agent.call('text.spell', 'abc')
  const [spelled, erased] = (await agent.tasks()).tasks
  const entries = await collect(agent.log.list())

  const receipts = await collect(agent.log.list({ type: 'TaskDone', peer: provider.did }))
  expect(receipts).toEqual(entries.filter(({ type, peer }) => type === 'TaskDone' && peer === provider.did))
  expect(receipts).toHaveLength(5)

  const csv = (await exported(agent, { format: 'csv', type: 'TaskStart', payloads: true })).toString()
  const [header, ...lines] = csv.trimEnd().split('\r\n')
  expect(header).toMatch(/^\uFEFF"index","time","type",.*"encoding","data"$/)
  expect(
    lines.filter((line) => line.includes('"Payload"')).map((line) => line.split('"text/plain",')[1])
  ).toEqual([
    `"text","'=1+1"`,
    `"text","' @SUM(A1)"`,
    `"text","'007"`,
    `"text","plain, ""quoted"""`,
    `"base64","G1sySg=="`,
    `"text","abc"`
  ])
  expect((await exported(agent, { format: 'csv' })).toString()).not.toContain('quoted')

  await agent.erase(erased.id)
  const rows = async (options) =>
    (await exported(agent, { format: 'jsonl', ...options })).toString().trimEnd().split('\n').map(JSON.parse)
  expect(await rows()).toMatchObject(entries)
  expect(await rows({ peer: agent.did, type: 'TaskDone,Refusal', payloads: true })).toMatchObject([
    { type: 'TaskDone', capability: 'text.spell', status: 'completed', links: { task: spelled.id } },
    ...['a', 'b', 'c'].map((data) => ({ type: 'Payload', role: 'chunk', task: spelled.id, data }))
  ])

  const held = async (options) =>
    (await verifyEvidence(await exported(agent, options))).tasks.map(({ payloads }) => payloads)
  expect(await held({ payloads: true })).toEqual([...Array(4).fill('included'), 'withheld', 'included'])
  expect(await held({ peer: agent.did, type: 'TaskDone', since: entries[0].time })).toEqual(['withheld'])
  expect(await held({ until: entries[0].time })).toEqual([])
  for (const options of [{ format: 'xlsx' }, { format: 'csv', type: 'Receipt' }, { payloads: 'no' }])
    expect(await codeOf(agent.log.export(options).next())).toBe('INVALID_ARGUMENT')
})

test('a listing crosses pages in both directions, and ends although the log grows', async () => {
  const { store, history, fill } = await openStore()
  const count = STORE_LIMITS.keyPage + 3
  await fill(count)
  const indexes = []
  for await (const { index } of history.log.list({ since: '2020-01-01' })) {
    if (indexes.push(index) === 1) await fill(2)
  }
  expect(indexes).toEqual([...Array(count).keys()])
  const names = indexes.map((index) => String(index).padStart(3, '0'))
  await store.commit({
    records: names.map((name) => ({ table: 'state', name: `a/${name}`, value: secret(1) }))
  })
  expect((await collect(store.records('state', 'a'))).map(({ name }) => name)).toEqual(names.toReversed())
})

test('a set of CIDs forgets none when it moves to disk', async () => {
  const seen = new SeenBlocks(4)
  const cids = Array.from({ length: 10 }, () => blockOf(secret(8)).cid)
  const added = []
  for (const cid of [...cids, ...cids]) added.push(await seen.add(cid))
  await seen.close()
  expect(added).toEqual([...Array(10).fill(true), ...Array(10).fill(false)])
})

test('an erasure lets an export finish whole, and outwaits one that has stalled', async () => {
  const node = await startNode()
  await node.provide({ name: 'data.echo', ...BYTES }, (data) => data)
  const data = secret()
  await node.call('data.echo', data)
  const [{ id }] = (await node.tasks()).tasks
  const [finishing, stalled] = [node.log.export({ payloads: true }), node.log.export({ payloads: true })]
  const { value: start } = await finishing.next()

  const timers = vi.spyOn(globalThis, 'setTimeout')
  await stalled.next()
  const [giveUp] = timers.mock.calls.findLast(([, delay]) => delay === STORE_LIMITS.readerStall)
  timers.mockRestore()

  const erasing = node.erase(id)
  await expect.poll(async () => (await node.tasks()).tasks[0].payloads).toBe('withheld')
  const report = await verifyEvidence(Buffer.concat([start, ...(await collect(finishing))]))
  expect(report.tasks).toMatchObject([{ payloads: 'included' }])
  // A compaction that a snapshot overlaps leaves the value and its deletion in one table.
  await node.parts.store.compact(Buffer.from('a'), Buffer.from('z'))
  expect(onDisk(node.dir, data)).toBe(true)
  giveUp()
  await erasing
  expect(onDisk(node.dir, data)).toBe(false)
  expect(await codeOf(stalled.next())).toBe('TIMEOUT')
})
