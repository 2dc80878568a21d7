const KiB = 1024
const MiB = 1024 * KiB
const SECOND = 1000
const MINUTE = 60 * SECOND

/** Discovery's bounds and waits. Sizes are bytes and times are milliseconds. */
export const DISCOVERY_LIMITS = {
  /** One advert. */
  advertBytes: 32 * KiB,
  /** An advert takes one place in the catalog for each of these that it has begun. */
  placeBytes: 2 * KiB,
  /** Places for adverts that came unasked, by gossip, push or sync. */
  heardPlaces: 150_000,
  /** How many of those the adverts from one peer may take. */
  heardPlacesPerPeer: 120_000,
  /** Further places for adverts that this node asked for. */
  askedPlaces: 16_384,
  /** Places for the adverts of one provider, withdrawals included. */
  placesPerProvider: 10_000,
  /** How long an advert lasts, and the age at which it is signed anew. */
  advertLifetime: 30 * MINUTE,
  advertRefresh: 10 * MINUTE,
  /** How often adverts are refreshed and expired ones dropped. */
  upkeepInterval: 5 * SECOND,
  /** Adverts that are refreshed in one such round. */
  refreshBatch: 512,
  /** Levels of a name whose prefixes are keys. */
  nameLevels: 8,

  /** Adverts in one request or reply. */
  batch: 128,
  /** How long a peer has to answer, dialling included. */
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
  newsDelay: 200,

  /** Connected peers, and providers from the DHT, that get one Discover. */
  askedPeers: 16,
  askedProviders: 192,
  /** Pages that are read from one of them. */
  answerPages: 16,
  /** Adverts that are looked at for one page of an answer. */
  answerScan: 10_000,
  /** DHT look-ups that start in the background in a second and at once, and how long until the same one is made again. */
  backgroundLookups: { perSecond: 0.5, burst: 8 },
  lookupPause: 30 * SECOND,
  /** How long after meeting a peer an empty result is not yet believed, and the pause between tries. */
  settle: 1 * SECOND,
  settlePause: 200,

  /** How long a provider's word that an advert stands is relied on. */
  confirmation: 5 * SECOND,
  /** The same with gossip and sync off, when no withdrawal comes unasked. */
  confirmationUntold: 1 * SECOND,
  /** Providers that are asked for that word at once. */
  confirming: 192,
  /** The first and the longest pause before a silent provider is tried again, and how long a query waits for that. */
  retryFirst: 500,
  retryLongest: 30 * SECOND,
  retryWait: 250,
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
  watchPause: 50,
  watchSearchInterval: 5 * SECOND,
  /** Near misses that are named. */
  nearMisses: 5,
  /** Words of a text search. */
  searchWords: 16,

  /** Requests that one peer may send in a second, and at once. */
  rates: {
    'catalog.push': { perSecond: 1000, burst: 2000 },
    'catalog.list': { perSecond: 1000, burst: 2000 },
    'catalog.fetch': { perSecond: 100, burst: 200 },
    'catalog.news': { perSecond: 10, burst: 20 },
    'catalog.confirm': { perSecond: 100, burst: 200 },
    discover: { perSecond: 20, burst: 100 },
    'schema.get': { perSecond: 200, burst: 1000 }
  },
  /** Adverts that one peer may push in a second, and at once. */
  pushRate: { perSecond: 2000, burst: 12_000 }
} as const
