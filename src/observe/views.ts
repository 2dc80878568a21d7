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
