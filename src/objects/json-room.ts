import { LIMITS } from './limits.js'

// `{"34":0}` takes 8 bytes to send and 360 to hold, so a bound on bytes is no bound on memory. This reckons what
// JSON.parse would build, before it does. What is malformed is left for the parser to name.

/** About what V8 takes, in bytes. */
const SIZE = {
  member: 8,
  container: 64,
  string: 24,
  fraction: 16,
  /** A key that no earlier map had after the same keys. The maps that repeat it pay nothing. */
  newKey: 128,
  /** A key of a map that is held as a table. */
  tableKey: 64,
  /** A key such as "34" makes a list as long as its number. */
  smallIndex: 256
}
/** No character stands for more. */
const DENSEST = SIZE.container + SIZE.member
/** A map with more keys is a table. */
const SHAPED_KEYS = 127
/** V8 remembers only so many different keys that follow the same ones. */
const BRANCHES = 1024
/** V8 hashes a longer key by its length alone, so that many of them take quadratic time. */
const HASHED_LENGTH = 16_383
/** Far past what any reader takes. Following the levels to their end would take more memory than their text. */
const LEVELS = 64 * LIMITS.nesting

const INDEX = /^(?:\d|\\u003\d){1,10}$/
const [QUOTE, COMMA, POINT, COLON, BACKSLASH] = [0x22, 0x2c, 0x2e, 0x3a, 0x5c]
const [OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = [0x5b, 0x5d, 0x7b, 0x7d]

/** Completes "The input …". */
export const TOO_DENSE = `has so many lists, maps and keys that it would take more than ${LIMITS.jsonMemory} bytes of memory, and ${LIMITS.jsonGrowth} times its size`

export function isTooDense(json: string): boolean {
  return json.length * DENSEST > LIMITS.jsonMemory && !new JsonRoom().admits(json)
}

/** The memory of JSON texts that are held together, such as the parts of a payload or the chunks of a stream. */
export class JsonRoom {
  #length = 0
  #size = 0
  /** Texts are read only once there are enough of them to matter. */
  readonly #unread: string[] = []
  /** By the hash of each series of keys that a map has begun with: how many different keys have followed it. */
  #shapes: Map<number, number> | undefined
  #seed = 0

  admits(json: string): boolean {
    this.#length += json.length
    this.#unread.push(json)
    if (this.#length * DENSEST <= LIMITS.jsonMemory) return true
    const most = Math.max(LIMITS.jsonMemory, LIMITS.jsonGrowth * this.#length)
    for (const text of this.#unread.splice(0)) this.#read(text, most)
    return this.#size <= most
  }

  #read(json: string, most: number): void {
    // Nobody may know which series have the same hash.
    this.#seed ||= 1 + Math.floor(Math.random() * 2 ** 29)
    const outer: number[] = []
    let [shape, keys, start, end] = [this.#seed, 0, 0, 0]
    for (let at = 0; at < json.length && this.#size <= most; at++) {
      const code = json.charCodeAt(at)
      if (code === QUOTE) {
        start = at + 1
        for (at++; at < json.length && json.charCodeAt(at) !== QUOTE; at++)
          if (json.charCodeAt(at) === BACKSLASH) at++
        end = at
        this.#size += SIZE.string
      } else if (code === COLON && start > 0) {
        this.#size -= SIZE.string
        shape = this.#addKey(json.slice(start, end), shape, ++keys)
        start = 0
      } else if (code === COMMA) this.#size += SIZE.member
      else if (code === POINT) this.#size += SIZE.fraction
      else if (code === OPEN_LIST || code === OPEN_MAP) {
        this.#size += outer.length < 2 * LEVELS ? SIZE.container : Infinity
        outer.push(shape, keys)
        shape = this.#seed
        keys = 0
      } else if (code === CLOSE_LIST || code === CLOSE_MAP) {
        keys = outer.pop() ?? 0
        shape = outer.pop() ?? 0
      }
    }
  }

  /** Gives the shape that the map has with this key, its `count`th. */
  #addKey(key: string, shape: number, count: number): number {
    if (key.length > HASHED_LENGTH) this.#size += SIZE.tableKey * key.length
    if (count > SHAPED_KEYS) {
      // The keys before it turn out to be in a table too.
      this.#size += SIZE.tableKey * (count === SHAPED_KEYS + 1 ? count : 1)
      return shape
    }
    if (INDEX.test(key)) {
      this.#size += key.length <= 3 || count === 1 || key.includes('\\') ? SIZE.smallIndex : SIZE.tableKey
      return shape
    }
    let next = shape
    for (let at = 0; at <= key.length; at++) {
      next = Math.imul(next ^ (at < key.length ? key.charCodeAt(at) : -1), 0x9e3779b1)
      next ^= next >>> 15
    }
    next >>= 2
    const shapes = (this.#shapes ??= new Map())
    if (shapes.has(next)) return next
    this.#size += SIZE.newKey
    const branches = shapes.get(shape) ?? (shape === this.#seed ? 0 : BRANCHES)
    if (branches < BRANCHES) shapes.set(shape, branches + 1).set(next, 0)
    return next
  }
}
