import { PervasiveError } from './errors.js'
import { LIMITS } from './limits.js'

// An empty map takes a byte or two to send and 64 to hold, so a bound on bytes is no bound on memory.
// These count before anything is built. What is malformed is left for the parser to name.

const [BYTES, TEXT] = [2, 3]
const QUOTE = 0x22
const BACKSLASH = 0x5c
const [OPEN_LIST, OPEN_MAP] = [0x5b, 0x7b]

/** Every head of RFC 8949, section 3, is an item: keys and tags too. */
export function checkCborItems(bytes: Uint8Array, what: string): void {
  if (bytes.length <= LIMITS.cborItems) return
  for (let at = 0, items = 0; at < bytes.length;) {
    if (++items > LIMITS.cborItems)
      throw new PervasiveError('TOO_LARGE', `${what} has more than ${LIMITS.cborItems} items`)
    const head = bytes[at++] ?? 0
    const [type, info] = [head >> 5, head & 0x1f]
    let argument = info < 24 ? info : 0
    for (let width = info >= 24 && info < 28 ? 1 << (info - 24) : 0; width > 0; width--)
      argument = argument * 256 + (bytes[at++] ?? 0)
    if (type === BYTES || type === TEXT) at += argument
  }
}

export function hasTooManyContainers(json: string): boolean {
  if (json.length <= LIMITS.jsonContainers) return false
  let quoted = false
  for (let at = 0, containers = 0; at < json.length; at++) {
    const code = json.charCodeAt(at)
    if (code === QUOTE) quoted = !quoted
    else if (code === BACKSLASH) at++
    else if (!quoted && (code === OPEN_LIST || code === OPEN_MAP) && ++containers > LIMITS.jsonContainers)
      return true
  }
  return false
}
