import { expect, test, vi } from 'vitest'
import { PervasiveError } from '../../../src/objects/errors.js'
import { RunList } from '../../../src/workflow/engine/run-list.js'
import { codeOf, failure } from '../../support/errors.js'
import { aborted, collect, gate, startNode } from '../../support/nodes.js'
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

const numbers = (count) => Array.from({ length: count }, (_, index) => index)

async function withProviders(count) {
  const node = await orchestrator()
  const providers = await Promise.all(numbers(count).map(() => startNode({ peers: node.addresses })))
  return [node, ...providers]
}

test('files go through map, reduce and join in order, under one Receipt', async () => {
  const [node, provider] = await withProviders(1)
  const types = []
  await provider.provide({ name: 'Split', input: 'text/*', output: 'application/json' }, (text, task) => {
    types.push(task.inputType)
    return text.split(' ')
  })
  const last = gate()
  await provider.provide({ name: 'Shout' }, async (word) => {
    if (word === 'a') await last.opened
    if (word === 'c') last.open()
    return word.toUpperCase()
  })
  await provider.provide({ name: 'Merge', input: 'application/json' }, (words) => words.join(''))
  await provider.provide({ name: 'Attach', ...JSON_IO }, (all) => all)
  const one = await node.put('\ufeffa b', { type: 'text/markdown', label: 'one' })
  const two = await node.put('c', { type: 'text/markdown' })
  await node.put('{"tones": ["cid:one"]}', { type: 'application/json', label: 'style' })

  const id = await node.start(`
inputs: { docs: [cid:one, 'cid:${two.cid}'], style: cid:style }
plan: [map: 'Split(docs[*])', map: Shout(word), reduce: Merge(), join: Attach()]`)
  const views = await collect(node.engine.watch(id))
  const { output, receipt } = await node.engine.result(id)

  expect(types).toEqual(['text/markdown', 'text/markdown'])
  expect(output).toMatchObject({
    result: 'ABC',
    inputs: { docs: ['a b', 'c'], style: { tones: ['cid:one'] } },
    outputs: { Split: ['a', 'b', 'c'], Shout: ['A', 'B', 'C'] },
    files: { docs: [{ cid: one.cid, label: 'one', size: 6 }, { cid: two.cid }] }
  })
  expect(await steps(node, receipt)).toHaveLength(7)
  expect(receipt.children).toHaveLength(7)
  expect(views[0].status).toBe('running')
  expect(views.at(-1)).toMatchObject({ status: 'completed', receipt: receipt.cid, goal: 'Test' })
  expect(views.at(-1).steps[1]).toMatchObject({
    needs: ['Split'],
    tasks: { total: 3, completed: 3, failed: 0 },
    providers: { [provider.did]: 3 }
  })
  expect((await failure(node.start('inputs: { doc: cid:none }\nplan: [Shout(doc)]'))).message).toMatch(
    /"doc".*"none"/
  )
})

test('bytes keep their media type from step to step, and cannot stand inside JSON', async () => {
  const node = await orchestrator()
  await node.provide({ name: 'Draw', output: 'image/png' }, (text) => Buffer.from(text))
  await node.provide({ name: 'Look', input: 'image/*' }, (image, task) => `${image.length} ${task.inputType}`)
  await node.provide({ name: 'Any', ...JSON_IO }, (value) => value)
  const draw = (rest) => node.run(`plan: [Draw("abc"), ${rest}]`)
  expect((await draw('{ call: Look, when: size(result) == 3 }')).output).toBe('3 image/png')
  expect((await draw('')).type).toBe('image/png')
  for (const step of ['Draw', 'reduce: Any()']) expect(await codeOf(draw(step))).toBe('INVALID_INPUT')
})

test('conditions, loops, branches and macros, and the bounds on what they can build', async () => {
  const node = await orchestrator()
  const double = await serve(node, { name: 'Double', ...JSON_IO }, (number) => 2 * number)
  const id = await node.start(`
features: [experimental.loops]
inputs: { n: 1, list: [1, 2] }
macros: { Quad: { params: [x], plan: [Double(x), Double] } }
plan:
  - { id: start, call: Double(n) }
  - { id: never, call: Double, when: result > 100 }
  - parallel:
      until: { id: grow, loop: [{ id: again, call: Double }], max: 9, until: result >= 16 }
      most: { id: twice, loop: [Double], max: 2, until: 'false' }
      each: { map: 'Quad(list[*])' }`)
  expect((await node.engine.result(id)).output).toEqual({ until: 16, most: 8, each: [4, 8] })
  expect(double).toHaveBeenCalledTimes(10)
  expect(statuses(await node.engine.view(id))).toMatchObject({ never: 'bypassed', 'grow/again': 'completed' })

  const idle = `{ call: Double, when: 'false' }`
  const looping = (body) =>
    node.run(`features: [experimental.loops]\ninputs: { n: x }\nplan: [{ max: 1000, loop: [${body}] }]`)
  expect(await codeOf(looping(`parallel: [${idle}, ${idle}]`))).toBe('TOO_LARGE')
  expect(await codeOf(node.run(`inputs: { n: }\nplan: [map: Double(n)]`, { n: numbers(20_001) }))).toBe(
    'TOO_LARGE'
  )
  expect(double).toHaveBeenCalledTimes(10)
})

test('a failure skips its dependants, says so, and lets other branches end', async () => {
  const node = await orchestrator()
  const echo = await serve(node, { name: 'Echo' }, (text) => text)
  const fragile = await serve(node, { name: 'Fragile' }, (text) => {
    if (text === 'b') throw new Error('It broke')
    return text
  })
  const id = await node.start(`
inputs: { list: [a, b, c] }
plan:
  - parallel:
      - [{ map: Fragile(list), concurrency: 1, retries: 2 }, { id: after, map: Echo }]
      - { id: beside, call: Echo("beside") }
    id: both`)
  const error = await failure(node.engine.result(id))
  expect(error).toMatchObject({ code: 'TASK_FAILED', receipt: { status: 'failed' } })
  expect(error.message).toBe(
    'Step "Fragile" failed (TASK_FAILED): Item 2 of 3: Fragile failed: It broke. It is not idempotent, so it was not tried again.\n' +
      'Skipped, since a step that they need failed: "after", "both"'
  )
  expect([inputsOf(fragile), inputsOf(echo)]).toEqual([['a', 'b'], ['beside']])
  expect(await steps(node, error.receipt)).toHaveLength(3)
  const view = await node.engine.view(id)
  expect(statuses(view)).toEqual({
    Fragile: 'failed',
    after: 'skipped',
    beside: 'completed',
    both: 'skipped'
  })
  expect(view.steps[1].skippedFor).toBe('Fragile')

  await node.stop()
  const again = await orchestrator({ dir: node.dir })
  const logged = await again.engine.view(id)
  view.steps[0].tasks.total = 2
  expect(logged).toEqual(view)
  await again.erase(logged.trace)
  expect(await again.engine.view(id)).toMatchObject({ status: 'failed', steps: [] })
})

test('an idempotent task is retried, timed out, and rebound from a provider that fails or breaks its contract', async () => {
  const [node, cheap, dear] = await withProviders(2)
  const flaky = await serve(cheap, { name: 'Flaky', idempotent: true }, async (text, task) => {
    if (flaky.mock.calls.length === 1) await aborted(task.signal)
    if (flaky.mock.calls.length !== 3) throw new Error('Not yet')
    return text
  })
  const retried = (retries) => node.run(`plan: [{ call: Flaky("a"), retries: ${retries}, timeout: 2s }]`)
  expect((await retried(2)).output).toBe('a')
  expect((await failure(retried(1))).message).toMatch(/Not yet/)
  expect(flaky).toHaveBeenCalledTimes(5)

  const half = { name: 'Half', input: 'application/json', output: { type: 'integer' }, idempotent: true }
  const bad = await serve(cheap, half, (number) => {
    if (number < 0) throw new PervasiveError('INVALID_INPUT', 'It is negative')
    return 0.5
  })
  const good = await serve(dear, { ...half, price: 1 }, (number) => number / 2)
  await sees(node, 'Half', 2)
  await expect.poll(async () => (await node.offers('Half')).length).toBe(2)
  expect(await codeOf(node.run('plan: [Half(-2)]'))).toBe('INVALID_INPUT')
  const { output, receipt } = await node.run('plan: [Half(4)]')
  expect([output, inputsOf(bad), inputsOf(good)]).toEqual([2, [-2, 4], [4]])
  expect((await steps(node, receipt)).map(({ status }) => status)).toEqual(['failed', 'completed'])
}, 90_000)

test('a map is spread within its concurrency, and does not crowd a full provider', async () => {
  const [node, ...providers] = await withProviders(2)
  const full = gate()
  let [running, most] = [0, 0]
  const handlers = []
  for (const provider of providers) {
    const handler = await serve(provider, { name: 'Work', ...JSON_IO }, async (item) => {
      if ((most = Math.max(most, ++running)) === 6) full.open()
      await full.opened
      running--
      return item
    })
    handlers.push(handler)
  }
  await sees(node, 'Work', 2)
  const map = (rest) => `inputs: { list: }\nselect: { optimize: [latency:1, price:1] }\nplan: [{ ${rest} }]`
  const list = numbers(40)
  const spread = await node.run(map('map: Work(list), concurrency: 6'), { list })
  expect(spread.output).toEqual(list)
  expect((await node.trace(spread.receipt.trace)).tasks[1].choice.weights).toEqual({
    latency: 0.5,
    price: 0.5
  })
  expect(most).toBe(6)
  for (const handler of handlers) expect(handler).toHaveBeenCalled()

  await providers[0].provide({ name: 'Narrow', ...JSON_IO, concurrency: 2 }, (item) => item)
  const { output, receipt } = await node.run(map('map: Narrow(list)'), { list })
  const refused = (await steps(node, receipt)).filter(({ status }) => status === 'refused')
  expect([output, receipt.children.length]).toEqual([list, 40])
  expect(refused.length).toBeGreaterThan(0)
  expect(refused.length).toBeLessThan(2 * 32)
})

test('the budget holds under concurrency, and the length and the deadline hold', async () => {
  const node = await orchestrator()
  const paid = await serve(node, { name: 'Paid', price: 0.1 }, (text) => text)
  const spend = (budget, count) =>
    node.start(`inputs: { list: }\nconstraints: { budget: ${budget} }\nplan: [map: Paid(list)]`, {
      list: numbers(count).map(String)
    })
  const id = await spend(0.55, 20)
  expect((await failure(node.engine.result(id))).message).toMatch(/budget of 0.55 credit, 0.05 is left/)
  expect(paid).toHaveBeenCalledTimes(5)
  expect((await node.engine.view(id)).spent).toEqual([{ amount: '0.5', unit: 'credit' }])
  expect((await node.engine.result(await spend(0.3, 3))).output).toHaveLength(3)
  expect((await failure(node.engine.result(await spend('9 USD', 1)))).message).toMatch(/budget of 9 USD/)

  expect(await codeOf(node.run('constraints: { length: "<2w" }\nplan: [Paid("a b")]'))).toBe('INVALID_OUTPUT')
  await node.provide({ name: 'Hang' }, (_, task) => aborted(task.signal))
  expect(await failure(node.run('constraints: { deadline: PT0.3S }\nplan: [Hang("a")]'))).toMatchObject({
    code: 'TIMEOUT',
    receipt: { status: 'failed' }
  })
  expect(await codeOf(node.start('constraints: { deadline: 2001-01-01T00:00:00Z }\nplan: [Hang("a")]'))).toBe(
    'TIMEOUT'
  )
})

test('what derives from a restricted input goes only where its policy allows', async () => {
  const [node, provider] = await withProviders(1)
  const rules = [{ id: 'home', stage: 'pre', require: `provider.did == "${node.did}"` }]
  await node.policy.add({ name: 'home', scope: 'task', rules })
  await node.provide({ name: 'Trim' }, (text) => text.trim())
  const far = await serve(provider, { name: 'Far' }, (text) => text)
  const run = (input) =>
    node.run(
      `inputs: { secret: ' a', open: ' b' }\npolicy: { inputs: { secret: [home] } }\nplan: [Trim(${input}), Far]`
    )
  expect((await run('open')).output).toBe('b')
  expect(await codeOf(run('secret'))).toBe('POLICY_DENIED')
  expect(inputsOf(far)).toEqual(['b'])
})

test("a run's input files and its own copies of data are erased with it, on request or by a policy's retention", async () => {
  const node = await orchestrator()
  await node.policy.add({ name: 'brief', scope: 'task', retention: '0s' })
  await node.provide({ name: 'Echo' }, (text) => text)
  const [asked, due] = [
    await node.put('one', { type: 'text/plain' }),
    await node.put('two', { type: 'text/plain' })
  ]
  const { receipt } = await node.run('inputs: { doc: }\nplan: [Echo(doc)]', { doc: `cid:${asked.cid}` })
  expect(await node.erase(receipt.trace)).toMatchObject({ files: 1, kept: [] })

  const text = 'inputs: { doc: }\npolicy: { inputs: { doc: [brief] } }\nplan: [Echo(doc), approve: Fine?]'
  const id = await node.start(text, { doc: `cid:${due.cid}` })
  await waitsAt(node, id, ['approve'])
  await node.engine.decide(id, { approved: true })
  await expect
    .poll(async () => (await node.trace(id)).tasks.map(({ payloads }) => payloads))
    .toEqual(['withheld', 'withheld', 'withheld'])
  for (const { cid } of [asked, due])
    await expect.poll(() => node.get(cid).catch(({ code }) => code)).toBe('NOT_FOUND')
})

test('a run is cancelled with its tasks, and runs are listed newest first', async () => {
  const node = await orchestrator()
  const hang = await serve(node, { name: 'Hang' }, (_, task) => aborted(task.signal))
  const workflow = await workflowOf('plan: [Hang("a"), Hang]')
  const ids = []
  for (const name of ['one', 'two', 'one']) ids.unshift(await node.engine.start(workflow, { name }))
  await expect.poll(() => hang.mock.calls.length).toBe(3)
  const watching = node.engine.watch()[Symbol.asyncIterator]()
  expect(ids).toContain((await watching.next()).value.id)
  await watching.return()

  const view = await node.engine.cancel(ids[0])
  expect([view.status, statuses(view)]).toEqual(['cancelled', { Hang: 'cancelled', Hang_2: 'cancelled' }])
  const error = await failure(node.engine.result(ids[0]))
  expect([error.code, (await steps(node, error.receipt))[0].status]).toEqual(['CANCELLED', 'cancelled'])
  expect(await node.engine.cancel(ids[0])).toEqual(view)

  const first = await node.engine.runs({ limit: 2 })
  const second = await node.engine.runs({ limit: 2, cursor: first.next })
  expect([...first.runs, ...second.runs].map(({ id }) => id)).toEqual(ids)
  expect((await node.engine.runs({ name: 'two' })).runs).toMatchObject([{ id: ids[1], status: 'running' }])
  expect(await codeOf(node.engine.view(hang.mock.calls[0][1].id))).toBe('NOT_FOUND')
})

test('the list of runs holds a bounded number, and finds the others in the log', async () => {
  const node = await orchestrator()
  await serve(node, { name: 'Echo' }, (text) => text)
  const list = new RunList(node, 2)
  const reads = vi.spyOn(node, 'tasks')
  const ids = []
  for (let count = 1; count <= 5; count++) {
    ids.unshift(await node.start('inputs: { text: a }\nplan: [Echo(text)]'))
    list.add(ids[0])
    expect(await collect(list.ids())).toEqual(ids)
    expect(reads).toHaveBeenCalledTimes(Math.ceil(count / 2))
  }
})

test('approvals wait side by side, and each decision is signed into the trace', async () => {
  const node = await orchestrator()
  const id = await node.start(`
inputs: { list: [a, b] }
macros: { Check: { params: [x], plan: [{ id: ok, approve: Good? }] } }
plan: [{ id: each, map: 'Check(list[*])' }, { id: last, approve: All good? }]`)
  await waitsAt(node, id, ['each/ok[1]', 'each/ok[2]'])
  const view = await node.engine.view(id)
  expect([view.status, statuses(view)['each/ok']]).toEqual(['waiting', 'waiting'])
  expect(view.approvals).toContainEqual({ step: 'each/ok[2]', message: 'Good?', input: 'b' })
  expect(await codeOf(node.engine.decide(id, { approved: true }))).toBe('INVALID_ARGUMENT')
  expect(await codeOf(node.engine.decide(id, { approved: true, step: 'last' }))).toBe('CONFLICT')
  await node.engine.decide(id, { approved: true, step: 'each/ok[2]' })
  await node.engine.decide(id, { approved: true, step: 'each/ok' })
  await waitsAt(node, id, ['last'])
  const { receipt } = await node.engine.decide(id, { approved: false, by: 'operator', reason: 'Too short' })

  const error = await failure(node.engine.result(id))
  expect([error.code, error.message]).toEqual([
    'NOT_ALLOWED',
    expect.stringMatching(/rejected by operator: Too short/)
  ])
  expect(error.receipt.children).toContain(receipt.cid)
  expect(await steps(node, error.receipt)).toHaveLength(3)
  expect((await node.trace(id)).events.filter(({ type }) => type === 'TaskReply')).toHaveLength(3)
  expect(await codeOf(node.engine.decide(id, { approved: true }))).toBe('CONFLICT')
  expect((await failure(node.run('plan: [{ approve: Quick?, timeout: 200ms }]'))).message).toMatch(
    /Nobody decided/
  )
})

test("a provided workflow's caller gets the whole trace, but neither the node's files nor its approvals", async () => {
  const [node, caller] = await withProviders(1)
  await node.provide({ name: 'Pair', ...JSON_IO }, (both) => both)
  await node.put('private', { type: 'text/plain', label: 'notes' })
  const workflow = await workflowOf(
    'inputs: { text: , own: cid:notes }\nplan: [approve: Go?, "Pair(text, own)"]'
  )
  await node.engine.provide(workflow, { name: 'paired' })
  const id = await caller.submit('paired', 'cid:notes')
  await expect
    .poll(async () => (await node.engine.runs()).runs)
    .toMatchObject([{ status: 'waiting', caller: caller.did }])
  expect(await codeOf(caller.task(id).reply({ approved: true }))).toBe('CONFLICT')
  await node.engine.decide((await node.engine.runs()).runs[0].id, { approved: true })
  const { output, receipt } = await caller.task(id).result()
  expect(output).toEqual({ text: 'cid:notes', own: 'private' })
  const [run] = await steps(caller, receipt)
  expect(await steps(caller, run.receipt)).toHaveLength(2)
  expect(await codeOf(caller.call('paired', { other: 1 }))).toBe('INVALID_INPUT')

  expect(node.status().capabilities.map(({ name }) => name)).toEqual(['Pair', 'paired'])
  expect((await node.discover()).matches).toHaveLength(2)
  const forged = { format: 1, ticket: 'x', workflow, inputs: {}, files: {} }
  expect(await codeOf(node.call(run.capability.cid, forged))).toBe('NOT_ALLOWED')
})

test.for([
  ['the approval', 'plan: [{ approve: Go?, when: inputs.review }]'],
  [
    'a macro around it',
    'macros: { Ask: { params: [it], plan: [approve: Go?] } }\nplan: [{ call: Ask(text), when: inputs.review }]'
  ],
  [
    "a macro's parameter",
    'macros: { Ask: { params: [it, on], plan: [{ approve: Go?, when: inputs.on }] } }\nplan: ["Ask(text, review)"]'
  ],
  [
    'a loop',
    'features: [experimental.loops]\nplan: [{ loop: [{ approve: Go?, when: inputs.review }], max: 1 }]'
  ]
])('a caller cannot switch off an approval through the condition of %s', async ([, plan]) => {
  const node = await orchestrator()
  await node.engine.provide(await workflowOf(`inputs: { text: , review: true, tone: calm }\n${plan}`), {
    name: 'reviewed'
  })
  expect(await codeOf(node.call('reviewed', { text: 'a', review: false }))).toBe('INVALID_INPUT')
  await node.submit('reviewed', { text: 'a', tone: 'loud' })
  await expect.poll(async () => (await node.engine.runs()).runs).toMatchObject([{ status: 'waiting' }])
})

test("a caller's policy binds the steps of a provided workflow", async () => {
  const [node, caller, third] = await withProviders(2)
  const far = await serve(third, { name: 'Far' }, (text) => text)
  await node.engine.provide(await workflowOf('inputs: { text: }\nplan: [Far(text)]'), { name: 'relay' })
  const rules = [{ id: 'near', stage: 'pre', require: `provider.did == "${node.did}"` }]
  await caller.policy.add({ name: 'near', rules })
  expect(await codeOf(caller.call('relay', 'private', { policies: ['near'] }))).toBe('POLICY_DENIED')
  await caller.call('relay', 'public')
  expect(far.mock.calls.map(([input]) => input)).toEqual(['public'])
})
