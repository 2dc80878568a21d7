import { invalidArgument } from '../../objects/arguments.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Json, Workflow } from './workflow.js'

/** The inputs of one run: those that were given, and the workflow's own values for the rest. */
export function bindInputs(
  { goal, inputs }: Pick<Workflow, 'goal' | 'inputs'>,
  given: Readonly<Record<string, Json>> = {}
): Record<string, Json> {
  checkInputNames({ goal, inputs }, Object.keys(given))
  return Object.fromEntries(
    inputs.map(({ name, value: usual }) => {
      const value = Object.hasOwn(given, name) ? given[name] : usual
      if (value !== undefined) return [name, value]
      throw invalidArgument(`${goal} needs the input ${quoted(name)}. Give it, as in --input ${name}=VALUE.`)
    })
  )
}

export function checkInputNames({ goal, inputs }: Pick<Workflow, 'goal' | 'inputs'>, given: string[]): void {
  const names = inputs.map(({ name }) => name)
  const unknown = given.find((name) => !names.includes(name))
  if (unknown === undefined) return
  const advice = names.length === 0 ? 'It takes none.' : suggestion(unknown, names)
  throw invalidArgument(`${goal} has no input ${quoted(unknown)}. ${advice}`)
}

/** The label or CID that a value names. Only for a run's inputs: a provider's output never opens a file. */
export function fileReference(value: unknown): string | undefined {
  return typeof value === 'string' && value.startsWith('cid:') ? value.slice('cid:'.length) : undefined
}
