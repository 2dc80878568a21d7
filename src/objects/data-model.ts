import { CID } from 'multiformats/cid'

/** Multicodec numbers. */
export const DAG_CBOR = 0x71
export const RAW = 0x55
export const SHA2_256 = 0x12

/** The only links that the protocol has: CIDv1 with a whole SHA-256 digest. */
export function isLink(value: unknown): value is CID {
  return (
    value instanceof CID &&
    value.version === 1 &&
    value.multihash.code === SHA2_256 &&
    value.multihash.size === 32
  )
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isBytes(value)
}

/** A map of DAG-CBOR. To JavaScript, a link is an object too. */
export function isMap(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && !(value instanceof CID)
}

/** A string's length as JSON Schema counts it. */
export function codePoints(text: string): number {
  return /[\ud800-\udbff]/.test(text) ? Array.from(text).length : text.length
}

/** Whether more than `levels` lists and maps stand inside one another. Safe on cyclic values. */
export function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null || isBytes(value) || value instanceof CID) return false
  if (levels === 0) return true
  const members: unknown[] = Array.isArray(value) ? value : Object.values(value)
  return members.some((member) => nestsDeeper(member, levels - 1))
}
