import { isBytes, nestsDeeper } from './data-model.js'
import { messageOf } from './errors.js'
import { isTooDense, type JsonRoom, TOO_DENSE } from './json-room.js'
import { LIMITS } from './limits.js'

export type Kind = 'text' | 'json' | 'bytes'

/** Why a value cannot be an input or output. The message completes "The input …", and never quotes the value. */
export class Unfit extends Error {}

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

export function toBytes(value: unknown, kind: Kind): Uint8Array {
  if (kind === 'json') return encoder.encode(stringify(value))
  if (kind === 'bytes' && isBytes(value)) return value
  if (kind === 'bytes' || typeof value !== 'string') {
    throw new Unfit(`must be ${kind === 'text' ? 'a string' : 'bytes'}, not ${describe(value)}`)
  }
  if (!value.isWellFormed()) throw new Unfit('has half of a surrogate pair, which UTF-8 cannot hold')
  return encoder.encode(value)
}

/** `room` is shared by values that are held together. */
export function fromBytes(data: Uint8Array, kind: Kind, room?: JsonRoom): unknown {
  if (kind === 'bytes') return data
  const text = attempt(() => decoder.decode(data), 'is not UTF-8 text')
  if (kind === 'text') return text
  if (room === undefined ? isTooDense(text) : !room.admits(text)) throw new Unfit(TOO_DENSE)
  const value: unknown = attempt(() => JSON.parse(text), 'is not JSON')
  if (nestsDeeper(value, LIMITS.nesting)) throw new Unfit(`nests more than ${LIMITS.nesting} levels`)
  return value
}

export function withoutByteOrderMark(data: Uint8Array): Uint8Array {
  return data[0] === 0xef && data[1] === 0xbb && data[2] === 0xbf ? data.subarray(3) : data
}

/** Refuses what `JSON.stringify` would silently turn into `null`, `{}` or a list of numbers. */
function stringify(value: unknown): string {
  try {
    return JSON.stringify(value ?? null, function (this: Record<string, unknown>, key, member: unknown) {
      const lost =
        typeof member === 'number' ? !Number.isFinite(member) : member instanceof Map || member instanceof Set
      if (lost || isBytes(this[key]) || (key === '' && typeof member === 'function')) {
        throw new Error(`${key === '' ? 'it' : JSON.stringify(key)} is ${describe(this[key])}`)
      }
      return member
    })
  } catch (cause) {
    throw new Unfit(`cannot be written as JSON: ${messageOf(cause).split('\n')[0]}`)
  }
}

function attempt<T>(work: () => T, fault: string): T {
  try {
    return work()
  } catch {
    throw new Unfit(fault)
  }
}

function describe(value: unknown): string {
  if (value === null || value === undefined || (typeof value === 'number' && !Number.isFinite(value)))
    return String(value)
  if (isBytes(value)) return 'bytes'
  const name =
    typeof value === 'object' && !(value instanceof Map || value instanceof Set)
      ? 'object'
      : value.constructor.name.toLowerCase()
  return Array.isArray(value) ? 'a list' : `${name === 'object' ? 'an' : 'a'} ${name}`
}
