import { setImmediate as nextTurn } from 'node:timers/promises'
import type { CallResult } from '../../node/index.js'
import { PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS, LANGUAGE_LIMITS } from '../../objects/limits.js'
import { throwIfAborted } from '../../objects/waiting.js'
import {
  type ApproveStep,
  type Condition,
  condition,
  itemsOf,
  type LoopStep,
  type MacroStep,
  type Plan,
  resolve,
  type Scope,
  type Step,
  type TaskStep
} from '../language/index.js'
import type { Approvals } from './approvals.js'
import type { Dispatcher } from './dispatcher.js'
import { failureOf } from './failures.js'
import type { Tally } from './tally.js'
import { bounded, checkWeight, plain, shown, valueOf, weightOf } from './values.js'

/** One time that a plan runs. */
interface Frame {
  scope: Omit<Scope, 'steps'>
  /** The values of the steps outside the plan that it can see. */
  outer?: Scope['steps']
  /** The start of its steps' paths. */
  prefix: string
  /** The item or round of each step around it. */
  place: number[]
}

/** One time that a step runs. */
interface Visit {
  path: string
  scope: Scope
  place: number[]
}

/**
 * Runs a plan's steps, each as soon as those that it needs have ended. Given the same results, it asks for the same
 * jobs under the same keys, in whatever order they end. That is all it takes to resume: walk the plan again.
 */
export class Walk {
  readonly #conditions = new Map<string, Promise<Condition>>()
  #begun = 0
  #turn: Promise<void> | undefined

  constructor(
    private readonly parts: { tally: Tally; dispatcher: Dispatcher; approvals: Approvals },
    private readonly signal: AbortSignal
  ) {}

  async run(plan: Plan, scope: Frame['scope']): Promise<unknown> {
    return resolve(plan.output, await this.#plan(plan, { scope, prefix: '', place: [] }))
  }

  /** Waits for every step that can run, and then throws the first one's failure if any has failed. */
  async #plan(plan: Plan, { scope: given, outer, prefix, place }: Frame): Promise<Scope> {
    const { tally } = this.parts
    // An id can be any text, `__proto__` too.
    const steps: Record<string, unknown> = Object.assign(Object.create(null), outer)
    const scope = { ...given, steps }
    const ends = new Map<string, Promise<{ path: string; error: unknown } | undefined>>()
    const attempt = async (step: Step): Promise<{ path: string; error: unknown } | undefined> => {
      const path = prefix + step.id
      const needed = await Promise.all(step.needs.map((id) => ends.get(id)))
      const failure = needed.find((each) => each !== undefined)
      try {
        throwIfAborted(this.signal)
        if (failure === undefined) steps[step.id] = await this.#step(step, { path, scope, place })
        else tally.skip(path, failure.path)
        return failure
      } catch (error) {
        return { path, error }
      } finally {
        if ('body' in step) tally.settle(step.body, path)
      }
    }
    for (const step of plan.steps) ends.set(step.id, attempt(step))
    const failure = (await Promise.all(ends.values())).find((each) => each !== undefined)
    if (failure !== undefined) throw failure.error
    return scope
  }

  async #step(step: Step, visit: Visit): Promise<unknown> {
    const { tally } = this.parts
    const { path, scope } = visit
    tally.begin(path)
    try {
      await this.#count()
      const { when } = step
      const wanted =
        when === undefined || (await this.#holds(when.test, scope, () => resolve(when.otherwise, scope)))
      const value = bounded(wanted ? await this.#value(step, visit) : resolve(when.otherwise, scope))
      tally.end(path, wanted ? 'completed' : 'bypassed')
      return value
    } catch (error) {
      tally.end(path, this.signal.aborted ? 'cancelled' : failureOf(error))
      throw error
    }
  }

  async #value(step: Step, visit: Visit): Promise<unknown> {
    if (step.kind === 'gather') return resolve(step.input, visit.scope)
    if (step.kind === 'approve') return this.#approve(step, visit)
    if (step.kind === 'loop') return this.#loop(step, visit)
    const items = step.over && itemsOf(resolve(step.over, visit.scope))
    if (items !== undefined && items.length > LANGUAGE_LIMITS.fanOut)
      throw new PervasiveError(
        'TOO_LARGE',
        `It has ${items.length} items, and a map may have ${LANGUAGE_LIMITS.fanOut}`
      )
    if (step.kind === 'task') this.parts.tally.expect(visit.path, items?.length ?? 1)
    return items === undefined ? this.#invoke(step, visit) : this.#map(step, visit, items)
  }

  /** After a failure no more items begin. Those that have are left to end, since they may not be safe to stop. */
  async #map(
    step: TaskStep | MacroStep,
    { path, scope, place }: Visit,
    items: unknown[]
  ): Promise<unknown[]> {
    const results = Array.from<unknown>({ length: items.length })
    let [next, weight] = [0, 0]
    let failure: PervasiveError | undefined
    const lane = async (): Promise<void> => {
      for (let index; failure === undefined && (index = next++) < items.length;) {
        try {
          const visit = { path, scope: { ...scope, item: items[index] }, place: [...place, index] }
          results[index] = await this.#invoke(step, visit)
          checkWeight((weight += weightOf(results[index])))
        } catch (error) {
          const { code, message } = failureOf(error)
          failure ??= new PervasiveError(code, `Item ${index + 1} of ${items.length}: ${message}`)
        }
      }
    }
    const lanes = Math.min(step.concurrency ?? LANGUAGE_LIMITS.usualConcurrency, items.length)
    await Promise.all(Array.from({ length: lanes }, lane))
    if (failure !== undefined) throw failure
    return results.flat()
  }

  async #invoke(step: TaskStep | MacroStep, { path, scope, place }: Visit): Promise<unknown> {
    const { tally, dispatcher } = this.parts
    if (step.kind === 'task') {
      const job = async (): Promise<CallResult> =>
        dispatcher.dispatch(step, tally.keyOf(path, place), resolve(step.input, scope))
      return valueOf(await this.#counted(path, job()))
    }
    const inputs = Object.fromEntries(Object.entries(resolve(step.input, scope) ?? {}))
    return resolve(
      step.body.output,
      await this.#plan(step.body, { scope: { inputs }, prefix: `${path}/`, place })
    )
  }

  async #loop(step: LoopStep, { path, scope, place }: Visit): Promise<unknown> {
    let carried = resolve(step.input, scope)
    for (let round = 1; round <= step.max; round++) {
      const frame = {
        scope: { ...scope, carried },
        outer: scope.steps,
        prefix: `${path}/`,
        place: [...place, round - 1]
      }
      const after = await this.#plan(step.body, frame)
      const result = (carried = bounded(resolve(step.body.output, after)))
      if (step.until !== undefined && (await this.#holds(step.until, after, () => result, round))) break
    }
    return carried
  }

  async #approve(step: ApproveStep, { path, scope, place }: Visit): Promise<unknown> {
    const { tally, approvals } = this.parts
    const value = resolve(step.input, scope)
    const name = path + place.map((index) => `[${index + 1}]`).join('')
    const approval = { step: name, message: step.message, input: await shown(value) }
    tally.expect(path, 1)
    await this.#counted(path, approvals.ask(tally.keyOf(path, place), approval, step))
    return value
  }

  async #counted(path: string, job: Promise<CallResult>): Promise<CallResult> {
    try {
      const result = await job
      this.parts.tally.completed(path, result.receipt)
      return result
    } catch (error) {
      if (!this.signal.aborted) this.parts.tally.failed(path)
      throw error
    }
  }

  async #holds(text: string, scope: Scope, result: () => unknown, round?: number): Promise<boolean> {
    const compiling = this.#conditions.get(text) ?? condition(text)
    this.#conditions.set(text, compiling)
    const { reads, test } = await compiling
    const read = async (from: Scope['steps'], names: string[]): Promise<Scope['steps']> =>
      Object.fromEntries(await Promise.all(names.map(async (name) => [name, await plain(from[name])])))
    return test({
      inputs: await read(scope.inputs, reads.inputs),
      steps: await read(scope.steps, reads.steps),
      result: reads.result ? await plain(result()) : undefined,
      round
    })
  }

  /** Steps that call nobody never wait, so they are bounded here, and made to let other work in. */
  async #count(): Promise<void> {
    if (++this.#begun > ENGINE_LIMITS.stepRuns)
      throw new PervasiveError(
        'TOO_LARGE',
        `The steps of a run may begin ${ENGINE_LIMITS.stepRuns} times in all`
      )
    if (this.#begun % ENGINE_LIMITS.stepsPerTurn === 0) this.#turn = nextTurn()
    await this.#turn
    throwIfAborted(this.signal)
  }
}
