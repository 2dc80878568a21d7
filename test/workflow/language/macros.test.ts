import { expect, test } from 'vitest'
import { PervasiveError } from '../../../src/objects/errors.js'
import { allSteps, checkMacro, isMacroFile } from '../../../src/workflow/language/index.js'
import { failure } from '../../support/errors.js'
import { cidOf, EVERYTHING, parse } from './samples.js'

const why = async (work) => (await failure(work)).message

/** Gives macro files by CID, and counts how often it is asked. */
function shelf(...texts) {
  const asked = []
  const fetch = async (cid) => {
    asked.push(cid)
    const text = texts.find((each) => cidOf(each) === cid)
    if (text === undefined) throw new PervasiveError('NOT_FOUND', `Nobody has ${cid}`)
    return text
  }
  return { fetch, asked }
}

const importing = (text) => `inputs: { doc: text }\nimports: { M: cid:${cidOf(text)} }`

test('a macro sees its parameters, and nothing of the place where it is used', async () => {
  const head =
    'inputs: { doc: a, secret: b }\nmacros: { M: { params: [text], plan: [{ call: A(text), id: a }, B(secret)] } }'
  const { steps } = await parse(['{ call: X(doc), id: a }', 'M(a)', 'M(doc)'], head)
  expect(steps[1].input.fields).toEqual({ text: { from: 'step', id: 'a' } })
  expect(steps[1].body.steps.map(({ input }) => input)).toEqual([
    { from: 'input', name: 'text' },
    { from: 'step', id: 'a' }
  ])
  expect([...allSteps({ steps })].map(({ path }) => path)).toEqual([
    'a',
    'M',
    'M/a',
    'M/B',
    'M_2',
    'M_2/a',
    'M_2/B'
  ])
})

test('with "using", the name is a capability', async () => {
  const { steps } = await parse(
    ['M(doc)'],
    'inputs: { doc: a }\nmacros: { M: { params: x, plan: [M(x) using m-v1] } }'
  )
  expect(steps[0].body.steps[0]).toMatchObject({ kind: 'task', name: 'M', using: 'm-v1' })
})

test.each([
  ['M(doc)', 'needs an argument for "y"'],
  ['M(doc, 1, 2)', 'one too many for M(x, y)'],
  ['M(doc, z=1)', 'no parameter "z"'],
  ['{ call: "M(doc, 1)", retries: 1 }', 'M is a macro']
])('%s is refused', async (line, advice) => {
  expect(
    await why(parse([line], 'inputs: { doc: a }\nmacros: { M: { params: [x, y], plan: [A] } }'))
  ).toContain(advice)
})

test('macros cannot recur, multiply or nest without bound', async () => {
  expect(await why(parse(['X'], 'macros: { A: { plan: [B] }, B: { plan: [A] } }'))).toContain(
    'A, then B, then A'
  )
  const chain = (plan) =>
    `macros:\n${Array.from({ length: 60 }, (_, at) => `  M${at}: { plan: [${plan(at + 1)}] }`).join('\n')}`
  expect(
    await why(
      parse(
        ['M0'],
        chain((next) => `M${next}, M${next}`)
      )
    )
  ).toContain('more than 256 steps')
  expect(
    await why(
      parse(
        ['M0'],
        chain((next) => `M${next}`)
      )
    )
  ).toContain('more than 8 deep')
})

test('an import brings its own imports and policies, and each file is fetched once', async () => {
  const policy = cidOf('policy')
  const inner = 'macro: Inner\nparams: [x]\nplan:\n  - call: A(x)'
  const outer = `macro: Outer\nparams: [x]\nimports: { I: ${cidOf(inner)} }\npolicy: { require: [${policy}] }\nplan: [I(x), B]`
  const { fetch, asked } = shelf(inner, outer)
  const head = `inputs: { doc: a }\nimports: { O: ${cidOf(outer)}, J: ${cidOf(inner)} }\nmacros: { B: { plan: [Captured] } }`
  const tasks = [...allSteps(await parse(['O(doc)', 'J(doc)'], head, { fetch }))].filter(
    ({ step }) => step.kind === 'task'
  )
  expect(tasks.map(({ path, step }) => [path, step.policies])).toEqual([
    ['O/I/A', [policy]],
    ['O/B', [policy]],
    ['J/A', []]
  ])
  expect(tasks[0].step.at).toEqual({ file: cidOf(inner), line: 4, column: 11 })
  expect(asked).toHaveLength(2)
})

test.each([
  ['plan: [A(doc)]', '"doc" is not an input'],
  ['plan: [A using local-label]', 'needs the CID'],
  ['plan: [A]\npolicy: { require: [lax] }', 'needs the CID'],
  ['plan: [A]\nimports: { N: label }', 'needs the CID'],
  ['plan: [{ call: A, provider: anyone }]', 'cannot say who gets the data'],
  ['plan: [A]\ninputs: { key: cid:secrets }', 'has no key "inputs"'],
  ['plan: [{ loop: [A], max: 2 }]', 'Loops are experimental']
])('a macro file cannot reach into the node: %j', async (body, advice) => {
  const text = `macro: M\n${body}`
  const message = await why(parse(['M'], `${importing(text)}\nfeatures: [experimental.loops]`, shelf(text)))
  expect(message).toMatch(
    new RegExp(`^w.yaml:3:15: This macro cannot be imported. ${cidOf(text)}:[23]:\\d+: `)
  )
  expect(message).toContain(advice)
  expect(await why(checkMacro(text))).toContain(advice)
})

test('an import that cannot be had, or is no macro, is named', async () => {
  expect(await failure(parse(['M'], importing('gone'), shelf()))).toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringMatching(/^w.yaml:3:15: .* Nobody has/)
  })
  expect(await why(parse(['M'], importing(EVERYTHING), shelf(EVERYTHING)))).toContain('not a macro file')
})

test('a chain of imports ends', async () => {
  let count = 0
  const fetch = async () => `macro: M\nimports: { N: ${cidOf(++count)} }\nplan: [A]`
  expect(await why(parse(['M'], importing('first'), { fetch }))).toContain('more than 32 imports')
  expect(count).toBe(32)
})

test('a macro file is told from a workflow', async () => {
  const text = '\ufeffmacro: Digest\r\nparams: [text]\r\nplan: [A(text)]'
  expect(await checkMacro(text)).toEqual({ name: 'Digest', params: ['text'] })
  expect([text, '{"macro": "M"}', EVERYTHING, 'goal: G\ninputs: {"macro": 1}'].map(isMacroFile)).toEqual([
    true,
    true,
    false,
    false
  ])
})
