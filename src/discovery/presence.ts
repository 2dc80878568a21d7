import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { onAbort } from '../objects/waiting.js'
import { type Context, isPushed } from './context.js'
import type { Entry } from './entry.js'
import { providerKey } from './keys.js'

interface Standing {
  /** What the provider showed before this time no longer counts. */
  since: number
  /** When it last vouched for all its adverts from a sequence up. */
  word?: { at: number; floor: number }
  /** Set while it is taken for dead. */
  silence?: { pause: number; retryAt: number }
}

/** What this node has itself seen of providers being alive. No peer's word about another counts. */
export class Presence {
  readonly #standings = lruTable<Standing>(DISCOVERY_LIMITS.remembered)

  constructor(private readonly context: Context) {
    const { peers, notary, changes, stopped } = context
    const doubt = (peer: string): void => {
      this.#standings.set(peer, { ...this.#standings.get(peer), since: notary.now() })
      if (this.#provides(peer)) changes.wake()
    }
    onAbort(stopped, peers.on('disconnected', doubt))
    onAbort(
      stopped,
      peers.on('connected', (peer) => this.heardFrom(peer))
    )
  }

  isSilent(provider: string): boolean {
    return this.#standings.peek(provider)?.silence !== undefined
  }

  isDueRetry(provider: string): boolean {
    return (this.#standings.peek(provider)?.silence?.retryAt ?? Infinity) <= performance.now()
  }

  /** Silent providers with listings whose next try is due, the longest waiting first. */
  dueRetry(): string[] {
    return [...this.#standings.rkeys()].filter(
      (provider) => this.isDueRetry(provider) && this.#provides(provider)
    )
  }

  isConfirmed({ listing: { provider, advert }, confirmed }: Entry): boolean {
    if (provider === this.context.notary.did) return true
    const { since = 0, word } = this.#standings.peek(provider) ?? {}
    const at =
      word !== undefined && advert.body.sequence >= word.floor ? Math.max(word.at, confirmed) : confirmed
    const { confirmation, confirmationUntold } = DISCOVERY_LIMITS
    const age = this.context.notary.now() - at
    return at > since && age >= 0 && age < (isPushed(this.context) ? confirmation : confirmationUntold)
  }

  /** The provider has just said that all its adverts from sequence `floor` up stand. */
  vouched(provider: string, floor: number): void {
    this.heardFrom(provider)
    const since = this.#standings.peek(provider)?.since ?? 0
    this.#standings.set(provider, { since, word: { at: this.context.notary.now(), floor } })
  }

  silent(provider: string): void {
    const { notary, changes } = this.context
    if (provider === notary.did) return
    const before = this.#standings.get(provider)?.silence
    const pause = Math.min(
      before ? 2 * before.pause : DISCOVERY_LIMITS.retryFirst,
      DISCOVERY_LIMITS.retryLongest
    )
    this.#standings.set(provider, {
      since: notary.now(),
      silence: { pause, retryAt: performance.now() + pause }
    })
    if (before === undefined && this.#provides(provider)) changes.record()
  }

  heardFrom(provider: string): void {
    const standing = this.#standings.peek(provider)
    if (standing?.silence === undefined) return
    standing.silence = undefined
    if (this.#provides(provider)) this.context.changes.record()
  }

  #provides(peer: string): boolean {
    return this.context.catalog.index.count([providerKey(peer)]) > 0
  }
}
