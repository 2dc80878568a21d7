import type { PervasiveNode, Task } from '../../node/index.js'
import { checkLength } from '../language/index.js'
import { Approvals } from './approvals.js'
import { Dispatcher } from './dispatcher.js'
import { runError } from './failures.js'
import { openInputs, withTexts } from './values.js'
import { policiesOf, type RunRequest } from './request.js'
import { Tally } from './tally.js'
import type { RunSummary, RunView } from './views.js'
import { Walk } from './walk.js'

/** A run whose handler this node has entered. */
export class LiveRun {
  readonly tally: Tally
  readonly approvals: Approvals
  /** Rises with every change. */
  revision = 0
  #returned = false

  constructor(
    private readonly node: PervasiveNode,
    readonly task: Task,
    private readonly request: RunRequest,
    approvalContract: string,
    announce: () => void
  ) {
    const changed = (): void => {
      this.revision++
      announce()
    }
    this.tally = new Tally(request.workflow, changed)
    this.approvals = new Approvals(node, task, approvalContract, changed)
  }

  async execute(): Promise<unknown> {
    const { node, task, request, tally, approvals } = this
    const { workflow } = request
    const walk = new Walk({ tally, approvals, dispatcher: new Dispatcher(node, task, workflow) }, task.signal)
    try {
      const files = Object.values(request.files).flatMap((pinned) => pinned.map(({ cid }) => cid))
      await task.hold({ files, policies: policiesOf(workflow) })
      const output = await withTexts(await walk.run(workflow, await openInputs(node, request)))
      checkLength(workflow.constraints, output)
      return output
    } catch (error) {
      const { steps } = tally
      if (steps.some(({ status }) => status === 'failed')) throw runError(steps)
      throw error
    } finally {
      this.#returned = true
    }
  }

  /** Its Receipt is on its way, or is there already. */
  get ending(): boolean {
    return this.#returned || this.task.signal.aborted
  }

  view(summary: RunSummary): RunView {
    const approvals = summary.status === 'running' ? this.approvals.waiting : []
    const waits = new Set(approvals.map(({ step }) => step.replace(/(\[\d+\])+$/, '')))
    const steps = this.tally.steps.map((step) =>
      step.status === 'running' && waits.has(step.path) ? { ...step, status: 'waiting' as const } : step
    )
    const status = approvals.length > 0 ? 'waiting' : summary.status
    return { ...summary, status, steps, approvals, spent: this.tally.spent }
  }
}
