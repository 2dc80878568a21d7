import { expect, test, vi } from 'vitest'
import { openEngine } from '../../../src/workflow/engine/index.js'
import { parseWorkflow, resolve } from '../../../src/workflow/language/index.js'
import {
  bindStep,
  inputFor,
  planWorkflow,
  renderMermaid,
  renderText
} from '../../../src/workflow/plan/index.js'
import { Standing } from '../../../src/workflow/plan/standing.js'
import { failure } from '../../support/errors.js'
import { logTypes, startNode } from '../../support/nodes.js'
import { sharedWorkflow } from '../../support/shared-workflows.js'
import { parse } from '../language/samples.js'

const STRINGS = { type: 'array', items: { type: 'string' } }
const record = (properties) => ({ type: 'object', properties, required: Object.keys(properties) })

/** A planner, and a provider for each list of capabilities. `ran` gets the input of any task that runs. */
async function network(...lists) {
  const node = await startNode()
  const ran = []
  const providers = []
  for (const capabilities of lists) {
    const provider = await startNode({ peers: node.addresses })
    for (const { gives = 'text', ...capability } of capabilities)
      await provider.provide(capability, (input) => ran.push(input) && gives)
    providers.push(provider)
  }
  await expect.poll(() => node.status().catalog).toBe(lists.flat().length)
  const plan = async (steps, head, options) =>
    planWorkflow(node, await parse(steps, head), { file: 'w.yaml', ...options })
  return { node, providers, ran, plan }
}

const problemsOf = ({ problems }) =>
  problems.map(({ severity, at, message }) => `${severity} ${at?.line ?? '-'}: ${message}`)
const like = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern))

const rule = (name, require) => ({
  name,
  rules: [{ id: name, stage: 'pre', require, reason: `Fails ${name}.` }]
})

test('a published example is bound, typed and priced, and nothing is run or logged', async (context) => {
  const workflow = await parseWorkflow(sharedWorkflow('summarize-document.yaml', context))
  const summarize = { name: 'Summarize', output: 'text/markdown', slo: { latency: 200 } }
  const { node, providers, ran } = await network(
    [
      { name: 'FetchSections', output: STRINGS, price: 1, slo: { latency: 50 } },
      { ...summarize, price: 0.1 }
    ],
    [
      { ...summarize, price: 0.2 },
      { name: 'MergeSummaries', input: STRINGS, price: { amount: 2, unit: 'USD' }, slo: { latency: 100 } },
      { name: 'AttachReferences', input: record({ result: { type: 'string' } }), slo: { latency: 10 } }
    ]
  )
  expect(problemsOf(await planWorkflow(node, workflow))).toEqual(
    expect.arrayContaining(
      like(/^error 3: This node has no file "doc-123"/, /^error 12: This node has no policy "pol-PII/)
    )
  )
  await node.put('# Title', { type: 'text/markdown', label: 'doc-123' })
  await node.policy.add(rule('pol-PII-no-exfil', '!input.contains("@")'))
  await node.attest(providers[1].did, { readability: 0.9 })
  const before = await logTypes(node)

  const report = await planWorkflow(node, workflow, { file: 'w.yaml' })
  expect(problemsOf(report)).toEqual(
    like(
      /^warning -: .*"readability" signal for FetchSections, so/,
      /^warning -: .*"coverage" signal for FetchSections, Summarize, /
    )
  )
  expect(report.steps.map(({ input, output }) => `${input} -> ${output}`)).toEqual([
    'text/markdown -> list of string',
    'string -> list of text/markdown',
    'list of text/markdown -> text/plain',
    '{result, inputs, outputs, files} -> text/plain'
  ])
  expect(report.estimate).toEqual({
    tasks: { least: 4 },
    cost: [
      { unit: 'credit', least: '1.2' },
      { unit: 'USD', least: '2', most: '2' }
    ],
    time: { least: 360 }
  })
  expect(report.ok).toBe(true)
  expect(JSON.parse(JSON.stringify(report))).toEqual(report)
  expect(renderText(report)).toContain(
    'Estimate: at least 4 tasks, at least 1.2 credit and 2 USD, at least 360 ms'
  )
  expect([await logTypes(node), ran]).toEqual([before, []])

  const { target, options } = await bindStep(node, workflow, workflow.steps[1])
  const offers = await node.offers(target, { ...options, gather: { wait: 5000 } })
  expect(report.steps[1].candidates.map(({ provider, score }) => [provider, score])).toEqual(
    offers.map(({ provider, score }) => [provider, expect.closeTo(score)])
  )
  expect(offers.map(({ provider }) => provider)).toEqual([providers[1].did, providers[0].did])
})

test('every edge is checked, and a run agrees with the verdict', async () => {
  const tree = {
    type: 'object',
    properties: { name: { type: 'string' }, kids: { type: 'array', items: { $ref: '#' } } }
  }
  const { node, plan } = await network([
    { name: 'Text' },
    { name: 'Html', input: 'text/html', output: 'text/html' },
    { name: 'Draw', output: 'image/png', gives: new Uint8Array([1]) },
    { name: 'Look', input: 'image/*' },
    { name: 'Any', input: 'application/json', output: 'application/json' },
    {
      name: 'Pages',
      gives: [{ text: 'a', number: 1 }],
      output: { type: 'array', items: record({ text: { type: 'string' }, number: { type: 'integer' } }) }
    },
    { name: 'Titled', input: record({ title: { type: 'string' } }) },
    { name: 'Sum', input: { type: 'array', items: { type: 'number' } } },
    { name: 'Small', input: { type: 'number', maximum: 9 } },
    { name: 'Code', input: { type: 'string', pattern: '^[a-z]+$' } },
    { name: 'Tree', input: tree, output: tree, gives: { kids: [{}] } }
  ])
  await node.put(new Uint8Array([1]), { type: 'image/png', label: 'photo' })
  await node.put('[1, 2, "cid:nothing"]', { type: 'application/json', label: 'list' })
  const engine = await openEngine(node)
  const head = 'inputs: { doc: text, photo: cid:photo, list: cid:list }\nfeatures: experimental.loops'
  for (const [steps, ...expected] of [
    [['Draw(doc)', 'Look(it)']],
    [['map: Draw(doc)', 'map: Look(it)', 'reduce: Text()']],
    [['Look(photo)', 'join: Any()']],
    [['Pages(doc)', 'map: Text(page.text)']],
    [['Pages(doc)', 'map: Titled(title=page.text)']],
    [['Tree(name=doc)', 'map: Tree(tree.kids[*])']],
    [['Small(9)', 'Code("abc")']],
    [['Draw(doc)', 'Text(it)'], /^error 6: Text .*it gets image\/png, and takes text\/plain/],
    [['Text(photo.cid)'], /^error 5: .*image\/png, which has no field "cid"/],
    [['Text(photo)'], /^error 5: .*it gets image\/png/],
    [['Look(doc)'], /^error 5: .*takes image\/\*/],
    [['map: Draw(doc)', 'reduce: Any()'], /^error 6: .*bytes inside JSON/],
    [['Pages(doc)', 'map: Text(page)'], /^error 6: .*it gets \{\w+, \w+\}, and takes text\/plain/],
    [['map: Text(doc)', 'Text(all)'], /^error 6: .*it gets list of text\/plain/],
    [['Pages(doc)', 'map: Titled(page)'], /^error 6: .*needs the field "title"/],
    [['Pages(doc)', 'map: Titled(title=page.number)'], /^error 6: .*\/title is integer, and must be string/],
    [['Text(doc.title)', 'Text(it)'], /^error 5: .*has no field "title"/],
    [['map: Text(doc)', 'reduce: Sum()'], /^error 6: .*\/0 is text\/plain, and must be number/],
    [['Code("ABC")'], /^error 5: .*is refused/],
    [['Small(10)'], /^error 5: .*is refused/],
    [['map: Small(list)'], /^warning 5: .*for some values/],
    [['Any(doc)', 'Titled(it)'], /^warning 6: .*no declared type/],
    [['Text(doc)', 'Html(it)'], /^warning 6: .*gets text\/plain, and takes text\/html/],
    [['Text(doc)', '{ call: Draw(it), when: "true" }', 'Look(it)'], /^warning 7: .*for some values/],
    [['Text(doc)', '{ loop: [Draw(it)], max: 2 }'], /^error 6: From the loop's second round on, Draw/],
    [['Titeld(doc)', 'map: Look(it)'], /^error 5: No provider was found for "Titeld". Near misses: Titled/],
    [['{ loop: [Look(doc)], max: 2 }'], /^error 5: Look has no provider/],
    [['{ call: Text(doc), retries: 1 }'], /^warning 5: Text is not idempotent/]
  ]) {
    const report = await plan(steps, head)
    expect.soft(problemsOf(report), steps.join()).toEqual(like(...expected))
    // A run would wait for a provider that is missing.
    if ((report.ok && expected.length > 0) || steps[0].startsWith('Titeld')) continue
    const outcome = await engine.result(await engine.start(await parse(steps, head))).then(
      () => 'completed',
      ({ code, message }) => `${code} ${message}`
    )
    expect
      .soft(outcome, steps.join())
      .toMatch(report.ok ? /^completed/ : /INVALID_INPUT|The input|has no field/)
  }
})

test('costs add up by unit, and time follows the longest path', async () => {
  const { plan } = await network([
    { name: 'Slow', price: 0.1, slo: { latency: 1000 } },
    { name: 'Quick', price: { amount: 0.2, unit: 'USD' }, slo: { latency: 10 } },
    { name: 'Silent' }
  ])
  const head =
    'inputs: { docs: [a, b, c] }\nfeatures: experimental.loops\nmacros: { Twice: { params: x, plan: [Slow(x), Slow(y)] } }'
  const estimate = async (steps, options) => (await plan(steps, head, options)).estimate
  expect(await estimate(['parallel: [{ map: Twice(docs), concurrency: 2 }, Quick(docs)]'])).toEqual({
    tasks: { least: 7, most: 7 },
    cost: [
      { unit: 'credit', least: '0.6', most: '0.6' },
      { unit: 'USD', least: '0.2', most: '0.2' }
    ],
    time: { least: 4000, most: 4000 }
  })
  expect(
    await estimate(['{ loop: [Slow(docs)], max: 3, until: result == "" }', '{ call: Slow(), when: "true" }'])
  ).toEqual({
    tasks: { least: 1, most: 4 },
    cost: [{ unit: 'credit', least: '0.1', most: '0.4' }],
    time: { least: 1000, most: 4000 }
  })
  expect((await estimate(['Slow()', 'Silent()'])).time).toEqual({ least: 1000 })
  const many = (length) => ({ inputs: { docs: Array(length).fill('a') } })
  expect((await estimate(['map: Slow(docs)'], many(10_000))).cost).toEqual([
    { unit: 'credit', least: '1000', most: '1000' }
  ])
  expect(problemsOf(await plan(['map: Slow(docs)'], head, many(20_001)))).toEqual(
    like(/^error 6: .*20001 tasks/)
  )

  const tight = await plan(
    ['map: Slow(docs)', 'reduce: Quick()'],
    `${head}\nconstraints: { budget: 0.25, deadline: PT0.5S }`
  )
  expect(problemsOf(tight)).toEqual(
    like(
      /^error 8: .*costs 0.2 USD, and the budget is in credit/,
      /^warning -: It takes about 1 s/,
      /^warning -: .*at least 0.3 credit/
    )
  )
  expect((await plan(['Silent()'], 'constraints: { deadline: 2020-01-01T00:00Z }')).ok).toBe(false)
})

test('a step is bound only to providers that fit its pin, its features and the policies of its data', async () => {
  const { node, providers, plan } = await network(
    [{ name: 'Work', price: 1 }],
    [{ name: 'Work', version: '2.0.0', price: 5, features: ['fast'] }]
  )
  const [cheap, european] = providers.map(({ did }) => did)
  const own = await node.provide({ name: 'Own', allow: [] }, String)
  await node.policy.add(rule('in-europe', 'provider.claims.region == "eu"'))
  await node.attest(european, { region: 'eu' })
  const bound = ({ steps }) =>
    steps.map(({ candidates }) =>
      candidates.filter(({ excluded }) => !excluded).map(({ provider }) => provider)
    )

  const head = 'inputs: { open: a, secret: b }\npolicy: { inputs: { secret: in-europe } }'
  const report = await plan(['Work(open)', 'Work(secret)', 'Work(it)'], head)
  expect(bound(report)).toEqual([[cheap, european], [european], [european]])
  expect(report.steps[2].candidates[1].excluded).toContain('Fails in-europe.')

  const pinned = `Anything(doc) using cid:${report.steps[1].candidates[0].cid}`
  const steps = [
    pinned,
    `{ call: Work(doc), provider: "${european}" }`,
    `{ call: Own(doc) using ${own.cid}, provider: self }`
  ]
  expect(bound(await plan(steps))).toEqual([[european], [european], [node.did]])
  expect(bound(await plan(['Work()'], 'features: [fast]'))).toEqual([[european]])
  // As if both were on another machine.
  const peers = node.peers().map((peer) => ({ ...peer, route: 'direct' }))
  vi.spyOn(node, 'peers').mockReturnValue(peers)
  await node.trust.add(european)
  expect(bound(await plan(['Work(doc)', '{ call: Work(doc), provider: anyone }']))).toEqual([
    [european],
    [cheap, european]
  ])
  expect(problemsOf(await plan(['Work() using cid:unheard-of']))).toEqual(like(/^error 4: .*unheard-of/))
})

test('a bound step can be called with the input that was made for it', async () => {
  const { node, ran } = await network([
    { name: 'Text' },
    { name: 'Bytes', input: 'application/octet-stream' }
  ])
  const run = async (lines, value, head) => {
    const workflow = await parse(lines, head)
    const step = workflow.steps.at(-1)
    const { target, options, contract } = await bindStep(node, workflow, step)
    await node.call(target, inputFor(step, value, contract), options)
    return ran.at(-1)
  }
  expect(await run(['Text(doc)'], 'a')).toBe('a')
  expect(await run(['reduce: Text(doc)'], ['a', 'b'])).toBe('["a","b"]')
  expect(await run(['Text()'], {}, '')).toBe('')
  expect(Buffer.from(await run(['Bytes(doc)'], 'é')).toString()).toBe('é')
  expect((await failure(run(['A(doc)', 'Text(it)'], { a: 1 }))).code).toBe('INVALID_INPUT')

  const workflow = await parse(['Late(doc)'])
  expect((await failure(bindStep(node, workflow, workflow.steps[0], { timeout: 50 }))).code).toBe(
    'NO_PROVIDER'
  )
  const waiting = bindStep(node, workflow, workflow.steps[0], { timeout: 30_000 })
  await node.provide({ name: 'Late' }, String)
  expect((await waiting).contract.name).toBe('Late')
})

test('a signature finds a contract, and names its arguments', async () => {
  const input = record({ text: { type: 'string' }, to: { type: 'string' } })
  const { node, plan, ran } = await network([
    { name: 'text.translate', signature: 'Translate(text, to)', input }
  ])
  for (const line of ['Translate(doc, "de")', 'Translate("de", text=doc)', 'text.translate(doc, to="de")']) {
    expect(problemsOf(await plan([line]))).toEqual([])
    const workflow = await parse([line])
    const [step] = workflow.steps
    const { target, options, contract } = await bindStep(node, workflow, step)
    await node.call(target, inputFor(step, resolve(step.input, { inputs: { doc: 'Hi' } }), contract), options)
    expect(ran.pop()).toEqual({ text: 'Hi', to: 'de' })
  }
  expect(problemsOf(await plan(['Translate(text=doc, to="de", formal=true)']))).toEqual(
    like(/^warning 4: Translate is given 3 arguments, and its signature is Translate\(text, to\)/)
  )
})

test("a peer's intricate schemas and vast lists end in a report", async () => {
  const nested = {
    anyOf: Array.from({ length: 60 }, (_, at) => ({ type: 'array', minItems: at + 1, items: { $ref: '#' } }))
  }
  const vast = { type: 'array', minItems: 2 ** 50, items: { type: 'string' } }
  const { plan } = await network([
    { name: 'Nest', input: 'application/json', output: nested },
    { name: 'Grow', output: vast, price: 1 }
  ])
  const report = await plan([
    ...Array(25).fill('map: Grow()'),
    'Nest()',
    'map: Nest(it[0][0][*])',
    'map: Grow()'
  ])
  expect(report.ok).toBe(false)
  expect(JSON.parse(JSON.stringify(report))).toEqual(report)
})

test("users' and peers' text stays text in a terminal and in a chart", async () => {
  const name = 'x"] --> <img src=x> `$$ fa:fa-car\u202e direction TB'
  const { plan } = await network([{ name, output: record({ '\u001b[2J\nforged': {} }) }])
  const report = await plan(
    [
      `call: ${JSON.stringify(`${JSON.stringify(name)}(doc)`)}`,
      'approve: "Go?\\nend\\e[31m"',
      'parallel: [M(it), { call: M(it), id: end }]'
    ],
    'inputs: { doc: a }\nmacros: { M: { params: x, plan: [approve: Sure?] } }'
  )
  expect(report.ok).toBe(true)
  expect(renderText(report)).not.toMatch(/[^\P{C}\n]|^forged/mu)
  const chart = renderMermaid(report)
  expect(chart).not.toMatch(/direction\s/)
  expect(chart.replace(/"(?:[\p{L}\p{N} ,…]|#\d+;|<br\/>)+"/gu, '').split('\n')).toEqual([
    'flowchart TD',
    '  s1[]',
    '  s2{}',
    '  subgraph s3[]',
    '    s6{}',
    '  end',
    '  subgraph s4[]',
    '    s7{}',
    '  end',
    '  s5()',
    '  s1 --> s2',
    '  s2 --> s3',
    '  s2 --> s4',
    '  s3 --> s5',
    '  s4 --> s5',
    ''
  ])
})

test('a map over one text, and a contract that is unknown or unserved, come with what to do', async () => {
  const { node, plan } = await network([
    { name: 'Split' },
    { name: 'Cut', output: STRINGS },
    { name: 'Each' }
  ])
  const problems = async (steps) => problemsOf(await plan(steps, 'inputs: { doc: text }'))
  expect(await problems(['map: Split(doc)', 'map: Each(part)'])).toEqual(
    like(/^warning.*Each has one item.*--output application\/json/)
  )
  expect(await problems(['map: Cut(doc)', 'map: Each(part)'])).toEqual([])
  expect(await problems(['call: Each(doc) using cid:each'])).toEqual(like(/^error.*spec add FILE/))
  await node.declare('each', { name: 'each-v1' })
  expect(await problems(['call: Each(doc) using cid:each'])).toEqual(like(/^error.*provide CONTRACT/))
})

test.each([
  ['/ip4/127.0.0.1/tcp/4001', true],
  ['/dns4/localhost/tcp/4001', true],
  ['/ip4/127.0.0.1/tcp/4001/p2p-circuit', false],
  ['/dns4/localhost.example/tcp/4001', false]
])('an unmet provider at %s may get the input, as in a call: %s', async (address, may) => {
  const provider = 'did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK'
  expect(await new Standing(await startNode()).mayGetInput({ provider, addresses: [address] })).toBe(may)
})
