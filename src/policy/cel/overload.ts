import type { Meter } from './meter.js'
import type { Kind, Value, ValueOf } from './values.js'

interface ArgumentOf extends ValueOf {
  number: number | bigint
  dyn: Value
}

export type Parameter = keyof ArgumentOf

/** What is known of a value before the rule runs. */
export type Known = Kind | 'dyn'

/** One form of a function. A method's name starts with a dot, and its target is the first parameter. */
export interface Overload {
  name: string
  parameters: readonly Parameter[]
  result: Known
  run(meter: Meter, ...values: Value[]): Value
}

export function overload<const Parameters extends readonly Parameter[], Result extends Known>(
  name: string,
  parameters: Parameters,
  result: Result,
  run: (
    meter: Meter,
    ...values: { [At in keyof Parameters]: ArgumentOf[Parameters[At]] }
  ) => ArgumentOf[Result]
): Overload {
  // `run` is only ever called with values that `fits` has let through.
  return { name, parameters, result, run: run as unknown as Overload['run'] }
}

export function fits({ parameters }: Overload, kinds: readonly Known[]): boolean {
  return (
    parameters.length === kinds.length &&
    kinds.every((kind, at) => {
      const parameter = parameters[at]
      if (parameter === kind || parameter === 'dyn' || kind === 'dyn') return true
      return parameter === 'number' && (kind === 'int' || kind === 'double')
    })
  )
}

/** A function or an operator as users write it. */
export function spelling(name: string): string {
  return name.replace(/^[.@]|_/g, '')
}

export function misfit(name: string, kinds: readonly Known[]): string {
  return `${spelling(name)} does not apply to (${kinds.join(', ')})`
}
