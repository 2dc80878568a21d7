import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { DiscoverQuery } from '../discovery/views.js'
import type { Slo } from '../objects/generated/types.js'
import type { PriceLike } from '../objects/price.js'
import type { Receipt } from '../objects/receipt.js'
import type { Io } from '../schema/io.js'

type Side = 'input' | 'output'

/** A handler gets what a schema gives out, and returns what a schema takes in. */
type FormValue<Form, Of extends Side> = Form extends StandardSchemaV1
  ? Of extends 'input'
    ? StandardSchemaV1.InferOutput<Form>
    : StandardSchemaV1.InferInput<Form>
  : Form extends { type: `${string}/${string}`; schema: infer Schema extends StandardSchemaV1 }
    ? FormValue<Schema, Of>
    : Form extends { type: infer Type extends `${string}/${string}` }
      ? FormValue<Type, Of>
      : Form extends `text/${string}` | `${string}${'/' | '+'}${'xml' | 'yaml'}${string}`
        ? string
        : Form extends `${string}json${string}` | `${'*' | 'multipart'}/${string}` | `application/*`
          ? unknown
          : Form extends `${string}/${string}`
            ? Uint8Array
            : unknown

export type ValueOf<Forms extends Io, Of extends Side> = FormValue<
  Forms extends readonly (infer Form)[] ? Form : Forms,
  Of
>

export interface ProvideOptions<Input extends Io = Io, Output extends Io = Io> {
  name: string
  /** A semantic version. Default `1.0.0`. */
  version?: string
  description?: string
  /** Default `text/plain`. */
  input?: Input
  /** Default `text/plain`. */
  output?: Output
  /** Running a task twice does no harm, so another provider may be tried when one is lost. */
  idempotent?: boolean
  sideEffects?: 'none' | 'read' | 'write'
  tags?: string[]
  /** Default: free. */
  price?: PriceLike
  slo?: Slo
  features?: string[]
  /** `sunset` is a date, or ISO 8601 text. */
  deprecated?: { successor?: string; sunset?: Date | string }
  /** The DIDs that may call, beside this node. Default: anyone. With `[]` nothing is advertised. */
  allow?: string[]
  /** Tasks that may run at once. Past it, callers get `OVERLOADED`. Default 256. */
  concurrency?: number
  /** The hash of the program behind the handler, as `sha256:` and hex, for its receipts. */
  code?: string | (() => string | Promise<string>)
}

/** What a handler knows of its task. */
export interface Task {
  readonly id: string
  readonly trace: string
  readonly requester: string
  /** The media type in which the input came. */
  readonly inputType: string
  /** Aborts when the task is cancelled, passes its deadline, or the node stops. */
  readonly signal: AbortSignal
}

export type Handler<Input extends Io = Io, Output extends Io = Io> = (
  input: ValueOf<Input, 'input'>,
  task: Task
) => ValueOf<Output, 'output'> | Promise<ValueOf<Output, 'output'>>

/** A name, a contract's CID, or a query. */
export type Target = string | DiscoverQuery

export interface CallOptions {
  signal?: AbortSignal
  /** Milliseconds for the whole call. Default: 10 s to find a provider, and 5 minutes for the task. */
  timeout?: number
  /** Who may be sent the input. Default: only this node, and peers on a direct loopback connection. */
  provider?: string | string[]
  maxPrice?: PriceLike
  /** Weights for choosing among Offers, such as `{ price: 1, latency: 3 }`. */
  optimize?: Record<string, number>
  /** A W3C trace id, to join a trace that exists. Default: a new one. */
  trace?: string
}

export interface CallResult<Output = unknown> {
  /** A string for a text type, the parsed value for JSON, and bytes otherwise. */
  output: Output
  /** The output's media type. */
  type: string
  receipt: Receipt
}
