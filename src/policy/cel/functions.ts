import { CONVERSIONS } from './conversions.js'
import { OPERATORS } from './operators.js'
import type { Overload } from './overload.js'
import { STRINGS } from './strings.js'
import { TIMES } from './times.js'

/** Every function and operator. Of the overloads that fit, the first is taken. */
export const FUNCTIONS: readonly Overload[] = [...OPERATORS, ...STRINGS, ...CONVERSIONS, ...TIMES]

export function overloadsOf(name: string): Overload[] {
  return FUNCTIONS.filter((overload) => overload.name === name)
}
