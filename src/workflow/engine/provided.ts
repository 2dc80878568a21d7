import type { Io } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { allSteps, condition, type Json, type Plan, sourcesOf, type Workflow } from '../language/index.js'

// The contract of a workflow that is provided as a capability.

type Inputs = Workflow['inputs']

/** The inputs that a caller may give. One that decides whether a person is asked keeps the workflow's own value. */
export async function callersInputs(workflow: Workflow): Promise<Inputs> {
  const guards = await guardsOf(workflow)
  return workflow.inputs.filter(({ name, value }) => value === undefined || !guards.includes(name))
}

/** A JSON object of the inputs, or plain text where it is clear which input that is for. */
export function inputOf(inputs: Inputs): Io {
  const schema = {
    type: 'object',
    properties: Object.fromEntries(inputs.map(({ name }) => [name, {}])),
    required: inputs.filter(({ value }) => value === undefined).map(({ name }) => name),
    additionalProperties: false
  }
  const object = { type: 'application/json', schema }
  return mainInput(inputs) === undefined ? object : [object, 'text/plain']
}

export function inputsFrom(inputs: Inputs, input: unknown): Record<string, Json> {
  const main = mainInput(inputs)
  if (typeof input === 'string' && main !== undefined) return { [main]: input }
  // It has been parsed from JSON, and checked against the schema.
  if (isRecord(input)) return input as Record<string, Json>
  throw new PervasiveError('INVALID_INPUT', 'The input must be an object with the inputs of the workflow')
}

function mainInput(inputs: Inputs): string | undefined {
  const needed = inputs.filter(({ value }) => value === undefined)
  const [only, other] = needed.length > 0 ? needed : inputs
  return other === undefined ? only?.name : undefined
}

/** The plan's inputs that are named in the `when` of an approval, or in a condition of a step around one. */
async function guardsOf(plan: Plan): Promise<string[]> {
  const guards: string[] = []
  for (const step of plan.steps) {
    const within = 'body' in step ? Array.from(allSteps(step.body), (each) => each.step) : [step]
    if (!within.some(({ kind }) => kind === 'approve')) continue
    for (const test of [step.when?.test, step.kind === 'loop' ? step.until : undefined])
      if (test !== undefined) guards.push(...(await condition(test)).reads.inputs)
    if (step.kind === 'loop') guards.push(...(await guardsOf(step.body)))
    if (step.kind !== 'macro' || step.input.from !== 'object') continue
    const parameters = await guardsOf(step.body)
    for (const [parameter, source] of Object.entries(step.input.fields)) {
      if (parameters.includes(parameter))
        guards.push(...sourcesOf(source).flatMap((leaf) => (leaf.from === 'input' ? leaf.name : [])))
    }
  }
  return guards
}
