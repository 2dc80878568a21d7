import { RULE_LIMITS } from '../objects/limits.js'
import type { Fault, Value } from './cel/values.js'
import type { Tally } from './tally.js'

/** The steps that some rules have between them (protocols/cel.md, "The steps of a task"). */
export class Allowance {
  weights: WeakMap<object, number> | undefined
  /** The variables that have been put in NFC for the rules that are being decided. */
  composed: Map<string, Value | Fault> | undefined

  constructor(
    public steps: number = RULE_LIMITS.mostSteps,
    readonly tally?: Tally
  ) {}

  add(steps: number): void {
    this.steps = Math.min(this.steps + steps, RULE_LIMITS.mostSteps)
  }
}

/**
 * The steps of one stage of a task. Rules that are only observed cannot use up those of the rules that are enforced.
 * So whoever decides only some of the enforced rules has steps enough if the provider had.
 */
export class Budget {
  readonly enforced: Allowance
  readonly #observed: Allowance

  /** `bytes` is the size of the data that the stage begins with. */
  constructor(bytes: number, tally?: Tally) {
    this.enforced = new Allowance(0, tally)
    this.#observed = new Allowance(0, tally)
    this.#add(RULE_LIMITS.stageSteps, bytes)
  }

  addChunk(bytes: number): this {
    this.#add(RULE_LIMITS.chunkSteps, bytes)
    return this
  }

  /** Decides rules on the same facts: first the enforced ones, and then the observed. */
  spend(decide: (allowance: Allowance, isEnforced: boolean) => void): void {
    const [enforced, observed] = [this.enforced, this.#observed]
    const before = enforced.steps
    decide(enforced, true)
    observed.steps = Math.min(observed.steps, RULE_LIMITS.mostSteps - (before - enforced.steps))
    decide(observed, false)
    enforced.composed = observed.composed = undefined
  }

  #add(steps: number, bytes: number): void {
    this.enforced.add(steps + bytes * RULE_LIMITS.stepsPerByte)
    this.#observed.add(steps + bytes * RULE_LIMITS.stepsPerByte)
  }
}
