import { RateLimit } from '../network/rate-limit.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import type { DiscoverRequest, Query } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS, LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { shaped } from '../objects/shape.js'
import { within } from '../objects/waiting.js'
import { ask, attempt, type Context, waitFor } from './context.js'
import type { Intake } from './intake.js'
import { keysFor, providerKey } from './keys.js'
import type { Presence } from './presence.js'

/** Asks the network for adverts, and puts them in the catalog. */
export class Lookup {
  readonly #recent = lruTable<true>(DISCOVERY_LIMITS.remembered, { ttl: DISCOVERY_LIMITS.lookupPause })
  readonly #inBackground = new RateLimit(DISCOVERY_LIMITS.backgroundLookups)

  constructor(
    private readonly context: Context,
    private readonly intake: Intake,
    private readonly presence: Presence
  ) {}

  /** One round. True if every source answered in full before `signal` aborted. */
  async round(query: Query, signal: AbortSignal): Promise<boolean> {
    const { peers } = this.context
    const connected = peers.connected()
    const neighbours = connected.slice(0, DISCOVERY_LIMITS.askedPeers)
    const answers = neighbours.map((peer) =>
      attempt(this.context, 'A Discover', this.#discover(peer, query, signal))
    )
    const isWanted = (provider: string): boolean => !neighbours.includes(provider)
    if (connected.length > 0) answers.push(this.#askProviders(query, isWanted, signal))
    return (await Promise.all(answers)).every(Boolean)
  }

  /** Looks, with nobody waiting, for providers that use the DHT alone and so are in no synced catalog. */
  widen(query: Query): void {
    const { catalog, dht, peers, stopped } = this.context
    if (dht === undefined) return
    const name = String(query.providers ?? keysFor(query)[0])
    if (this.#recent.has(name) || this.#inBackground.take(peers.did) > 0) return
    this.#recent.set(name, true)
    const isWanted = (provider: string): boolean => catalog.index.count([providerKey(provider)]) === 0
    const asking = within(LIMITS.discoverTimeout, 'The look-up', [stopped], (signal) =>
      this.#askProviders(query, isWanted, signal)
    )
    void attempt(this.context, 'A look-up', asking)
  }

  async #askProviders(
    query: Query,
    isWanted: (provider: string) => boolean,
    signal: AbortSignal
  ): Promise<boolean> {
    const { dht, peers } = this.context
    const answers = new Map<string, Promise<boolean>>()
    const meet = async (providers: Iterable<string> | AsyncIterable<string>): Promise<void> => {
      for await (const provider of providers) {
        if (provider === peers.did || answers.has(provider) || !isWanted(provider)) continue
        if (answers.size === DISCOVERY_LIMITS.askedProviders) {
          throw new PervasiveError('TOO_LARGE', 'There are more providers than one round asks')
        }
        answers.set(provider, this.#askProvider(provider, query, signal))
      }
    }
    const [keys = []] = keysFor(query)
    const sources = query.providers
      ? [query.providers]
      : keys.map((key) => dht?.findProviders(key, signal) ?? [])
    const walks = await Promise.all(
      sources.map((source) => attempt(this.context, 'A DHT walk', meet(source)))
    )
    return [...walks, ...(await Promise.all(answers.values()))].every(Boolean)
  }

  async #askProvider(provider: string, query: Query, signal: AbortSignal): Promise<boolean> {
    const own = { ...query, providers: [provider] }
    if (this.presence.isSilent(provider)) {
      // Its record outlives it. It may be back, but it is not waited for long, nor missed.
      await waitFor(this.#discover(provider, own), DISCOVERY_LIMITS.retryWait, signal)
      return true
    }
    const answer = this.#discover(provider, own, signal).catch((error: unknown) => {
      if (!signal.aborted && hasCode(error, 'UNREACHABLE', 'TIMEOUT')) this.presence.silent(provider)
      throw error
    })
    return attempt(this.context, 'A Discover', answer)
  }

  async #discover(peer: string, query: Query, signal?: AbortSignal): Promise<void> {
    let cursor: string | undefined
    for (let page = 0; page < DISCOVERY_LIMITS.answerPages; page++) {
      const draft = { audience: peer, lifetime: LIMITS.requestLifetime, body: { query, cursor } }
      const request: DiscoverRequest = { message: this.context.notary.seal('Discover', draft).bytes }
      const reply = shaped('DiscoverReply', await ask(this.context, peer, 'discover', request, signal))
      this.presence.heardFrom(peer)
      this.intake.takeAll(reply.adverts, { peer, asked: true })
      cursor = reply.cursor
      if (cursor === undefined) return
    }
    throw new PervasiveError('TOO_LARGE', `${peer} has more matches than one round reads`)
  }
}
