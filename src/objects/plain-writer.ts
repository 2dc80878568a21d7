import { CID } from 'multiformats/cid'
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

/** Beside the copying of more than this, the library's own cost is small. */
const MOST_BYTES = 32 * 1024
/** Keys are sorted by insertion. */
const MOST_KEYS = 32

/** Each method gives false if its value is not plain, or there is no room for it. */
class Writer {
  readonly #bytes = new Uint8Array(MOST_BYTES)
  readonly #view = new DataView(this.#bytes.buffer)
  #at = 0

  write(value: unknown): Uint8Array | undefined {
    this.#at = 0
    return this.#item(value, PLAIN_NESTING) ? this.#bytes.slice(0, this.#at) : undefined
  }

  #item(value: unknown, levels: number): boolean {
    if (typeof value === 'string') return this.#text(value)
    if (typeof value === 'number') return Number.isSafeInteger(value) && value >= 0 && this.#head(UINT, value)
    if (typeof value === 'boolean') return this.#head(value ? TRUE : FALSE, 0)
    if (value === null) return this.#head(NULL, 0)
    if (typeof value !== 'object' || levels === 0) return false
    if (isLiteral(value)) return this.#map(value, levels - 1)
    if (value instanceof Uint8Array) return this.#head(BYTES, value.length) && this.#raw(value)
    if (value instanceof CID) return this.#link(value)
    return Array.isArray(value) && this.#list(value, levels - 1)
  }

  #list(items: unknown[], levels: number): boolean {
    if (!this.#head(LIST, items.length)) return false
    for (const item of items) if (!this.#item(item, levels)) return false
    return true
  }

  #map(map: Record<string, unknown>, levels: number): boolean {
    const keys = sortedKeys(map)
    if (keys === undefined || !this.#head(MAP, keys.length)) return false
    for (const key of keys) if (!this.#text(key) || !this.#item(map[key], levels)) return false
    return true
  }

  #link({ bytes }: CID): boolean {
    return (
      this.#head(TAG, LINK_TAG) && this.#head(BYTES, 1 + bytes.length) && this.#head(0, 0) && this.#raw(bytes)
    )
  }

  #text(text: string): boolean {
    const { length } = text
    if (!this.#head(TEXT, length) || this.#at + length > MOST_BYTES) return false
    const bytes = this.#bytes
    const at = this.#at
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index)
      if (code > 0x7f) return false
      bytes[at + index] = code
    }
    this.#at += length
    return true
  }

  #raw(bytes: Uint8Array): boolean {
    if (this.#at + bytes.length > MOST_BYTES) return false
    this.#bytes.set(bytes, this.#at)
    this.#at += bytes.length
    return true
  }

  /** RFC 8949, section 3: the type, and a number in the fewest bytes. */
  #head(type: number, number: number): boolean {
    const view = this.#view
    const at = this.#at
    if (at + 9 > MOST_BYTES) return false
    if (number < 24) {
      view.setUint8(at, type | number)
      this.#at += 1
    } else if (number < 2 ** 8) {
      view.setUint8(at, type | 24)
      view.setUint8(at + 1, number)
      this.#at += 2
    } else if (number < 2 ** 16) {
      view.setUint8(at, type | 25)
      view.setUint16(at + 1, number)
      this.#at += 3
    } else if (number < 2 ** 32) {
      view.setUint8(at, type | 26)
      view.setUint32(at + 1, number)
      this.#at += 5
    } else {
      view.setUint8(at, type | 27)
      view.setUint32(at + 1, Math.floor(number / 2 ** 32))
      view.setUint32(at + 5, number >>> 0)
      this.#at += 9
    }
    return true
  }
}

function isLiteral(value: object): value is Record<string, unknown> {
  return value.constructor === Object
}

/** Those that have a value. */
function sortedKeys(map: Record<string, unknown>): string[] | undefined {
  const keys: string[] = []
  for (const key of Object.keys(map)) {
    if (map[key] === undefined) continue
    if (keys.length === MOST_KEYS || !isPlainKey(key)) return undefined
    let place = keys.length
    for (; place > 0; place--) {
      const earlier = keys[place - 1] ?? ''
      if (comesBefore(earlier, key)) break
      keys[place] = earlier
    }
    keys[place] = key
  }
  return keys
}

let idle: Writer | undefined

/** Canonical DAG-CBOR, without the properties that are `undefined`. Undefined if the value is not plain. */
export function writePlain(value: unknown): Uint8Array | undefined {
  // A getter in the value could encode something itself.
  const writer = idle ?? new Writer()
  idle = undefined
  const bytes = writer.write(value)
  idle = writer
  return bytes
}
