import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { placeOf } from '../../text/mistake.js'
import type { Source, TaskStep, Workflow } from '../language/index.js'
import type { Manifest, Module } from './manifest.js'

/** A module, with the name and the CID of its contract. */
export interface Served {
  module: Module
  name: string
  cid: string
}

export const timeoutOf = ({ limits }: Module): number => limits.timeSeconds * 1000 + BUNDLE_LIMITS.taskMargin

/** A step for each module of the graph, or one for the router. */
export function toWorkflow(
  { name: goal, description, text, graph }: Manifest,
  served: ReadonlyMap<string, Served>,
  inputs: string[]
): Workflow {
  const given: Source = {
    from: 'object',
    fields: Object.fromEntries(inputs.map((name) => [name, { from: 'input', name }]))
  }
  // A list, since an object would not keep the order of ids such as "2" and "1".
  const resultOf = (id: string): Source => ({
    from: 'object',
    fields: { id: { from: 'literal', value: id }, result: { from: 'step', id } }
  })
  const steps = [...graph.steps].flatMap(([id, needs]): TaskStep[] => {
    const found = served.get(id)
    if (found === undefined) return []
    const earlier: Source = { from: 'list', items: needs.map(resultOf) }
    return [
      {
        kind: 'task',
        verb: 'call',
        id,
        name: found.name,
        using: found.cid,
        provider: 'self',
        at: placeOf(text, found.module.offset),
        needs,
        policies: [],
        timeout: timeoutOf(found.module),
        input: { from: 'object', fields: { inputs: given, earlier } }
      }
    ]
  })
  return {
    version: 1,
    goal,
    ...(description !== '' && { description }),
    inputs: inputs.map((name) => ({ name, at: { line: 1, column: 1 }, policies: [] })),
    constraints: {},
    policies: [],
    features: [],
    steps,
    output: { from: 'step', id: graph.output, path: ['output'] }
  }
}
