const KiB = 1024
const MiB = 1024 * KiB
const GiB = 1024 * MiB
const MS = 1
const SECOND = 1000 * MS
const MINUTE = 60 * SECOND
const HOUR = 60 * MINUTE
const DAY = 24 * HOUR

// Every bound and default wait, by layer. Sizes are bytes and times are milliseconds.
// `node test/limits/page.mjs` writes docs/limits.md from this file. A table's first sentence is its title there, and
// `@past` marks a limit that a user or a peer can meet, and says what happens then.

/** Calls, tasks and their messages. */
export const LIMITS = {
  // Objects
  /** Any envelope but a Receipt. @past TOO_LARGE */
  envelopeBytes: 64 * KiB,
  /** A Receipt, which links all its delegated work. @past TOO_LARGE */
  receiptBytes: 1 * MiB,
  /** Lists and maps inside one another, in an envelope, a schema or a JSON payload. @past TOO_DEEP, or INVALID_INPUT or INVALID_OUTPUT for JSON */
  nesting: 64,
  /** Values, keys and tags in one frame or Payload. It is above what a Payload's bytes beside its data can hold. @past TOO_LARGE */
  cborItems: 400_000,
  /** The memory that the JSON of one request, payload or joined stream is reckoned to take once parsed: this much, or so many times its length if that is more. A million empty maps fit, and ordinary records at any length. @past INVALID_INPUT or INVALID_OUTPUT; TOO_LARGE from a client */
  jsonMemory: 72 * MiB,
  jsonGrowth: 6,
  /** One JSON Schema, as DAG-CBOR. @past INVALID_SCHEMA */
  schemaBytes: 128 * KiB,
  /** The data of one input, output or chunk that travels inside a message. @past it travels as a file; TOO_LARGE from a peer */
  payloadBytes: 8 * MiB,
  /** The text of an error that goes to a peer, in characters. @past it is cut */
  errorText: 2000,
  /** The characters of an error's text that are cleaned of paths and stack lines before it is cut. */
  errorScan: 20_000,
  /** Public keys whose check is remembered. */
  checkedKeys: 4096,
  /** A checkpoint with all its signatures, in characters. @past MALFORMED */
  checkpointText: 16 * KiB,
  /** How many times over the verifier reads a file's size in payloads, to decide its tasks' rules again. @past TOO_LARGE */
  evidenceRereads: 32,
  /** Steps that it spends on those rules in all: this many, and so many more for each byte of the file. `maxSteps` changes it. @past TOO_LARGE */
  evidenceSteps: 2 ** 30,
  evidenceStepsPerByte: 2048,
  /** How far two clocks may differ. @past CLOCK_SKEW */
  clockSkew: 1 * MINUTE,
  /** The longest that an envelope with an expiry may claim to last. @past MALFORMED */
  envelopeLifetime: 60 * MINUTE,
  /** How long a Discover, Intent or TaskStart stays fresh. @past EXPIRED */
  requestLifetime: 30 * SECOND,

  // Store
  /** Receipts in one page at most. @past INVALID_ARGUMENT */
  receiptPage: 1000,

  // Network
  /** One frame on a peer's stream. @past TOO_LARGE; a peer's stream is reset */
  frameBytes: 10 * MiB,
  /** Requests of one peer that are being answered at once. @past OVERLOADED */
  requestsPerPeer: 1024,

  // Discovery
  /** Matches in one page of `discover`. @past INVALID_ARGUMENT */
  pageSize: 100,
  /** How long `discover` waits, and how long `call` looks for a provider. @past an incomplete result, or NO_PROVIDER */
  discoverTimeout: 10 * SECOND,

  // Negotiation
  /** How long an Offer stands. @past OFFER_INVALID; `call` negotiates again */
  offerLifetime: 10 * MINUTE,
  /** How long an Offer stands whose price was quoted for one task. @past OFFER_INVALID; `call` negotiates again */
  quoteLifetime: 2 * MINUTE,
  /** A requester stops using an Offer this long before it expires. */
  offerMargin: 5 * SECOND,
  /** Tasks that one Offer covers at most. @past OFFER_INVALID; `call` negotiates again */
  offerTasks: 65_536,
  /** Offers that a provider keeps open for one requester. @past the oldest is dropped */
  offersPerPeer: 2048,
  /** Offers that a provider keeps open in all, and that a requester holds for `accept`. @past the oldest is dropped */
  openOffers: 16_384,
  /** Intents and counters that one peer may send in a second. @past OVERLOADED */
  intentsPerSecond: 1000,
  /** Broadcast Intents that a provider answers at once. @past the rest are left out */
  broadcastsAtOnce: 32,
  /** How many later tasks may overtake one under the same Offer. @past OFFER_INVALID; `call` negotiates again */
  ordinalLag: 4096,
  /** Providers that get one Intent, and Offers that are taken for a broadcast. @past the rest are left out */
  bidders: 16,
  /** How long a provider has to answer an Intent or a counter, dialling included. @past the rest are left out */
  bidTimeout: 5 * SECOND,
  /** After the first Offer, how long a requester waits for the others. */
  offerWindow: 500 * MS,
  /** How long a provider that made no Offer is left alone. */
  bidBackoff: 1 * SECOND,
  /** Counters to one Offer. @past the negotiation ends */
  negotiationRounds: 4,
  /** Weights in `optimize`. @past INVALID_ARGUMENT */
  weights: 16,
  /** The pause between two searches of the network for a provider. */
  searchPause: 1 * SECOND,
  /** A provider that was full is given one more task at once for each of these since. */
  probeInterval: 5 * SECOND,
  /** Targets, contracts and providers that a requester remembers, each. */
  remembered: 1024,

  // Tasks
  /** How long a task has, unless the caller says otherwise. @past TIMEOUT */
  taskTimeout: 5 * MINUTE,
  /** The longest that a task may be given, and how long after that its receipt is still asked for. @past INVALID_ARGUMENT; TOO_LARGE from a peer */
  longestTask: 7 * DAY,
  /** Tasks of one capability that run at once, unless the provider says otherwise. @past OVERLOADED */
  concurrency: 1024,
  /** The share of that default which one requester may hold. @past OVERLOADED */
  concurrencyPerPeer: 256,
  /** The bounds of the time to retry that a full provider names. */
  shortestRetry: 100 * MS,
  longestRetry: 2 * SECOND,
  /** Providers that an idempotent call may lose before it gives up. @past the last error is thrown */
  failovers: 3,
  /** How long a call tries to reach its provider again before it records an unknown outcome. @past OUTCOME_UNKNOWN */
  reconnectGrace: 3 * SECOND,
  /** The same for an idempotent call when others have bid. @past another provider is tried */
  failoverGrace: 300 * MS,
  /** The first pause before a lost provider is tried again. It doubles. */
  reconnectPause: 25 * MS,
  /** How often tasks with an unknown outcome are looked at, and the longest wait before one's receipt is asked for again. */
  lostSweep: 1 * SECOND,
  lostLongest: 1 * HOUR,
  /** A task that may skip its first sync is logged all the same once it has run this long. */
  lazyRecord: 250 * MS,
  /** How long a requester waits for the Receipt after it cancelled, or after the deadline. */
  receiptGrace: 2 * SECOND,
  /** How long past that a result may go on arriving. @past TIMEOUT */
  overtime: 10 * MINUTE,
  /** How long a stopping node lets running tasks finish, unless told otherwise. @past the task fails */
  drainTimeout: 5 * SECOND,
  /** How long a draining node waits for the next request of a requester that is fetching a result. */
  collectionPause: 500 * MS,
  /** Tasks above a delegated one. @past TOO_DEEP */
  delegationDepth: 8,
  /** Tasks that one task may delegate. @past TOO_LARGE */
  children: 20_000,
  /** The envelopes of all the work that was delegated under one receipt. @past OUTCOME_UNKNOWN for the task that brings too much */
  delegatedEvidenceBytes: 64 * MiB,
  /** One page of those envelopes. */
  evidencePage: { envelopes: 4096, bytes: 4 * MiB },
  /** Questions that one task may ask. @past TOO_LARGE */
  questions: 256,
  /** Earlier turns of a conversation that a handler is given. @past the rest are left out */
  turns: 100,

  // Policies
  /** Policies that bind one task, and their rules in all. @past POLICY_DENIED */
  policies: 16,
  rules: 128,
  /** The broken rules that one Denial names. */
  deniedRules: 8,
  /** The characters or bytes before a chunk that a run rule sees with it. */
  ruleWindow: 4096,
  /** How often the run rules on time are decided. */
  ruleInterval: 100 * MS,
  /** The next time is at least this many times as long after as the last one took. */
  ruleRest: 100,
  /** How often a node that must learn its overlay's policies looks for a first peer. */
  memberPoll: 50 * MS,
  /** The least that payloads are kept, whatever a policy says, so that a result can be read. */
  shortestRetention: 1 * SECOND,
  /** The same for a stream or a large output, which is read from the store piece by piece. */
  shortestStreamRetention: 30 * SECOND,
  /** Chunks of a stream that is held until a rule has read all of it. @past TOO_LARGE */
  heldChunks: 200_000,
  /** Attestations that a task or a Receipt names. @past the rest are left out */
  citedAttestations: 64,
  /** Successors that are followed from one policy. @past POLICY_DENIED */
  successors: 64,

  // Events and shared state
  /** One event or value, as JSON. @past TOO_LARGE */
  observedBytes: 16 * KiB,
  /** Keys for which one writer has a value. @past TOO_LARGE */
  statePerWriter: 1024,
  /** The values of other writers that a node holds, and their envelopes in all. @past values are dropped */
  stateValues: 16_384,
  stateBytes: 32 * MiB,
  /** How often the state is compared with that of a random peer. */
  stateRepair: 30 * SECOND,
  /** How long a new peer also gets events directly, while gossip finds its way to it. */
  newcomer: 5 * SECOND,
  /** Pushes of events, values or statements that one peer may send in a second, and at once. @past OVERLOADED */
  spreadRate: { perSecond: 200, burst: 2000 },
  /** One page of a sync of the state or of statements. */
  syncPage: { envelopes: 256, bytes: 256 * KiB },
  /** Pages that one peer may ask for in a second, and at once, which is twice what a full table needs. @past OVERLOADED */
  syncRate: { perSecond: 20, burst: 256 },
  /** What a sync with one peer brings that is passed on at once. The rest waits for the others' own syncs. */
  syncedNewsRate: { perSecond: 1, burst: 32 },
  /** Unread events at which a subscription fails. @past OVERLOADED */
  unreadEvents: 4096,
  /** Events that are remembered so that each is delivered once. */
  seenEvents: 65_536,

  // Streams and files
  /** How far a stream may run ahead of its reader. */
  windowChunks: 64,
  windowBytes: 1 * MiB,
  /** Chunks in one stream. @past TOO_LARGE */
  streamChunks: 10_000_000,
  /** Parts in one input or output. @past INVALID_INPUT or INVALID_OUTPUT; MALFORMED from a peer */
  parts: 1024,
  /** A message larger than this travels apart from the small ones. */
  bulkBytes: 256 * KiB,
  /** The largest file, or joined stream, that is handed over as one value in memory. @past TOO_LARGE for an input; an output comes as a file */
  loadedBytes: 64 * MiB,
  /** The largest output or stream, and by default the largest input to a handler that reads it as a stream. @past TOO_LARGE */
  transferBytes: 4 * GiB,
  /** The largest file. @past TOO_LARGE */
  fileBytes: 64 * GiB,
  /** How long one chunk of a file may take, and so how long a provider waits for a requester that has gone. @past the task fails */
  fileSilence: 1 * MINUTE,
  /** The pause before a chunk of a file is asked for again. */
  fileRetry: 250 * MS,
  /** Chunks of a file that are asked for at once. */
  fileWindow: 4
} as const

/** Schemas. */
export const SCHEMA_LIMITS = {
  /** Alternatives of one input or output. @past INVALID_ARGUMENT */
  forms: 8,
  /** Subschemas in one schema. @past INVALID_SCHEMA */
  subschemas: 4096,
  /** The same where it uses `unevaluatedProperties` or `unevaluatedItems`, which compile in quadratic time. @past INVALID_SCHEMA */
  subschemasIfUnevaluated: 512,
  /** Characters in the paths of all its subschemas together. @past INVALID_SCHEMA */
  schemaPaths: 512 * 1024,
  /** Characters in a `$ref` or `$id`, once it is absolute. @past INVALID_SCHEMA */
  referenceLength: 1024,
  /** Characters in one pattern. @past INVALID_SCHEMA */
  patternLength: 2048,
  /** Different patterns in one schema. @past INVALID_SCHEMA */
  patterns: 128,
  /** RE2 instructions of all the patterns in one schema. @past INVALID_SCHEMA */
  patternProgram: 50_000,
  /** One match: the text's length times the pattern's instructions. @past the value is refused */
  patternWork: 2 ** 28,
  /** Characters in a value under any `format` but the two for URIs. @past the value is refused */
  formatLength: 320,
  /** Steps that checking any value may take. @past the value is refused */
  checkSteps: 500_000,
  /** Further steps for each member and character of the value. @past the value is refused */
  checkStepsPerUnit: 256,
  /** The time after which a check is given up, whatever steps it has left. @past the value is refused */
  checkTime: 3 * SECOND,
  /** Compiled schemas that are remembered. */
  validators: 256,
  /** Subschemas and their members that one test of compatibility looks at. @past the types do not match */
  compatibilitySteps: 200_000
} as const

/** The network. */
export const NETWORK_LIMITS = {
  /** The requests of one peer that are being answered at once. @past OVERLOADED */
  requestBytesPerPeer: 64 * MiB,
  /** Requests that one peer may send in a second, and at once, for a method with no rate of its own. @past OVERLOADED */
  methodRate: { perSecond: 50_000, burst: 100_000 },
  /** The time to retry that a peer with too much in flight is given. */
  busyRetry: 100 * MS,
  /** Unsent bytes on a stream at which it stops taking requests. */
  backlogBytes: 1 * MiB,
  /** Unsent replies on a stream at which it is reset. @past it is closed */
  unsentBytes: 128 * MiB,
  /** How far a peer may send ahead of what this node has read, on one stream. */
  streamWindow: 4 * MiB,
  /** How often connections are checked. */
  checkInterval: 1 * SECOND,
  /** The silence after which a peer is pinged, while a request waits on it and otherwise. */
  quietWhileWaiting: 2 * SECOND,
  quietWhileIdle: 15 * SECOND,
  /** How long a ping may go unanswered, or replies unread, before the connection or stream is dropped. @past it is closed */
  silence: 10 * SECOND,
  /** How long a stopping node waits for its last replies to leave. */
  flushTimeout: 2 * SECOND,

  /** Connections in all. @past connections are closed or refused */
  connections: 1024,
  /** Connections above which idle ones are closed. */
  crowdedConnections: 768,
  /** Connections with one peer. @past connections are closed or refused */
  connectionsPerPeer: 8,
  /** Streams of requests on one connection: two lanes, and room to replace each. @past the stream is reset */
  streamsPerConnection: 4,
  /** Kademlia streams on one connection, each way. @past the stream is reset */
  dhtStreams: 256,
  /** Inbound connections from one host in a second, and handshakes under way in all. @past connections are closed or refused */
  handshakes: 256,
  /** How long a connection must be without requests to count as idle. */
  idle: 5 * SECOND,
  /** One dial, with its handshake. @past UNREACHABLE */
  dialTimeout: 10 * SECOND,
  /** One address in a dial that the DHT makes, which tries them in turn. */
  addressTimeout: 4 * SECOND,
  /** The head start of each address of a peer over the next. */
  dialStagger: 250 * MS,
  /** Peers that are dialled at once. @past UNREACHABLE */
  dials: 256,
  /** Addresses of one peer, and the characters in each. @past the rest are left out */
  addressesPerPeer: 16,
  addressText: 512,
  /** Peers whose addresses, ids and rates are kept in memory. */
  trackedPeers: 8192,
  /** Peers that are remembered between runs, and redialled. */
  knownPeers: 64,
  /** Connected peers below which a node keeps looking for more. */
  fewPeers: 4,
  /** Connected peers above which only the configured ones are redialled. */
  enoughPeers: 128,
  /** The first wait before a redial, and the longest for a configured and for a remembered peer. */
  redialFirst: 250 * MS,
  redialConfigured: 5 * SECOND,
  redialRemembered: 1 * MINUTE,
  /** How long a connection must last for the redials to begin again from the first wait. */
  lastingConnection: 1 * SECOND,
  /** How long the DHT and gossip may not dial a peer whose connection was not admitted. */
  turnedAway: 5 * SECOND,
  /** Failed dials in a row, while other peers were in reach, after which a peer is forgotten. */
  redials: 60,

  /** Gossip messages that are taken from one peer in a second, and at once. @past the rest are left out */
  gossipRate: { perSecond: 200, burst: 2000 },
  /** How long invalid gossip counts against the peer that sent it. */
  gossipPenalty: 1 * MINUTE,
  /** One GossipSub RPC, and the unsent gossip for one peer. @past the rest are left out */
  gossipBytes: 4 * MiB,

  /** Peers that hold each provider record: Kademlia's k. */
  replicas: 20,
  /** One walk through the DHT. */
  walkTimeout: 20 * SECOND,
  /** How long one peer has to answer a DHT request. */
  dhtRequestTimeout: 5 * SECOND,
  /** How long new keys are gathered before they are announced together. */
  provideDelay: 20 * MS,
  /** How often keys are announced again, and how long a record lasts. */
  provideInterval: 10 * MINUTE,
  recordLifetime: 30 * MINUTE,
  /** Keys in one `dht.provide`. */
  keysPerRequest: 1024,
  /** Provider records that a node holds for one peer, and in all. @past records are dropped */
  recordsPerPeer: 8192,
  records: 262_144,
  /** Providers in one reply, and in one look-up. @past the rest are left out */
  providersPerReply: 256,
  providersPerLookup: 4096,
  /** Requests of each DHT method that one peer may send in a second, and at once. @past OVERLOADED */
  dhtRate: { perSecond: 200, burst: 1000 },

  /** Relays on which a node keeps a reservation. */
  relays: 2,
  /** Reservations that a relay holds. @past refused */
  reservations: 512,
  /** Circuits through a relay from one connection, and to one. @past refused */
  circuitsPerPeer: 256,
  /** What a relay holds for one end of a circuit before it resets it. @past it is closed */
  circuitBytes: 32 * MiB,
  /** What a relay holds for all its circuits, before it resets those that hold most. @past it is closed */
  relayBytes: 256 * MiB,
  /** How often a missing reservation is asked for again. */
  reserveInterval: 10 * SECOND,
  /** Hole punches that one peer may ask for in a second, and at once. @past OVERLOADED */
  punchRate: { perSecond: 0.1, burst: 3 },
  /** Hole punches that a node answers at once. @past OVERLOADED */
  punches: 4,
  /** How long plain dials have before a hole punch is tried, and how long that may take. */
  punchDelay: 1 * SECOND,
  punchTimeout: 5 * SECOND,
  /** How often the LAN is asked for peers. */
  mdnsInterval: 10 * SECOND,
  /** The first and the longest wait between visits to the rendezvous while a node is alone. */
  rendezvousFirst: 1 * SECOND,
  rendezvousAlone: 5 * MINUTE,
  /** The wait between visits once it has peers, and how long a visit may take. */
  rendezvousInterval: 60 * MINUTE,
  rendezvousTimeout: 2 * MINUTE,
  /** Peers whose clocks `doctor` reads, and how long it waits for them. */
  doctorSample: 16,
  doctorTimeout: 2 * SECOND,
  /** How long `doctor` reports a node of another overlay. */
  doctorMemory: 10 * MINUTE
} as const

/** Discovery. */
export const DISCOVERY_LIMITS = {
  /** One advert. @past TOO_LARGE */
  advertBytes: 32 * KiB,
  /** An advert takes one place in the catalog for each of these that it has begun. */
  placeBytes: 2 * KiB,
  /** Places for adverts that came unasked, by gossip, push or sync. @past the advert is not kept, and is found by asking */
  heardPlaces: 150_000,
  /** How many of those the adverts from one peer may take. @past the advert is not kept, and is found by asking */
  heardPlacesPerPeer: 120_000,
  /** Further places for adverts that this node asked for. @past the oldest is dropped */
  askedPlaces: 16_384,
  /** Places for the adverts of one provider, withdrawals included. @past TOO_LARGE */
  placesPerProvider: 10_000,
  /** How long an advert lasts, and the age at which it is signed anew. */
  advertLifetime: 30 * MINUTE,
  advertRefresh: 10 * MINUTE,
  /** How often adverts are refreshed and expired ones dropped. */
  upkeepInterval: 5 * SECOND,
  /** Adverts that are refreshed in one such round. */
  refreshBatch: 512,
  /** Levels of a name whose prefixes are keys. @past the rest are left out */
  nameLevels: 8,

  /** Adverts in one request or reply. */
  batch: 128,
  /** How long a peer has to answer, dialling included. @past the result is not `complete` */
  answerTimeout: 5 * SECOND,
  /** Connected peers to which a new advert is pushed, and how long `provide` waits for them. */
  pushPeers: 64,
  pushWait: 1 * SECOND,
  /** New adverts of one provider that are forwarded in a second, and at once. */
  forwardRate: { perSecond: 150, burst: 1000 },
  /** How long the gossip mesh takes to form around a node's first connection. */
  meshDelay: 3 * SECOND,
  /** How long after correcting its own stale advert a node leaves that contract alone. */
  correctionPause: 10 * SECOND,

  /** Ids in one page of a sync, and pages in one sync. */
  syncPage: 1024,
  syncPages: 256,
  /** Fetches of adverts from one peer in a second, and at once: enough for a full catalog, then for its refreshes. */
  fetchRate: { perSecond: 10, burst: 2000 },
  /** Peers whose catalogs are read before each `discover`, and in each round of upkeep. */
  syncPartners: 4,
  /** How long a query waits for the first dials, and for a sync. */
  joinWait: 2 * SECOND,
  /** How long news is gathered before peers are told of it. */
  newsDelay: 200 * MS,
  /** Peers, chosen at random, that are told of it. */
  newsPeers: 16,

  /** Connected peers, and providers from the DHT, that get one Discover. @past the result is not `complete` */
  askedPeers: 16,
  askedProviders: 192,
  /** Pages that are read from one of them. @past the result is not `complete` */
  answerPages: 16,
  /** Adverts that are looked at for one page of an answer. */
  answerScan: 10_000,
  /** DHT look-ups that start in the background in a second and at once, and how long until the same one is made again. */
  backgroundLookups: { perSecond: 0.5, burst: 8 },
  lookupPause: 30 * SECOND,
  /** How long after meeting a peer an empty result is not yet believed, and the pause between tries. */
  settle: 1 * SECOND,
  settlePause: 200 * MS,

  /** How long a provider's word that an advert stands is relied on. */
  confirmation: 5 * SECOND,
  /** The same with gossip and sync off, when no withdrawal comes unasked. */
  confirmationUntold: 1 * SECOND,
  /** Providers that are asked for that word at once. */
  confirming: 192,
  /** The first and the longest pause before a silent provider is tried again, and how long a query waits for that. */
  retryFirst: 500 * MS,
  retryLongest: 30 * SECOND,
  retryWait: 250 * MS,
  /** Silent providers that are tried again in one round of upkeep. */
  retryBatch: 16,
  /** Providers, look-ups and schema comparisons that are remembered, each. */
  remembered: 16_384,
  /** Media types and versions whose fit one query remembers. */
  rememberedPerQuery: 256,

  /** Other nodes' schemas that are kept. */
  schemaCacheBytes: 32 * MiB,
  /** Peers that are asked for a schema at once, and in all from each source. */
  schemaWave: 4,
  schemaHolders: 16,

  /** Adverts whose providers and schemas are checked at once for a page or a watch. */
  vetBatch: 512,
  /** How often a watch looks again, at the least and at the most, and how often it searches the network. */
  watchInterval: 1 * SECOND,
  watchPause: 50 * MS,
  watchSearchInterval: 5 * SECOND,
  /** Near misses that are named. */
  nearMisses: 5,
  /** Words of a text search. @past the rest are left out */
  searchWords: 16,

  /** Requests that one peer may send in a second, and at once. @past OVERLOADED */
  rates: {
    'catalog.push': { perSecond: 1000, burst: 2000 },
    'catalog.list': { perSecond: 1000, burst: 2000 },
    'catalog.fetch': { perSecond: 100, burst: 200 },
    'catalog.news': { perSecond: 10, burst: 20 },
    'catalog.confirm': { perSecond: 100, burst: 200 },
    discover: { perSecond: 20, burst: 100 },
    'schema.get': { perSecond: 200, burst: 1000 },
    'object.get': { perSecond: 50, burst: 500 }
  },
  /** Adverts that one peer may push in a second, and at once. @past OVERLOADED */
  pushRate: { perSecond: 2000, burst: 12_000 }
} as const

/** Policies and rules. Those on rules are normative: see protocols/cel.md. */
export const RULE_LIMITS = {
  /** Characters in a policy file. @past TOO_LARGE */
  fileLength: 256 * 1024,
  /** Aliases in a policy file. @past INVALID_ARGUMENT */
  aliases: 256,
  /** Lists and maps inside one another in a policy file. @past INVALID_ARGUMENT */
  fileNesting: 16,
  /** Rules in one policy, and the characters in its description and in a rule's reason. @past INVALID_ARGUMENT */
  rules: 64,
  description: 4096,
  reason: 512,
  /** The longest duration that can be written, in days. @past INVALID_ARGUMENT */
  durationDays: 36_500,
  /** Characters in one expression. @past INVALID_ARGUMENT */
  expressionLength: 4096,
  /** Names, literals and signs in one expression. @past INVALID_ARGUMENT */
  tokens: 1024,
  /** Brackets inside one another. @past INVALID_ARGUMENT */
  brackets: 32,
  /** Operations inside one another. @past INVALID_ARGUMENT */
  depth: 128,
  /** Characters in a string that is read as a timestamp or a duration. @past POLICY_DENIED */
  timeLength: 128,
  /** Combining marks in a row, in the data of a rule that is not all ASCII. @past POLICY_DENIED */
  marks: 30,
  /** Steps that any evaluation may take. @past POLICY_DENIED */
  steps: 4_000_000,
  /** Further steps for each unit of the payloads that the rule names. @past POLICY_DENIED */
  stepsPerUnit: 128,
  /** Those of an evaluation's steps that may make strings, bytes, lists and maps. @past POLICY_DENIED */
  makingSteps: 2 ** 25,
  /** Steps that a task's rules share at each stage. @past POLICY_DENIED */
  stageSteps: 2 ** 23,
  /** Further steps for each chunk, and for each byte of the task's data. @past POLICY_DENIED */
  chunkSteps: 2 ** 20,
  stepsPerByte: 256,
  /** Steps that the rules of a stage or a chunk may not pass together, however large the data. @past POLICY_DENIED */
  mostSteps: 2 ** 27,
  /** The size of one regular expression, with its repeats written out. @past INVALID_ARGUMENT */
  patternSize: 2048,
  /** Compiled regular expressions that are remembered. */
  patterns: 32,
  /** How long the rules of all tasks may run before other work gets a turn. */
  turn: 50 * MS
} as const

/** YAML files. */
export const TEXT_LIMITS = {
  /** Values in a part of a YAML file that is read as data, with its aliases written out. @past the file is refused */
  values: 200_000,
  /** Lists and maps inside one another there. @past the file is refused */
  depth: 128
} as const

/** The store. */
export const STORE_LIMITS = {
  /** Keys read at once. No iterator stays open between pages. */
  keyPage: 256,
  /** Tasks, or pieces of their data, that one write of an erasure covers. */
  erasureBatch: 256,
  /** How often a node looks for payloads that are due. */
  expirySweep: 500 * MS,
  /** The wait after such a sweep has failed. */
  sweepRetry: 1 * MINUTE,
  /** After a compaction for due payloads, the next waits this many times as long as that one took. */
  purgeRest: 9,
  /** About how many bytes LevelDB writes again to compact a single key. */
  bytesPerCompaction: 64 * MiB,
  /** How long a file that has just been stored is kept for the task that it is meant for. */
  fileGrace: 10 * MINUTE,
  /** How long the reader of a backup, or of an export with payloads, may stall. Erasure waits for it. @past the export or backup fails */
  readerStall: 1 * MINUTE,
  /** CIDs that an export remembers in memory, before it moves them to disk. */
  seenInMemory: 32_768,
  /** Linked envelopes that an export keeps decoded. */
  linkedBytes: 1 * MiB,
  /** Rows in one page of a backup. */
  backupRows: 4096,
  /** The size at which a page of a backup, or a write of a restore, is full. */
  backupPageBytes: 1 * MiB,
  /** The largest block that a restore reads. @past MALFORMED */
  backupBlockBytes: 32 * MiB,
  /** The fewest characters in a backup's passphrase. @past INVALID_ARGUMENT */
  passphrase: 12
} as const

/** Witnesses. */
export const WITNESS_LIMITS = {
  /** Logs that a witness follows for members and for its own named witnesses. @past NOT_ALLOWED */
  knownLogs: 16_384,
  /** Logs that it follows for everyone else. @past NOT_ALLOWED */
  strangersLogs: 1024,
  /** Logs of one DID, which begins a new one with each restore. @past NOT_ALLOWED */
  logsPerDid: 32,
  /** Members that are asked in a round, beside the named witnesses. */
  membersAsked: 8,
  /** Witnesses that can be named, and cosignatures on one checkpoint. @past INVALID_ARGUMENT */
  witnesses: 64,
  /** Between two rounds. */
  interval: 30 * SECOND,
  /** From a start, or a witness's arrival, to the next round. */
  settling: 500 * MS,
  /** For one witness's answer. */
  timeout: 10 * SECOND,
  /** Requests from one peer. @past OVERLOADED */
  rate: { perSecond: 2, burst: 20 }
} as const

/** Trust. */
export const TRUST_LIMITS = {
  /** Statements that do not matter to this node, and which it holds for others. @past statements are dropped */
  passing: { rows: 8192, bytes: 16 * MiB },
  /** A statement that is kept for good takes one place for each of these that it has begun. */
  placeBytes: 1 * KiB,
  /** Places for one trusted issuer's statements of one type, its successors' included. @past it is not kept for good */
  placesPerIssuer: 16_384,
  /** Places for attestations about this node from issuers that it does not trust: from one peer, and in all. @past it is not kept for good */
  strangerPlacesPerPeer: 64,
  strangerPlaces: 4096,
  /** Places for one sender's updates of policies that this node holds, if it does not trust that sender. @past it is not kept for good */
  askedPlaces: 256,
  /** Successions that are kept for one key. @past it is not kept for good */
  successionsPerKey: 8,
  /** Keys of one agent that are followed back, its present one included. @past the rest are left out */
  names: 64,
  /** Envelopes that a node shows of itself, or cites about another. @past the rest are left out */
  credentials: 32,
  /** The Receipt and TaskStart in a rating. @past TOO_LARGE */
  proofBytes: 48 * KiB,
  /** How long an attestation holds, unless its issuer says otherwise. */
  attestationLifetime: 30 * DAY,
  /** The time in which half of a let-down is forgiven. */
  forgiveness: 6 * HOUR,
  /** How often the history is written, and expired statements are dropped. */
  upkeepInterval: 10 * SECOND,
  /** Agents, contracts and attestations about which a conclusion is remembered, each. */
  remembered: 16_384
} as const

/** Private overlays. */
export const OVERLAY_LIMITS = {
  /** How long a lease lasts by default, at least, and at most. @past INVALID_ARGUMENT */
  lease: 1 * DAY,
  shortestLease: 5 * SECOND,
  longestLease: 365 * DAY,
  /** The share of a lease after which curators renew it. */
  renewAfter: 1 / 4,
  /** How often leases are looked at, and peers that could not be told of a change are tried again. */
  checkInterval: 1 * SECOND,
  /** How long a ticket without a DID lasts by default, and at most. @past INVALID_ARGUMENT */
  ticketLifetime: 1 * DAY,
  longestTicket: 365 * DAY,
  /** Tickets without a DID that have not expired, at one curator. @past OVERLOADED */
  tickets: 8192,
  /** A ticket as it is pasted, in characters. @past INVALID_ARGUMENT */
  ticketText: 1 * MiB,
  /** Members that a ticket names, and the addresses of each but its issuer. */
  contacts: 4,
  contactAddresses: 4,
  /** Curators at one time. @past INVALID_ARGUMENT */
  curators: 16,
  /** Changes of curators for which one curator's vote is waiting. */
  votesPerCurator: 16,
  /** Keys that curators admit or revoke, in all. A node holds up to twice as many, for successors. @past refused */
  keys: 8192,
  /** Changes of key, of one member and of all. @past refused */
  successionsPerMember: 32,
  successions: 2048,
  /** The envelopes that show who the curators are. Every ticket and every proof carries them. @past refused */
  charterEnvelopes: 400,
  /** One Amendment, and any other envelope of the roll. @past refused */
  amendmentBytes: 2 * KiB,
  envelopeBytes: 1 * KiB,
  /** What is read from a peer that has not shown itself a member. @past refused */
  helloBytes: 1 * MiB,
  /** Requests of each method that one peer may send in a second, and at once. @past OVERLOADED */
  rate: { perSecond: 20, burst: 100 }
} as const

/** Programs. */
export const BRIDGE_LIMITS = {
  /** Processes of one registered program that run at once, unless it is given another limit. @past OVERLOADED */
  programConcurrency: 64,
  /** How long one run of a program may take, unless it is given another limit. @past the program is killed, and the task fails */
  programTime: 10 * MINUTE,
  /** The memory of one run's processes together, unless it is given another limit. @past the program is killed, and the task fails */
  programMemoryBytes: 2 * GiB,
  /** What one run may write to stdout, unless it is given another limit. @past the program is killed, and the task fails */
  programOutputBytes: 2 * GiB,
  /** How often the memory of running programs is measured. */
  memoryInterval: 50 * MS,
  /** The end of a failed program's stderr that is kept for its operator. */
  programStderrBytes: 4 * KiB,
  /** The largest file that counts towards a program's hash when an argument names it. */
  scriptBytes: 64 * MiB,
  /** Files whose hash is remembered. */
  hashedFiles: 1024,
  /** The characters in the description of a skill or a tool that is provided. @past it is cut */
  description: 4096,
  /** A secret's value with fewer characters is not hidden in errors and results. @past it is shown */
  shortestHidden: 4,
  /** The largest file that holds a secret. @past refused */
  secretBytes: 64 * KiB
} as const

/** A2A. */
export const A2A_LIMITS = {
  /** Skills that are taken from an agent's card. @past the rest are left out */
  skills: 256,
  /** A skill's tags that are taken, and the characters in each. @past the rest are left out */
  tags: 32,
  tagLength: 200,
  /** Media types of files that one side of a skill names. @past it takes or gives any type */
  fileTypes: 4,
  /** One event of a stream, which is the most that the SDK's client takes. @past its text is sent in pieces */
  eventBytes: 4 * MiB,
  /** Characters of a warning about an agent. */
  warningLength: 1000,
  /** Secret values, earlier ones included, that are hidden for one agent. */
  formerSecrets: 64,
  /** An agent's card, or its set of keys. @past refused */
  cardBytes: 1 * MiB,
  /** Signatures of one card that are tried. @past the rest are left out */
  signatures: 8,
  /** How long reading a card may take, with its keys. */
  cardTimeout: 15 * SECOND,
  /** How often a card is read again, and how soon after a failure. */
  cardInterval: 1 * MINUTE,
  cardRetry: 2 * SECOND,
  /** Redirects that one request to an agent follows. @past refused */
  redirects: 5,
  /** One response of an agent, a stream included, and what is held of one task's answer. @past the task fails */
  responseBytes: 96 * MiB,
  /** The first and the longest pause between looks at an agent's task. */
  pollFirst: 25 * MS,
  pollLongest: 2 * SECOND,
  /** Looks in a row that may fail before the task does. @past the task fails */
  pollFailures: 10,
  /** How long an agent has to name a cancelled task, and then to hear of the cancellation. */
  cancelTimeout: 5 * SECOND,
  /** Conversations for which an agent's own contextId is remembered. */
  contexts: 16_384,

  /** The body of a client's request. @past an A2A error */
  requestBytes: 16 * MiB,
  /** A contextId or a push notification's id, in characters. @past an A2A error */
  idLength: 256,
  /** How long a client's task has, waits for input included. @past the task fails */
  taskTimeout: 60 * MINUTE,
  /** The output in one Task, and the artifacts in one page of tasks. @past refused */
  artifactBytes: 64 * MiB,
  /** The latest tasks of a client, or of one context, that a list covers. @past the rest are left out */
  listedTasks: 1000,
  /** Those that are read before other work gets a turn. */
  listBatch: 50,
  /** Tasks in a page, by default and at most. @past an A2A error */
  defaultPage: 50,
  longestPage: 100,
  /** The silence after which a stream gets a comment, so that proxies keep it open. */
  keepAlive: 15 * SECOND,
  /** Push notifications that are set for one task, and that wait for one client. @past an A2A error */
  pushesPerTask: 8,
  pushesPerGuest: 1024,
  /** One push notification's settings, as JSON. @past an A2A error */
  pushSettingsBytes: 8 * KiB,
  /** How long one delivery may take, how often it is tried, and the first pause, which doubles. */
  pushTimeout: 10 * SECOND,
  pushAttempts: 5,
  pushPause: 500 * MS
} as const

/** HTTP services. */
export const HTTP_LIMITS = {
  /** A task's input, and the answer unless it is given another limit. Both are held in memory. @past the task is refused or fails */
  bodyBytes: 64 * MiB,
  /** Redirects that one task follows. @past the task fails */
  redirects: 5,
  /** What is read of a refusal's body. */
  refusalBytes: 64 * KiB,
  /** What a task's error quotes of it, in characters. */
  refusalText: 500
} as const

/** MCP. */
export const MCP_LIMITS = {
  /** One message from an upstream server or a client. @past TOO_LARGE */
  messageBytes: 64 * MiB,
  /** Pages of an upstream's list of tools. */
  listPages: 256,
  /** Tools of one upstream that are provided. @past the rest are left out */
  upstreamTools: 1024,
  /** How long an upstream has to start and to list its tools. `npx` may have to install it. */
  upstreamWait: 2 * MINUTE,
  /** How long a patient start waits for an upstream before it goes on without it. */
  patientWait: 5 * SECOND,
  /** Remarks on single tools that a warning spells out. */
  remarks: 20,
  /** How often an upstream is listed although it announced no change. */
  relistInterval: 30 * SECOND,
  /** The least time between two listings of an upstream. */
  relistPause: 100 * MS,
  /** The first and the longest wait before an upstream is tried again. */
  firstRetry: 250 * MS,
  longestRetry: 30 * SECOND,
  /** The tools of an upstream that keeps crashing are withdrawn once the wait is longer than this. */
  toleratedRetry: 2 * SECOND,
  /** How long a server has to exit after its stdin ends, and again after SIGTERM. */
  exitWait: 1 * SECOND,
  /** The end of a server's stderr that is kept for its operator. */
  stderrBytes: 4 * KiB,
  /** Secret values, earlier ones included, that are hidden for one upstream beside its current ones. */
  formerSecrets: 64,
  /** Sessions of the endpoint, and of one guest. @past an idle one is closed, or OVERLOADED */
  sessions: 256,
  guestSessions: 32,
  /** Requests and streams that one session may have open. @past OVERLOADED */
  sessionRequests: 256,
  /** How long a session with nothing open lasts. @past it is closed */
  sessionIdle: 1 * HOUR,
  /** How often the tools of a client that listens for changes are looked up. */
  changeInterval: 1 * SECOND,
  /** Lines that one search gives, and pages that it reads to find some that the guest may call. */
  searchLines: 25,
  searchPages: 20
} as const

/** A model's tools. */
export const TOOL_LIMITS = {
  /** With no patterns, capabilities are tools of their own only while there are no more than this. */
  unaskedTools: 64,
  /** Tools that patterns can expose. @past the rest are left out */
  tools: 1024,
  /** Patterns in one list. @past INVALID_ARGUMENT */
  patterns: 32,
  /** Pages of `discover` that are read for one pattern. */
  discoveryPages: 32,
  /** Providers that one query may name. */
  queryProviders: 64,
  /** Providers that claim to be on this machine, which one listing dials to find out. */
  neighbours: 16,
  /** How long a list of tools waits for a page or a contract. */
  listingWait: 3 * SECOND
} as const

/** The daemon. */
export const DAEMON_LIMITS = {
  /** The body of a request to the HTTP API, other than a call. @past TOO_LARGE */
  requestBytes: 1 * MiB,
  /** An input that comes inside the JSON of a call. @past TOO_LARGE */
  inputBytes: 64 * MiB,
  /** The text or bytes in one line of a task's stream. A larger chunk takes several lines. */
  lineBytes: 64 * KiB,
  /** Failed runs of programs whose stderr is kept, in memory. */
  keptFailures: 256,
  /** The headers of a request together. @past status 431 */
  headerBytes: 16 * KiB,
  /** How long the headers of a request may take to arrive. @past the connection is closed */
  headersTimeout: 1 * MINUTE,
  /** A settings file, peer list, schema or checkpoint. @past TOO_LARGE */
  userFileBytes: 1 * MiB,
  /** An evidence file that the command verifies, which it holds in memory. @past TOO_LARGE */
  evidenceBytes: 2047 * MiB,
  /** How long a command waits for the daemon to prove that it is the folder's. */
  handshakeTimeout: 10 * SECOND,
  /** What it reads of that proof. */
  proofBytes: 1 * KiB,
  /** How long a command waits for a store that a starting daemon or another command holds. @past STORE_LOCKED */
  lockTimeout: 3 * SECOND,
  /** How often it tries. */
  lockRetry: 100 * MS,
  /** How long a stopped daemon lets its last responses drain. */
  responseGrace: 2 * SECOND
} as const

/** The gateway. */
export const GATEWAY_LIMITS = {
  /** The body of a request to /mcp or /a2a. @past TOO_LARGE */
  requestBytes: 16 * MiB,
  /** Requests and streams that one token may have open. @past OVERLOADED */
  openRequests: 256,
  /** Characters in a token's name. @past INVALID_ARGUMENT */
  nameLength: 200,
  /** Connections to the gateway's own listener. @past the connection is closed */
  connections: 2048
} as const

/** Bundles. */
export const BUNDLE_LIMITS = {
  /** A ZIP, and a bundle's files together once they are unpacked. @past TOO_LARGE */
  bytes: 128 * MiB,
  /** Files, folders and links in a bundle. @past TOO_LARGE */
  entries: 5000,
  /** Bytes in the path of one of them, or in a link. @past the bundle is refused */
  pathBytes: 512,
  /** A `workflow.json` or a `requirements.txt`. @past TOO_LARGE */
  textBytes: 1 * MiB,
  /** Lists and maps inside one another in `workflow.json`. @past the bundle is refused */
  nesting: 64,
  /** Modules of a bundle. @past the bundle is refused */
  modules: 64,
  /** Characters in a bundle's name, a module's id or a tag. @past the bundle is refused */
  nameLength: 96,
  /** Characters that are kept of a description. */
  prose: 4096,
  /** What a module gets unless `workflow.json` says otherwise. @past the task fails */
  usual: { cpuSeconds: 60, memoryMiB: 512, timeSeconds: 300 },
  /** The most that `workflow.json` may give it. @past the bundle is refused */
  most: { cpuSeconds: 86_400, memoryMiB: 1_048_576, timeSeconds: 86_400 },
  /** Tasks of one module that run at once. @past OVERLOADED */
  concurrency: 64,
  /** A module's result, or the arguments of a router's call, as JSON. @past the task fails */
  messageBytes: 32 * MiB,
  /** Characters that are kept of an exception's text. */
  faultLength: 1000,
  /** How long Python has to close its files and exit, once its module has returned. */
  exitTime: 5 * SECOND,
  /** What a module's task has beyond its time limit, so that the limit is what ends it. */
  taskMargin: 30 * SECOND,
  /** Failed tasks whose traceback is kept for the operator. */
  keptFailures: 256
} as const

/** Workflow runs. */
export const ENGINE_LIMITS = {
  /** Tasks of one run that are under way at once. @past the rest wait */
  runConcurrency: 256,
  /** How often the steps of one run may begin in all, counting each round of a loop and each item of a macro. @past TOO_LARGE */
  stepRuns: 200_000,
  /** Steps that may begin before the node's other work gets a turn. */
  stepsPerTurn: 256,
  /** One step's value or input, about as JSON. @past TOO_LARGE */
  valueBytes: 256 * MiB,
  /** Further tasks for one item, beside its retries, because a provider failed or was interrupted. @past the step fails */
  rebinds: 8,
  /** The pause before the first retry. It doubles. */
  retryPause: 250 * MS,
  /** The longest pause before a retry. */
  longestPause: 30 * SECOND,
  /** The least time between two views that a watcher gets of one run. */
  watchPause: 100 * MS,
  /** How long a decision waits for a resumed run to reach its approvals again. */
  catchUp: 1 * MINUTE,
  /** Characters in the `by` and the `reason` of a decision. @past INVALID_ARGUMENT */
  decisionText: 1000,
  /** Characters of one step's error in the error of its run. */
  failureText: 600,
  /** Ended runs whose last view is kept in memory. The others are read from the log. */
  rememberedRuns: 32
} as const

/** The registry of workflows. */
export const REGISTRY_LIMITS = {
  /** Versions of all workflows together. The registry is one file, which each change writes whole. @past TOO_LARGE */
  versions: 1000,
  /** Characters in a workflow's name, or in a tag. @past INVALID_ARGUMENT */
  nameLength: 200,
  /** Tags of one version. @past INVALID_ARGUMENT */
  tags: 32,
  /** Characters of what is to be approved that a terminal shows. `--json` has all of it. */
  shownInput: 2000
} as const

/** Workflow files. They are normative: see protocols/workflow.md. */
export const LANGUAGE_LIMITS = {
  /** Characters in a workflow file or a macro file. @past TOO_LARGE */
  fileLength: 256 * 1024,
  /** Aliases in one file. @past MALFORMED */
  aliases: 64,
  /** Lists and maps inside one another in a file. @past MALFORMED */
  fileNesting: 40,
  /** Steps of a workflow, with its macros written out. @past MALFORMED */
  steps: 256,
  /** Loops, parallel steps and macros inside one another. @past MALFORMED */
  depth: 8,
  /** Items of one map. @past TOO_LARGE */
  fanOut: 20_000,
  /** Items of one map that run at once: by default, and at most. @past MALFORMED */
  usualConcurrency: 32,
  concurrency: 256,
  /** Rounds of one loop. @past MALFORMED */
  rounds: 1000,
  /** Further attempts of one task. @past MALFORMED */
  retries: 10,
  /** Inputs of a workflow, and macros that one file defines. @past MALFORMED */
  names: 64,
  /** Arguments of a step, and the items of a list of policies, features or providers. @past MALFORMED */
  listed: 32,
  /** Fields and positions in one argument. @past MALFORMED */
  path: 16,
  /** Criteria in `select.optimize`. @past MALFORMED */
  weights: 16,
  /** Characters in a description, or in the message of an `approve` step. @past MALFORMED */
  prose: 4096,
  /** Macro files that one workflow imports, directly or not. @past MALFORMED */
  imports: 32
} as const

/** Planning. */
export const PLAN_LIMITS = {
  /** Pages of `discover` that are read for one step. */
  pages: 4,
  /** Searches that run at once. */
  searches: 8,
  /** Contracts of one step whose types are checked. */
  contracts: 16,
  /** Alternatives that a type is split into. One that has more is taken as unknown. */
  cases: 64,
  /** Those that its description names. */
  describedCases: 8,
  /** Comparisons in the search for a sure misfit between two types. */
  clashSteps: 2000,
  /** What trying a known value on a schema counts for among those. */
  validationSteps: 50,
  /** Characters in the path to a part of a type, past which that search goes no deeper. */
  clashPath: 200,
  /** Values of an input whose types are looked at. */
  inputValues: 2048,
  /** The largest JSON file that is read to learn its type. */
  jsonFileBytes: 4 * MiB,
  /** Missing files of one input that are named. */
  shownFaults: 10,
  /** The pause between two searches for a step that has no provider yet. */
  searchPause: 250 * MS,
  /** Candidates of one step that the text shows. */
  shownCandidates: 5
} as const

/** Public objects. */
export const OBJECT_LIMITS = {
  /** One public object, as DAG-CBOR. @past TOO_LARGE */
  bytes: 512 * KiB,
  /** Objects that a node keeps. Each takes one of the DHT records that a peer holds for it. @past TOO_LARGE */
  kept: 4096,
  /** Labels of objects and contracts. @past TOO_LARGE */
  labels: 16_384,
  /** What the labels that were used lately take in memory. */
  labelCacheBytes: 8 * MiB
} as const

/** Agents over HTTP. */
export const AGENT_LIMITS = {
  /** Agents that are connected at once. @past OVERLOADED */
  connected: 256,
  /** Tasks that one agent has at once, unless it says otherwise. @past OVERLOADED */
  concurrency: 64
} as const

/** Extension messages. */
export const MESSAGE_LIMITS = {
  /** Handlers of one node. @past OVERLOADED */
  handlers: 1024,
  /** Messages that one handler has not finished with. @past OVERLOADED */
  pending: 256,
  /** How long a sender waits for the node that it addressed, by default. @past TIMEOUT */
  timeout: 30 * SECOND,
  /** Addressed messages from one peer. @past OVERLOADED */
  rate: { perSecond: 200, burst: 1000 }
} as const

/** Specs. Those up to `inlineDepth` are normative: see protocols/spec.md. */
export const SPEC_LIMITS = {
  /** Bytes in a spec file, and in each file that it refers to. @past TOO_LARGE */
  fileBytes: 1 * MiB,
  /** Aliases in one file. @past the spec is refused */
  aliases: 256,
  /** Lists and maps inside one another in a file. @past the spec is refused */
  fileNesting: 128,
  /** Files and CIDs that one spec refers to. @past TOO_LARGE */
  references: 1024,
  /** Capabilities in one spec, and likewise its schemas and its message types. @past the spec is refused */
  members: 256,
  /** Characters in a description. @past the spec is refused */
  prose: 4096,
  /** Tags of a capability. @past the spec is refused */
  tags: 32,
  /** Bytes in a spec's canonical form, which names its schemas by CID. @past the spec is refused */
  canonicalBytes: 256 * KiB,
  /** Bytes in all the schemas of a spec, counting each use. @past the spec is refused */
  schemaBytes: 4 * MiB,
  /** Subschemas that are read for one spec, counting each use. @past TOO_LARGE */
  subschemas: 65_536,
  /** Subschemas on the way from a schema's root to any of its parts. @past the spec is refused */
  schemaDepth: 256,
  /** A schema is written out in place up to this many characters, */
  inlineLength: 32 * 1024,
  /** and this many subschemas inside one another. */
  inlineDepth: 24,
  /** Specs in a node's registry. @past TOO_LARGE */
  specs: 1024,
  /** Faults that a diff names in one pair of schemas. */
  diffFaults: 32,
  /** Parts of one schema that a diff compares one by one, to name more than the first fault. */
  diffParts: 512,
  /** Completed tasks from which schemas are inferred. */
  inferTasks: 200,
  /** The latest tasks, among which those are looked for. */
  inferScan: 20_000,
  /** Bytes of data that one inference reads. */
  inferBytes: 16 * MiB,
  /** The largest single input or output that it reads. */
  inferValueBytes: 1 * MiB,
  /** The longest stream that it reads, in chunks. */
  inferChunks: 1000,
  /** Fields past which an object is taken for a map, whose keys are data. */
  inferFields: 64,
  /** Objects and lists inside one another that a draft describes. */
  inferDepth: 10,
  /** Subschemas in one drafted schema. */
  inferParts: 400
} as const

/** Sign-in and monitoring. */
export const OPERATIONS_LIMITS = {
  /** How long a link can sign a browser in. @past UNAUTHORIZED */
  linkLifetime: 2 * MINUTE,
  /** How long a browser stays signed in. @past UNAUTHORIZED */
  signInLifetime: 12 * HOUR,
  /** Unused links, and signed-in browsers. One more ends the oldest. @past the oldest ends */
  signIns: 32,
  /** The body of a request to sign in, which anyone on this machine can send. @past TOO_LARGE */
  signInBytes: 1 * KiB,
  /** Log entries that are looked at for one page, however few of them match. */
  pageScan: 10_000,
  /** Entries that `events` prints before it follows. */
  recentEvents: 20,
  /** Values of the label of one of libp2p's metrics. Any more count as `other`. */
  labelValues: 64,
  /** Open tasks whose start is remembered, for their latency. */
  timedTasks: 10_000,
  /** The time that one point of the recent activity covers, and how many points there are. */
  activityStep: 10 * SECOND,
  activitySteps: 60
} as const

/** Settings. */
export const SETTINGS_LIMITS = {
  /** Aliases in a file of settings, a schema or a sample. @past the file is refused */
  aliases: 256,
  /** How long a start waits for the contracts that the settings name by CID. @past the start fails */
  contractTimeout: 10 * SECOND
} as const

/** The dashboard. */
export const DASHBOARD_LIMITS = {
  /** Rows in one page of a list, and tasks shown at a time under one parent. */
  rows: 50,
  /** How often a page that is in view asks for the node's status. */
  pulse: 2 * SECOND,
  /** How long it waits for that, before it says that the daemon does not answer. */
  pulseTimeout: 10 * SECOND,
  /** How long a search waits for peers. */
  searchTimeout: 3 * SECOND,
  /** After how many statuses a search is repeated. */
  searchPulses: 5,
  /** Tasks in a trace that is read again whenever the log grows. */
  liveTasks: 500,
  /** Approvals of one run that are shown at a time. */
  approvals: 5,
  /** Fields in a form that is made from a schema. A larger schema is filled in as JSON. */
  formFields: 100,
  /** Objects inside one another in such a form. Deeper ones are filled in as JSON. */
  formDepth: 4,
  /** The files of one call from the form. @past the page refuses it */
  inputBytes: 32 * MiB,
  /** The output of one call that the page keeps. @past the rest is left out */
  outputBytes: 64 * MiB,
  /** Characters of one value that are shown. @past the rest is left out */
  shownCharacters: 50_000,
  /** An evidence file, which the browser holds in memory. @past the page refuses it */
  evidenceBytes: 512 * MiB,
  /** Peers in the picture of the network. */
  drawnPeers: 24
} as const

/** LevelDB. */
export const DISK_LIMITS = {
  /** What LevelDB gathers in memory before it writes a table. A start reads up to as much. */
  writeBuffer: 8 * MiB,
  /** What LevelDB compresses and reads as one. */
  block: 8 * KiB,
  /** The latest tables that a start holds to their checksums. `log verify` reads the others. */
  checkedAtStart: 8 * MiB,
  /** LevelDB's cache of blocks. */
  blockCache: 2 * MiB,
  /** Files that LevelDB keeps open. Its tables are mapped into memory, and with fewer a long log is slow to search. */
  openFiles: 522,
  /** Open tasks that are listed in one row. Older ones get a key each. */
  listedOpenTasks: 256,
  /** Tasks and receipts in each of the two generations by which the writer knows a new one without a read. */
  recentEntries: 16_384,
  /** Each of the two journal files. Its writes go into LevelDB together when it is full. */
  journalFile: 512 * KiB,
  /** The largest write that goes through the journal. A larger one goes straight into LevelDB. */
  journalWrite: 128 * KiB,
  /** The journal is synced on the main thread while a sync takes no longer than this on average. */
  quickSync: 1 * MS,
  /** How far such syncs may fall behind that pace, before the next ones go to a worker thread. */
  syncDelay: 25 * MS,
  /** They stay there for this many times the delay. */
  slowSyncRest: 50
} as const

/** WebSockets. */
export const WEB_SOCKET_LIMITS = {
  /** One WebSocket message. More is sent as several. */
  messageBytes: 1 * MiB
} as const
