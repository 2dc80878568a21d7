import { COST, type Meter } from './meter.js'
import { type Overload, overload } from './overload.js'
import {
  Fault,
  fieldOf,
  type Fields,
  int,
  isList,
  isMap,
  isNumber,
  Time,
  Type,
  type Value,
  whole
} from './values.js'

function equal(meter: Meter, one: Value | undefined, other: Value | undefined): boolean {
  meter.spend(COST.pair)
  if (one === undefined || other === undefined) return false
  if (typeof one === 'string' && typeof other === 'string') meter.read(Math.min(one.length, other.length))
  if (isNumber(one) && isNumber(other)) return one <= other && !(one < other)
  if (typeof one !== 'object' || typeof other !== 'object') return one === other
  if (isList(one) && isList(other)) {
    return one.length === other.length && one.every((item, at) => equal(meter, item, other[at]))
  }
  if (isMap(one) && isMap(other)) {
    const keys = meter.keys(one)
    return (
      keys.length === meter.keys(other).length &&
      keys.every((key) => equal(meter, one[key], lookUp(meter, other, key)))
    )
  }
  if (one instanceof Uint8Array && other instanceof Uint8Array) return byteOrder(meter, one, other) === 0
  if (one instanceof Time && other instanceof Time)
    return one.kind === other.kind && one.nanos === other.nanos
  if (one instanceof Type && other instanceof Type) return one.name === other.name
  return one === other
}

function byteOrder(meter: Meter, one: Uint8Array, other: Uint8Array): number {
  const shared = Math.min(one.length, other.length)
  meter.read(shared)
  let at = 0
  while (at < shared && one[at] === other[at]) at++
  return (one[at] ?? -1) - (other[at] ?? -1)
}

function lookUp(meter: Meter, map: Fields, key: string): Value | undefined {
  meter.read(key.length)
  return fieldOf(map, key)
}

function found(value: Value | undefined, otherwise: string): Value {
  if (value === undefined) throw new Fault(otherwise)
  return value
}

type Ordered = number | bigint | string | boolean

function comparison(name: string, holds: (one: Ordered, other: Ordered) => boolean): Overload[] {
  return [
    overload(name, ['number', 'number'], 'bool', (_, one, other) => holds(one, other)),
    overload(name, ['string', 'string'], 'bool', (meter, one, other) => {
      meter.read(Math.min(one.length, other.length))
      return holds(one, other)
    }),
    overload(name, ['bool', 'bool'], 'bool', (_, one, other) => holds(one, other)),
    overload(name, ['bytes', 'bytes'], 'bool', (meter, one, other) => holds(byteOrder(meter, one, other), 0)),
    ...(['timestamp', 'duration'] as const).map((kind) =>
      overload(name, [kind, kind], 'bool', (_, one, other) => holds(one.nanos, other.nanos))
    )
  ]
}

/** Two ints give an int. Where plain CEL refuses an int with a double, the int becomes a double. */
function arithmetic(
  name: string,
  ints: (one: bigint, other: bigint) => bigint,
  doubles: (one: number, other: number) => number
): Overload[] {
  return [
    overload(name, ['int', 'int'], 'int', (_, one, other) => int(ints(one, other))),
    overload(name, ['number', 'number'], 'double', (_, one, other) => doubles(Number(one), Number(other)))
  ]
}

function divisor(value: bigint): bigint {
  if (value === 0n) throw new Fault('an int was divided by zero')
  return value
}

// prettier-ignore
const ARITHMETIC = [
  ...arithmetic('_+_', (one, other) => one + other, (one, other) => one + other),
  ...arithmetic('_-_', (one, other) => one - other, (one, other) => one - other),
  ...arithmetic('_*_', (one, other) => one * other, (one, other) => one * other),
  ...arithmetic('_/_', (one, other) => one / divisor(other), (one, other) => one / other),
  ...arithmetic('_%_', (one, other) => one % divisor(other), (one, other) => one % other)
]

export const OPERATORS: Overload[] = [
  overload('!_', ['bool'], 'bool', (_, value) => !value),
  overload('-_', ['int'], 'int', (_, value) => int(-value)),
  overload('-_', ['double'], 'double', (_, value) => -value),
  overload('_==_', ['dyn', 'dyn'], 'bool', equal),
  overload('_!=_', ['dyn', 'dyn'], 'bool', (meter, one, other) => !equal(meter, one, other)),
  ...comparison('_<_', (one, other) => one < other),
  ...comparison('_<=_', (one, other) => one <= other),
  ...comparison('_>_', (one, other) => one > other),
  ...comparison('_>=_', (one, other) => one >= other),
  ...ARITHMETIC,
  overload('_+_', ['string', 'string'], 'string', (meter, one, other) => {
    meter.make(one.length + other.length)
    return one + other
  }),
  overload('_+_', ['bytes', 'bytes'], 'bytes', (meter, one, other) => {
    meter.make(COST.conversion + one.length + other.length)
    const joined = new Uint8Array(one.length + other.length)
    joined.set(one)
    joined.set(other, one.length)
    return joined
  }),
  overload('_+_', ['list', 'list'], 'list', (meter, one, other) => {
    meter.make(COST.item * (one.length + other.length))
    return one.concat(other)
  }),
  overload('@in', ['dyn', 'list'], 'bool', (meter, value, list) =>
    list.some((item) => equal(meter, value, item))
  ),
  overload('@in', ['string', 'map'], 'bool', (meter, key, map) => lookUp(meter, map, key) !== undefined),
  overload('_[_]', ['list', 'number'], 'dyn', (_, list, at) =>
    found(list[whole(at)], 'a list has no such item')
  ),
  overload('_[_]', ['map', 'string'], 'dyn', (meter, map, key) =>
    found(lookUp(meter, map, key), 'a map has no such key')
  )
]
