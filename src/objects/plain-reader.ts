import type { CID } from 'multiformats/cid'
import { SHA2_256 } from './data-model.js'
import { DIGEST_BYTES, LINK_BYTES, linkOf } from './link.js'
import {
  BYTES,
  comesBefore,
  FALSE,
  isPlainKey,
  LINK_TAG,
  LIST,
  MAP,
  NULL,
  PLAIN_NESTING,
  TAG,
  TEXT,
  TRUE,
  UINT
} from './plain-cbor.js'

/** For a number that follows its first byte: its width, and the least that needs that width. */
const WIDTHS = [1, 2, 4, 8]
const LEAST = [24, 2 ** 8, 2 ** 16, 2 ** 32]

/** Up to this length, a loop copies faster than a view is made, and a text is worth remembering. */
const SHORT = 64

/** Keys, types and DIDs come again in every message, and comparing one is cheaper than making it. */
const recentTexts = Array.from({ length: 1024 }, () => '')
const decoder = new TextDecoder()

/** Each method gives undefined if what comes next is not plain. */
class Reader {
  #at = 0

  constructor(private readonly bytes: Uint8Array) {}

  read(): unknown {
    const value = this.#item(PLAIN_NESTING)
    return this.#at === this.bytes.length ? value : undefined
  }

  #item(levels: number): unknown {
    const first = this.bytes[this.#at++]
    if (first === undefined) return undefined
    if (first >= FALSE)
      return first === FALSE ? false : first === TRUE ? true : first === NULL ? null : undefined
    const type = first & 0xe0
    const number = this.#number(first & 0x1f)
    if (number === undefined || type === UINT) return number
    if (type === TAG) return number === LINK_TAG ? this.#link() : undefined
    // Whatever is counted takes a byte at least.
    if (number > this.bytes.length - this.#at) return undefined
    if (type === TEXT) return this.#text(number)
    if (type === BYTES) return this.#copy(number)
    if (levels === 0) return undefined
    if (type === MAP) return this.#map(number, levels - 1)
    return type === LIST ? this.#list(number, levels - 1) : undefined
  }

  /** RFC 8949, section 3. It must take the fewest bytes. */
  #number(info: number): number | undefined {
    if (info < 24) return info
    const end = this.#at + (WIDTHS[info - 24] ?? Infinity)
    if (end > this.bytes.length) return undefined
    let number = 0
    while (this.#at < end) number = number * 256 + (this.bytes[this.#at++] ?? 0)
    return number >= (LEAST[info - 24] ?? Infinity) && number <= Number.MAX_SAFE_INTEGER ? number : undefined
  }

  #list(length: number, levels: number): unknown[] | undefined {
    const items = []
    while (items.length < length) {
      const item = this.#item(levels)
      if (item === undefined) return undefined
      items.push(item)
    }
    return items
  }

  #map(size: number, levels: number): Record<string, unknown> | undefined {
    const map: Record<string, unknown> = {}
    for (let left = size, last: string | undefined; left > 0; left--) {
      const key = this.#item(0)
      if (typeof key !== 'string' || !isPlainKey(key)) return undefined
      if (last !== undefined && !comesBefore(last, key)) return undefined
      const value = this.#item(levels)
      if (value === undefined) return undefined
      map[key] = value
      last = key
    }
    return map
  }

  /** A byte string of 0x00 and the CID. */
  #link(): CID | undefined {
    const { bytes } = this
    const at = this.#at
    const codec = bytes[at + 4] ?? 0x80
    this.#at += 3 + LINK_BYTES
    const plain =
      this.#at <= bytes.length &&
      bytes[at] === (BYTES | 24) &&
      bytes[at + 1] === 1 + LINK_BYTES &&
      bytes[at + 2] === 0 &&
      bytes[at + 3] === 1 &&
      codec < 0x80 &&
      bytes[at + 5] === SHA2_256 &&
      bytes[at + 6] === DIGEST_BYTES
    return plain ? linkOf(codec, bytes, at + 7) : undefined
  }

  #copy(length: number): Uint8Array {
    const { bytes } = this
    const start = this.#at
    this.#at += length
    if (length > SHORT) return new Uint8Array(bytes.subarray(start, this.#at))
    const copy = new Uint8Array(length)
    for (let index = 0; index < length; index++) copy[index] = bytes[start + index] ?? 0
    return copy
  }

  #text(length: number): string | undefined {
    const { bytes } = this
    const start = this.#at
    const end = (this.#at += length)
    let hash = 0
    for (let at = start; at < end; at++) {
      const code = bytes[at] ?? 0
      if (code > 0x7f) return undefined
      hash = (Math.imul(hash, 31) + code) | 0
    }
    const slot = hash & (recentTexts.length - 1)
    const recent = recentTexts[slot]
    if (recent?.length === length && spells(bytes, start, recent)) return recent
    const text = decoder.decode(bytes.subarray(start, end))
    if (length <= SHORT) recentTexts[slot] = text
    return text
  }
}

function spells(bytes: Uint8Array, start: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    if (bytes[start + index] !== text.charCodeAt(index)) return false
  }
  return true
}

/** Takes untrusted bytes. Undefined unless they are one plain value, and so also canonical. */
export function readPlain(bytes: Uint8Array): unknown {
  return new Reader(bytes).read()
}
