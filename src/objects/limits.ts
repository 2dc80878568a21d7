const KiB = 1024
const MiB = 1024 * KiB
const GiB = 1024 * MiB
const SECOND = 1000
const MINUTE = 60 * SECOND
const DAY = 24 * 60 * MINUTE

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
  /** A checkpoint with all its signatures, in characters. */
  checkpointText: 16 * KiB,
  /** How far two clocks may differ. */
  clockSkew: 1 * MINUTE,
  /** The longest that an envelope with an expiry may claim to last. */
  envelopeLifetime: 60 * MINUTE,
  /** How long a Discover, Intent or TaskStart stays fresh. */
  requestLifetime: 30 * SECOND,

  // Store
  /** Receipts in one page at most. */
  receiptPage: 1000,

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

  // Negotiation
  /** How long an Offer stands. */
  offerLifetime: 10 * MINUTE,
  /** How long an Offer stands whose price was quoted for one task. */
  quoteLifetime: 2 * MINUTE,
  /** A requester stops using an Offer this long before it expires. */
  offerMargin: 5 * SECOND,
  /** Tasks that one Offer covers at most. */
  offerTasks: 65_536,
  /** Offers that a provider keeps open for one requester. */
  offersPerPeer: 2048,
  /** Offers that a provider keeps open in all, and that a requester holds for `accept`. */
  openOffers: 16_384,
  /** Intents and counters that one peer may send in a second. */
  intentsPerSecond: 1000,
  /** Broadcast Intents that a provider answers at once. */
  broadcastsAtOnce: 32,
  /** How many later tasks may overtake one under the same Offer. */
  ordinalLag: 4096,
  /** Providers that get one Intent, and Offers that are taken for a broadcast. */
  bidders: 16,
  /** How long a provider has to answer an Intent or a counter, dialling included. */
  bidTimeout: 5 * SECOND,
  /** After the first Offer, how long a requester waits for the others. */
  offerWindow: 500,
  /** How long a provider that made no Offer is left alone. */
  bidBackoff: 1 * SECOND,
  /** Counters to one Offer. */
  negotiationRounds: 4,
  /** Targets, contracts and providers that a requester remembers, each. */
  remembered: 1024,

  // Tasks
  /** How long a task has, unless the caller says otherwise. */
  taskTimeout: 5 * MINUTE,
  /** The longest that a task may be given, and how long after that its receipt is still asked for. */
  longestTask: 7 * DAY,
  /** Tasks of one capability that run at once, unless the provider says otherwise. */
  concurrency: 1024,
  /** The share of that default which one requester may hold. */
  concurrencyPerPeer: 256,
  /** The bounds of the time to retry that a full provider names. */
  shortestRetry: 100,
  longestRetry: 2 * SECOND,
  /** Providers that an idempotent call may lose before it gives up. */
  failovers: 3,
  /** How long a call tries to reach its provider again before it records an unknown outcome. */
  reconnectGrace: 3 * SECOND,
  /** How long a requester waits for the Receipt after it cancelled, or after the deadline. */
  receiptGrace: 2 * SECOND,
  /** How long past that a result may go on arriving. */
  overtime: 10 * MINUTE,
  /** How long a stopping node lets running tasks finish, unless told otherwise. */
  drainTimeout: 5 * SECOND,
  /** How long a draining node waits for the next request of a requester that is fetching a result. */
  collectionPause: 500,
  /** Tasks above a delegated one. */
  delegationDepth: 8,
  /** Tasks that one task may delegate. */
  children: 20_000,
  /** The envelopes of all the work that was delegated under one receipt. */
  delegatedEvidenceBytes: 64 * MiB,
  /** Questions that one task may ask. */
  questions: 256,
  /** Earlier turns of a conversation that a handler is given. */
  turns: 100,

  // Events and shared state
  /** One event or value, as JSON. */
  observedBytes: 16 * KiB,
  /** Keys for which one writer has a value. */
  statePerWriter: 1024,
  /** The values of other writers that a node holds, and their envelopes in all. */
  stateValues: 16_384,
  stateBytes: 32 * MiB,
  /** How often the state is compared with that of a random peer. */
  stateRepair: 30 * SECOND,
  /** How long a new peer also gets events directly, while gossip finds its way to it. */
  newcomer: 5 * SECOND,
  /** Unread events at which a subscription fails. */
  unreadEvents: 4096,
  /** Events that are remembered so that each is delivered once. */
  seenEvents: 65_536,

  // Streams and files
  /** How far a stream may run ahead of its reader. */
  windowChunks: 64,
  windowBytes: 1 * MiB,
  /** Chunks in one stream. */
  streamChunks: 10_000_000,
  /** Parts in one input or output. */
  parts: 1024,
  /** A message larger than this travels apart from the small ones. */
  bulkBytes: 256 * KiB,
  /** The largest file, or joined stream, that is handed over as one value in memory. */
  loadedBytes: 64 * MiB,
  /** The largest output or stream, and by default the largest input to a handler that reads it as a stream. */
  transferBytes: 4 * GiB,
  /** The largest file. */
  fileBytes: 64 * GiB,
  /** How long one chunk of a file may take, and so how long a provider waits for a requester that has gone. */
  fileSilence: 1 * MINUTE,
  /** Chunks of a file that are asked for at once. */
  fileWindow: 4
} as const
