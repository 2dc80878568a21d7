import { CID } from 'multiformats/cid'
import { expect, test } from 'vitest'
import { DISK_LIMITS, STORE_LIMITS } from '../../src/objects/limits.js'
import { Erasure } from '../../src/store/erasure.js'
import { expiryOf, isErased } from '../../src/store/expiry.js'
import { codeOf } from '../support/errors.js'
import { audited, collect, crash, gate, pair, startNode, verified } from '../support/nodes.js'
import { BYTES, onDisk, secret } from './fixture.js'

const LARGE = 1_200_000
const lastTask = async (node) => (await node.tasks({ limit: 1 })).tasks[0]

async function alone(options) {
  const node = await startNode(options)
  await node.provide({ name: 'data.size', ...BYTES, output: 'text/plain' }, (data) => String(data.length))
  return node
}

test('takes fresh data, data in tables, a stream and a large file off the disk of a running node', async () => {
  let output
  const { provider, agent } = await pair({ name: 'data.swap', ...BYTES }, () =>
    Array.isArray(output)
      ? (async function* () {
          yield* output
        })()
      : output
  )
  const spared = (output = secret())
  await agent.call('data.swap', secret())
  const other = await lastTask(agent)

  const cases = [
    { input: secret(), output: secret(), where: /JOURNAL/, payloads: 2, files: 0 },
    { input: secret(), output: secret(), where: /\.log$/, payloads: 2, files: 0 },
    { input: secret(), output: secret(), where: /\.ldb$/, payloads: 2, files: 0 },
    { input: secret(), output: Array.from({ length: 300 }, () => secret()), payloads: 301, files: 0 },
    { input: secret(LARGE), output: secret(LARGE), where: /files/, payloads: 2, files: 2 }
  ]
  for (const { input, where, payloads, files, ...made } of cases) {
    output = files === 0 ? made.output : await provider.put(made.output)
    await agent.call('data.swap', files === 0 ? input : await agent.put(input))
    const { id, trace } = await lastTask(agent)
    const data = [input, ...(Array.isArray(output) ? [output[0], output[150], output[299]] : [made.output])]
    for (const node of [provider, agent]) {
      // A listing that nobody finishes must not pin the data.
      await node.log.list()[Symbol.asyncIterator]().next()
      // A write that is too large for the journal takes the earlier ones into LevelDB's log with it.
      const large = { table: 'state', name: 'large', value: Buffer.alloc(DISK_LIMITS.journalWrite) }
      if (where?.test('.log')) await node.parts.store.commit({ records: [large] })
      if (where?.test('.ldb')) await node.parts.store.flush()
      expect(data.map((each) => onDisk(node.dir, each, where))).not.toContain(false)
      expect(await node.erase(trace)).toEqual({ tasks: 1, payloads, files, kept: [] })
      expect(data.map((each) => onDisk(node.dir, each))).not.toContain(true)
      expect(await collect(node.parts.store.records('chunk', id))).toEqual([])
      expect((await verified(node, trace)).tasks).toMatchObject([
        { status: 'completed', payloads: 'withheld' }
      ])
    }
    if (!Array.isArray(output)) expect(await codeOf(agent.task(id).result())).toBe('ERASED')
  }
  expect((await audited(agent)).receipts).toHaveLength(cases.length + 1)
  expect((await verified(provider, other.trace)).tasks).toMatchObject([{ payloads: 'included' }])
  expect(onDisk(agent.dir, spared)).toBe(true)
})

test('erases questions, replies and error text, but not while the task runs', async () => {
  const node = await startNode()
  const texts = ['question', 'reply', 'error'].map(() => Buffer.from(secret(150)).toString('base64'))
  const [answered, finish] = [gate(), gate()]
  await node.provide({ name: 'text.ask' }, async (_, task) => {
    await task.ask(texts[0])
    answered.open()
    await finish.opened
    throw new Error(texts[2])
  })
  const calling = codeOf(node.call('text.ask', 'hello', { onQuestion: () => texts[1] }))
  await answered.opened
  const { id } = await lastTask(node)
  expect(await codeOf(node.erase(id))).toBe('CONFLICT')
  finish.open()
  await calling

  const found = () => texts.map((text) => onDisk(node.dir, Buffer.from(text)))
  expect(found()).toEqual([true, true, true])
  expect(await node.erase((await lastTask(node)).receipt.cid)).toMatchObject({ tasks: 1, payloads: 4 })
  expect(found()).toEqual([false, false, false])
  expect(await node.erase(id)).toMatchObject({ tasks: 1, payloads: 0 })
  expect(await codeOf(node.erase('0123456789abcdef0123456789abcdef'))).toBe('NOT_FOUND')
  expect(await codeOf(node.erase('yesterday'))).toBe('INVALID_ARGUMENT')
})

test('keeps a file for as long as a task, a label or a task to come needs it', async () => {
  let offset = 0
  const node = await alone({ now: () => Date.now() + offset })
  const run = async (input) => {
    await node.call('data.size', await node.put(input))
    return (await lastTask(node)).id
  }
  const data = secret(LARGE)
  const [first, second] = [await run(data), await run(data)]
  const { kept } = await node.erase(first)
  expect(kept).toEqual([{ cid: expect.any(String), neededBy: `task ${second}` }])
  const [{ cid }] = kept

  await node.put(data, { label: 'scan' })
  expect(await node.erase(second)).toMatchObject({ files: 0, kept: [{ cid, neededBy: 'label scan' }] })
  expect((await node.get('scan')).size).toBe(LARGE)
  expect(await node.erase(cid)).toEqual({ tasks: 0, payloads: 0, files: 1, kept: [] })
  expect(await codeOf(node.get('scan'))).toBe('NOT_FOUND')
  expect(onDisk(node.dir, data)).toBe(false)

  const third = await run(data)
  await node.put(data)
  expect((await node.erase(third)).kept).toEqual([{ cid, neededBy: 'a task to come' }])
  offset = STORE_LIMITS.fileGrace + 1
  await expect.poll(() => onDisk(node.dir, data), { timeout: 20_000 }).toBe(false)
})

test('erases what fell due while it was down, and finishes an erasure that a crash cut short', async () => {
  const node = await alone()
  const { store, retention } = node.parts
  await retention.stop()
  const data = [secret(), secret(LARGE), secret()]
  const tasks = []
  for (const input of data) {
    await node.call('data.size', input.length < LARGE ? input : await node.put(input))
    tasks.push(CID.parse((await lastTask(node)).id))
  }
  await store.commit({
    records: [expiryOf(tasks[0], Date.now()), expiryOf(tasks[2], Date.now() + 3_600_000)]
  })
  await new Erasure(store, Date.now).ofTasks([tasks[1]])
  await crash(node)
  const found = () => data.map((each) => onDisk(node.dir, each))
  expect(found()).toEqual([true, true, true])

  const again = await startNode({ dir: node.dir })
  await expect.poll(found, { timeout: 20_000 }).toEqual([false, false, true])
  expect(tasks.map((task) => isErased(again.parts.store, task))).toEqual([true, true, false])
})
