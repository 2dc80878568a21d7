import { PervasiveError } from '../objects/errors.js'

/** The work of the rules of many tasks, in steps. It changes no decision: past its bound, none is given. */
export class Tally {
  #steps = 0

  constructor(private readonly most: number) {}

  add(steps: number): void {
    if ((this.#steps += steps) <= this.most) return
    throw new PervasiveError(
      'TOO_LARGE',
      `Deciding the rules of its tasks again takes more than ${this.most} steps. To spend more time on it, raise maxSteps (--max-steps).`
    )
  }

  /** For work that a rule has paid for, and that did not have to be done. */
  spare(steps: number): void {
    this.#steps -= steps
  }
}
