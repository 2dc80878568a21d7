import { CONVERSIONS } from './conversions.js'
import { OPERATORS } from './operators.js'
import { fits, misfit, type Overload } from './overload.js'
import { STRINGS } from './strings.js'
import { TIMES } from './times.js'
import { Fault, kindNumber, kindOf, type Value } from './values.js'

/** Every function and operator. Of the overloads that fit, the first is taken. */
export const FUNCTIONS: readonly Overload[] = [...OPERATORS, ...STRINGS, ...CONVERSIONS, ...TIMES]

export function overloadsOf(name: string): Overload[] {
  return FUNCTIONS.filter((overload) => overload.name === name)
}

/** Adds the kind of one more operand to a number that stands for the kinds of those before it. */
export function withKind(kinds: number, value: Value): number {
  return 16 * kinds + kindNumber(value)
}

/** Remembers which overload fits operands of each `kinds`. Throws a Fault where none does. */
export function chooser(name: string): (kinds: number, ...values: Value[]) => Overload {
  const overloads = overloadsOf(name)
  const chosen = new Map<number, Overload | Fault>()
  return (kinds, ...values) => {
    let overload = chosen.get(kinds)
    if (overload === undefined) {
      const named = values.map(kindOf)
      overload = overloads.find((each) => fits(each, named)) ?? new Fault(misfit(name, named))
      chosen.set(kinds, overload)
    }
    if (overload instanceof Fault) throw overload
    return overload
  }
}
