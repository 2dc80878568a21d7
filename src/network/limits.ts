const KiB = 1024
const MiB = 1024 * KiB
const SECOND = 1000
const MINUTE = 60 * SECOND

/** The network's bounds and waits. Sizes are bytes and times are milliseconds. */
export const NETWORK_LIMITS = {
  /** The requests of one peer that are being answered at once, in bytes. */
  requestBytesPerPeer: 64 * MiB,
  /** Requests that one peer may send in a second, and at once, for a method with no rate of its own. */
  methodRate: { perSecond: 50_000, burst: 100_000 },
  /** The time to retry that a peer with too much in flight is given. */
  busyRetry: 100,
  /** Unsent bytes on a stream at which it stops taking requests. */
  backlogBytes: 1 * MiB,
  /** Unsent replies on a stream at which it is reset. */
  unsentBytes: 128 * MiB,
  /** How far a peer may send ahead of what this node has read, on one stream. */
  streamWindow: 4 * MiB,
  /** How often connections are checked. */
  checkInterval: 1 * SECOND,
  /** The silence after which a peer is pinged, while a request waits on it and otherwise. */
  quietWhileWaiting: 2 * SECOND,
  quietWhileIdle: 15 * SECOND,
  /** How long a ping may go unanswered, or replies unread, before the connection or stream is dropped. */
  silence: 10 * SECOND,
  /** How long a stopping node waits for its last replies to leave. */
  flushTimeout: 2 * SECOND,

  /** Connections in all. */
  connections: 1024,
  /** Connections above which idle ones are closed. */
  crowdedConnections: 768,
  /** Connections with one peer. */
  connectionsPerPeer: 8,
  /** Inbound connections from one host in a second, and handshakes under way in all. */
  handshakes: 256,
  /** How long a connection must be without requests to count as idle. */
  idle: 5 * SECOND,
  /** One dial, with its handshake. */
  dialTimeout: 10 * SECOND,
  /** One address in a dial that the DHT makes, which tries them in turn. */
  addressTimeout: 4 * SECOND,
  /** The head start of each address of a peer over the next. */
  dialStagger: 250,
  /** Peers that are dialled at once. */
  dials: 256,
  /** Addresses of one peer, and the characters in each. */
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
  redialFirst: 250,
  redialConfigured: 5 * SECOND,
  redialRemembered: 1 * MINUTE,
  /** Failed dials in a row, while other peers were in reach, after which a peer is forgotten. */
  redials: 60,

  /** Gossip messages that are taken from one peer in a second, and at once. */
  gossipRate: { perSecond: 200, burst: 2000 },
  /** How long invalid gossip counts against the peer that sent it. */
  gossipPenalty: 1 * MINUTE,
  /** One GossipSub RPC, and the unsent gossip for one peer. */
  gossipBytes: 4 * MiB,

  /** Peers that hold each provider record: Kademlia's k. */
  replicas: 20,
  /** One walk through the DHT. */
  walkTimeout: 20 * SECOND,
  /** How long one peer has to answer a DHT request. */
  dhtRequestTimeout: 5 * SECOND,
  /** How long new keys are gathered before they are announced together. */
  provideDelay: 20,
  /** How often keys are announced again, and how long a record lasts. */
  provideInterval: 10 * MINUTE,
  recordLifetime: 30 * MINUTE,
  /** Keys in one `dht.provide`. */
  keysPerRequest: 1024,
  /** Provider records that a node holds for one peer, and in all. */
  recordsPerPeer: 8192,
  records: 262_144,
  /** Providers in one reply, and in one look-up. */
  providersPerReply: 256,
  providersPerLookup: 4096,
  /** Requests of each DHT method that one peer may send in a second, and at once. */
  dhtRate: { perSecond: 200, burst: 1000 },

  /** Relays on which a node keeps a reservation. */
  relays: 2,
  /** Reservations that a relay holds. */
  reservations: 512,
  /** Circuits that one peer may have through a relay. */
  circuitsPerPeer: 256,
  /** What a relay holds for one end of a circuit before it resets it. */
  circuitBytes: 32 * MiB,
  /** How often a missing reservation is asked for again. */
  reserveInterval: 10 * SECOND,
  /** Hole punches that one peer may ask for in a second, and at once. */
  punchRate: { perSecond: 0.1, burst: 3 },
  /** Hole punches that a node answers at once. */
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
