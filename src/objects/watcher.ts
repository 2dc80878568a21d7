import type { Envelope } from './envelope.js'
import type { ErrorCode } from './errors.js'

/** Hears what a node does, for a daemon's metrics. It is on the path of every call, and must not throw. */
export interface Watcher {
  /** A write took `duration` ms to reach the disk, and added these to the log of `did`. */
  synced(did: string, appended: readonly Envelope[], duration: number): void
  /** The store takes no more writes. */
  storeFailed(error: Error): void
  /** This node would not make an Offer, or start a task. Neither is in its log. */
  refused(what: 'intent' | 'task', code: ErrorCode): void
}
