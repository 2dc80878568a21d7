import { messageOf } from '../objects/errors.js'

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
  if ('/#'.includes(found)) return 'JSON data has no comments'
  if ("'‘’“”".includes(found)) return `JSON takes straight double quotes, not ${found}`
  if ('\r\n'.includes(found)) return 'a value is not finished at the end of the line'
  if (']}'.includes(found) && text.slice(0, offset).trimEnd().endsWith(',')) {
    return `no comma may stand before ${found}`
  }
  const code = found.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')
  return `unexpected ${/[!-~]/.test(found) ? found : `U+${code}`}`
}
