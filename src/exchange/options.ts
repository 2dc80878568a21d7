import type { Claims } from '../evidence/claims.js'
import type { TaskReport } from '../evidence/report.js'
import type { DiscoverQuery } from '../discovery/views.js'
import type { Content } from '../objects/content.js'
import type { Price, Slo } from '../objects/generated/types.js'
import type { PriceLike } from '../objects/price.js'
import type { Receipt } from '../objects/receipt.js'
import type { Io } from '../schema/io.js'
import type { ValueOf } from './io-types.js'

// What users pass to the exchange and get from it.

type Awaitable<T> = T | Promise<T>

export interface ProvideOptions<
  Input extends Io = Io,
  Output extends Io = Io,
  Streamed extends boolean = boolean
> {
  name: string
  /** A semantic version. Default `1.0.0`. */
  version?: string
  description?: string
  /** How a workflow's step calls it, such as `Summarize(section)`. It is part of the contract. */
  signature?: string
  /** Default `text/plain`. */
  input?: Input
  /** Default `text/plain`. For a stream, it describes each chunk. */
  output?: Output
  /** Running a task twice does no harm, so another provider may be tried when one is lost. */
  idempotent?: boolean
  /**
   * A task that a crash or a stop interrupts stays open, and the handler is entered again for it once the
   * capability is provided again. Its keyed calls and its questions then give what they gave before.
   */
  resumable?: boolean
  sideEffects?: 'none' | 'read' | 'write'
  tags?: string[]
  /** Default: free. */
  price?: PriceLike
  /** The least that a counter may bring the price down to. Default: the price is firm. */
  reserve?: PriceLike
  /** Sets the price task by task, in place of `price`. Undefined declines. */
  quote?: (request: QuoteRequest) => Awaitable<PriceLike | undefined>
  /** Answers a counter with a new price, in place of the default. Undefined walks away. */
  negotiate?: (counter: Counter) => Awaitable<PriceLike | undefined>
  slo?: Slo
  features?: string[]
  /** `sunset` is a date, or ISO 8601 text. */
  deprecated?: { successor?: string; sunset?: Date | string }
  /**
   * Who may call, beside this node: DIDs, and claims such as `{ role: 'doctor' }` that a trusted issuer
   * has attested. Default: anyone. With `[]` nothing is advertised.
   */
  allow?: (string | Claims)[] | 'anyone'
  /** How many tasks one caller may start in `per` milliseconds. Past it, it gets `OVERLOADED`. */
  rateLimit?: { tasks: number; per: number }
  /** Labels or CIDs. They become part of the contract, and bind every task. */
  policies?: string[]
  /** Tasks that may run at once. Past it, callers get `OVERLOADED`. Default 1,024, of which 256 for one caller. */
  concurrency?: number
  /** Give the handler its input as `Content` to iterate over, so that it need not fit in memory. */
  streamInput?: Streamed
  /** In bytes. Default 64 MiB, or 4 GiB with `streamInput`. */
  maxInputSize?: number
  /** The hash of the program behind the handler, as `sha256:` and hex, for its receipts. */
  code?: string | (() => Awaitable<string>)
}

export interface QuoteRequest {
  requester: string
  /** In bytes. The Offer covers no larger input. */
  inputSize: number
  /** Tasks of this capability that are running now. */
  running: number
}

export interface Counter {
  requester: string
  /** The price of the standing Offer. */
  asked: Price
  /** What the requester would pay. */
  bid: Price
  /** From 1. */
  round: number
}

export interface Progress {
  /** From 0 to 1. */
  fraction?: number
  message?: string
}

/** An earlier, completed task of the same conversation. */
export interface Turn {
  input: unknown
  output: unknown
  receipt: Receipt
}

/** What a handler knows of its task, and can do with it. */
export interface Task {
  readonly id: string
  readonly trace: string
  readonly requester: string
  /** The media type in which the input came. */
  readonly inputType: string
  /** The feature flags that the Offer agreed. */
  readonly features: string[]
  readonly conversation: string | undefined
  /** When the task fails with `TIMEOUT`, by this node's clock. */
  readonly deadline: Date
  /** Whether a `resumable` handler has been entered for this task before, in an earlier run of the node. */
  readonly resumed: boolean
  /** Aborts when the task is cancelled, passes its deadline, or the node stops. */
  readonly signal: AbortSignal
  /** A number is the fraction that is done. Only the latest report is sure to arrive. */
  progress(report: number | string | Progress, message?: string): void
  /** Delegates work on the same trace. It ends when this task does, and this task's receipt links its receipt. */
  call<Output = unknown>(
    target: Target,
    input?: unknown,
    options?: DelegateOptions
  ): Promise<CallResult<Output>>
  /** Asks the requester for more input, and waits for the answer. One question at a time. */
  ask<Answer = unknown>(question: unknown): Promise<Answer>
  /** The last 100 turns that this requester has had with this node in this conversation, oldest first. */
  history(): Promise<Turn[]>
  /**
   * @internal Counts these stored files among the task's data, to be kept and erased with it. That data is then
   * kept no longer than these policies allow, though their rules do not bind the task.
   */
  hold(data: { files?: string[]; policies?: string[] }): Promise<void>
  /** @internal The receipt once it is on disk, and why the task failed if it did. It comes after the handler, which must not wait for it. */
  ended(): Promise<{ receipt: Receipt; reason?: string }>
}

/** An async generator streams its output, chunk by chunk. */
export type Handler<Input extends Io = Io, Output extends Io = Io, Streamed extends boolean = false> = (
  input: Streamed extends true ? Content : ValueOf<Input, 'input'>,
  task: Task
) => Awaitable<ValueOf<Output, 'output'> | Content | AsyncIterable<ValueOf<Output, 'output'> | Content>>

/** A name, a contract's CID, or a query. */
export type Target = string | DiscoverQuery

/** A provider's signed terms, with the requester's view of them. */
export interface Offer {
  cid: string
  provider: string
  capability: { cid: string; name: string; version: string }
  price: Price
  slo?: Slo
  features: string[]
  /** The CIDs of the policies that it binds. */
  policies: string[]
  /** How many tasks it covers. */
  tasks: number
  /** ISO 8601. */
  expires: string
  /** How many counters led to it. */
  round: number
}

export interface ScoredOffer extends Offer {
  /** The weighted mean of `scores`, from 0 to 1. */
  score: number
  /** A criterion for which nothing is known of this provider scores 0. */
  scores: Record<string, number>
}

export interface ChoiceOptions {
  signal?: AbortSignal
  /** Milliseconds for the whole call. Default: 10 s to find a provider, and 5 minutes for the task. */
  timeout?: number
  /** Who may be sent the input. Default: nodes on this machine, trusted ones, and members of the private overlay. */
  provider?: string | string[]
  /** Labels or CIDs. They bind the task, and all work that is delegated from it. */
  policies?: string[]
  /** Claims that a trusted issuer must have made about the provider. */
  attested?: Claims
  minTrust?: number
  /** The budget for one task. A dearer Offer that is open to negotiation gets this as a counter. */
  maxPrice?: PriceLike
  /** Weights over `price`, `latency`, `trust` and quality signals, attested or from `signals`. Default `{ price: 4, trust: 1 }`. */
  optimize?: Record<string, number>
  /** The caller's own quality signals for an Offer, each from 0 to 1. */
  signals?: (offer: Offer) => Record<string, number>
  /** Answers each Offer, in place of the default. A price is a counter. */
  negotiate?: (offer: Offer) => Awaitable<'accept' | 'walk' | PriceLike>
  /** Send the Intent to the whole overlay, not only to the providers that discovery finds. */
  broadcast?: boolean
  /** Choose once `count` Offers have come, or `wait` ms after the first. Default: all that were asked, and 500. */
  gather?: { count?: number; wait?: number }
}

export interface AttendOptions {
  signal?: AbortSignal
  onProgress?: (progress: Progress) => void
  /** Answers the handler's questions. Without it, a question is an `INPUT_REQUIRED` error and the task waits. */
  onQuestion?: (question: unknown) => unknown
}

export interface TaskOptions extends AttendOptions {
  timeout?: number
  /** A W3C trace id, to join a trace that exists. Default: a new one. */
  trace?: string
  /** @internal The span of that trace from which the call is made. It is kept on this node alone, unsigned. */
  callerSpan?: string
  /** The same key gives the same task and receipt, also across restarts. */
  idempotencyKey?: string
  /** Tasks with the same name here go to the same provider, whose handler can read the earlier ones. */
  conversation?: string
}

export interface CallOptions extends ChoiceOptions, TaskOptions {}

export interface DelegateOptions extends Omit<CallOptions, 'trace'> {
  /** Only in a `resumable` handler. The key belongs to its task, and gives the same child after a restart. */
  idempotencyKey?: string
  /** The most that all the calls of this task may cost together, those that are running or lost included. */
  budget?: PriceLike
}

export interface CallResult<Output = unknown> {
  /**
   * A string for a text type, the parsed value for JSON, `Part[]` for multipart, and bytes otherwise.
   * A stream's chunks are joined, or listed if they are JSON. Past 64 MiB it is a `StoredFile`.
   */
  output: Output
  /** The output's media type. */
  type: string
  receipt: Receipt
}

/** Leaving the loop early cancels a task that `node.stream` started. */
export interface TaskStream<Chunk = unknown> extends AsyncIterable<Chunk> {
  /** The media type of the latest chunk. */
  readonly type: string | undefined
  /** Set once the loop has ended. */
  readonly receipt: Receipt | undefined
}

export interface TaskStatus extends Omit<TaskReport, 'status'> {
  /** Never `open`: a task that has not ended is `running`, or waits for an answer. */
  status: Exclude<TaskReport['status'], 'open'> | 'running' | 'input-required'
  progress?: Progress
  question?: unknown
}

/** A task that a resumable one delegated, as the log has it. */
export interface ChildReport extends TaskReport {
  idempotencyKey: string
  /** Whether its contract says that running it again does no harm. */
  idempotent: boolean
}

/** A task that this node requested, in this run or an earlier one. A signal here ends the wait, not the task. */
export interface TaskHandle {
  readonly id: string
  status(): Promise<TaskStatus>
  /** Its input, as a handler gets it. */
  input<Input = unknown>(): Promise<Input>
  /** For a resumable task that this node runs or ran: the child that holds each key, or the given one. */
  children(idempotencyKey?: string): AsyncIterable<ChildReport>
  result<Output = unknown>(options?: AttendOptions): Promise<CallResult<Output>>
  /** From chunk number `from`, which is 0 by default. */
  stream<Chunk = unknown>(options?: AttendOptions & { from?: number }): TaskStream<Chunk>
  /** Answers the open question. Resolves once the answer is on disk here; it is delivered when it can be. */
  reply(answer: unknown): Promise<void>
  /** Resolves when the task has ended, or when the provider could not be reached in time. */
  cancel(): Promise<TaskStatus>
}

export interface QuorumOptions extends Omit<CallOptions, 'idempotencyKey' | 'conversation' | 'onQuestion'> {
  /** How many different providers run the task. */
  providers: number
  /** How many must agree. Default: more than half. */
  agree?: number
  /** Default: deep equality. */
  equal?: (one: unknown, other: unknown) => boolean
}

export interface QuorumResult<Output = unknown> extends CallResult<Output> {
  /** The providers that gave this output. */
  agreed: string[]
  /** Every receipt, of the providers that differed, failed or were cancelled too. All are on one trace. */
  receipts: Receipt[]
}
