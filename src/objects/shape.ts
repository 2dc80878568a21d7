import { type ErrorCode, PervasiveError } from './errors.js'
import type { Shapes } from './generated/types.js'
import * as generated from './generated/validators.js'

interface Validator {
  (value: unknown): boolean
  errors?: { instancePath: string; message?: string }[] | null
}

const validators: Record<keyof Shapes, Validator> = generated

/** Whether `value` follows the schema of that name in protocols/schemas. */
export function hasShape<Name extends keyof Shapes>(name: Name, value: unknown): value is Shapes[Name] {
  return validators[name](value)
}

/** Throws with the path of the field at fault. */
export function checkShape<Name extends keyof Shapes>(
  name: Name,
  value: unknown,
  code: ErrorCode = 'MALFORMED',
  what: string = name
): asserts value is Shapes[Name] {
  if (hasShape(name, value)) return
  const [fault] = validators[name].errors ?? []
  const path = fault?.instancePath.replaceAll('/', '.') ?? ''
  throw new PervasiveError(code, `${what}${path} ${fault?.message ?? 'is not valid'}`)
}

/** Returns `value` as the type that its schema gives, or throws as `checkShape` does. */
export function shaped<Name extends keyof Shapes>(
  name: Name,
  value: unknown,
  code?: ErrorCode,
  what?: string
): Shapes[Name] {
  checkShape(name, value, code, what)
  return value
}
