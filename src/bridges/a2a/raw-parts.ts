import { isRecord, nestsDeeper } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { isBase64 } from '../base64.js'

// Parts as JSON, before the SDK reads them. It checks few types: it makes text of an object, drops what is not
// base64, and allocates as many bytes as `{ "length": N }` names.

/** A value as deep as is allowed, with room for the protocol around it. */
export const MOST_NESTING = 2 * LIMITS.nesting

/** Says what is wrong with a part, of either version and either binding. */
export function faultOfPart(part: unknown): string | undefined {
  if (!isRecord(part)) return 'Each part must be an object'
  const file = isRecord(part.file) ? part.file : {}
  if (!isText(part.text)) return "A part's text must be a string"
  if (![part.url, file.uri, file.fileWithUri, file.file_with_uri].every(isText))
    return "A file's URL must be a string"
  if (
    ![part.raw, file.bytes, file.fileWithBytes, file.file_with_bytes].every((bytes) => isBase64(bytes ?? ''))
  )
    return "A file's bytes must be base64, with nothing before it"
  return undefined
}

export const isText = (value: unknown): boolean => typeof (value ?? '') === 'string'

/** Takes an agent's response, or one event of it. What is not JSON is left for the SDK to name. */
export function checkAnswer(json: string): void {
  let answer: unknown
  try {
    answer = JSON.parse(json)
  } catch {
    return
  }
  if (nestsDeeper(answer, MOST_NESTING))
    throw new PervasiveError('TOO_DEEP', "The agent's answer is nested too deeply")
  checkPartsIn(answer)
}

/** Looks everywhere but in the agent's own data, since each version and binding has its own names on the way. */
function checkPartsIn(value: unknown): void {
  if (Array.isArray(value)) return value.forEach(checkPartsIn)
  if (!isRecord(value)) return
  for (const [name, member] of Object.entries(value)) {
    if (name === 'metadata' || name === 'data') continue
    if (Array.isArray(member) && (name === 'parts' || name === 'content')) member.forEach(checkPart)
    else checkPartsIn(member)
  }
}

function checkPart(part: unknown): void {
  const fault = faultOfPart(part)
  if (fault !== undefined)
    throw new PervasiveError('INVALID_OUTPUT', `The agent's answer is not valid. ${fault}`)
}
