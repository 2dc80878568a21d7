/** Bounds on public objects and their labels. */
export const OBJECT_LIMITS = {
  /** One public object, as DAG-CBOR. */
  bytes: 512 * 1024,
  /** Objects that a node keeps. Each takes one of the DHT records that a peer holds for it. */
  kept: 4096,
  /** Labels of objects and contracts. */
  labels: 16_384,
  /** What the labels that were used lately take in memory. */
  labelCacheBytes: 8 * 1024 * 1024,
  /** `object.get` requests from one peer. */
  rate: { perSecond: 50, burst: 500 }
} as const

/** Bounds on agents that provide over the HTTP API. */
export const AGENT_LIMITS = {
  /** Agents that are connected at once. */
  connected: 256,
  /** Tasks that one agent has at once, unless it says otherwise. */
  concurrency: 64
} as const

/** Bounds on extension messages. */
export const MESSAGE_LIMITS = {
  /** Handlers of one node. */
  handlers: 1024,
  /** Messages that one handler has not finished with. */
  pending: 256,
  /** Milliseconds that a sender waits for the node that it addressed, by default. */
  timeout: 30_000,
  /** Addressed messages from one peer. */
  rate: { perSecond: 200, burst: 1000 }
} as const
