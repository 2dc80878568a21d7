import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { compileSpec } from '../../src/spec/compile/compile-spec.js'
import { LANGUAGES } from '../../src/spec/compile/languages.js'
import { parseSpec, readSpec } from '../../src/spec/read-spec.js'
import { provideTerms } from '../../src/spec/spec.js'
import { parseWorkflow } from '../../src/workflow/language/index.js'
import { planWorkflow } from '../../src/workflow/plan/index.js'
import { ODD } from '../languages/specs.mjs'
import { failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { startNode } from '../support/nodes.js'

// What needs a compiler, Python or Go is in test/languages/run.mjs.

const invoicing = await readSpec(
  fileURLToPath(new URL('../../examples/specs/invoicing.yaml', import.meta.url))
)
const specOf = (fields) =>
  parseSpec(JSON.stringify({ name: 'test', version: '1.0.0', ...fields }), 'test.json')

async function compiled(spec, language, dir = tempFolder()) {
  const { files } = await compileSpec(spec, language, dir)
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(dir, path), 'utf8')]))
}

function reversed(value) {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(reversed)
  return Object.fromEntries(
    Object.entries(value)
      .reverse()
      .map(([key, member]) => [key, reversed(member)])
  )
}

test.each(LANGUAGES)(
  '%s: the same spec gives the same files, whatever its key order and folder',
  async (language) => {
    const properties = { b: { enum: ['x', 'y'] }, a: { title: 'Inner', properties: { c: {}, d: {} } } }
    const fields = {
      capabilities: {
        two: {
          input: { type: 'object', properties },
          output: 'text/plain',
          slo: { latency: 1, availability: 1 }
        },
        one: {
          input: 'image/png',
          output: { type: 'object', properties: { a: { title: 'Inner', enum: ['p', 'q'] } } }
        }
      }
    }
    const files = await compiled(await specOf(fields), language)
    expect(Object.keys(files).length).toBeGreaterThan(1)
    expect(await compiled(await specOf(reversed(fields)), language)).toEqual(files)
  }
)

test('types have the names that the author gave, once each, and a union keeps its members', async () => {
  const shape = (kind, more) => ({
    type: 'object',
    required: ['kind'],
    properties: { kind: { const: kind }, ...more }
  })
  const spec = await specOf({
    capabilities: {
      draw: { input: { $ref: '#/$defs/Shape' }, output: { type: 'array', items: { $ref: '#/$defs/Point' } } }
    },
    $defs: {
      Point: { description: 'A place.', type: 'object', properties: { x: { type: ['number', 'null'] } } },
      Shape: {
        oneOf: [shape('circle', { at: { $ref: '#/$defs/Point', description: 'Its centre.' } }), shape('dot')]
      }
    }
  })
  expect((await compiled(spec, 'ts'))['types.ts'].split('\n\n').slice(1)).toEqual([
    '/** A place. */\nexport interface Point {\n  x?: number | null\n}',
    "export interface ShapeCircle {\n  kind: 'circle'\n  /** Its centre. */\n  at?: Point\n}",
    "export interface ShapeDot {\n  kind: 'dot'\n}",
    'export type Shape = ShapeCircle | ShapeDot\n'
  ])
})

test("a user's file is never replaced, and then nothing is written", async () => {
  const dir = tempFolder()
  writeFileSync(join(dir, 'client.py'), 'mine')
  mkdirSync(join(dir, 'README.md'))
  const error = await failure(() => compileSpec(invoicing, 'python', dir))
  expect(error).toMatchObject({ code: 'CONFLICT', message: expect.stringContaining('client.py, README.md') })
  expect(readdirSync(dir).sort()).toEqual(['README.md', 'client.py'])
  expect(readFileSync(join(dir, 'client.py'), 'utf8')).toBe('mine')
  expect((await failure(() => compileSpec(invoicing, 'ts', join(dir, 'client.py')))).code).toBe(
    'INVALID_ARGUMENT'
  )
})

test("compiling again replaces what was generated, removes what is stale, and leaves the user's files", async () => {
  const dir = tempFolder()
  const first = await compiled(invoicing, 'go', dir)
  const own = { 'go.mod': `${first['go.mod']}// mine\n`, 'main_test.go': 'mine', 'pervasive/mine.go': 'mine' }
  const earlier = {
    'pervasive/gone.go': first['client.go'],
    'types.go': first['client.go'].replaceAll('\n', '\r\n'),
    'schemas.json': JSON.stringify(JSON.parse(first['schemas.json']), null, 2)
  }
  for (const [path, text] of Object.entries({ ...own, ...earlier })) writeFileSync(join(dir, path), text)

  expect((await compileSpec(invoicing, 'go', dir)).removed).toEqual(['pervasive/gone.go'])
  for (const [path, text] of Object.entries({ ...first, ...own }))
    expect(readFileSync(join(dir, path), 'utf8')).toBe(text)
})

test('Go code takes its import path from the module around it', async () => {
  const dir = tempFolder()
  writeFileSync(join(dir, 'go.mod'), '\ufeff// module other\r\nmodule "example.org/app" // ours\r\n')
  const files = await compiled(invoicing, 'go', join(dir, 'internal', 'billing'))
  expect(files['client.go']).toContain('"example.org/app/internal/billing/pervasive"')
  expect(files['pervasive/receipt.go']).toContain('"example.org/app/internal/billing/evidence"')
  expect(files['go.mod']).toBeUndefined()
  expect((await failure(() => compileSpec(invoicing, 'go', join(dir, 'a b')))).message).toMatch(
    /could not import/
  )
})

test("each step stub is a workflow that binds to its capability's contract", async () => {
  const stubs = Object.entries(await compiled(invoicing, 'dsl'))
  expect(stubs.map(([path]) => path)).toEqual([
    'invoice-create.yaml',
    'invoice-render.yaml',
    'order-track.yaml'
  ])
  for (const [index, [file, text]] of stubs.entries()) {
    const workflow = await parseWorkflow(text, { file })
    expect(workflow.steps).toMatchObject([{ using: invoicing.capabilities[index].cid }])
  }
  const node = await startNode()
  await node.provide(provideTerms(invoicing.capabilities[0]), () => ({}))
  const [[file, text]] = stubs
  expect(await planWorkflow(node, await parseWorkflow(text), { file })).toMatchObject({ ok: true })
})

test("a spec's text stays text in a step stub", async () => {
  const spec = await specOf({ capabilities: ODD.capabilities })
  const stubs = Object.values(await compiled(spec, 'dsl'))
  const plans = await Promise.all(stubs.map(async (text) => (await parseWorkflow(text)).steps))
  expect(plans.map((plan) => plan.map(({ using }) => using)).sort()).toEqual(
    spec.capabilities.map(({ cid }) => [cid]).sort()
  )
})
