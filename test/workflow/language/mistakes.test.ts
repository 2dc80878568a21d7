import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { PervasiveError } from '../../../src/objects/errors.js'
import { allSteps, parseWorkflow, sourcesOf } from '../../../src/workflow/language/index.js'
import { failure } from '../../support/errors.js'
import { EVERYTHING, parse } from './samples.js'

/** The mistake must be reported where `§` stands. */
async function expectMistake(marked, advice) {
  const lines = marked.slice(0, marked.indexOf('§')).split('\n')
  const { code, message } = await failure(parseWorkflow(marked.replace('§', ''), { file: 'w.yaml' }))
  expect(message).toContain(advice)
  expect(`${code} ${message.split(': ')[0]}`).toBe(
    `MALFORMED w.yaml:${lines.length}:${[...lines.at(-1)].length + 1}`
  )
}

describe('a mistake has its place and its remedy', () => {
  test.each([
    ['§', 'This is empty'],
    ['§plan: [A]', 'needs a goal'],
    ['§goal: G', 'needs a plan'],
    ['goal: G\nplan: §[]', 'has no steps'],
    ['goal: G\n§plans: [A]', 'Did you mean "plan"?'],
    ['goal: G\n§goal: H', '"goal" twice'],
    ['novelty: 1\nversion: §2', 'reads version 1'],
    ['§macro: M\nplan: [A]', 'This is a macro file'],
    ['goal: G\nplan:\n§\t- A', 'Tabs are not allowed'],
    ['§```yaml\ngoal: G\n```', 'Markdown fence'],
    ['goal: G\n§plan:\u00a0[A]', 'U+00A0'],
    ['goal: caf§\ufffd', 'not UTF-8']
  ])('%j', expectMistake)

  test.each([
    ['features: [§experimental.loop]', 'Did you mean "experimental.loops"?'],
    ['constraints: { §dedline: PT1S }', 'Did you mean "deadline"?'],
    ['constraints: { deadline: §30 }', 'not a duration'],
    ['constraints: { deadline: §P1M }', 'Months and years differ'],
    ['constraints: { deadline: §PT0S }', 'longer than that'],
    ['constraints: { deadline: §2030-01-31T09:00:00 }', 'and a zone'],
    ['constraints: { deadline: §2030-02-30T09:00:00Z }', 'not a moment'],
    ['constraints: { length: §<400 }', 'words or characters'],
    ['constraints: { length: §“<400w” }', 'curly quote'],
    ['constraints: { length: §9-3w }', 'No output can'],
    ['constraints:\n  budget: §1,50 EUR', 'with a point'],
    ['constraints: { budget: §1.2.3 }', 'not a price'],
    ['select: { optimize: [price:0,§3] }', 'with a point'],
    ['select: { optimize: [§price:-1] }', 'from 0 up'],
    ['select: { optimize: [price:1, §trust] }', 'needs a weight'],
    ['select: { optimize: [price:1, §price:2] }', 'twice'],
    ['select: { optimize: §[price:0] }', 'All weights are 0'],
    ['policy: { require: [§cid: p] }', 'no space after'],
    ['inputs: { doc: 1 }\npolicy: { inputs: { §docs: [p] } }', 'Did you mean "doc"?'],
    ['inputs: { doc: §“cid:d” }', 'curly quote'],
    ['inputs: { docs: [§cid: d] }', 'no space after'],
    ['inputs: { §doc:cid:d }', 'Put a space'],
    ['inputs: { zip: §01234 }', 'lose digits'],
    ['inputs: { id: §12345678901234567890 }', 'lose digits'],
    ['inputs: { §__proto__: 1 }', 'cannot be the name']
  ])('%j', (head, advice) => expectMistake(`goal: G\n${head}\nplan: [A]`, advice))

  test.each([
    ['map: F(§dco)', 'Did you mean "doc"?'],
    ['A\n  - call: F(it, §dco)', 'names the previous result already'],
    ['call: "F(\\"😀\\", §%)"', 'Expected an argument'],
    ['call: F(doc §doc)', 'Expected "," or ")"'],
    ['call: F(doc) §with x', 'Expected "using"'],
    ['call: F(§“de”)', 'curly quote'],
    ['call: F(§"a #b")', 'never closed'],
    ['call: F(§cid:d1)', 'under "inputs"'],
    ['call: F(a=1, a=§2)', 'Two arguments'],
    ['call: F(§doc[*])', 'Only "map"'],
    ['map: F(doc[*].a§[*])', 'two map steps'],
    ['map: F(§doc.a[*], doc.b[*])', 'one list'],
    ['map: F(to=§"de")', 'Name the item'],
    ['call: §F(to: doc)', 'single quotes'],
    ['§map:F(doc)', 'a colon and a space'],
    ['§mapp: F(doc)', 'Did you mean "map"?'],
    ['map: F(doc)\n    §reduce: G()', 'Start the next one'],
    ['call: F\n    §using: c', 'after the arguments'],
    ['call: F\n    §concurrency: 2', 'takes no "concurrency"'],
    ['§id: a', 'does nothing'],
    ['{ call: F, retries: §99 }', 'from 0 to 10'],
    ['{ call: F, timeout: §8d }', 'at most 168h'],
    ['{ call: F, provider: [§did:agent:B] }', 'a DID'],
    ['{ call: F, id: §doc }', 'An input is called'],
    ['{ call: F, id: a }\n  - { call: F, id: §a }', 'Another step'],
    ['{ call: F, id: a, needs: §a }', 'No step above'],
    ['{ call: F, id: first }\n  - { call: F, needs: [§frist] }', 'Did you mean "first"?'],
    ['A\n  - call: B(§later)\n  - { call: C, id: later }', 'comes later'],
    ['call: F\n    when: §!result', 'single quotes'],
    ['call: F\n    when: result §= 1', 'Compare with =='],
    ['call: F\n    when: §doc == 1', 'There is no variable'],
    ['call: F\n    when: inputs.§dok == 1', 'Did you mean "doc"?'],
    ['call: F\n    when: steps.§F == 1', 'no earlier step'],
    ['call: F\n    when: size(§steps) > 1', 'Name one of the steps'],
    ['call: F\n    when: §round > 1', 'Only "until"'],
    ['call: F\n    when: §size(result)', 'A condition must be true or false'],
    ['{ loop: §[A], max: 2 }', 'features: [experimental.loops]'],
    ['loop: §[A]\nfeatures: [experimental.loops]', 'needs a bound'],
    ['{ loop: [A], max: §1001 }\nfeatures: [experimental.loops]', 'from 1 to 1000'],
    ['{ loop: [{ call: A, id: a }], max: 2 }\n  - B(§a)\nfeatures: [experimental.loops]', 'inside a loop'],
    ['parallel: §[]', 'list of branches']
  ])('- %s', (step, advice) => expectMistake(`goal: G\ninputs: { doc: 1 }\nplan:\n  - ${step}\n`, advice))
})

test.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['blanks at the ends of lines', (text) => text.replaceAll('\n', ' \t\n')]
])('a file with %s means the same, in the same places', async (_, save) => {
  expect(await parseWorkflow(save(EVERYTHING))).toEqual(await parseWorkflow(EVERYTHING))
})

describe('bounds', () => {
  const why = async (work) => (await failure(work)).message
  const doubling = (line) => Array.from({ length: 30 }, (_, level) => line(level + 1, `*a${level}`))

  test('steps', async () => {
    expect((await parse(Array(256).fill('join: J()'))).steps).toHaveLength(256)
    expect(await why(parse(Array(257).fill('A')))).toMatch(/^w\.yaml:260:5: There are more than 256 steps/)
  })

  test('aliases that multiply, or lead into themselves', async () => {
    const steps = ['&a0 A', ...doubling((level, alias) => `&a${level} { parallel: [${alias}, ${alias}] }`)]
    expect(await why(parse(steps))).toContain('more than 256 steps')
    const inputs = [
      'inputs:',
      '  a0: &a0 x',
      ...doubling((level, alias) => `  a${level}: &a${level} [${alias}, ${alias}]`)
    ]
    expect(await why(parse(['A'], inputs.join('\n')))).toContain('too large or too deep')
    expect(await why(parse(['&a { parallel: [*a] }']))).toContain('nest more than 8 deep')
    expect(await why(parse(['&a A', ...Array(65).fill('*a')]))).toContain('more than 64 aliases')
  })

  test('size and nesting', async () => {
    expect((await failure(parse(['A'], `# ${'x'.repeat(2 ** 18)}`))).code).toBe('TOO_LARGE')
    expect(await why(parse(['['.repeat(10_000)]))).toContain('nested more deeply')
  })
})

describe('any text gives a sound DAG or a placed mistake', () => {
  const PIECES = [
    ...'[]{}(),:*&!|>"\'#.=-\\\n\t“\u00a0\ud800\u001b'.split(''),
    ...'  - ,: ,[*],using ,cid:,docs,notes,polish,digests,Digest,__proto__,null,1e999,*a,&a ,steps.,result'.split(
      ','
    ),
    ...['needs: []', 'id: text', 'when: result', 'max: 2', 'join: Digest()', 'loop:', 'parallel:'].map(
      (key) => `\n    ${key}`
    )
  ]
  const lines = EVERYTHING.split('\n')

  function expectSound(plan, outer, inputs) {
    const known = []
    for (const step of plan.steps) {
      expect([...outer, ...known]).not.toContain(step.id)
      expect(known).toEqual(expect.arrayContaining(step.needs))
      for (const leaf of [step.input, step.over, step.when?.otherwise].flatMap((source) =>
        source ? sourcesOf(source) : []
      )) {
        if (leaf.from === 'step') expect([...outer, ...step.needs]).toContain(leaf.id)
        if (leaf.from === 'input') expect(inputs).toContain(leaf.name)
        if (leaf.from === 'item') expect(step.verb).toBe('map')
      }
      if (step.kind === 'loop') expectSound(step.body, [...outer, ...step.needs], inputs)
      if (step.kind === 'macro') expectSound(step.body, [], Object.keys(step.input.fields))
      known.push(step.id)
    }
  }

  async function survives(texts, numRuns, seed) {
    let read = 0
    const property = fc.asyncProperty(texts, async (text) => {
      const outcome = await parseWorkflow(text, { file: 'w' }).catch((error) => error)
      if (outcome instanceof PervasiveError)
        return void expect(outcome.message).toMatch(/^w:\d+:\d+: \P{C}+$/u)
      if (outcome instanceof Error) throw outcome
      read++
      expect(JSON.parse(JSON.stringify(outcome))).toEqual(outcome)
      expect([...allSteps(outcome)].length).toBeLessThanOrEqual(256)
      expectSound(
        outcome,
        [],
        outcome.inputs.map(({ name }) => name)
      )
    })
    await fc.assert(property, { numRuns, seed })
    expect(read / numRuns).toBeGreaterThan(0.02)
  }

  test('with slips in a good file', async () => {
    const slip = fc.tuple(
      fc.integer({ min: 0, max: lines.length - 1 }),
      fc.nat(60),
      fc.nat(4),
      fc.constantFrom('', ...PIECES)
    )
    const texts = fc.array(slip, { minLength: 1, maxLength: 2 }).map((slips) => {
      const edited = [...lines]
      for (const [row, at, cut, piece] of slips)
        edited[row] = edited[row].slice(0, at) + piece + edited[row].slice(at + cut)
      return edited.join('\n')
    })
    await survives(texts, 250, 1)
  })

  test('with steps put together at random', async () => {
    const id = fc.constantFrom('a', 'b', 'F', 'parallel')
    const argument = fc.constantFrom('doc', 'doc', 'doc[*].x', 'it', 'it[0]', 'a', 'b.x', 'to=doc', '1')
    const invocation = fc
      .tuple(fc.constantFrom('F', 'G', 'M'), fc.array(argument, { maxLength: 2 }))
      .map(([name, given]) => `${name}(${given})`)
    const rarely = (arbitrary) =>
      fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary })
    const options = fc.record({
      id: rarely(id),
      needs: rarely(fc.array(id, { maxLength: 2 })),
      when: rarely(fc.constantFrom('result', 'steps.F == 1'))
    })
    const { steps } = fc.letrec((tie) => ({
      steps: fc.array(
        fc.tuple(tie('step'), options).map(([step, more]) => ({ ...step, ...more })),
        { minLength: 1, maxLength: 3 }
      ),
      step: fc.oneof(
        { maxDepth: 3 },
        {
          weight: 5,
          arbitrary: fc
            .tuple(fc.constantFrom('call', 'map', 'reduce', 'join', 'approve'), invocation)
            .map(([verb, text]) => ({ [verb]: text }))
        },
        {
          weight: 1,
          arbitrary: fc.record({ parallel: fc.array(tie('steps'), { minLength: 1, maxLength: 2 }) })
        },
        { weight: 1, arbitrary: fc.record({ loop: tie('steps'), max: fc.constant(2) }) }
      )
    }))
    const head = {
      goal: 'G',
      inputs: { doc: 1 },
      features: ['experimental.loops'],
      macros: { M: { params: ['x'], plan: ['F(x)'] } }
    }
    await survives(
      steps.map((plan) => JSON.stringify({ ...head, plan })),
      400,
      2
    )
  })
})
