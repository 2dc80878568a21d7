import { equals } from 'multiformats/bytes'
import type { Peers } from '../network/interfaces.js'
import { messageOf } from '../objects/errors.js'
import type { StateReply } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { shaped } from '../objects/shape.js'
import { untilAborted, within } from '../objects/waiting.js'
import type { Pages } from './table.js'

/** Pulls a table from each new peer, and now and then from a random one, which mends what gossip missed. */
export class Sync {
  readonly #pulling = new Map<string, Promise<void>>()

  constructor(
    private readonly peers: Peers,
    private readonly method: string,
    private readonly table: Pages,
    private readonly take: (envelope: Uint8Array, source: string) => void,
    private readonly logger: Logger,
    private readonly stopped: AbortSignal
  ) {
    peers.handle(method, (body) => this.#page(body), { rate: LIMITS.syncRate })
    peers.on('connected', (peer) => this.#pull(peer))
    const repair = setInterval(() => {
      const connected = peers.connected()
      const peer = connected[Math.floor(Math.random() * connected.length)]
      if (peer !== undefined) this.#pull(peer)
    }, LIMITS.stateRepair).unref()
    stopped.addEventListener('abort', () => clearInterval(repair), { once: true })
  }

  /** Resolves when a node that has just started has heard its first peers, or they have taken too long. */
  async settled(): Promise<void> {
    const heard = async (signal: AbortSignal): Promise<unknown> =>
      untilAborted(this.peers.joined(), signal).then(() => Promise.all(this.#pulling.values()))
    await within(LIMITS.receiptGrace, 'Syncing', [this.stopped], heard).catch(() => {})
  }

  #pull(peer: string): void {
    if (this.#pulling.has(peer)) return
    const pulling = within(LIMITS.stateRepair, 'Syncing', [this.stopped], (signal) =>
      this.#readPages(peer, signal)
    )
      .catch((error: unknown) =>
        this.logger.debug({ peer, method: this.method, error: messageOf(error) }, 'A sync failed')
      )
      .finally(() => this.#pulling.delete(peer))
    this.#pulling.set(peer, pulling)
  }

  async #readPages(peer: string, signal: AbortSignal): Promise<void> {
    for (
      let page = 0, after: number | undefined = 0;
      after !== undefined && page < LIMITS.syncRate.burst;
      page++
    ) {
      const request = { digest: this.table.digest.slice(), after }
      const reply: StateReply = shaped(
        'StateReply',
        await this.peers.request(peer, this.method, request, { signal })
      )
      for (const envelope of reply.envelopes) this.take(envelope, peer)
      after = reply.next
    }
  }

  #page(body: unknown): StateReply {
    const { digest, after } = shaped('StateRequest', body)
    const envelopes: Uint8Array[] = []
    let [size, next] = [0, after]
    for (const { value, serial } of equals(digest, this.table.digest) ? [] : this.table.after(after)) {
      if (envelopes.length === LIMITS.syncPage.envelopes || size >= LIMITS.syncPage.bytes)
        return { envelopes, next }
      envelopes.push(value.bytes)
      size += value.bytes.length
      next = serial
    }
    return { envelopes }
  }
}
