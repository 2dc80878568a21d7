const MiB = 1024 * 1024
const SECOND = 1000
const MINUTE = 60 * SECOND

/** Sizes are bytes and times are milliseconds. */
export const A2A_LIMITS = {
  /** Skills that are taken from an agent's card. */
  skills: 256,
  /** An agent's card, or its set of keys. */
  cardBytes: 1 * MiB,
  /** Signatures of one card that are tried. */
  signatures: 8,
  /** How long reading a card may take, with its keys. */
  cardTimeout: 15 * SECOND,
  /** How often a card is read again, and how soon after a failure. */
  cardInterval: 1 * MINUTE,
  cardRetry: 2 * SECOND,
  /** Redirects that one request to an agent follows. */
  redirects: 5,
  /** One response of an agent, a stream included, and what is held of one task's answer. */
  responseBytes: 96 * MiB,
  /** The first and the longest pause between looks at an agent's task. */
  pollFirst: 25,
  pollLongest: 2 * SECOND,
  /** Looks in a row that may fail before the task does. */
  pollFailures: 10,
  /** How long an agent has to name a cancelled task, and then to hear of the cancellation. */
  cancelTimeout: 5 * SECOND,
  /** Conversations for which an agent's own contextId is remembered. */
  contexts: 16_384,

  /** The body of a client's request. */
  requestBytes: 16 * MiB,
  /** A contextId or a push notification's id, in characters. */
  idLength: 256,
  /** How long a client's task has, waits for input included. */
  taskTimeout: 60 * MINUTE,
  /** The output in one Task, and the artifacts in one page of tasks. */
  artifactBytes: 64 * MiB,
  /** The latest tasks of a client, or of one context, that a list covers. */
  listedTasks: 1000,
  /** Tasks in a page, by default and at most. */
  defaultPage: 50,
  longestPage: 100,
  /** The silence after which a stream gets a comment, so that proxies keep it open. */
  keepAlive: 15 * SECOND,
  /** Push notifications that are set for one task, and that wait for one client. */
  pushesPerTask: 8,
  pushesPerGuest: 1024,
  /** One push notification's settings, as JSON. */
  pushSettingsBytes: 8192,
  /** How long one delivery may take, how often it is tried, and the first pause, which doubles. */
  pushTimeout: 10 * SECOND,
  pushAttempts: 5,
  pushPause: 500
} as const
