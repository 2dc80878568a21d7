import type { Io } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Json, Workflow } from '../language/index.js'

// The contract of a workflow that is provided as a capability.

/** A JSON object of its inputs, or plain text where it is clear which input that is for. */
export function inputOf(workflow: Workflow): Io {
  const { inputs } = workflow
  const schema = {
    type: 'object',
    properties: Object.fromEntries(inputs.map(({ name }) => [name, {}])),
    required: inputs.filter(({ value }) => value === undefined).map(({ name }) => name),
    additionalProperties: false
  }
  const object = { type: 'application/json', schema }
  return mainInput(workflow) === undefined ? object : [object, 'text/plain']
}

export function inputsFrom(workflow: Workflow, input: unknown): Record<string, Json> {
  const main = mainInput(workflow)
  if (typeof input === 'string' && main !== undefined) return { [main]: input }
  // It has been parsed from JSON, and checked against the schema.
  if (isRecord(input)) return input as Record<string, Json>
  throw new PervasiveError('INVALID_INPUT', 'The input must be an object with the inputs of the workflow')
}

function mainInput({ inputs }: Workflow): string | undefined {
  const needed = inputs.filter(({ value }) => value === undefined)
  const [only, other] = needed.length > 0 ? needed : inputs
  return other === undefined ? only?.name : undefined
}
