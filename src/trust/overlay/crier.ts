import { equals } from 'multiformats/bytes'
import type { Peers } from '../../network/interfaces.js'
import { messageOf } from '../../objects/errors.js'
import type { RollDigest, RollEntries, RollInventory } from '../../objects/generated/types.js'
import { NETWORK_LIMITS, OVERLAY_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import { shaped } from '../../objects/shape.js'
import { within } from '../../objects/waiting.js'
import type { Roll } from './roll.js'

/** Brings the rolls of connected peers up to this node's. Each of them does the same, so a change reaches all. */
export class Crier {
  /** Peers that may lack something. */
  readonly #behind = new Set<string>()
  readonly #telling = new Set<string>()

  constructor(
    private readonly roll: Roll,
    private readonly peers: Peers,
    private readonly logger: Logger,
    private readonly stopped: AbortSignal
  ) {
    const options = { rate: OVERLAY_LIMITS.rate }
    peers.handle(
      'overlay.compare',
      (body): RollInventory => {
        const { digest, ids } = roll.inventory
        return equals(shaped('RollDigest', body).digest, digest) ? {} : { ids }
      },
      options
    )
    peers.handle('overlay.tell', (body) => roll.take(shaped('RollEntries', body).envelopes), options)
    // The roll may have changed since the join protocol compared it.
    peers.on('connected', (peer) => this.tell([peer]))
  }

  tell(peers = this.peers.connected()): void {
    for (const peer of peers) this.#behind.add(peer)
    for (const peer of peers) void this.#catchUp(peer)
  }

  retry(): void {
    this.tell([...this.#behind])
  }

  async #catchUp(peer: string): Promise<void> {
    if (this.#telling.has(peer)) return
    this.#telling.add(peer)
    try {
      while (this.#behind.delete(peer) && this.peers.route(peer) !== undefined) {
        await within(NETWORK_LIMITS.silence, 'Telling a peer', [this.stopped], (signal) =>
          this.#send(peer, signal)
        )
      }
    } catch (error) {
      this.#behind.add(peer)
      this.logger.debug({ peer, error: messageOf(error) }, 'A peer was not told who the members are')
    } finally {
      this.#telling.delete(peer)
    }
  }

  async #send(peer: string, signal: AbortSignal): Promise<void> {
    const { peers, roll } = this
    const question: RollDigest = { digest: roll.inventory.digest }
    const { ids } = shaped(
      'RollInventory',
      await peers.request(peer, 'overlay.compare', question, { signal })
    )
    const envelopes = ids === undefined ? [] : roll.inventory.beyond(ids)
    if (envelopes.length > 0)
      await peers.request(peer, 'overlay.tell', { envelopes } satisfies RollEntries, { signal })
  }
}
