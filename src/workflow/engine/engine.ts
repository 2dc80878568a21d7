import { randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { CallResult, Match, PervasiveNode, Receipt, Task } from '../../node/index.js'
import { checkOptions, wholeNumber } from '../../objects/arguments.js'
import { Bell } from '../../objects/bell.js'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS, LIMITS } from '../../objects/limits.js'
import { sleep, throwIfAborted, within } from '../../objects/waiting.js'
import { deadlineOf, type Workflow } from '../language/index.js'
import { APPROVE, checkDecision, notWaiting, provideApprovals } from './approvals.js'
import { attemptOf, perform } from './attempts.js'
import { inOwnWords } from './failures.js'
import { LiveRun } from './live-run.js'
import { loggedView, readRun } from './logged-run.js'
import { callersInputs, inputOf, inputsFrom } from './provided.js'
import { policiesOf, requestFor, RUN, type RunRequest, UNASKED } from './request.js'
import { RunList } from './run-list.js'
import { valueOf } from './values.js'
import type { Decision, Engine, RunFilter, RunSummary, RunView, ServeOptions, StartOptions } from './views.js'

// prettier-ignore
const SERVE_OPTIONS = [
  'name', 'version', 'description', 'tags', 'price', 'allow', 'concurrency', 'rateLimit', 'policies'
] satisfies (keyof ServeOptions)[]

/** Once for a node, when its own capabilities are in place: the runs that were interrupted go on at once. */
export async function openEngine(node: PervasiveNode): Promise<Engine> {
  return new WorkflowEngine(node, await provideApprovals(node)).open()
}

class WorkflowEngine implements Engine {
  /** Each run with what the log said of it when its handler was entered. */
  readonly #live = new Map<string, { run: LiveRun; summary: Promise<RunSummary> }>()
  readonly #ended = new LRUCache<string, RunView>({ max: ENGINE_LIMITS.rememberedRuns })
  readonly #tickets = new Set<string>()
  readonly #list: RunList
  readonly #bell = new Bell()
  /** For each watcher of all runs, those that have changed since it last looked. */
  readonly #watchers = new Set<Set<string>>()
  #contract = ''

  constructor(
    private readonly node: PervasiveNode,
    private readonly approvalContract: string
  ) {
    this.#list = new RunList(node)
  }

  async open(): Promise<this> {
    const { cid } = await this.node.provide(
      {
        name: RUN,
        description: 'Runs a workflow. Its steps are the tasks that it delegates.',
        input: 'application/json',
        output: '*/*',
        resumable: true,
        allow: [],
        concurrency: LIMITS.concurrency
      },
      (input, task) => this.#enter(input, task)
    )
    this.#contract = cid
    return this
  }

  async start(workflow: Workflow, options: StartOptions = {}): Promise<string> {
    checkOptions('A run', options, ['inputs', 'name', 'version', 'trace', 'callerSpan'])
    const { trace, callerSpan, ...rest } = options
    const request = await requestFor(this.node, workflow, rest)
    const ticket = this.#ticket()
    try {
      const timeout = timeFor(workflow)
      const id = await this.node.submit(
        this.#contract,
        { ...request, ticket },
        { provider: this.node.did, timeout, trace, callerSpan }
      )
      this.#list.add(id)
      return id
    } catch (error) {
      this.#tickets.delete(ticket)
      throw error
    }
  }

  async result(id: string, options: { signal?: AbortSignal } = {}): Promise<CallResult> {
    const { id: name } = await this.#summary(id)
    const wait = (): Promise<CallResult> => this.node.task(name).result(options)
    try {
      return await wait().catch(async (error: unknown) => {
        // Ending a step whose provider has gone can take longer than a requester waits for a Receipt.
        if (!hasCode(error, 'OUTCOME_UNKNOWN', 'TIMEOUT') || error.receipt !== undefined) throw error
        throwIfAborted(options.signal)
        await this.#settled(name)
        return wait()
      })
    } catch (error) {
      throw inOwnWords(error)
    }
  }

  async view(id: string): Promise<RunView> {
    await this.#settled(id)
    const live = this.#live.get(id)
    if (live !== undefined) return live.run.view(await live.summary)
    const logged = await readRun(this.node, id)
    if (this.#live.has(logged.summary.id)) return this.view(logged.summary.id)
    // What has been erased from the log must not live on here.
    return (logged.request && this.#ended.get(logged.summary.id)) ?? loggedView(this.node, logged)
  }

  async *watch(id?: string, { signal }: { signal?: AbortSignal } = {}): AsyncGenerator<RunView> {
    if (id === undefined) return yield* this.#watchAll(signal)
    const { id: name } = await this.#summary(id)
    for (;;) {
      const live = this.#live.get(name)
      const seen = live?.run.revision
      const view = await this.view(name)
      yield view
      if (view.status !== 'running' && view.status !== 'waiting') return
      await sleep(ENGINE_LIMITS.watchPause, signal)
      if (live !== undefined)
        await this.#bell.until(() => live.run.revision !== seen || !this.#live.has(name), signal)
    }
  }

  async runs(filter: RunFilter = {}): Promise<{ runs: RunSummary[]; next?: string }> {
    checkOptions('The list of runs', filter, ['name', 'limit', 'cursor'])
    const limit = wholeNumber('limit', filter.limit ?? LIMITS.pageSize, 1, LIMITS.receiptPage)
    const runs: RunSummary[] = []
    for await (const id of this.#list.ids(filter.cursor)) {
      const summary = await this.#summary(id)
      if (filter.name !== undefined && summary.name !== filter.name) continue
      if (runs.length === limit) return { runs, next: runs.at(-1)?.id }
      runs.push(summary)
    }
    return { runs }
  }

  async decide(id: string, decision: Decision): Promise<{ step: string; receipt: Receipt }> {
    checkDecision(decision)
    const { id: name, ended } = await this.#summary(id)
    if (ended === undefined && this.#live.get(name)?.run.task.resumed !== false) await this.#caughtUp(name)
    const live = this.#live.get(name)
    if (live === undefined) throw notWaiting(name)
    return live.run.approvals.decide(decision)
  }

  async cancel(id: string): Promise<RunView> {
    const { id: name } = await this.#summary(id)
    await this.node.task(name).cancel()
    return this.view(name)
  }

  /** The run is a child of the caller's task. So it keeps its workflow, and its approvals are not the caller's to answer. */
  async provide(workflow: Workflow, options: ServeOptions): Promise<Match> {
    checkOptions('A provided workflow', options, SERVE_OPTIONS)
    const { node } = this
    const { name, version, description = workflow.description ?? workflow.goal } = options
    const open = await callersInputs(workflow)
    const capability = {
      ...options,
      description,
      input: inputOf(open),
      output: '*/*' as const,
      resumable: true
    }
    return node.provide(capability, async (input, task) => {
      const call = async (idempotencyKey: string): Promise<CallResult> => {
        const inputs = inputsFrom(open, input)
        const request = await requestFor(node, workflow, { name, version, inputs, caller: task.requester })
        const ticket = this.#ticket()
        const settings = { provider: node.did, timeout: timeFor(workflow), idempotencyKey }
        return task
          .call(this.#contract, { ...request, ticket }, settings)
          .finally(() => this.#tickets.delete(ticket))
      }
      await task.hold({ policies: policiesOf(workflow) })
      try {
        return valueOf(await perform(node, task, { key: 'run', local: true, call }))
      } catch (error) {
        throw inOwnWords(error)
      }
    })
  }

  #ticket(): string {
    const ticket = randomUUID()
    this.#tickets.add(ticket)
    return ticket
  }

  async #enter(input: unknown, task: Task): Promise<unknown> {
    if (!isRecord(input) || !(task.resumed || this.#tickets.delete(String(input.ticket))))
      throw new PervasiveError('NOT_ALLOWED', UNASKED)
    if (input.format !== 1)
      throw new PervasiveError('INVALID_INPUT', 'The run was started by a later version')
    const { id } = task
    // The engine wrote it.
    const request = input as unknown as RunRequest
    const run = new LiveRun(this.node, task, request, this.approvalContract, () => this.#changed(id))
    const summary = readRun(this.node, id).then((logged) => logged.summary)
    summary.catch(() => {})
    this.#live.set(id, { run, summary })
    if (!task.resumed) this.#list.add(id)
    this.#changed(id)
    const output = run.execute()
    void this.#close(run, output)
    return output
  }

  async #close(run: LiveRun, output: Promise<unknown>): Promise<void> {
    const { id } = run.task
    try {
      await Promise.all([run.task.ended(), output.catch(() => {})])
      await this.node
        .task(id)
        .result()
        .catch(() => {})
      run.tally.close()
      this.#ended.set(id, run.view((await readRun(this.node, id)).summary))
    } catch {
      // The node has stopped or its store has failed, which whoever asks next is told.
    }
    this.#live.delete(id)
    this.#changed(id)
  }

  #changed(id: string): void {
    for (const changed of this.#watchers) changed.add(id)
    this.#bell.ring()
  }

  async *#watchAll(signal: AbortSignal | undefined): AsyncGenerator<RunView> {
    const changed = new Set(this.#live.keys())
    this.#watchers.add(changed)
    try {
      for (;;) {
        await this.#bell.until(() => changed.size > 0, signal)
        for (const id of Array.from(changed)) {
          changed.delete(id)
          yield await this.view(id)
        }
        await sleep(ENGINE_LIMITS.watchPause, signal)
      }
    } finally {
      this.#watchers.delete(changed)
    }
  }

  /** So that nobody is told that a run is under way once its result can be had. */
  #settled(id: string): Promise<void> {
    return this.#bell.until(() => this.#live.get(id)?.run.ending !== true)
  }

  async #summary(id: string): Promise<RunSummary> {
    await this.#settled(id)
    const live = this.#live.get(id)
    if (live === undefined) return (await readRun(this.node, id)).summary
    const summary = await live.summary
    return live.run.approvals.waiting.length > 0 ? { ...summary, status: 'waiting' } : summary
  }

  /** After a restart, a run takes a moment to reach the approvals that are open in the log. */
  async #caughtUp(id: string): Promise<void> {
    const open: string[] = []
    for await (const child of this.node.task(id).children()) {
      if (child.capability.name === APPROVE && child.status === 'open') open.push(attemptOf(child).job)
    }
    const reached = (): boolean =>
      this.#ended.has(id) || open.every((job) => this.#live.get(id)?.run.approvals.reached.has(job))
    await within(ENGINE_LIMITS.catchUp, 'Resuming the run', [], (signal) => this.#bell.until(reached, signal))
  }
}

function timeFor({ constraints }: Workflow): number {
  const now = Date.now()
  const deadline = deadlineOf(constraints, now) ?? Infinity
  if (deadline > now) return Math.min(deadline - now, LIMITS.longestTask)
  throw new PervasiveError(
    'TIMEOUT',
    `The workflow's deadline, ${new Date(deadline).toISOString()}, has passed`
  )
}
