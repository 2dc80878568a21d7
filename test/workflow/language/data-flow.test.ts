import { describe, expect, test } from 'vitest'
import { Content } from '../../../src/objects/content.js'
import {
  allSteps,
  bindInputs,
  checkLength,
  condition,
  deadlineOf,
  parseWorkflow,
  resolve
} from '../../../src/workflow/language/index.js'
import { failure } from '../../support/errors.js'
import { sharedWorkflow } from '../../support/shared-workflows.js'
import { EVERYTHING, parse } from './samples.js'

/** What the providers of a step get. */
function inputsOf(step, scope) {
  const all = { inputs: {}, steps: {}, ...scope }
  return step.over
    ? resolve(step.over, all).map((item) => resolve(step.input, { ...all, item }))
    : [resolve(step.input, all)]
}

const needsOf = ({ steps }) => Object.fromEntries(steps.map(({ id, needs }) => [id, needs]))

describe('the published examples', () => {
  test('summarize-document', async (context) => {
    const workflow = await parseWorkflow(sharedWorkflow('summarize-document.yaml', context))
    expect(bindInputs(workflow)).toEqual({ doc: 'cid:doc-123' })
    expect(workflow.constraints).toEqual({ deadline: { after: 30_000 }, length: { unit: 'words', max: 399 } })
    expect(workflow.optimize).toEqual({
      readability: expect.closeTo(1 / 2),
      coverage: expect.closeTo(1 / 3),
      price: expect.closeTo(1 / 6)
    })
    const inputs = { doc: 'One. Two.' }
    const steps = { FetchSections: ['One.', 'Two.'], Summarize: ['1', '2'], MergeSummaries: '1 2' }
    const files = { doc: { label: 'doc-123' } }
    expect(workflow.steps.map((step) => inputsOf(step, { inputs, steps, files }))).toEqual([
      ['One. Two.'],
      ['One.', 'Two.'],
      [['1', '2']],
      [{ result: '1 2', inputs, outputs: steps, files }]
    ])
    expect(workflow.steps.map(({ policies }) => policies)).toEqual(Array(4).fill(['pol-PII-no-exfil']))
  })

  test('briefing-pack', async (context) => {
    const { steps, output } = await parseWorkflow(sharedWorkflow('briefing-pack.yaml', context))
    expect(steps[0]).toMatchObject({ using: 'cap-summarize-v1', at: { line: 4, column: 10 } })
    expect(inputsOf(steps[0], { inputs: { docs: ['a', 'b', 'c'] } })).toEqual(['a', 'b', 'c'])
    expect(output).toEqual({ from: 'step', id: 'AttachCitations' })
  })
})

describe('arguments', () => {
  const inputs = { docs: [{ title: 'A' }, { title: 'B' }], lang: 'de' }
  const pages = [{ text: 'p1', tags: ['x', 'y'] }, { text: 'p2' }]
  test.each([
    ['call: F()', [pages]],
    ['F', [pages]],
    ['call: F(anything)', [pages]],
    ['call: F(pages[0].tags[1])', ['y']],
    ['call: F(lang)', ['de']],
    ['call: F(to=lang)', [{ to: 'de' }]],
    [`call: 'F(to: "a: b")'`, [{ to: 'a: b' }]],
    [
      `call: F(lang, 2.5, 'it', true, null, lang,)`,
      [{ lang: 'de', arg2: 2.5, arg3: 'it', arg4: true, arg5: null, arg6: 'de' }]
    ],
    ['map: F()', pages],
    ['map: F(page.text)', ['p1', 'p2']],
    ['map: F(lang)', ['de']],
    ['map: F(docs)', inputs.docs],
    ['map: F(docs[*].title)', ['A', 'B']],
    [
      'map: F(lang, page["text"])',
      [
        { lang: 'de', text: 'p1' },
        { lang: 'de', text: 'p2' }
      ]
    ],
    ['map: F(pages[0].tags[*])', ['x', 'y']],
    [
      'map: F(docs[*].title, all)',
      [
        { title: 'A', all: pages },
        { title: 'B', all: pages }
      ]
    ],
    ['reduce: F()', [pages]],
    ['reduce: F(lang)', [['de']]],
    ['reduce: F(lang, parts)', [{ lang: 'de', parts: pages }]],
    ['join: F(so_far)', [{ result: pages, inputs, outputs: { Fetch: pages }, files: {} }]],
    [
      'join: F(style="apa")',
      [{ result: pages, inputs, outputs: { Fetch: pages }, files: {}, arguments: { style: 'apa' } }]
    ]
  ])('%s', async (line, expected) => {
    const { steps } = await parse(['Fetch(docs)', line], 'inputs: { docs: [], lang: de }')
    expect(inputsOf(steps[1], { inputs, steps: { Fetch: pages } })).toEqual(expected)
  })

  test("a capability's name is not taken for its result, unless it is given as an id", async () => {
    const steps = { text: 'first', Upper: 'second' }
    const implied = await parse(['text(doc)', 'Upper(it)', 'Count(text)'])
    expect(inputsOf(implied.steps[2], { steps })).toEqual(['second'])
    const given = await parse(['{ call: text(doc), id: text }', 'Upper(it)', 'Count(text)'])
    expect(inputsOf(given.steps[2], { steps })).toEqual(['first'])
  })

  test('the first step gets a lone input as it is, and several as an object', async () => {
    const first = async (head, values) => inputsOf((await parse(['F()'], head)).steps[0], { inputs: values })
    expect(await first('inputs: { a: 1 }', { a: 1 })).toEqual([1])
    expect(await first('inputs: { a: 1, b: 2 }', { a: 1, b: 2 })).toEqual([{ a: 1, b: 2 }])
    expect(await first('', {})).toEqual([{}])
  })

  test.each(['it.constructor', 'it.list[1]', 'it.list.length'])('%s leads nowhere', async (argument) => {
    const { steps } = await parse(['A(doc)', `B(${argument})`])
    const error = await failure(() => inputsOf(steps[1], { steps: { A: { list: ['secret'] } } }))
    expect(error).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(/^steps\.A\S* has no/)
    })
  })
})

describe('the graph', () => {
  test('a step follows the one above, or those that it needs, and whatever it reads', async () => {
    const workflow = await parse([
      '{ call: A(doc), id: a }',
      '{ call: text.b(doc), needs: [] }',
      '{ reduce: C(), needs: [text_b, a] }',
      'C(a)',
      '{ call: E(doc), needs: [], when: steps.C == 1 }'
    ])
    expect(needsOf(workflow)).toEqual({ a: [], text_b: [], C: ['a', 'text_b'], C_2: ['a', 'C'], E: ['C'] })
    expect(inputsOf(workflow.steps[2], { steps: { a: 1, text_b: 2 } })).toEqual([[2, 1]])
  })

  test('branches start from the same result, and meet in a list or an object', async () => {
    const list = await parse(['A(doc)', 'parallel: [[B(x), C(x)], D(x)]', 'reduce: E()'])
    expect(needsOf(list)).toEqual({
      A: [],
      B: ['A'],
      C: ['B'],
      D: ['A'],
      parallel: ['A', 'C', 'D'],
      E: ['parallel']
    })
    expect(inputsOf(list.steps[4], { steps: { C: 'c', D: 'd' } })).toEqual([['c', 'd']])
    const named = await parse(['parallel: { left: B(doc), right: { call: D(doc) } }'])
    expect(inputsOf(named.steps[2], { steps: { B: 'b', D: 'd' } })).toEqual([{ left: 'b', right: 'd' }])
  })

  test('a join gets the outputs of the steps that it follows, and no others', async () => {
    const { steps } = await parse(['A(doc)', '{ call: B(doc), needs: [] }', 'approve: Go?', 'join: J()'])
    expect(Object.keys(steps[3].input.fields.outputs.fields)).toEqual(['B'])
  })

  test('a loop waits for the outer steps that its body or its test reads', async () => {
    const { steps } = await parse(
      [
        '{ call: A(doc), id: a }',
        '{ call: B(doc), needs: [] }',
        '{ loop: ["C(x, a)", D(x)], needs: [], max: 3, until: steps.B == steps.C }'
      ],
      'inputs: { doc: text }\nfeatures: [experimental.loops]'
    )
    expect(steps[2].needs).toEqual(['a', 'B'])
    expect(needsOf(steps[2].body)).toEqual({ C: [], D: ['C'] })
    expect(inputsOf(steps[2].body.steps[0], { steps: { a: 1 }, carried: 2 })).toEqual([{ x: 2, a: 1 }])
  })

  test('it is plain JSON', async () => {
    const workflow = await parseWorkflow(EVERYTHING)
    expect(JSON.parse(JSON.stringify(workflow))).toStrictEqual(workflow)
    expect(workflow.features).toEqual(['streaming'])
    expect(workflow.steps[1]).toMatchObject({ using: 'merge-v1', retries: 2, timeout: 30_000 })
  })
})

describe('policies follow the data', () => {
  const HEAD = `inputs: { secret: a, open: b }
features: [experimental.loops]
policy: { inputs: { secret: [cid:p] } }
macros:
  Both: { params: [x, y], plan: [OnX(x), OnY(y)] }`
  test.each([
    [
      ['A(secret)', 'B(it)', 'C(open)', 'D(it)'],
      ['A', 'B']
    ],
    [['A()'], ['A']],
    [
      ['map: A(secret[*].name)', 'reduce: B()'],
      ['A', 'B']
    ],
    [['A(open)', 'join: B()'], ['B']],
    [
      ['parallel: [A(secret), B(open)]', 'C(all)'],
      ['A', 'C']
    ],
    [
      ['A(secret)', 'approve: Go?', 'B(it)'],
      ['A', 'B']
    ],
    [
      ['A(secret)', '{ call: B(open), when: "false" }', 'C(it)'],
      ['A', 'C']
    ],
    [['Both(secret, open)', 'C(it)'], ['OnX']],
    [
      ['Both(y=secret, open)', 'C(it)'],
      ['OnY', 'C']
    ],
    [
      ['map: Both(open, secret[*])', 'reduce: C()'],
      ['OnY', 'C']
    ],
    [
      ['A(open)', '{ loop: [B(it), C(secret)], max: 2 }', 'D(it)'],
      ['B', 'C', 'D']
    ]
  ])('%j', async (lines, expected) => {
    const tasks = [...allSteps(await parse(lines, HEAD))]
      .map(({ step }) => step)
      .filter(({ kind }) => kind === 'task')
    expect(tasks.filter(({ policies }) => policies.includes('p')).map(({ name }) => name)).toEqual(expected)
  })

  test("the workflow's own bind the steps in macros and loops too", async () => {
    for (const { step } of allSteps(await parseWorkflow(EVERYTHING)))
      if (step.kind === 'task') expect(step.policies).toContain('house-rules')
  })
})

describe('conditions', () => {
  const values = {
    inputs: { 'max-size': 3, doc: 'abc' },
    steps: { a: { score: 0.9 } },
    result: [1, 2],
    round: 2
  }

  test('they read inputs and steps by name', async () => {
    const { reads, test: holds } = await condition(
      'steps.a.score > 0.8 && size(result) < inputs["max-size"] && round % 2 == 0 && result.all(steps, steps > 0)'
    )
    expect(reads).toEqual({ inputs: ['max-size'], steps: ['a'], result: true })
    expect([holds(values), holds({ ...values, round: 3 })]).toEqual([true, false])
  })

  test.each([
    ['steps.a.missing > 1', 'there is no field "missing"'],
    ['inputs.doc', 'stands where a bool must'],
    [`${'result.all(a, '.repeat(24)}true${')'.repeat(24)}`, 'cost bound']
  ])('one without an answer is an error: %s', async (text, why) => {
    const { test: holds } = await condition(text)
    expect(await failure(() => holds(values))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringContaining(why)
    })
  })
})

describe('constraints and weights', () => {
  const read = async (line) => (await parse(['F()'], `constraints:\n  ${line}`)).constraints

  test.each([
    ['length: <400w', { length: { unit: 'words', max: 399 } }],
    ['length: "<= 400 words"', { length: { unit: 'words', max: 400 } }],
    ['length: ">10c"', { length: { unit: 'characters', min: 11 } }],
    ['length: 100-200w', { length: { unit: 'words', min: 100, max: 200 } }],
    ['deadline: P1DT0.5S', { deadline: { after: 86_400_500 } }],
    ['deadline: 2030-01-31T09:00:00+01:00', { deadline: { at: Date.UTC(2030, 0, 31, 8) } }],
    ['deadline: 2030-01-31 09:00-02', { deadline: { at: Date.UTC(2030, 0, 31, 11) } }],
    ['budget: 0.10', { budget: { amount: '0.1', unit: 'credit' } }],
    ['budget: 5 USD', { budget: { amount: '5', unit: 'USD' } }],
    ['budget: { amount: 5, unit: EUR }', { budget: { amount: '5', unit: 'EUR' } }]
  ])('%s', async (line, expected) => expect(await read(line)).toEqual(expected))

  test('a duration counts from the start of the run', () => {
    expect([deadlineOf({ deadline: { after: 5 } }, 100), deadlineOf({ deadline: { at: 5 } }, 100)]).toEqual([
      105, 5
    ])
  })

  test('length counts the words or characters of all the text in the output', async () => {
    const [words, characters] = [await read('length: <4w'), await read('length: 2-2c')]
    checkLength(words, ' one\ttwo\u00a0three\n')
    checkLength(characters, 'é😀')
    const why = async (...given) => (await failure(() => checkLength(...given))).message
    expect(await why(words, { a: 'one two', b: ['three four', 5] })).toMatch(/has 4 words.*at most 3/)
    expect(await why(characters, '😀')).toMatch(/at least 2/)
    for (const bytes of [new Uint8Array(1), new Content(new Uint8Array(1))])
      expect(await why(words, bytes)).toMatch(/not text/)
  })

  test.each([
    '[price:3, trust:1]',
    '[price: 0.75, trust: .25]',
    '{ price: 6, trust: 2 }',
    '{price:3, trust:1}',
    '["price : 3", trust: 1]'
  ])('optimize: %s', async (text) => {
    expect((await parse(['F()'], `select:\n  optimize: ${text}`)).optimize).toEqual({
      price: 0.75,
      trust: 0.25
    })
  })

  test('criteria without weights count alike', async () => {
    expect((await parse(['F()'], 'select: { optimize: [price, trust] }')).optimize).toEqual({
      price: 0.5,
      trust: 0.5
    })
  })
})

test('a run gives the inputs that have no value, and no others', async () => {
  const workflow = await parse(['F()'], 'inputs:\n  doc:\n  lang: de')
  expect(bindInputs(workflow, { doc: null })).toEqual({ doc: null, lang: 'de' })
  expect((await failure(() => bindInputs(workflow))).message).toContain('needs the input "doc"')
  expect((await failure(() => bindInputs(workflow, { doc: 1, lnag: 1 }))).message).toContain(
    'Did you mean "lang"?'
  )
})
