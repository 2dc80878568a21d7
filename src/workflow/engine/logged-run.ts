import type { PervasiveNode } from '../../node/index.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { allSteps, type Plan, type Step } from '../language/index.js'
import { attemptOf, type Child, mayHaveRun } from './attempts.js'
import { failureOf, failuresIn, inOwnWords } from './failures.js'
import { RUN, type RunRequest, UNASKED } from './request.js'
import { Tally } from './tally.js'
import type { Failure, RunSummary, RunView } from './views.js'

// A run as the log has it: its task, that task's input, and its children.

export interface LoggedRun {
  summary: RunSummary
  /** Undefined once it has been erased. */
  request: RunRequest | undefined
}

export async function readRun(node: PervasiveNode, id: string): Promise<LoggedRun> {
  const handle = node.task(id)
  const task = await handle.status().catch((error: unknown) => {
    if (!hasCode(error, 'NOT_FOUND')) throw error
  })
  if (task?.capability.name !== RUN || task.provider !== task.requester)
    throw new PervasiveError('NOT_FOUND', `This node has no run ${id}`)
  const input = await handle.input<RunRequest | null>().catch((error: unknown) => {
    if (!hasCode(error, 'ERASED')) throw error
  })
  const { trace, time, receipt, status } = task
  const isOpen = status === 'running' || status === 'input-required'
  const error =
    isOpen || status === 'completed'
      ? undefined
      : await handle.result().then(
          () => undefined,
          (thrown: unknown) => failureOf(inOwnWords(thrown))
        )
  // A request that the engine turned down is in the log too, and can hold anything.
  const request = input?.format === 1 && error?.message !== UNASKED ? input : undefined
  const summary: RunSummary = {
    id: task.id,
    trace,
    ...(request && { goal: request.workflow.goal }),
    ...(request?.name !== undefined && { name: request.name }),
    ...(request?.version !== undefined && { version: request.version }),
    status: isOpen ? 'running' : status === 'completed' || status === 'cancelled' ? status : 'failed',
    started: time,
    ...(receipt && { ended: receipt.ended, receipt: receipt.cid }),
    ...(error && { error }),
    ...(request?.caller !== undefined && { caller: request.caller })
  }
  return { summary, request }
}

/** It reads no output, so it cannot know of items that never began: a step's total is the tasks that it had. */
export async function loggedView(node: PervasiveNode, { summary, request }: LoggedRun): Promise<RunView> {
  const plan = request?.workflow ?? { steps: [], output: { from: 'literal', value: null } }
  const tally = new Tally(plan)
  if (summary.status !== 'running') {
    const failures = failuresIn(summary.error?.message ?? '')
    await countTasks(node, summary.id, tally, failures)
    const isCut =
      summary.status !== 'completed' && failures.size === 0 && summary.error?.code !== 'INVALID_OUTPUT'
    retrace(plan, '', { tally, failures, isCut })
    tally.close()
  }
  return { ...summary, steps: tally.steps, approvals: [], spent: tally.spent }
}

async function countTasks(
  node: PervasiveNode,
  run: string,
  tally: Tally,
  failures: Map<string, Failure>
): Promise<void> {
  const latest = new Map<
    string,
    Pick<Child, 'status' | 'provider' | 'price' | 'error'> & { attempt: number }
  >()
  for await (const child of node.task(run).children()) {
    const { job, attempt } = attemptOf(child)
    const { status, provider, price, error } = child
    if (mayHaveRun(child) && attempt >= (latest.get(job)?.attempt ?? 0))
      latest.set(job, { status, provider, price, error, attempt })
  }
  for (const [job, child] of latest) {
    const path = tally.pathOf(job)
    if (path === undefined) continue
    tally.expect(path, 1)
    if (child.status === 'completed') tally.completed(path, child)
    else if (failures.size > 0) tally.failed(path)
  }
}

interface Traces {
  tally: Tally
  failures: Map<string, Failure>
  /** The run ended before its steps had. */
  isCut: boolean
}

function retrace(plan: Plan, prefix: string, traces: Traces): void {
  const { tally, failures, isCut } = traces
  const hadTasks = (step: Step, path: string): boolean =>
    [{ path }, ...('body' in step ? allSteps(step.body, `${path}/`) : [])].some(
      (each) => tally.view(each.path).tasks.total > 0
    )
  for (const step of plan.steps) {
    const path = prefix + step.id
    const { needs, tasks } = tally.view(path)
    const worked = hadTasks(step, path)
    const blocker = needs
      .map((need) => tally.view(need))
      .find(({ status }) => status === 'failed' || status === 'skipped')
    const failure = failures.get(path) ?? [...failures].find(([inner]) => inner.startsWith(`${path}/`))?.[1]
    const isSingle = step.kind === 'approve' || (step.kind === 'task' && step.over === undefined)
    const isFollowed = plan.steps.some(
      (next) => next.needs.includes(step.id) && hadTasks(next, prefix + next.id)
    )
    if (blocker !== undefined && failure === undefined) tally.skip(path, blocker.skippedFor ?? blocker.path)
    else if (!isCut || isFollowed || (isSingle && worked && tasks.completed === tasks.total)) {
      const bypassed = !worked && (isSingle || (step.when !== undefined && step.kind !== 'gather'))
      tally.begin(path)
      tally.end(path, failure ?? (tasks.failed > 0 ? UNTOLD : bypassed ? 'bypassed' : 'completed'))
    }
    if (!('body' in step)) continue
    if (worked || failure !== undefined) retrace(step.body, `${path}/`, traces)
    if (!isCut) tally.settle(step.body, path)
  }
}

/** For a step that the run's error had no room for. */
const UNTOLD: Failure = {
  code: 'TASK_FAILED',
  message: 'One of its tasks failed. The trace has its receipt.'
}
