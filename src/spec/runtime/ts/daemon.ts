import {
  type CallOptions,
  type CallResult,
  Content,
  type Contract,
  type Offer,
  PervasiveError,
  type PolicyView,
  type Receipt,
  type Target,
  type TaskStream
} from 'pervasive-link'
import { Connection } from './connection.js'
import { kindOf } from './values.js'

/** What a client needs. An embedded node has it, and so does a `Daemon`. */
export interface Requester {
  offers(target: Target, options: CallOptions): Promise<Offer[]>
  contract(cid: string): Promise<Contract>
  readonly policy: { list(): Promise<PolicyView[]> }
  call(target: Target, input: unknown, options: CallOptions): Promise<CallResult>
  stream(target: Target, input: unknown, options: CallOptions): TaskStream
}

interface Encoded {
  type: string
  value: unknown
  encoding?: 'base64' | 'file' | undefined
}

type TaskEvent =
  { event: 'progress' } | ({ event: 'chunk'; index: number } & Encoded) | { event: 'done'; receipt: Receipt }

/** The daemon sends a larger chunk as several lines, all but the last of this size. */
const PIECE_BYTES = 64 * 1024

/** The daemon of a data folder on this machine: by default `$PERVASIVE_DIR`, or the platform's. */
export class Daemon implements Requester {
  readonly policy = {
    list: async (): Promise<PolicyView[]> =>
      (await this.#connection.json<{ policies: PolicyView[] }>('/v1/policies')).policies
  }
  readonly #connection: Connection

  constructor(dir?: string) {
    this.#connection = new Connection(dir)
  }

  /** A trace as a CAR file, with its inputs and outputs. A receipt's CID names its trace too. */
  exportTrace(trace: string): Promise<Uint8Array> {
    return this.#connection.bytes(`/v1/traces/${encodeURIComponent(trace)}/export`)
  }

  async offers(target: Target, { signal, ...options }: CallOptions): Promise<Offer[]> {
    return (await this.#connection.json<{ offers: Offer[] }>('/v1/offers', { target, ...options }, signal))
      .offers
  }

  contract(cid: string): Promise<Contract> {
    return this.#connection.json(`/v1/contracts/${encodeURIComponent(cid)}`)
  }

  async call(target: Target, input: unknown, { signal, ...options }: CallOptions): Promise<CallResult> {
    const body = { target, ...options, ...encode(input) }
    const { output, encoding, type, receipt } = await this.#connection.json<
      CallResult & Pick<Encoded, 'encoding'>
    >('/v1/call', body, signal)
    return { output: await this.#decode({ type, value: output, encoding }), type, receipt }
  }

  stream(target: Target, input: unknown, { signal, ...options }: CallOptions): TaskStream {
    const events = this.#connection.lines<TaskEvent>(
      '/v1/stream',
      { target, ...options, ...encode(input) },
      signal
    )
    const stream: { -readonly [Key in keyof TaskStream]: TaskStream[Key] } = {
      type: undefined,
      receipt: undefined,
      [Symbol.asyncIterator]: () => this.#chunks(events, stream)
    }
    return stream
  }

  async *#chunks(
    events: AsyncIterable<TaskEvent>,
    stream: { type: string | undefined; receipt: Receipt | undefined }
  ): AsyncGenerator<unknown> {
    const pieces: Uint8Array[] = []
    let index = 0
    for await (const event of events) {
      if (pieces.length > 0 && (event.event !== 'chunk' || event.index !== index))
        yield Buffer.concat(pieces.splice(0))
      if (event.event === 'done') stream.receipt = event.receipt
      if (event.event !== 'chunk') continue
      index = event.index
      stream.type = event.type
      const value = await this.#decode(event)
      if (!(value instanceof Uint8Array)) {
        yield value
        continue
      }
      pieces.push(value)
      if (value.length !== PIECE_BYTES) yield Buffer.concat(pieces.splice(0))
    }
    if (stream.receipt === undefined) throw new PervasiveError('CONNECTION_LOST', 'The stream ended early')
  }

  async #decode({ type, value, encoding }: Encoded): Promise<unknown> {
    if (encoding === 'base64') return Buffer.from(String(value), 'base64')
    if (encoding === 'file')
      return this.#connection.bytes(`/v1/files/${encodeURIComponent(String(value))}/data`)
    if (kindOf(type) !== 'parts' || !Array.isArray(value)) return value
    return Promise.all(
      value.map(async (part: Encoded) => ({ type: part.type, value: await this.#decode(part) }))
    )
  }
}

function encode(input: unknown): object {
  if (input instanceof Content) return { type: input.type, ...encodeValue('input', input.data) }
  // Parts without bytes are JSON as they stand.
  if (!Array.isArray(input) || !input.some((part) => part?.value instanceof Uint8Array))
    return encodeValue('input', input)
  return { parts: input.map(({ type, value }) => ({ type, ...encodeValue('value', value) })) }
}

function encodeValue(key: string, value: unknown): object {
  if (!(value instanceof Uint8Array)) return { [key]: value }
  return { [key]: Buffer.from(value).toString('base64'), encoding: 'base64' }
}
