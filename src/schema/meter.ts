import { isRecord } from '../objects/data-model.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'

/** Thrown through the generated code to end a check. */
export class Exhausted extends Error {}

/**
 * Counts the work of checking one value. References let a small schema ask for exponential work, and
 * no look at the schema alone can tell that from a real recursive union. So the work is what is bounded.
 */
export class Meter {
  #value: unknown
  #spent = 0
  #nextAudit = 0
  #allowed: number | undefined
  #deadline = 0

  start(value: unknown): void {
    this.#value = value
    this.#spent = 0
    this.#nextAudit = SCHEMA_LIMITS.checkSteps
    this.#allowed = undefined
  }

  spend(steps: number): void {
    this.#spent += steps
    if (this.#spent > this.#nextAudit) this.#audit()
  }

  /** Most checks end before the first audit, and so never pay for measuring the value. */
  #audit(): void {
    if (this.#allowed === undefined) {
      this.#allowed = SCHEMA_LIMITS.checkSteps + SCHEMA_LIMITS.checkStepsPerUnit * units(this.#value)
      this.#deadline = performance.now() + SCHEMA_LIMITS.checkTime
    }
    if (this.#spent > this.#allowed || performance.now() > this.#deadline) throw new Exhausted()
    this.#nextAudit = this.#spent + SCHEMA_LIMITS.checkSteps / 8
  }
}

/** What one pass over the value's own members or characters costs. */
export function breadth(value: unknown): number {
  if (typeof value === 'string' || Array.isArray(value)) return value.length
  return isRecord(value) ? Object.keys(value).reduce((sum, name) => sum + 1 + name.length, 0) : 0
}

function units(value: unknown): number {
  const members: unknown[] = Array.isArray(value) ? value : isRecord(value) ? Object.values(value) : []
  return members.reduce((sum: number, member) => sum + units(member), 1 + breadth(value))
}
