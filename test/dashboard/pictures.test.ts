import { expect, test } from 'vitest'
import { rowsOf, treeOf, withAncestors } from '../../src/dashboard/traces/tree.js'
import { graphOf } from '../../src/dashboard/workflows/layers.js'

const graph = (needs) =>
  graphOf(
    Object.entries(needs).map(([path, own]) => ({ path, needs: own })),
    100
  )
const edgesOf = ({ edges }) =>
  edges.filter(([, to]) => to.step).map(([from, to]) => `${from.path}>${to.path}`)

test("a macro's steps stand between what it needs and itself", () => {
  const drawn = graph({ a: [], m: ['a'], 'm/x': [], 'm/y': ['m/x'], 'm/y/z': [], b: ['m', 'a'] })
  expect(edgesOf(drawn).sort()).toEqual(['a>m/x', 'm/x>m/y/z', 'm/y/z>m/y', 'm/y>m', 'm>b'])
})

test('a long edge passes beside the steps on its way', () => {
  const drawn = graph({ a: [], b: ['a'], c: [], d: ['b', 'c'] })
  expect(edgesOf(drawn).sort()).toEqual(['a>b', 'b>d', 'c>d'])
  const [step, passage] = drawn.slots.filter(({ layer }) => layer === 1)
  expect([step.path, passage.path]).toEqual(['b', 'c'])
  expect(passage.x - step.x).toBeGreaterThan(50)
})

test('a trace of 10,000 tasks has few rows, and the selected task is among them', () => {
  const task = (id, parent) => ({ id, parent, time: '2026-01-01T00:00:00.000Z' })
  const middle = Array.from({ length: 100 }, (_, at) => task(`m${at}`, 'root'))
  const leaves = middle.flatMap(({ id }) => Array.from({ length: 99 }, (_, at) => task(`${id}.${at}`, id)))
  const tree = treeOf([task('root', 'not in the trace'), ...middle, ...leaves])
  const rows = rowsOf(tree, new Map(), withAncestors(tree, [leaves.at(-1)]))
  expect(rows.length).toBeLessThan(250)
  expect(rows.at(-1)).toMatchObject({ depth: 2, task: { id: 'm99.98' } })
  expect(rowsOf(tree, new Map([['root', 'shut']]), new Set())).toHaveLength(1)
})
