import { LRUCache } from 'lru-cache'
import { onAbort } from '../objects/waiting.js'
import { type Context, isPushed } from './context.js'
import type { Entry } from './entry.js'
import { providerKey } from './keys.js'
import { DISCOVERY_LIMITS } from './limits.js'

interface Doubt {
  /** What the provider showed before this time no longer counts. */
  since: number
  /** Set while it is taken for dead. */
  silence?: { pause: number; retryAt: number }
}

/** What this node has itself seen of providers being alive. No peer's word about another counts. */
export class Presence {
  readonly #doubts = new LRUCache<string, Doubt>({
    maxSize: DISCOVERY_LIMITS.remembered,
    sizeCalculation: () => 1
  })

  constructor(private readonly context: Context) {
    const { peers, notary, changes, stopped } = context
    const doubt = (peer: string): void => {
      this.#doubts.set(peer, { ...this.#doubts.get(peer), since: notary.now() })
      if (this.#provides(peer)) changes.wake()
    }
    onAbort(stopped, peers.on('disconnected', doubt))
    onAbort(
      stopped,
      peers.on('connected', (peer) => this.heardFrom(peer))
    )
  }

  isSilent(provider: string): boolean {
    return this.#doubts.peek(provider)?.silence !== undefined
  }

  isDueRetry(provider: string): boolean {
    return (this.#doubts.peek(provider)?.silence?.retryAt ?? Infinity) <= performance.now()
  }

  /** Silent providers with listings whose next try is due, the longest waiting first. */
  dueRetry(): string[] {
    return [...this.#doubts.rkeys()].filter(
      (provider) => this.isDueRetry(provider) && this.#provides(provider)
    )
  }

  isConfirmed({ listing: { provider }, confirmed }: Entry): boolean {
    if (provider === this.context.notary.did) return true
    const { confirmation, confirmationUntold } = DISCOVERY_LIMITS
    const age = this.context.notary.now() - confirmed
    return (
      age >= 0 &&
      age < (isPushed(this.context) ? confirmation : confirmationUntold) &&
      confirmed > (this.#doubts.peek(provider)?.since ?? 0)
    )
  }

  silent(provider: string): void {
    const { notary, changes } = this.context
    if (provider === notary.did) return
    const before = this.#doubts.get(provider)?.silence
    const pause = Math.min(
      before ? 2 * before.pause : DISCOVERY_LIMITS.retryFirst,
      DISCOVERY_LIMITS.retryLongest
    )
    this.#doubts.set(provider, {
      since: notary.now(),
      silence: { pause, retryAt: performance.now() + pause }
    })
    if (before === undefined && this.#provides(provider)) changes.record()
  }

  heardFrom(provider: string): void {
    const doubt = this.#doubts.peek(provider)
    if (doubt?.silence === undefined) return
    doubt.silence = undefined
    if (this.#provides(provider)) this.context.changes.record()
  }

  #provides(peer: string): boolean {
    return this.context.catalog.index.count([providerKey(peer)]) > 0
  }
}
