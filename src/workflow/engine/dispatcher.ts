import type { CallResult, Offer, PervasiveNode, Task } from '../../node/index.js'
import { hasCode } from '../../objects/errors.js'
import { ENGINE_LIMITS } from '../../objects/limits.js'
import type { TaskStep, Workflow } from '../language/index.js'
import { type Binding, bindStep } from '../plan/binding.js'
import { inputFor } from '../plan/task-input.js'
import { perform } from './attempts.js'
import { taskInput } from './values.js'

/** Gives the work of a run's steps to providers. A step is bound when it first needs one, so finished ones never are. */
export class Dispatcher {
  readonly #bindings = new Map<TaskStep, Promise<Binding>>()
  readonly #queue: (() => void)[] = []
  #free: number = ENGINE_LIMITS.runConcurrency

  constructor(
    private readonly node: PervasiveNode,
    private readonly task: Task,
    private readonly workflow: Workflow
  ) {}

  async dispatch(step: TaskStep, key: string, input: unknown): Promise<CallResult> {
    const { retries, timeout, provider } = step
    if (this.#free-- <= 0) await new Promise<void>((resolve) => this.#queue.push(resolve))
    try {
      return await perform(this.node, this.task, {
        key,
        retries,
        timeout,
        local: provider === 'self',
        call: (idempotencyKey, avoid) => this.#call(step, input, idempotencyKey, avoid)
      })
    } finally {
      this.#free++
      this.#queue.shift()?.()
    }
  }

  async #call(
    step: TaskStep,
    input: unknown,
    idempotencyKey: string,
    avoid: ReadonlySet<string>,
    mayRebind = true
  ): Promise<CallResult> {
    const { node, task, workflow } = this
    const binding = this.#bindings.get(step) ?? bindStep(node, workflow, step, { signal: task.signal })
    this.#bindings.set(step, binding)
    let pinned = false
    try {
      const { target, options, contract } = await binding
      pinned = step.using === undefined && target.capability !== undefined
      const negotiate = ({ provider }: Offer): 'walk' | 'accept' => (avoid.has(provider) ? 'walk' : 'accept')
      return await task.call(target, inputFor(step, await taskInput(input, contract), contract), {
        ...options,
        idempotencyKey,
        timeout: step.timeout,
        budget: workflow.constraints.budget,
        negotiate: avoid.size > 0 ? negotiate : undefined
      })
    } catch (error) {
      if (!hasCode(error, 'NO_PROVIDER')) throw error
      if (this.#bindings.get(step) === binding) this.#bindings.delete(step)
      // The contract that the step was narrowed to has gone, and another of its name may still be there.
      if (pinned && mayRebind && avoid.size === 0)
        return this.#call(step, input, idempotencyKey, avoid, false)
      throw error
    }
  }
}
