// The messages of a call use a small part of DAG-CBOR, here called plain: whole numbers from 0 up, ASCII text,
// bytes, links, lists, maps, booleans and null, in canonical form. plain-writer.ts and plain-reader.ts take that
// part several times faster than the library. They refuse nothing: all else is left to the library to decide.

/** The major types of RFC 8949, section 3.1, as they stand in an item's first byte. */
export const UINT = 0x00
export const BYTES = 0x40
export const TEXT = 0x60
export const LIST = 0x80
export const MAP = 0xa0
export const TAG = 0xc0

export const FALSE = 0xf4
export const TRUE = 0xf5
export const NULL = 0xf6

export const LINK_TAG = 42

/** Far below the protocol's limit, so what is plain is never too deep. */
export const PLAIN_NESTING = 16

/** The canonical order of ASCII keys. */
export function comesBefore(one: string, other: string): boolean {
  return one.length === other.length ? one < other : one.length < other.length
}

/** The library may take a map with `/` for a link, and assigning `__proto__` makes no property. */
export function isPlainKey(key: string): boolean {
  return key !== '/' && key !== '__proto__'
}
