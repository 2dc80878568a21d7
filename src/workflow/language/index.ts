import { cleanText } from '../../text/clean-text.js'
import { withoutComments } from '../../text/commented-json.js'
import type { Condition } from './condition.js'
import type { ReadOptions } from './read-workflow.js'
import type { Workflow } from './workflow.js'

// YAML, CEL and RE2 are loaded on first use.

export { checkLength, deadlineOf } from './constraints.js'
export { allSteps, itemsOf, resolve, type Scope, sourcesOf } from './data-flow.js'
export { bindInputs, fileReference } from './inputs.js'
export type { Condition, ReadOptions }
export type * from './workflow.js'

/** Reads and checks a workflow, and writes its macros out. A mistake is `MALFORMED`, with `file:line:column`. */
export async function parseWorkflow(text: string, options: ReadOptions = {}): Promise<Workflow> {
  const { readWorkflow } = await import('./read-workflow.js')
  return readWorkflow(text, options)
}

/** Checks a macro file as an importer will. */
export async function checkMacro(
  text: string,
  options: ReadOptions = {}
): Promise<{ name: string; params: string[] }> {
  const { readMacroFile } = await import('./read-workflow.js')
  return readMacroFile(text, options)
}

/** Tells a macro file from a workflow, whether or not it is valid. */
export function isMacroFile(raw: string): boolean {
  const text = cleanText(raw)
  const json = withoutComments(text)
  const hasKey = (key: string): boolean =>
    new RegExp(`^${key}[ \t]*:`, 'm').test(text) || new RegExp(`[{,]\\s*"${key}"\\s*:`).test(json)
  return hasKey('macro') && !hasKey('goal')
}

/** Takes the `when` or `until` of a workflow that has been read. */
export async function condition(text: string): Promise<Condition> {
  const { compileCondition } = await import('./condition.js')
  return compileCondition(text)
}
