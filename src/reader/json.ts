import { PervasiveError } from '../objects/errors.js'
import { isTooDense, TOO_DENSE } from '../objects/json-room.js'
import { faultOffset, jsonFault } from '../text/json-fault.js'
import { faultIn, lineAt } from './fault.js'

/** For data, which is JSON and nothing more. Configuration is for `readData`. */
export function parseJson(text: string, name: string): unknown {
  if (isTooDense(text)) throw new PervasiveError('TOO_LARGE', `${name} ${TOO_DENSE}`)
  try {
    return JSON.parse(text)
  } catch {
    if (text.trim() === '') throw faultIn(name, 1, 'it is empty, and must be JSON')
    const offset = faultOffset(text)
    throw faultIn(name, lineAt(text.trimEnd(), offset), `it is not valid JSON: ${jsonFault(text, offset)}`)
  }
}

/** JSON if it reads as JSON. What starts as an object or a list must be, so that a slip in it is not taken for text. */
export function jsonOrText(text: string, name: string): unknown {
  if (/^\s*[[{]/.test(text)) return parseJson(text, name)
  try {
    const value: unknown = JSON.parse(text)
    // An id such as 12e345, or one with 20 digits, would not survive as a number.
    return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? text : value
  } catch {
    return text
  }
}
