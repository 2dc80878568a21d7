import type { CallResult, PervasiveNode, Receipt, Task } from '../../node/index.js'
import { checkOptions, invalidArgument } from '../../objects/arguments.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS, LIMITS } from '../../objects/limits.js'
import { quoted } from '../../text/mistake.js'
import type { ApproveStep } from '../language/index.js'
import { perform } from './attempts.js'
import type { Approval, Decision } from './views.js'

// An approval is a task of the node for itself. Its input is what is to be approved, its question the step's
// message, and the decision a TaskReply, which only the task's requester can sign: this node, never a run's caller.

export const APPROVE = 'pl.workflow.approve'

type Verdict = Omit<Decision, 'step'>

interface Waiting extends Approval {
  answer(verdict: Verdict): Promise<CallResult>
}

/** Gives the contract's CID. */
export async function provideApprovals(node: PervasiveNode): Promise<string> {
  const { cid } = await node.provide(
    {
      name: APPROVE,
      description: "Waits for a person's decision on a step of a workflow.",
      input: { type: 'object', required: ['message'] },
      output: { type: 'object', required: ['approved'], properties: { approved: { type: 'boolean' } } },
      idempotent: true,
      resumable: true,
      allow: [],
      concurrency: LIMITS.offerTasks
    },
    async (approval, task) => {
      const { message, policies } = isRecord(approval) ? approval : {}
      await task.hold({ policies: Array.isArray(policies) ? policies.map(String) : [] })
      return task.ask(message)
    }
  )
  return cid
}

export function checkDecision(decision: Decision): void {
  checkOptions('A decision', decision, ['approved', 'step', 'by', 'reason'])
  if (typeof decision.approved !== 'boolean') throw invalidArgument('approved must be true or false')
  const { step = '', by = '', reason = '' } = decision
  if ([step, by, reason].some((text) => typeof text !== 'string' || text.length > ENGINE_LIMITS.decisionText))
    throw invalidArgument(`step, by and reason are texts of up to ${ENGINE_LIMITS.decisionText} characters`)
}

/** The approvals of one run. */
export class Approvals {
  /** The jobs that have been put to a person, or have ended, since the node started. */
  readonly reached = new Set<string>()
  readonly #waiting = new Map<string, Waiting>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly task: Task,
    private readonly contract: string,
    private readonly changed: () => void
  ) {}

  get waiting(): Approval[] {
    return Array.from(this.#waiting.values(), ({ step, message, input }) => ({ step, message, input }))
  }

  /** Resolves once it is approved. */
  async ask(
    key: string,
    approval: Approval,
    { policies, timeout = LIMITS.longestTask }: ApproveStep
  ): Promise<CallResult> {
    const { node, task } = this
    const onQuestion = (): Promise<Verdict> =>
      new Promise((resolve) => {
        this.#waiting.set(key, { ...approval, answer: (verdict) => (resolve(verdict), decided) })
        this.#reach(key)
      })
    const decided: Promise<CallResult> = perform(node, task, {
      key,
      local: true,
      onQuestion,
      call: (idempotencyKey) =>
        task.call(
          this.contract,
          { ...approval, policies },
          { provider: node.did, idempotencyKey, timeout, onQuestion }
        )
    })
    try {
      const result = await decided
      const { approved, by, reason } = isRecord(result.output) ? result.output : {}
      if (approved === true) return result
      const [who, why] = [by ? ` by ${String(by)}` : '', reason ? `: ${String(reason)}` : '']
      throw new PervasiveError('NOT_ALLOWED', `It was rejected${who}${why}`, { receipt: result.receipt })
    } catch (error) {
      const isLate = error instanceof PervasiveError && error.code === 'TIMEOUT' && !task.signal.aborted
      throw isLate ? new PervasiveError('TIMEOUT', 'Nobody decided in time', error) : error
    } finally {
      this.#waiting.delete(key)
      this.#reach(key)
    }
  }

  async decide({ step, ...verdict }: Decision): Promise<{ step: string; receipt: Receipt }> {
    const all = [...this.#waiting]
    const exact = all.filter(([, each]) => each.step === step)
    const meant =
      exact.length > 0
        ? exact
        : all.filter(([, each]) => step === undefined || each.step.startsWith(`${step}[`))
    const [first] = meant
    if (first === undefined || meant.length > 1) throw this.#unclear(step, first !== undefined)
    const [key, waiting] = first
    this.#waiting.delete(key)
    this.changed()
    return { step: waiting.step, receipt: (await waiting.answer(verdict)).receipt }
  }

  #unclear(step: string | undefined, several: boolean): PervasiveError {
    const { id } = this.task
    const steps = this.waiting.map((each) => quoted(each.step))
    if (steps.length === 0) return notWaiting(id)
    const listed = steps.slice(0, 8).join(', ') + (steps.length > 8 ? ` and ${steps.length - 8} more` : '')
    return several
      ? invalidArgument(`Run ${id} waits for several decisions. Name one of the steps ${listed}.`)
      : new PervasiveError(
          'CONFLICT',
          `Run ${id} does not wait at step ${quoted(step ?? '')}, but at ${listed}`
        )
  }

  #reach(key: string): void {
    this.reached.add(key)
    this.changed()
  }
}

export function notWaiting(run: string): PervasiveError {
  return new PervasiveError('CONFLICT', `Run ${run} is not waiting for a decision`)
}
