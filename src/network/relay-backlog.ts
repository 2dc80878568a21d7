import type { Stream } from '@libp2p/interface'
import { PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'

/** The total is taken each time that this share of the limit has been added, so it can be past it by as much. */
const COUNTING_STEP = 1 / 32

/** What a relay holds for ends of circuits that read more slowly than their other ends send. */
export class RelayBacklog {
  readonly #streams = new Set<Stream>()
  #uncounted = 0

  /**
   * While one end of a circuit is full, libp2p's relay queues what the other end sends, without limit.
   * Never reporting that it is full moves that data to the stream's own buffer, which has one.
   */
  bound(stream: Stream): void {
    const send = stream.send.bind(stream)
    this.#streams.add(stream)
    stream.addEventListener('close', () => this.#streams.delete(stream), { once: true })
    stream.maxWriteBufferLength = NETWORK_LIMITS.circuitBytes
    stream.send = (data) => {
      const before = stream.writeBufferLength
      send(data)
      this.#uncounted += Math.max(stream.writeBufferLength - before, 0)
      if (this.#uncounted >= COUNTING_STEP * NETWORK_LIMITS.relayBytes) this.#shed()
      return true
    }
  }

  /** Resets the circuits that hold most, so those that keep up go on. */
  #shed(): void {
    this.#uncounted = 0
    const waiting = [...this.#streams].filter((stream) => stream.writeBufferLength > 0)
    let total = waiting.reduce((sum, stream) => sum + stream.writeBufferLength, 0)
    for (const stream of waiting.sort((one, other) => other.writeBufferLength - one.writeBufferLength)) {
      if (total <= NETWORK_LIMITS.relayBytes) return
      total -= stream.writeBufferLength
      stream.abort(new PervasiveError('OVERLOADED', 'The relay holds too much for its circuits'))
    }
  }
}
