import type { RE2JS } from 're2js'
import { RULE_LIMITS } from '../../objects/limits.js'
import type { Allowance } from '../facts.js'
import { type Fields, isList, isMap, type Value } from './values.js'

/** Prices in steps, as protocols/cel.md gives them. A change here changes which rules hold. */
export const COST = {
  /** Choosing and calling a function or an operator. */
  call: 4,
  /** An item of a list, or an entry of a map, that is made or listed. */
  item: 8,
  /** A fault that is set aside. */
  fault: 128,
  /** Making or decoding bytes, reading or writing a time, or using the calendar. */
  conversion: 128,
  /** A time zone by name, or a value under `format`. */
  locale: 4096
} as const

export interface Pattern {
  regex: RE2JS
  /** Its atoms and operators, with counted repeats written out. */
  size: number
  /** The steps that compiling it costs. */
  steps: number
}

/** Unlike a Fault, nothing overrules this. */
export class OverBudget extends Error {}

/** Counts the steps of one evaluation. */
export class Meter {
  #granted: number
  #left: number
  #unweighed: readonly Value[] | undefined
  #keys: Map<Fields, string[]> | undefined
  #patterns: Map<string, Pattern | string> | undefined

  constructor(
    payloads: readonly Value[],
    private readonly shared?: Allowance
  ) {
    this.#unweighed = payloads
    this.#granted = this.#left = Math.min(RULE_LIMITS.steps, shared?.steps ?? Infinity)
  }

  /** An evaluation that ran out has used all that it had. */
  get used(): number {
    return this.#granted - Math.max(0, this.#left)
  }

  spend(steps: number): void {
    this.#left -= steps
    if (this.#left < 0) this.#extend()
  }

  /** For looking at so many characters or bytes. Making one costs a whole step. */
  read(length: number): void {
    this.spend(Math.ceil(length / 8))
  }

  /** The patterns that this evaluation has paid for. */
  get patterns(): Map<string, Pattern | string> {
    return (this.#patterns ??= new Map())
  }

  /** Sorted, so that neither the result nor the cost depends on how the JSON was written. */
  keys(map: Fields): readonly string[] {
    let keys = this.#keys?.get(map)
    if (keys === undefined) {
      keys = Object.keys(map)
        .filter((key) => map[key] !== undefined)
        .sort()
      // The price is the same each time, so a sort that is slower than its price happens only once.
      if (keys.length > 16 || keys.some((key) => key.length > 64)) (this.#keys ??= new Map()).set(map, keys)
    }
    this.spend(COST.item * (keys.length + 1))
    return keys
  }

  /** Few evaluations use up the fixed allowance, so only those have their payloads weighed. */
  #extend(): void {
    const units = this.#unweighed?.reduce((sum: number, payload) => sum + this.#weigh(payload), 0) ?? 0
    this.#unweighed = undefined
    const most = Math.min(RULE_LIMITS.mostSteps, this.shared?.steps ?? Infinity)
    const more = Math.min(units * RULE_LIMITS.stepsPerUnit, most - this.#granted)
    this.#granted += more
    this.#left += more
    if (this.#left < 0) throw new OverBudget()
  }

  #weigh(payload: Value): number {
    const known = this.shared && (this.shared.weights ??= new Map())
    const units = known?.get(payload) ?? weight(payload)
    known?.set(payload, units)
    return units
  }
}

function weight(value: Value): number {
  let units: number = COST.item
  if (typeof value === 'string' || value instanceof Uint8Array) units += value.length
  else if (isList(value)) for (const item of value) units += weight(item)
  else if (isMap(value)) {
    for (const [key, item] of Object.entries(value))
      if (item !== undefined) units += key.length + weight(item)
  }
  return units
}
