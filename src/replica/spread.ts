import type { Gossip, GossipVerdict, Peers } from '../network/interfaces.js'
import { RateLimit } from '../network/rate-limit.js'
import { hasCode } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Notary } from '../objects/notary.js'
import { shaped } from '../objects/shape.js'
import { within } from '../objects/waiting.js'
import { Sync } from './sync.js'
import type { Pages } from './table.js'

export interface Surroundings {
  notary: Notary
  peers: Peers
  gossip?: Gossip
  logger: Logger
}

interface Channel {
  topic: string
  /** The names of the two methods. */
  push: string
  sync: string
  /** Whether others' news is pushed to new peers too, and not only this node's own. */
  relayed: boolean
}

/** Checks an envelope that `source` brought, and tells whether it was news. Throws if it is not valid. */
type Take = (bytes: Uint8Array, source: string, pushed: boolean) => boolean

/** Carries envelopes to every node of the overlay: by gossip, by a push to new peers, and by a sync of their table. */
export class Spread {
  readonly #sync: Sync
  /** When each peer connected. */
  readonly #since = new Map<string, number>()

  constructor(
    private readonly surroundings: Surroundings,
    private readonly channel: Channel,
    table: Pages,
    private readonly take: Take,
    private readonly stopped: AbortSignal
  ) {
    const { notary, peers, gossip, logger } = surroundings
    const receive = (bytes: Uint8Array, source: string): GossipVerdict => this.#receive(bytes, source)
    // What was signed as its sender connected comes by the sync first, and its push or gossip is then no news.
    // A few are passed on. More is a late joiner catching up, on what its other peers have already.
    const passing = new RateLimit(LIMITS.syncedNewsRate)
    const synced = (bytes: Uint8Array, source: string): void => {
      if (receive(bytes, source) === 'accept' && passing.take(source) === 0) void this.#passOn(bytes, source)
    }
    this.#sync = new Sync(peers, channel.sync, table, synced, logger, stopped)
    gossip?.subscribe(channel.topic, (bytes, source) => {
      const verdict = receive(bytes, source)
      if (verdict === 'accept' && channel.relayed) void this.#push(bytes, source)
      return verdict
    })
    peers.on('connected', (peer) => this.#since.set(peer, notary.now()))
    peers.on('disconnected', (peer) => this.#since.delete(peer))
    peers.handle(channel.push, (body, { peer }) => this.#pushed(body, peer), {
      rate: LIMITS.spreadRate
    })
  }

  /** Resolves when a node that has just started has heard its first peers, or they have taken too long. */
  settled(): Promise<void> {
    return this.#sync.settled()
  }

  /** Never fails. */
  async send(envelope: Uint8Array): Promise<void> {
    await this.settled()
    await Promise.all([this.surroundings.gossip?.publish(this.channel.topic, envelope), this.#push(envelope)])
  }

  /** To the peers to which gossip may have no path yet. Never fails. */
  async #push(envelope: Uint8Array, source?: string): Promise<void> {
    const { notary, peers, gossip } = this.surroundings
    const newcomers = [...this.#since].filter(
      ([peer, since]) => peer !== source && (gossip === undefined || notary.now() - since < LIMITS.newcomer)
    )
    await Promise.allSettled(
      newcomers.map(([peer]) =>
        within(LIMITS.receiptGrace, 'The push', [this.stopped], (signal) =>
          peers.request(peer, this.channel.push, { envelope }, { signal })
        )
      )
    )
  }

  /** The sender may not be in the mesh yet, so the receiver spreads it. */
  async #pushed(body: unknown, peer: string): Promise<object> {
    const { envelope } = shaped('PushRequest', body)
    if (this.take(envelope, peer, true)) await this.#passOn(envelope, peer)
    return {}
  }

  async #passOn(envelope: Uint8Array, source: string): Promise<void> {
    if (this.channel.relayed) void this.#push(envelope, source)
    await this.surroundings.gossip?.publish(this.channel.topic, envelope)
  }

  #receive(bytes: Uint8Array, source: string): GossipVerdict {
    try {
      return this.take(bytes, source, false) ? 'accept' : 'ignore'
    } catch (error) {
      return hasCode(error, 'EXPIRED', 'CLOCK_SKEW', 'UNSUPPORTED', 'STOPPED') ? 'ignore' : 'reject'
    }
  }
}
