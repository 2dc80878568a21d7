import { invalidArgument } from '../objects/arguments.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { PolicyDocument } from '../objects/generated/types.js'
import { RULE_LIMITS } from '../objects/limits.js'
import { checkDecoded, cleanText, unseenNote } from '../text/clean-text.js'
import { Mistake, placeOf } from '../text/mistake.js'

export { readDuration } from './duration.js'

/**
 * Reads a policy from YAML or JSON text, or from the same as an object, and checks every rule.
 * A mistake is reported as `where:line:column`, or for an object with its path.
 */
export async function readPolicy(source: string | object, where = 'policy'): Promise<PolicyDocument> {
  const raw = typeof source === 'string' ? source : asJson(source, where)
  if (raw.length > RULE_LIMITS.fileLength) {
    throw new PervasiveError(
      'TOO_LARGE',
      `${where} has more than ${RULE_LIMITS.fileLength} characters. Split it.`
    )
  }
  const text = cleanText(raw)
  const { readFileForm } = await import('./file-form.js')
  try {
    if (typeof source === 'string') checkDecoded(text)
    return readFileForm(text)
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    const { line, column } = placeOf(text, error.offset)
    const place = typeof source === 'string' ? `:${line}:${column}` : error.path && `, ${error.path}`
    const note = typeof source === 'string' ? unseenNote(text, line) : ''
    throw invalidArgument(`${where}${place}: ${error.message}${note}`)
  }
}

function asJson(source: object, where: string): string {
  try {
    return JSON.stringify(source) ?? ''
  } catch (error) {
    throw invalidArgument(`${where} must be plain data: ${messageOf(error)}`)
  }
}
