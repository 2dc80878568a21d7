import type { Price } from '../../node/index.js'
import { addAmounts, isFree } from '../../objects/price.js'
import { allSteps, type Plan } from '../language/index.js'
import type { Failure, StepView } from './views.js'

/** The state of a run's steps, in a size that does not depend on how many tasks they have. */
export class Tally {
  readonly #steps = new Map<string, { number: number; view: StepView; active: number; worked: boolean }>()
  readonly #paths: string[] = []
  readonly #spent = new Map<string, string>()

  constructor(
    plan: Plan,
    private readonly changed: () => void = () => {}
  ) {
    for (const { path, step } of allSteps(plan)) {
      const prefix = path.slice(0, path.length - step.id.length)
      const view: StepView = {
        path,
        kind: step.kind,
        ...('name' in step && { name: step.name }),
        needs: step.needs.map((id) => prefix + id),
        status: 'pending',
        tasks: { total: 0, completed: 0, failed: 0 },
        providers: {}
      }
      this.#steps.set(path, { number: this.#paths.push(path) - 1, view, active: 0, worked: false })
    }
  }

  get steps(): StepView[] {
    return Array.from(this.#steps.values(), ({ view }) => structuredClone(view))
  }

  get spent(): Price[] {
    return Array.from(this.#spent, ([unit, amount]) => ({ amount, unit }))
  }

  /** Names one time that a step runs. `place` has the item or round of each step around it, and its own item. */
  keyOf(path: string, place: readonly number[]): string {
    return [this.#at(path).number, ...place].join('.')
  }

  pathOf(key: string): string | undefined {
    return this.#paths[Number.parseInt(key)]
  }

  view(path: string): Readonly<StepView> {
    return this.#at(path).view
  }

  begin(path: string): void {
    this.#at(path).active++
    this.#set(path, 'running')
  }

  /** A step that runs many times has completed if it did so in any of them, and has failed likewise. */
  end(path: string, outcome: 'completed' | 'bypassed' | 'cancelled' | Failure): void {
    const step = this.#at(path)
    step.active--
    step.worked ||= outcome === 'completed'
    if (typeof outcome === 'object') step.view.error ??= outcome
    const status =
      typeof outcome === 'object' ? 'failed' : outcome === 'bypassed' && step.worked ? 'completed' : outcome
    if (step.active === 0 || status === 'failed') this.#set(path, status)
  }

  skip(path: string, failed: string): void {
    this.#at(path).view.skippedFor ??= failed
    this.#set(path, 'skipped')
  }

  /** Gives the steps of a body that have never begun the fate of the step that holds it. */
  settle(body: Plan, path: string): void {
    const { status, skippedFor = path } = this.view(path)
    for (const inner of allSteps(body, `${path}/`)) {
      if (this.view(inner.path).status !== 'pending') continue
      if (status === 'failed' || status === 'skipped') this.skip(inner.path, skippedFor)
      else if (status !== 'running') this.#set(inner.path, status === 'cancelled' ? status : 'bypassed')
    }
  }

  /** The run has ended. */
  close(): void {
    for (const [path, { view }] of this.#steps) {
      if (view.status === 'pending' || view.status === 'running') this.#set(path, 'cancelled')
    }
  }

  expect(path: string, tasks: number): void {
    this.#at(path).view.tasks.total += tasks
    this.changed()
  }

  completed(path: string, { provider, price }: { provider: string; price: Price }): void {
    const { tasks, providers } = this.#at(path).view
    tasks.completed++
    providers[provider] = (providers[provider] ?? 0) + 1
    if (!isFree(price))
      this.#spent.set(price.unit, addAmounts(this.#spent.get(price.unit) ?? '0', price.amount))
    this.changed()
  }

  failed(path: string): void {
    this.#at(path).view.tasks.failed++
    this.changed()
  }

  #set(path: string, status: StepView['status']): void {
    const { view } = this.#at(path)
    view.status = view.error !== undefined ? 'failed' : view.skippedFor === undefined ? status : 'skipped'
    if (view.status === 'failed') delete view.skippedFor
    this.changed()
  }

  #at(path: string): { number: number; view: StepView; active: number; worked: boolean } {
    const step = this.#steps.get(path)
    if (step === undefined) throw new Error(`The workflow has no step ${path}`)
    return step
  }
}
