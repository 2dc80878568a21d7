import type { CallResult, ErrorCode, Match, Price, ProvideOptions, Receipt } from '../../node/index.js'
import type { Json, Step, Workflow } from '../language/index.js'

// What the engine's callers pass and get. Every view is plain JSON, and its times are ISO 8601.

/** What a registry calls a workflow. It is kept with each run, and means nothing to the engine. */
export interface Naming {
  name?: string
  version?: string
}

export interface StartOptions extends Naming {
  /** A string that starts with `cid:`, at any depth, stands for a stored file. */
  inputs?: Record<string, Json>
  /** A W3C trace id to join. */
  trace?: string
  /** @internal As in `call`. */
  callerSpan?: string
}

export interface Failure {
  code: ErrorCode
  message: string
}

export interface RunSummary extends Naming {
  /** The id of the run's task. */
  id: string
  trace: string
  /** Absent once the run's data has been erased. */
  goal?: string
  /** `waiting`: for a decision on at least one `approve` step. */
  status: 'running' | 'waiting' | 'completed' | 'failed' | 'cancelled'
  started: string
  ended?: string
  /** The final Receipt's CID. */
  receipt?: string
  error?: Failure
  /** Who called it, if it was provided as a capability. */
  caller?: string
}

export interface RunView extends RunSummary {
  /** Each before those in its body. */
  steps: StepView[]
  approvals: Approval[]
  /** What its completed tasks cost, for each unit. */
  spent: Price[]
}

/** A step in a loop, or in a macro under `map`, has one view for all the times that it runs. */
export interface StepView {
  /** Its id, after those of the steps around it: `outer/inner`. */
  path: string
  kind: Step['kind']
  /** Of its capability or macro. */
  name?: string
  /** The paths of the steps that it waits for. */
  needs: string[]
  /** `bypassed`: its condition was false, and its dependants ran. `skipped`: a step that it needs failed. */
  status: 'pending' | 'running' | 'waiting' | 'completed' | 'bypassed' | 'failed' | 'skipped' | 'cancelled'
  /** `total` is what is known so far. An item that is tried again counts once. */
  tasks: { total: number; completed: number; failed: number }
  /** How many tasks each provider has completed. */
  providers: Record<string, number>
  error?: Failure
  /** For a skipped step: the path of the step that failed. */
  skippedFor?: string
}

/** An `approve` step that waits for a person. */
export interface Approval {
  /** The step's path. Under a `map` or in a loop, the item or round follows, as in `review/ok[3]`. */
  step: string
  message: string
  /** What is to be approved. */
  input: unknown
}

export interface Decision {
  approved: boolean
  /** Needed only where several wait. */
  step?: string
  /** Who decided, in the operator's own words. The signature is the node's. */
  by?: string
  reason?: string
}

export interface RunFilter {
  name?: string
  /** Runs in a page, up to 1,000. Default 100. */
  limit?: number
  /** The `next` of the page before. */
  cursor?: string
}

export type ServeOptions = Pick<
  ProvideOptions,
  'name' | 'version' | 'description' | 'tags' | 'price' | 'allow' | 'concurrency' | 'rateLimit' | 'policies'
>

/** Runs workflows as tasks of one node. It needs no stopping: its runs rest when the node stops. */
export interface Engine {
  /** Resolves with the run's id once the run is on disk. It goes on without its caller, and after a restart. */
  start(workflow: Workflow, options?: StartOptions): Promise<string>
  /** As `call`: the output and the final Receipt, or an error that has it. `signal` ends the wait, not the run. */
  result(id: string, options?: { signal?: AbortSignal }): Promise<CallResult>
  view(id: string): Promise<RunView>
  /**
   * With an id: that run as it is now, then whenever it has changed, up to its end. Without one: every run
   * that is under way, until `signal` aborts. A slow reader gets the latest state, and no backlog.
   */
  watch(id?: string, options?: { signal?: AbortSignal }): AsyncIterable<RunView>
  /** Newest first. */
  runs(filter?: RunFilter): Promise<{ runs: RunSummary[]; next?: string }>
  /** Resolves, once the decision is on disk, with the step that it was for and the receipt that links it. */
  decide(id: string, decision: Decision): Promise<{ step: string; receipt: Receipt }>
  /** Resolves when the run has ended. One that has ended already stays as it is. */
  cancel(id: string): Promise<RunView>
  /** Serves a workflow until `node.withdraw`. Each call is a run here, and only this node decides its approvals. */
  provide(workflow: Workflow, options: ServeOptions): Promise<Match>
}
