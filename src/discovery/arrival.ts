import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { onAbort } from '../objects/waiting.js'
import { type Context, waitFor } from './context.js'

/** How far this node has got with joining its network. */
export class Arrival {
  #joined = false
  #waited: Promise<unknown> | undefined
  #lastPeer = -Infinity

  /** `seeded`: the node was told of peers, or has a way to meet them, so being alone is not its normal state. */
  constructor(
    private readonly context: Context,
    private readonly seeded: boolean
  ) {
    const meet = (): void => {
      this.#lastPeer = performance.now()
      context.changes.wake()
    }
    onAbort(context.stopped, context.peers.on('connected', meet))
  }

  /** Waits for the first dials, but not for one that hangs. Only the first callers wait at all. */
  async entered(signal: AbortSignal): Promise<void> {
    const { peers, stopped } = this.context
    const { joinWait } = DISCOVERY_LIMITS
    this.#waited ??= waitFor(
      peers.joined().then(() => (this.#joined = true)),
      joinWait,
      stopped
    )
    if (!this.#joined) await waitFor(this.#waited, joinWait, signal)
  }

  /** Whether the node is without the peers that it expects. */
  get stranded(): boolean {
    return (this.seeded || !this.#joined) && this.context.peers.connected().length === 0
  }

  /** The `performance.now()` until which the newest peer may still be making itself known. */
  get settlesAt(): number {
    return this.#lastPeer + DISCOVERY_LIMITS.settle
  }
}
