const KiB = 1024
const MiB = 1024 * KiB
const SECOND = 1000
const MINUTE = 60 * SECOND

/** Every bound and default wait. Sizes are bytes and times are milliseconds. docs/limits.md mirrors it. */
export const LIMITS = {
  // Objects
  /** Any envelope but a Receipt. */
  envelopeBytes: 64 * KiB,
  /** A Receipt, which links all its delegated work. */
  receiptBytes: 1 * MiB,
  /** Lists and maps inside one another, in an envelope, a schema or a JSON payload. */
  nesting: 64,
  /** One JSON Schema, as DAG-CBOR. */
  schemaBytes: 128 * KiB,
  /** The data of one input, output or chunk that travels inside a message. */
  payloadBytes: 8 * MiB,
  /** The text of an error that goes to a peer, in characters. */
  errorText: 2000,
  /** Public keys whose check is remembered. */
  checkedKeys: 4096,
  /** How far two clocks may differ. */
  clockSkew: 1 * MINUTE,
  /** The longest that an envelope with an expiry may claim to last. */
  envelopeLifetime: 60 * MINUTE,
  /** How long a Discover, Intent or TaskStart stays fresh. */
  requestLifetime: 30 * SECOND,

  // Network
  /** One frame on a peer's stream. */
  frameBytes: 10 * MiB,
  /** Requests of one peer that are being answered at once. */
  requestsPerPeer: 1024,

  // Discovery
  /** Matches in one page of `discover`. */
  pageSize: 100,
  /** How long `discover` waits, and how long `call` looks for a provider. */
  discoverTimeout: 10 * SECOND,

  // Exchange
  /** How long a task has, unless the caller says otherwise. */
  taskTimeout: 5 * MINUTE,
  /** How long an Offer stands. */
  offerLifetime: 10 * MINUTE,
  /** Tasks that one Offer covers at most. */
  offerTasks: 65_536,
  /** Offers that a provider keeps open for one requester. */
  offersPerPeer: 256,
  /** Requesters for whom a provider keeps Offers open. */
  offerPeers: 1024,
  /** Providers that get one Intent. */
  bidders: 16,
  /** After the first Offer, how long a requester waits for the others. */
  offerWindow: 500,
  /** Targets for which a requester remembers Offers. */
  rememberedTargets: 1024,
  /** Tasks of one capability that run at once, unless the provider says otherwise. */
  concurrency: 256,
  /** How long a requester tries to reach a provider again before it records an unknown outcome. */
  reconnectGrace: 3 * SECOND,
  /** How long a requester waits for the Receipt after it cancelled, or after the deadline. */
  receiptGrace: 2 * SECOND,
  /** How long a stopping node lets running tasks finish. */
  drainTimeout: 10 * SECOND
} as const
