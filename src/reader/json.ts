import { messageOf } from '../objects/errors.js'
import { faultIn, lineAt } from './fault.js'

export function parseJson(text: string, name: string): unknown {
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

/** V8 gives no position for some faults, so this looks for the longest start that could still become JSON. */
export function faultOffset(text: string): number {
  const couldGoOn = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length))
      return true
    } catch (error) {
      const message = messageOf(error)
      return message.startsWith('Unexpected end') || Number(/at position (\d+)/.exec(message)?.[1]) >= length
    }
  }
  let [low, high] = [0, text.length]
  while (low < high) {
    const middle = Math.ceil((low + high) / 2)
    if (couldGoOn(middle)) low = middle
    else high = middle - 1
  }
  return low
}

export function jsonFault(text: string, offset: number): string {
  const [found] = text.slice(offset, offset + 2)
  if (found === undefined) return 'it ends too early'
  if ('/#'.includes(found)) return 'JSON has no comments'
  if ("'‘’“”".includes(found)) return `JSON takes straight double quotes, not ${found}`
  if ('\r\n'.includes(found)) return 'a value is not finished at the end of the line'
  if (']}'.includes(found) && text.slice(0, offset).trimEnd().endsWith(',')) {
    return `no comma may stand before ${found}`
  }
  const code = found.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')
  return `unexpected ${/[!-~]/.test(found) ? found : `U+${code}`}`
}
