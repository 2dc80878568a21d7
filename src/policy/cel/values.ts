/** JSON is read where it lies, with no copy: its numbers are doubles, and only a rule makes an int. */
export type Value = ValueOf[Kind]
export type List = readonly Value[]
export interface Fields {
  readonly [key: string]: Value | undefined
}

export interface ValueOf {
  null_type: null
  bool: boolean
  int: bigint
  double: number
  string: string
  bytes: Uint8Array
  list: List
  map: Fields
  timestamp: Time
  duration: Time
  type: Type
}

export type Kind = keyof ValueOf

/** A timestamp, counted from the Unix epoch, or a duration. */
export class Time {
  readonly kind: 'timestamp' | 'duration'
  readonly nanos: bigint

  constructor(kind: Time['kind'], nanos: bigint) {
    this.kind = kind
    this.nanos = nanos
  }
}

export class Type {
  readonly name: Kind

  constructor(name: Kind) {
    this.name = name
  }
}

/**
 * CEL's error value, which `&&`, `||`, `all` and `exists` may overrule. Its reason never holds data.
 * It is no Error, because a rule may raise one for every item of a list and a stack trace is slow.
 */
export class Fault {
  readonly reason: string

  constructor(reason: string) {
    this.reason = reason
  }
}

// prettier-ignore
const KINDS = ['string', 'double', 'int', 'bool', 'null_type', 'list', 'bytes', 'timestamp', 'duration', 'type', 'map'] as const

/** The place of its kind in KINDS. */
export function kindNumber(value: Value): 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10 {
  if (typeof value === 'string') return 0
  if (typeof value === 'number') return 1
  if (typeof value === 'bigint') return 2
  if (typeof value === 'boolean') return 3
  if (value === null) return 4
  if (isList(value)) return 5
  if (value instanceof Uint8Array) return 6
  if (value instanceof Time) return value.kind === 'timestamp' ? 7 : 8
  return value instanceof Type ? 9 : 10
}

export function kindOf(value: Value): Kind {
  return KINDS[kindNumber(value)]
}

export function isList(value: Value): value is List {
  return Array.isArray(value)
}

export function isMap(value: Value): value is Fields {
  return kindOf(value) === 'map'
}

export function isNumber(value: Value): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint'
}

/** Own fields only: `constructor` is no claim. */
export function fieldOf(map: Fields, key: string): Value | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined
}

export function int(value: bigint): bigint {
  if (BigInt.asIntN(64, value) !== value) throw new Fault('an int overflowed')
  return value
}

/** A position or a count, which JSON gives as a double. */
export function whole(value: number | bigint): number {
  if (!Number.isInteger(Number(value))) throw new Fault('a position or count is not a whole number')
  return Number(value)
}
