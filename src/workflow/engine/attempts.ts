import type { CallOptions, CallResult, PervasiveNode, Task, TaskHandle } from '../../node/index.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS, LIMITS } from '../../objects/limits.js'
import { sleep, throwIfAborted } from '../../objects/waiting.js'

export type Child = ReturnType<TaskHandle['children']> extends AsyncIterable<infer Report> ? Report : never

/** One piece of work for a provider, for which there may be several tasks. */
export interface Job extends Pick<CallOptions, 'onQuestion' | 'timeout'> {
  /** Names it among the run's jobs, in the same way after a restart. */
  key: string
  retries?: number
  /** Whether it can have no other provider than this node. */
  local: boolean
  /** Starts a task under that key, with none of these providers. */
  call(idempotencyKey: string, avoid: ReadonlySet<string>): Promise<CallResult>
}

/** The job that a child's key names, and which of that job's tasks it is. */
export function attemptOf({ idempotencyKey }: Child): { job: string; attempt: number } {
  const [job = '', attempt] = idempotencyKey.split('#')
  return { job, attempt: Number(attempt) }
}

export function mayHaveRun(child: Child | undefined): child is Child {
  return child !== undefined && child.status !== 'refused' && child.error !== 'UNREACHABLE'
}

/**
 * Gives a job's result: from the log if it is there, else from as many tasks as it takes and may have.
 * A task that may have run keeps its key for good, and is followed by another only if its contract is idempotent.
 */
export async function perform(node: PervasiveNode, parent: Task, job: Job): Promise<CallResult> {
  return new Attempts(node, parent, job).result()
}

class Attempts {
  /** Counts the tasks that may have run. */
  #attempt = 0
  #retried = 0
  /** Providers that have failed at the job since its last retry. */
  readonly #failed = new Set<string>()
  /** The error of the last of those. */
  #fault: unknown
  #fullSince: number | undefined

  constructor(
    private readonly node: PervasiveNode,
    private readonly parent: Task,
    private readonly job: Job
  ) {}

  async result(): Promise<CallResult> {
    if (this.parent.resumed) await this.#catchUp()
    for (;;) {
      try {
        const logged = this.parent.resumed ? await this.#logged() : undefined
        return logged ?? (await this.job.call(this.#key(this.#attempt), this.#failed))
      } catch (error) {
        throwIfAborted(this.parent.signal)
        const child = await this.#child(this.#attempt)
        await (mayHaveRun(child) ? this.#afterTask(child, error) : this.#afterNoTask(error))
      }
    }
  }

  /** Only the last task counts. A lost one may have completed since, with an output that the run never used. */
  async #catchUp(): Promise<void> {
    for (; (await this.#child(this.#attempt + 1)) !== undefined; this.#attempt++) {
      const child = await this.#child(this.#attempt)
      if (child === undefined || wasInterrupted(child)) continue
      if (this.#failed.has(child.provider)) this.#retried++
      this.#failed.add(child.provider)
    }
  }

  /** Waits for a task that is still running. Undefined if there is none, or if it turns out to be refused. */
  async #logged(): Promise<CallResult | undefined> {
    const child = await this.#child(this.#attempt)
    if (!mayHaveRun(child)) return undefined
    try {
      return await this.node
        .task(child.id)
        .result({ signal: this.parent.signal, onQuestion: this.job.onQuestion })
    } catch (error) {
      if (mayHaveRun(await this.#child(this.#attempt))) throw error
      return undefined
    }
  }

  /** Throws unless there is to be another task. */
  async #afterTask(child: Child, error: unknown): Promise<void> {
    const { retries = 0, local } = this.job
    if (!hasCode(error, 'TASK_FAILED', 'INVALID_OUTPUT', 'TIMEOUT', 'OUTCOME_UNKNOWN', 'CANCELLED'))
      throw error
    if (!child.idempotent) {
      if (retries === 0) throw error
      const message = `${messageOf(error).replace(/\.?$/, '.')} It is not idempotent, so it was not tried again.`
      throw new PervasiveError(error.code, message, error)
    }
    if (++this.#attempt > retries + ENGINE_LIMITS.rebinds) throw error
    if (wasInterrupted(child)) return
    if (this.#failed.has(child.provider)) this.#retried++
    this.#failed.add(child.provider)
    this.#fault = error
    if (local) await this.#retry(error)
  }

  async #afterNoTask(error: unknown): Promise<void> {
    const { timeout = LIMITS.taskTimeout } = this.job
    if (hasCode(error, 'OVERLOADED') && performance.now() - (this.#fullSince ??= performance.now()) < timeout)
      return sleep(error.retryAfter ?? LIMITS.shortestRetry, this.parent.signal)
    // What the last provider did says more than that there is no other.
    if (this.#fault !== undefined) return this.#retry(this.#fault)
    if (!hasCode(error, 'NO_PROVIDER', 'OVERLOADED', 'UNREACHABLE', 'TIMEOUT')) throw error
    return this.#retry(error)
  }

  async #retry(error: unknown): Promise<void> {
    if (this.#retried >= (this.job.retries ?? 0)) throw error
    const pause = Math.min(ENGINE_LIMITS.retryPause * 2 ** this.#retried++, ENGINE_LIMITS.longestPause)
    this.#failed.clear()
    this.#fault = this.#fullSince = undefined
    await sleep(pause, this.parent.signal)
  }

  async #child(attempt: number): Promise<Child | undefined> {
    for await (const child of this.node.task(this.parent.id).children(this.#key(attempt))) return child
    return undefined
  }

  #key(attempt: number): string {
    return `${this.job.key}#${attempt}`
  }
}

/** Its provider died, stopped or went out of reach, which says nothing against it once it is back. */
function wasInterrupted({ status, error }: Child): boolean {
  return status === 'unknown' ? error !== 'TIMEOUT' : error === 'OUTCOME_UNKNOWN' || error === 'STOPPED'
}
