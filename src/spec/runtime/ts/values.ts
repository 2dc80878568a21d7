/** A value with its media type: a string for text, any value for JSON, parts for multipart, or else bytes. */
export interface Part<Type extends string = string, Value = unknown> {
  type: Type
  value: Value
}

/** Why a value cannot be an input or output. The message completes "The input …". */
export class Unfit extends Error {}

const MAX_NESTING = 64
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

export function essence(type: string): string {
  return type.replace(/;[^]*/, '').trim().toLowerCase()
}

export function kindOf(type: string): 'json' | 'text' | 'parts' | 'bytes' {
  const name = essence(type)
  if (name.startsWith('multipart/')) return 'parts'
  if (name === 'application/json' || name.endsWith('+json')) return 'json'
  return /^text\/|(\/|\/x-|\+)(xml|yaml)$/.test(name) ? 'text' : 'bytes'
}

/** A copy whose value is of the kind that its type has. Bytes are read as that kind. */
export function normal(part: unknown, inner = false): Part {
  if (!isPlainObject(part) || typeof part.type !== 'string' || !/^[^/*]+\/[^/*]+$/.test(essence(part.type))) {
    throw new Unfit("must be a part with one media type, such as { type: 'text/plain', value: 'hello' }")
  }
  const { type, value } = part
  const kind = kindOf(type)
  if (kind === 'parts') {
    if (inner || !Array.isArray(value)) throw new Unfit('must be a list of parts, none of them multipart')
    return { type, value: value.map((each) => normal(each, true)) }
  }
  if (value instanceof Uint8Array) return { type, value: kind === 'bytes' ? value : read(value, kind) }
  if (kind === 'json') return { type, value: toJson(value, 0) }
  if (kind === 'bytes' || typeof value !== 'string')
    throw new Unfit(`must be ${kind === 'text' ? 'a string' : 'bytes'}, not ${typeof value}`)
  if (/\p{Surrogate}/u.test(value)) throw new Unfit('is not UTF-8 text')
  return { type, value }
}

/** Text that is the same for two normal parts exactly when they mean the same. */
export function canonical({ type, value }: Part): string {
  const kind = kindOf(type)
  if (kind === 'parts' && Array.isArray(value)) return JSON.stringify(value.map(canonical))
  if (value instanceof Uint8Array) return `${essence(type)} ${Buffer.from(value).toString('base64')}`
  // The node drops a byte-order mark from text that it is given as bytes.
  if (kind === 'text') return `${essence(type)} ${String(value).replace(/^\ufeff/, '')}`
  const sorted = (_key: string, member: unknown): unknown =>
    isPlainObject(member)
      ? Object.fromEntries(Object.entries(member).sort(([one], [other]) => (one < other ? -1 : 1)))
      : member
  return `${essence(type)} ${JSON.stringify(value, sorted)}`
}

function read(data: Uint8Array, kind: 'json' | 'text'): unknown {
  try {
    const text = decoder.decode(data)
    return kind === 'text' ? text : toJson(JSON.parse(text), 0)
  } catch (error) {
    throw error instanceof Unfit ? error : new Unfit(`is not ${kind === 'text' ? 'UTF-8 text' : 'JSON'}`)
  }
}

/** Refuses whatever would not arrive as it is. A member that is `undefined` is absent. */
function toJson(value: unknown, depth: number): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return value
  if (!Array.isArray(value) && !isPlainObject(value)) {
    const what = typeof value === 'number' ? value : Object.prototype.toString.call(value).slice(8, -1)
    throw new Unfit(`cannot be written as JSON: it has a value that is ${what}`)
  }
  if (depth >= MAX_NESTING) throw new Unfit(`nests more than ${MAX_NESTING} levels`)
  if (Array.isArray(value)) return Array.from(value, (item) => toJson(item, depth + 1))
  const members = Object.entries(value).filter(([, member]) => member !== undefined)
  return Object.fromEntries(members.map(([key, member]) => [key, toJson(member, depth + 1)]))
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]'
}
