import { LRUCache } from 'lru-cache'
import { invalidArgument } from '../objects/arguments.js'
import { LIMITS } from '../objects/limits.js'
import { hasShape } from '../objects/shape.js'

export interface MediaType {
  readonly type: string
  readonly subtype: string
  readonly parameters: ReadonlyMap<string, string>
}

// RFC 6838, section 4.2, and RFC 9110, sections 5.6.2 and 5.6.6.
const NAME = '[a-z0-9][a-z0-9!#$&^_.+-]*'
const TOKEN = "[a-z0-9!#$%&'*+.^_`|~-]+"
const ESSENCE = new RegExp(`^(?:\\*/\\*|${NAME}/(?:\\*|(?:\\*\\+)?${NAME}))$`)
const PARAMETER = new RegExp(`; *(?:(${TOKEN})=(${TOKEN}|"(?:[^"\\\\]|\\\\.)*") *)?`, 'gy')
const BARE_VALUE = new RegExp(`^${TOKEN}$`)

/** Every call asks about the same few types several times. */
const recent = new LRUCache<string, MediaType>({ max: LIMITS.remembered })

/** Undefined if `text` is no media type. Letter case counts nowhere, not even in a parameter's value. */
export function parseMediaType(text: unknown): MediaType | undefined {
  if (typeof text !== 'string') return undefined
  const trimmed = text.trim()
  const known = recent.get(trimmed)
  if (known !== undefined) return known
  const parsed = hasShape('MediaType', trimmed) ? parse(trimmed.toLowerCase()) : undefined
  if (parsed !== undefined) recent.set(trimmed, parsed)
  return parsed
}

function parse(lower: string): MediaType | undefined {
  const [head = ''] = lower.split(';', 1)
  if (!ESSENCE.test(head.trimEnd())) return undefined
  const parameters = new Map<string, string>()
  let read = head.length
  for (const [whole, name, value] of lower.slice(head.length).matchAll(PARAMETER)) {
    read += whole.length
    if (name === undefined || value === undefined) continue
    if (parameters.has(name)) return undefined
    parameters.set(name, value.startsWith('"') ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value)
  }
  const [type = '', subtype = ''] = head.trimEnd().split('/')
  return read === lower.length ? { type, subtype, parameters } : undefined
}

/** Lower case, parameters sorted, and quotes only where they are needed. */
export function normalizeMediaType(type: string): string {
  const parsed = parseMediaType(type)
  if (parsed === undefined) {
    throw invalidArgument(
      `${JSON.stringify(type)} is not a media type. Write one such as text/plain, application/json or image/*.`
    )
  }
  const parameters = [...parsed.parameters.entries()]
    .sort(([one], [other]) => (one < other ? -1 : 1))
    .map(([name, value]) => `;${name}=${BARE_VALUE.test(value) ? value : JSON.stringify(value)}`)
  return `${parsed.type}/${parsed.subtype}${parameters.join('')}`
}

/**
 * Whether data of type `given` can go where `accepted` is wanted. A wildcard on either side stands for
 * some type that it covers, and a parameter counts only if both sides have it. So the test is symmetric.
 */
export function mediaTypeFits(given: string, accepted: string): boolean {
  const [one, other] = [parseMediaType(given), parseMediaType(accepted)]
  if (one === undefined || other === undefined || !(covers(one, other) || covers(other, one))) return false
  return (
    one === other ||
    [...one.parameters].every(([name, value]) => (other.parameters.get(name) ?? value) === value)
  )
}

function covers(range: MediaType, { type, subtype }: MediaType): boolean {
  if (range.type === '*') return true
  if (range.type !== type) return false
  return range.subtype.startsWith('*') ? subtype.endsWith(range.subtype.slice(1)) : range.subtype === subtype
}

export function isWildcard(type: string): boolean {
  return parseMediaType(type)?.subtype.startsWith('*') === true
}

export function isMultipart(type: string): boolean {
  return /^multipart\//i.test(type)
}

/** How data of this type is handed to a program: as a string, as a parsed value, or as it is. */
export function valueKind(type: string): 'text' | 'json' | 'bytes' {
  if (type === 'text/plain') return 'text'
  if (type === 'application/json') return 'json'
  const [essence = ''] = type.toLowerCase().split(';', 1)
  if (/^application\/json *$|\+json *$/.test(essence)) return 'json'
  return /^text\/|(\/|\/x-|\+)(xml|yaml) *$/.test(essence) ? 'text' : 'bytes'
}
