/** A signed event, or one writer's value for a key. Anyone in the overlay can send one, so look at `sender`. */
export interface Observation {
  /** The channel or key. */
  name: string
  /** Any JSON value. Absent where `state.watch` reports a deletion. */
  value?: unknown
  sender: string
  /** The sender's time, ISO 8601. */
  time: string
  /** The CID of its envelope. */
  cid: string
}

/** A prefix such as `jobs` covers `jobs` and `jobs.done`, but not `jobsite`. Without one, everything is covered. */
export interface Observing {
  /** Reaches the subscribers that are in the overlay now. It is not kept. */
  publish(channel: string, value: unknown): Promise<void>
  /** Hears from the moment of this call, until the loop is left, `signal` aborts or the node stops. */
  subscribe(prefix?: string, options?: { signal?: AbortSignal }): AsyncIterable<Observation>
  /** For each key, the last value that each writer has signed. Nodes that join later receive it. */
  readonly state: {
    set(key: string, value: unknown): Promise<void>
    delete(key: string): Promise<void>
    /** Ordered by key, then by writer. */
    get(prefix?: string): Promise<Observation[]>
    /** Gives the values that stand now, then every change. */
    watch(prefix?: string, options?: { signal?: AbortSignal }): AsyncIterable<Observation>
  }
}

/** A message of a type that a domain has added. It fits its schema, but anyone can send one, so look at `sender`. */
export interface Message {
  /** The CID of its JSON Schema. */
  type: string
  value: unknown
  sender: string
  /** It was sent to this node alone. */
  direct: boolean
  /** The sender's time, ISO 8601. */
  time: string
  /** The CID of its envelope. */
  cid: string
}

export type MessageHandler = (message: Message) => unknown

export interface SendOptions {
  /** A DID. Default: every node of the overlay that handles the type now. */
  to?: string
  /** With `to`: the type of the reply that is expected. */
  reply?: string
  signal?: AbortSignal
  /** Milliseconds. Default 30,000. */
  timeout?: number
}

export interface Sent {
  /** The CID of the message's envelope. */
  cid: string
  reply?: Message
}

export interface HandleOptions {
  /** What the handler returns for a direct message is its reply, of this type. */
  reply?: string
  signal?: AbortSignal
}

/** A type is the CID or the label of a JSON Schema that is a public object. */
export interface Messages {
  /** With `to`, it resolves once that node's handlers have ended, and fails if they do or if it has none. */
  send(type: string, value: unknown, options?: SendOptions): Promise<Sent>
  /** Resolves once the handler is in place. It stays until `signal` aborts or the node stops. */
  handle(type: string, handler: MessageHandler, options?: HandleOptions): Promise<void>
  /** As `handle`, for a loop. It hears from the moment that it resolves. */
  subscribe(type: string, options?: { signal?: AbortSignal }): Promise<AsyncIterable<Message>>
}
