import type { Discovery } from '../discovery/discovery.js'
import type { Gossip, Peers } from '../network/interfaces.js'
import type { Logger } from '../objects/logger.js'
import type { Notary } from '../objects/notary.js'
import type { Watcher } from '../objects/watcher.js'
import type { Files } from '../store/files.js'
import type { Store } from '../store/store.js'
import type { Authority, Beliefs, Statements } from '../trust/interfaces.js'

/** What the two sides of the exchange are built on. Each module picks what it needs. */
export interface Context {
  notary: Notary
  store: Store
  files: Files
  peers: Peers
  gossip: Gossip | undefined
  discovery: Discovery
  logger: Logger
  /** Present in a daemon. */
  watcher?: Watcher
  beliefs: Beliefs
  statements: Statements
  /** Present in a private overlay. */
  authority: Authority | undefined
}

/** The requests of protocols/exchange.md. */
export const METHODS = {
  intent: 'intent',
  offer: 'offer',
  negotiate: 'negotiate',
  start: 'task.start',
  poll: 'task.poll',
  cancel: 'task.cancel',
  reply: 'task.reply',
  evidence: 'task.evidence',
  proof: 'log.proof',
  policy: 'policy.get',
  file: 'file.read'
} as const

export const INTENT_TOPIC = 'intents'

/** Advert features with a meaning in the protocol. */
export const FEATURES = {
  /** A counter may lower the price. */
  negotiable: 'pl.negotiable',
  /** The price is set for each task, from the input's size. */
  quoted: 'pl.quoted'
} as const
