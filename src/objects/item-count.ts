import { PervasiveError } from './errors.js'
import { LIMITS } from './limits.js'

// An empty map takes a byte or two to send and 64 to hold, so a bound on bytes is no bound on memory.
// This counts before anything is built. What is malformed is left for the parser to name.

const [BYTES, TEXT] = [2, 3]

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
