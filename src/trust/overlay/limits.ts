const KiB = 1024
const SECOND = 1000
const DAY = 24 * 60 * 60 * SECOND

/** The bounds and waits of a private overlay. Sizes are bytes and times are milliseconds. */
export const OVERLAY_LIMITS = {
  /** How long a lease lasts by default, at least, and at most. */
  lease: 1 * DAY,
  shortestLease: 5 * SECOND,
  longestLease: 365 * DAY,
  /** The share of a lease after which curators renew it. */
  renewAfter: 1 / 4,
  /** How often leases are looked at, and peers that could not be told of a change are tried again. */
  checkInterval: 1 * SECOND,
  /** How long a ticket without a DID lasts by default, and at most. */
  ticketLifetime: 1 * DAY,
  longestTicket: 365 * DAY,
  /** Tickets without a DID that have not expired, at one curator. */
  tickets: 8192,
  /** A ticket as it is pasted, in characters. */
  ticketText: 1024 * KiB,
  /** Members that a ticket names, and the addresses of each but its issuer. */
  contacts: 4,
  contactAddresses: 4,
  /** Curators at one time. */
  curators: 16,
  /** Changes of curators for which one curator's vote is waiting. */
  votesPerCurator: 16,
  /** Keys that curators admit or revoke, in all. A node holds up to twice as many, for successors. */
  keys: 8192,
  /** Changes of key, of one member and of all. */
  successionsPerMember: 32,
  successions: 2048,
  /** The envelopes that show who the curators are. Every ticket and every proof carries them. */
  charterEnvelopes: 400,
  /** One Amendment, and any other envelope of the roll. */
  amendmentBytes: 2 * KiB,
  envelopeBytes: 1 * KiB,
  /** What is read from a peer that has not shown itself a member. */
  helloBytes: 1024 * KiB,
  /** Requests of each method that one peer may send in a second, and at once. */
  rate: { perSecond: 20, burst: 100 }
} as const
