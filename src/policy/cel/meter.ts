import { RULE_LIMITS } from '../../objects/limits.js'
import type { Matcher } from '../../text/matcher.js'
import type { Allowance } from '../allowance.js'
import type { Tally } from '../tally.js'
import { type Fields, isList, isMap, type Value } from './values.js'

/**
 * Prices in steps, as protocols/cel.md gives them. A change here changes which rules hold.
 * Each follows the slowest case of its work, which `node test/limits/rule-cost.mjs` measures.
 */
export const COST = {
  /** Any node of the tree, and each item that a loop visits. */
  node: 2,
  /** Choosing and calling a function or an operator. */
  call: 16,
  /** Two values that are compared for equality. */
  pair: 4,
  /** An item of a list, or an entry of a map, that is made or listed. */
  item: 8,
  /** A number that is written as text. */
  number: 64,
  /** A fault that is set aside. */
  fault: 128,
  /** Making bytes, or using the calendar. */
  conversion: 128,
  /** Reading or writing a time, or reading bytes as UTF-8 that they may not be. */
  parsing: 1024,
  /** A time zone by name, or a value under `format`. */
  locale: 8192,
  /** Each character that is put in NFC. */
  composing: 8
} as const

export interface Pattern {
  matcher: Matcher
  /** Its atoms and operators, with counted repeats written out. */
  size: number
  /** The steps that compiling it costs. */
  steps: number
  /** The steps that it takes for each character of a text. */
  rate: number
}

/** Unlike a Fault, nothing overrules this. */
export class OverBudget extends Error {}

export class MadeTooMuch extends OverBudget {}

/** Counts the steps of one evaluation. */
export class Meter {
  #granted: number
  #left: number
  #made = 0
  #unweighed: readonly Value[] | undefined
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

  /** For work whose result takes memory. */
  make(steps: number): void {
    this.spend(steps)
    if ((this.#made += steps) > RULE_LIMITS.makingSteps) throw new MadeTooMuch()
  }

  /** For comparing so many characters or bytes. */
  read(length: number): void {
    this.spend(Math.ceil(length / 8))
  }

  /** For looking at each of so many characters in turn. */
  scan(length: number): void {
    this.spend(Math.ceil(length / 2))
  }

  /** The patterns that this evaluation has paid for. */
  get patterns(): Map<string, Pattern | string> {
    return (this.#patterns ??= new Map())
  }

  get tally(): Tally | undefined {
    return this.shared?.tally
  }

  /** Sorted, so that neither the result nor the cost depends on how the JSON was written. */
  keys(map: Fields): readonly string[] {
    const keys = Object.keys(map).filter((key) => map[key] !== undefined)
    const digits = 32 - Math.clz32(keys.length)
    this.spend(COST.item + keys.length * (COST.item + digits * digits))
    this.read(digits * keys.reduce((sum, key) => sum + key.length, 0))
    return keys.toSorted()
  }

  /** Few evaluations use up the fixed allowance, so only those have their payloads weighed. */
  #extend(): void {
    const room = (this.shared?.steps ?? RULE_LIMITS.mostSteps) - this.#granted
    const payloads = room > 0 ? (this.#unweighed ?? []) : []
    this.#unweighed = undefined
    const units = payloads.reduce((sum: number, payload) => sum + weightOf(payload, this.shared), 0)
    const more = Math.min(units * RULE_LIMITS.stepsPerUnit, room)
    this.#granted += more
    this.#left += more
    if (this.#left < 0) throw new OverBudget()
  }
}

/** Weighing is not priced, so it is done once for all the rules that share an allowance. */
function weightOf(value: Value, shared: Allowance | undefined): number {
  if (shared === undefined || typeof value !== 'object' || value === null) return weight(value)
  const units = (shared.weights ??= new WeakMap()).get(value) ?? weight(value)
  shared.weights.set(value, units)
  return units
}

function weight(value: Value): number {
  let units: number = COST.item
  if (typeof value === 'string' || value instanceof Uint8Array) units += value.length
  else if (isList(value)) for (const item of value) units += weight(item)
  else if (isMap(value)) {
    for (const key of Object.keys(value)) {
      const item = value[key]
      if (item !== undefined) units += key.length + weight(item)
    }
  }
  return units
}
