import { sourcesOf } from './data-flow.js'
import type { Plan, Source, Step, Workflow } from './workflow.js'

/** The policies that each value in reach carries. */
interface Marks {
  inputs: ReadonlyMap<string, string[]>
  steps: Map<string, string[]>
  item: string[]
  carried: string[]
}

/** Adds to each step the workflow's policies, and those of every input from which its data derives. */
export function spreadPolicies(workflow: Workflow): void {
  const inputs = new Map(workflow.inputs.map(({ name, policies }) => [name, policies]))
  flow(workflow, { inputs, steps: new Map(), item: [], carried: [] }, workflow.policies)
}

/** Gives what the plan's output carries. */
function flow(plan: Plan, marks: Marks, everywhere: string[]): string[] {
  for (const step of plan.steps) {
    const own = { ...marks, item: 'over' in step && step.over ? carriedBy(step.over, marks) : [] }
    const taken = union(own.item, carriedBy(step.input, own))
    const given = through(step, own, union(everywhere, step.policies)) ?? taken
    marks.steps.set(step.id, step.when ? union(given, carriedBy(step.when.otherwise, marks)) : given)
    // The policies of a step with a body stay out of it: each step there is bound by its own data.
    if (!('body' in step)) step.policies = union(everywhere, step.policies, taken)
  }
  return carriedBy(plan.output, marks)
}

function through(step: Step, marks: Marks, everywhere: string[]): string[] | undefined {
  if (step.kind === 'macro') {
    const fields = step.input.from === 'object' ? Object.entries(step.input.fields) : []
    const inputs = new Map(fields.map(([name, source]) => [name, carriedBy(source, marks)]))
    return flow(step.body, { inputs, steps: new Map(), item: [], carried: [] }, everywhere)
  }
  if (step.kind !== 'loop') return undefined
  // Marks only add up, so a second round shows all that any later one can carry.
  const first = carriedBy(step.input, marks)
  const second = flow(step.body, { ...marks, carried: first }, everywhere)
  return flow(step.body, { ...marks, carried: union(first, second) }, everywhere)
}

function carriedBy(source: Source, marks: Marks): string[] {
  return union(
    ...sourcesOf(source).map((leaf) => {
      if (leaf.from === 'input') return marks.inputs.get(leaf.name) ?? []
      if (leaf.from === 'step') return marks.steps.get(leaf.id) ?? []
      if (leaf.from === 'files') return [...marks.inputs.values()].flat()
      return leaf.from === 'literal' ? [] : marks[leaf.from]
    })
  )
}

function union(...lists: string[][]): string[] {
  return [...new Set(lists.flat())]
}
