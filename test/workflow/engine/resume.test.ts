import { expect, test, vi } from 'vitest'
import { restoreBackup } from '../../../src/node/index.js'
import { failure } from '../../support/errors.js'
import { tempFolder } from '../../support/folders.js'
import { aborted, audited, crash, gate, startNode } from '../../support/nodes.js'
import { holdWrites } from '../../support/syncs.js'
import {
  inputsOf,
  JSON_IO,
  orchestrator,
  sees,
  serve,
  statuses,
  steps,
  waitsAt,
  workflowOf
} from './orchestra.js'

const ENDS = { crash, stop: (node) => node.stop({ drain: 0 }) }

test.for(['crash', 'stop'])(
  'after a %s, a run picks up its tasks in flight and repeats none',
  async (end) => {
    const [early, provider] = [await startNode(), await startNode()]
    const first = await serve(early, { name: 'First', ...JSON_IO }, (list) => list)
    const held = gate()
    const once = await serve(provider, { name: 'Once', ...JSON_IO }, async (item) => {
      if (item > 2) await held.opened
      return 10 * item
    })
    const node = await orchestrator({ peers: [...early.addresses, ...provider.addresses] })
    const id = await node.start(
      'inputs: { list: [1, 2, 3, 4, 5] }\nplan: [First(list), { map: Once, concurrency: 2 }]'
    )
    await expect.poll(() => once.mock.calls.length).toBe(4)
    await ENDS[end](node)
    await early.stop()

    const again = await orchestrator({ dir: node.dir, peers: provider.addresses })
    await expect
      .poll(async () => (await again.engine.view(id)).steps[1].tasks)
      .toMatchObject({ total: 5, completed: 2 })
    held.open()
    const { output, receipt } = await again.engine.result(id)
    expect(output).toEqual([10, 20, 30, 40, 50])
    expect([first.mock.calls.length, inputsOf(once).sort()]).toEqual([1, [1, 2, 3, 4, 5]])
    expect((await steps(again, receipt)).map(({ status }) => status)).toEqual(Array(6).fill('completed'))
    expect((await again.engine.runs()).runs).toMatchObject([{ id, status: 'completed' }])
    await audited(again)
  }
)

test('a lost provider and then a crash still give the same output', async () => {
  const node = await orchestrator()
  const [doomed, other] = [
    await startNode({ peers: node.addresses }),
    await startNode({ peers: node.addresses })
  ]
  const capability = { name: 'Work', ...JSON_IO, idempotent: true }
  const lost = await serve(doomed, capability, (_, task) => aborted(task.signal))
  await sees(node, 'Work', 1)
  const id = await node.start('inputs: { list: [1, 2, 3] }\nplan: [map: Work(list)]')
  await expect.poll(() => lost.mock.calls.length).toBe(3)
  const held = gate()
  const taken = await serve(other, capability, (item) => held.opened.then(() => -item))
  await sees(node, 'Work', 2)
  await crash(doomed)
  await expect.poll(() => taken.mock.calls.length).toBe(3)
  await crash(node)
  held.open()

  const again = await orchestrator({ dir: node.dir, peers: other.addresses })
  const { output, receipt } = await again.engine.result(id)
  expect([output, taken.mock.calls.length, receipt.children.length]).toEqual([[-1, -2, -3], 3, 6])
  await steps(again, receipt)
})

test("a crash repeats the node's own interrupted step only if it is idempotent, and forgets nothing that was spent", async () => {
  const calls = []
  const provide = (work) => async (node) => {
    const handler = (text, task) => (calls.push(text), work(text, task))
    await node.provide({ name: 'Safe', idempotent: true }, handler)
    await node.provide({ name: 'Unsafe' }, handler)
    await node.provide({ name: 'Paid', price: 1 }, (text) => (calls.push('paid'), text))
  }
  const node = await orchestrator(
    {},
    provide((_, task) => aborted(task.signal))
  )
  const safe = await node.start('plan: [Safe("safe")]')
  const unsafe = await node.start('plan: [{ call: Unsafe("unsafe"), retries: 3 }]')
  const paid = await node.start('constraints: { budget: 2 }\nplan: [Paid("a"), Paid, approve: More?, Paid]')
  await waitsAt(node, paid, ['approve'])
  await expect.poll(() => calls.toSorted()).toEqual(['paid', 'paid', 'safe', 'unsafe'])
  await crash(node)

  const again = await orchestrator(
    { dir: node.dir },
    provide((text) => text)
  )
  await again.engine.decide(paid, { approved: true })
  expect((await again.engine.result(safe)).output).toBe('safe')
  expect((await failure(again.engine.result(unsafe))).message).toMatch(/OUTCOME_UNKNOWN.*not idempotent/)
  expect((await failure(again.engine.result(paid))).message).toMatch(/"Paid_3" failed.*0 is left/)
  expect(calls.slice(4)).toEqual(['safe'])
})

test('a step of its own that a node had logged but not begun when it stopped runs once, afterwards', async () => {
  const handler = vi.fn((text) => text)
  const provide = (node) => node.provide({ name: 'Unsafe' }, handler)
  const node = await orchestrator({}, provide)
  const { peers } = node.parts
  const request = peers.request.bind(peers)
  let starts = 0
  vi.spyOn(peers, 'request').mockImplementation((peer, method, body, options) =>
    method === 'task.start' && ++starts === 2
      ? aborted(options.signal).then((reason) => Promise.reject(reason))
      : request(peer, method, body, options)
  )
  const id = await node.start('plan: [Unsafe("a")]')
  await expect.poll(() => starts).toBe(2)
  await node.stop()

  const again = await orchestrator({ dir: node.dir }, provide)
  const { output, receipt } = await again.engine.result(id)
  expect([output, handler.mock.calls.length]).toEqual(['a', 1])
  expect((await steps(again, receipt)).map(({ status }) => status)).toEqual(['refused', 'completed'])
})

test('a run whose provider does not answer is cancelled all the same', async () => {
  const provider = await startNode()
  const hang = await serve(provider, { name: 'Hang' }, (_, task) => aborted(task.signal))
  const node = await orchestrator({ peers: provider.addresses })
  const id = await node.start('plan: [Hang("a")]')
  await expect.poll(() => hang.mock.calls.length).toBe(1)
  holdWrites(provider.dir).holding = true
  const [error, view] = await Promise.all([failure(node.engine.result(id)), node.engine.cancel(id)])
  expect([error.code, error.receipt.status, view.status]).toEqual(['CANCELLED', 'cancelled', 'cancelled'])
})

test('decisions and open approvals outlive restarts, and a resumed run can be cancelled', async () => {
  const node = await orchestrator()
  const text =
    'inputs: { n: 1 }\nplan: [{ id: both, parallel: [{ id: a, approve: A? }, { id: b, approve: B? }] }]'
  const [id, dropped] = [await node.start(text), await node.start(text)]
  for (const run of [id, dropped]) await waitsAt(node, run, ['a', 'b'])
  await node.engine.decide(id, { approved: true, step: 'a' })
  await node.stop()
  await crash(await orchestrator({ dir: node.dir }))

  const again = await orchestrator({ dir: node.dir })
  expect(await again.engine.decide(id, { approved: true })).toMatchObject({ step: 'b' })
  const { output, receipt } = await again.engine.result(id)
  expect([output, (await steps(again, receipt)).length]).toEqual([[1, 1], 2])
  const types = (await again.trace(id)).events.map(({ type }) => type)
  expect(types.filter((type) => /Progress|Reply/.test(type))).toHaveLength(4)

  expect(statuses(await again.engine.cancel(dropped))).toEqual({
    a: 'cancelled',
    b: 'cancelled',
    both: 'cancelled'
  })
  const cancelled = await steps(again, (await failure(again.engine.result(dropped))).receipt)
  expect(cancelled.map(({ status }) => status)).toEqual(['cancelled', 'cancelled'])
})

test.for(['crash', 'stop'])(
  "after a %s, a provided workflow's caller gets the result of the same run",
  async (end) => {
    const caller = await startNode()
    const shout = await serve(caller, { name: 'Shout' }, (text) => text.toUpperCase())
    const workflow = await workflowOf('inputs: { text: }\nplan: [Shout(text), approve: Go?]')
    const start = async (dir) => {
      const node = await orchestrator({ ...(dir && { dir }), peers: caller.addresses })
      await node.engine.provide(workflow, { name: 'loud' })
      return node
    }
    const node = await start()
    const task = await caller.submit('loud', 'hi')
    await expect.poll(async () => (await node.engine.runs()).runs).toMatchObject([{ status: 'waiting' }])
    const [{ id }] = (await node.engine.runs()).runs
    await ENDS[end](node)

    const again = await start(node.dir)
    await again.engine.decide(id, { approved: true })
    await expect.poll(async () => (await again.task(task).status()).status).toBe('completed')
    await sees(caller, 'loud', 1)
    const { output, receipt } = await caller.task(task).result()
    expect([output, shout.mock.calls.length]).toEqual(['HI', 1])
    expect((await steps(caller, receipt)).map((run) => run.receipt.task)).toEqual([id])
  }
)

test('a restored folder does not resume a run, and says so', async () => {
  const node = await orchestrator()
  const id = await node.start('inputs: { n: 1 }\nplan: [approve: Go?]')
  await waitsAt(node, id, ['approve'])
  const [dir, passphrase] = [tempFolder(), 'twelve characters']
  await restoreBackup(dir, node.backup({ passphrase }), { passphrase })
  await node.stop()

  const restored = await orchestrator({ dir })
  const error = { code: 'OUTCOME_UNKNOWN', message: expect.stringContaining('Start it again') }
  expect(await failure(restored.engine.result(id))).toMatchObject(error)
  expect(await restored.engine.view(id)).toMatchObject({ status: 'failed', error, approvals: [] })
})
