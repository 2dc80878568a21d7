import { expect, test } from 'vitest'
import { readManifest } from '../../../src/workflow/bundle/manifest.js'
import { failure } from '../../support/errors.js'
import { filesOf } from './samples.mjs'

const read = (files) =>
  readManifest(
    new Map(Object.entries(files).map(([path, data]) => [path, { data: Buffer.from(data) }])),
    'flow'
  )
const blank = (ids) => Object.fromEntries([...ids].map((id) => [id, '']))
const graphOf = (graph, code = blank('abcd'), more = {}) => read(filesOf(code, { graph, ...more })).graph
const PAIR = filesOf(blank('ab'), {
  name: 'Café',
  version: { version: '1.0', releaseTag: 'beta' },
  graph: { a: ['b'] }
})

test('a module gets the results of all its ancestors, in the order that upstream runs them', () => {
  const { steps, output } = graphOf({ d: [], c: ['d'], a: ['c', 'b'], b: ['d'] })
  expect([...steps]).toEqual([
    ['a', []],
    ['c', ['a']],
    ['b', ['a']],
    ['d', ['a', 'c', 'b']]
  ])
  expect(output).toBe('d')
})

test('a module also waits for an earlier one that its code or its settings name', () => {
  const graph = { a: ['b', 'c', 'd'] }
  const code = { a: '', b: 'earlier["c"]', c: "earlier['b']", d: '' }
  const { steps } = graphOf(graph, code, { modules: { d: { settings: { from: 'c' } } } })
  expect(Object.fromEntries(steps)).toEqual({ a: [], b: ['a'], c: ['a', 'b'], d: ['a', 'b', 'c'] })
})

test('the first sink is the first in the file, also among ids that are numbers', () => {
  expect(graphOf({ a: ['b', 'c'], c: [], b: [] }).output).toBe('c')
  expect(graphOf({ a: ['c', 'b'] }).output).toBe('c')
  expect(graphOf({ a: [] }).output).toBe('a')
  const text =
    '{"name": "n", "modules": {"1": {}, "2": {}, "3": {}}, "graph": {"1": [2, 3], "3": [], "2": []}}'
  expect(read({ ...filesOf(blank('123')), 'workflow.json': text }).graph.output).toBe('3')
})

test('the router runs alone only where the graph is empty', () => {
  const code = blank(['a', 'router'])
  for (const graph of [{}, [], null, undefined])
    expect(graphOf(graph, code)).toEqual({
      steps: new Map([['router', []]]),
      output: 'router',
      isRouted: true
    })
  expect(graphOf({ router: ['a'] }, code)).toMatchObject({ output: 'a', isRouted: false })
})

test.each([
  ['with a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['with tabs', (text) => text.replaceAll('  ', '\t')],
  ['on one line, with escapes', (text) => text.replace(/\s/g, '').replace('é', '\\u00e9')],
  ['with the version as a number', (text) => text.replace('"1.0"', '1.0')],
  [
    "with the keys of upstream's registry",
    (text) => text.replace('{', '{"_id": 1, "workflow_id": "w", "tags": null,')
  ]
])('workflow.json saved %s says the same', (_, save) => {
  expect(read({ ...PAIR, 'workflow.json': save(PAIR['workflow.json']) })).toMatchObject({
    name: 'Café',
    version: '1.0.0',
    releaseTag: 'beta',
    graph: { output: 'b' }
  })
})

test('a description keeps its joiners and its lines', () => {
  const description = 'For a 👩\u200d💻.\nMore.'
  expect(read(filesOf(blank('a'), { graph: { a: [] }, description })).description).toBe(description)
})

test("a module's code is found where upstream's tools put it", () => {
  const { 'workflow.json': text } = filesOf(blank(['module_a', 'b']), { graph: { module_a: ['b'] } })
  const { modules } = read({
    'workflow.json': text,
    'module_a/function.py': '',
    'module_b/code/function.py': ''
  })
  expect(modules.map(({ folder }) => folder)).toEqual(['module_a', 'module_b/code'])
})

test("a module's limits override the bundle's, which override the usual ones", () => {
  const more = {
    graph: { a: [] },
    limits: { cpuSeconds: 5, memoryMiB: 64 },
    modules: { a: { limits: { cpuSeconds: 9 } } }
  }
  expect(read(filesOf(blank('a'), more)).modules[0].limits).toEqual({
    cpuSeconds: 9,
    memoryMiB: 64,
    timeSeconds: 300
  })
})

test.each([
  [
    { graph: { a: ['b'], b: ['c'], c: ['b', 'd'] } },
    'flow/workflow.json:8:7: The graph has a cycle: b → c → b.'
  ],
  [{ graph: { d: [], a: ['a', 'd'] } }, 'The graph has a cycle: a → a.'],
  [
    { graph: { a: ['bb'] } },
    'flow/workflow.json:5:7: The graph names "bb", which is not a module. Did you mean "b"?'
  ],
  [{ graph: { constructor: [] } }, 'The graph names "constructor"'],
  [{ graph: { a: 'b' } }, 'What follows "a" must be a list'],
  [{ graph: {} }, 'Nothing would run'],
  [{ name: undefined }, 'needs a "name"'],
  [{ version: 'latest' }, 'The version must be like'],
  [{ globalSettings: [] }, '"globalSettings" must be an object'],
  [{ limits: { cpuSecond: 1 } }, 'Did you mean "cpuSeconds"?'],
  [{ limits: { memoryMiB: '1G' } }, '"memoryMiB" must be a whole number']
])('%j is refused', async (manifest, why) => {
  const error = await failure(() => read(filesOf(blank('abcd'), manifest)))
  expect(error).toMatchObject({ code: 'MALFORMED', message: expect.stringContaining(why) })
})

test.each([
  [{ 'module_a/function.py': '' }, 'it has no workflow.json'],
  [{ ...PAIR, 'workflow.json': '{\n/* note\n}' }, ':2:1: This is not valid JSON: a comment is not closed'],
  [{ ...PAIR, 'workflow.json': Buffer.from(PAIR['workflow.json'], 'latin1') }, 'it is not UTF-8'],
  [{ ...PAIR, 'workflow.json': PAIR['workflow.json'].replace('"b": {}', '"a": {}') }, 'has "a" twice'],
  [
    { 'workflow.json': PAIR['workflow.json'], 'module_a/Function.py': '' },
    'Did you mean "module_a/Function.py"?'
  ],
  [filesOf(blank(['a/../..'])), "cannot be a module's id"]
])('faulty files are named (%#)', async (files, why) => {
  expect((await failure(() => read(files))).message).toContain(why)
})
