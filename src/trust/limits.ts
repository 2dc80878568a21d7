const KiB = 1024
const SECOND = 1000
const HOUR = 3600 * SECOND

/** The bounds and waits of trust. Sizes are bytes and times are milliseconds. */
export const TRUST_LIMITS = {
  /** Statements that do not matter to this node, and which it holds for others. */
  passing: { rows: 8192, bytes: 16 * KiB * KiB },
  /** A statement that is kept for good takes one place for each of these that it has begun. */
  placeBytes: 1 * KiB,
  /** Places for one trusted issuer's statements of one type, its successors' included. */
  placesPerIssuer: 16_384,
  /** Places for attestations about this node from issuers that it does not trust: from one peer, and in all. */
  strangerPlacesPerPeer: 64,
  strangerPlaces: 4096,
  /** Successions that are kept for one key. */
  successionsPerKey: 8,
  /** Keys of one agent that are followed back, its present one included. */
  names: 64,
  /** Envelopes that a node shows of itself, or cites about another. */
  credentials: 32,
  /** The Receipt and TaskStart in a rating. */
  proofBytes: 48 * KiB,
  /** How long an attestation holds, unless its issuer says otherwise. */
  attestationLifetime: 30 * 24 * HOUR,
  /** The time in which half of a let-down is forgiven. */
  forgiveness: 6 * HOUR,
  /** How often the history is written, and expired statements are dropped. */
  upkeepInterval: 10 * SECOND,
  /** Agents, contracts and attestations about which a conclusion is remembered, each. */
  remembered: 16_384
} as const
