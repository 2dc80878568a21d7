import type { PervasiveNode } from '../../node/index.js'
import type { Workflow } from '../language/index.js'
import type { PlanOptions } from './planner.js'
import type { PlanReport } from './report.js'

export { type Binding, bindStep } from './binding.js'
export { renderMermaid } from './mermaid.js'
export type { Range } from './range.js'
export type * from './report.js'
export { inputFor } from './task-input.js'
export { renderText } from './text.js'
export type { PlanOptions }

/** Binds and checks a workflow against the live catalog. Nothing is run, offered or logged. */
export async function planWorkflow(
  node: PervasiveNode,
  workflow: Workflow,
  options: PlanOptions = {}
): Promise<PlanReport> {
  const { plan } = await import('./planner.js')
  return plan(node, workflow, options)
}
