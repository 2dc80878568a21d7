import { expect, vi } from 'vitest'
import { openEngine } from '../../../src/workflow/engine/index.js'
import { parseWorkflow } from '../../../src/workflow/language/index.js'
import { startNode, verified } from '../../support/nodes.js'

export const JSON_IO = { input: 'application/json', output: 'application/json' }

export const workflowOf = (text) => parseWorkflow(`goal: Test\n${text}`, { file: 'test.yaml' })

/** A node with an engine. `before` provides the node's own capabilities. */
export async function orchestrator(options, before) {
  const node = await startNode(options)
  await before?.(node)
  const engine = await openEngine(node)
  const start = async (text, inputs) => engine.start(await workflowOf(text), { inputs })
  return Object.assign(node, {
    engine,
    start,
    run: async (text, inputs) => engine.result(await start(text, inputs))
  })
}

/** Gives the handler as a spy. */
export async function serve(node, capability, handler) {
  const spy = vi.fn(handler)
  await node.provide(capability, spy)
  return spy
}

export const inputsOf = (spy) => spy.mock.calls.map(([input]) => input)

export const sees = (node, name, providers) =>
  expect.poll(async () => (await node.discover(name)).matches.length).toBe(providers)

export const statuses = ({ steps }) => Object.fromEntries(steps.map(({ path, status }) => [path, status]))

export const waitsAt = (node, id, steps) =>
  expect
    .poll(async () => (await node.engine.view(id)).approvals.map(({ step }) => step).sort())
    .toEqual(steps)

/** Verifies a run's trace, and that its Receipt links every other receipt of a task that the run delegated. */
export async function steps(node, receipt) {
  const { tasks } = await verified(node, receipt.trace)
  const children = tasks.filter(({ parent }) => parent === receipt.task)
  expect(receipt.children).toEqual(
    expect.arrayContaining(children.flatMap((task) => task.receipt?.cid ?? []))
  )
  expect(tasks.filter(({ status }) => status === 'open')).toEqual([])
  return children
}
