import type { CID } from 'multiformats/cid'
import type { Bell } from '../../objects/bell.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Payload } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { sealPayload, sizeOf } from '../../objects/payload.js'
import { type Signal, throwIfAborted } from '../../objects/waiting.js'
import type { Store } from '../../store/store.js'
import { grantFiles } from '../file-transfer.js'
import { keepChunks } from '../output.js'

/** A task's stream on its way to disk, from where the requester pulls it. */
export class Outbox {
  count = 0
  last: CID | undefined
  size = 0
  /** How many chunks are on disk. Only those are sent, so a receipt after a crash covers all that was seen. */
  synced = 0
  /** The sizes of the chunks that still hold the handler back. */
  readonly #window: number[] = []

  constructor(
    private readonly store: Store,
    private readonly task: Envelope<'TaskStart'>,
    private readonly bell: Bell,
    private readonly fail: (error: unknown) => void
  ) {}

  /** Resolves when the handler may make the next chunk. */
  async push(content: Payload['content'], signal: Signal): Promise<void> {
    throwIfAborted(signal)
    const chunk = sealPayload(content, this.last)
    if (this.count === LIMITS.streamChunks || this.size + sizeOf(chunk) > LIMITS.transferBytes) {
      throw new PervasiveError(
        'TOO_LARGE',
        `A stream may have ${LIMITS.streamChunks} chunks and ${LIMITS.transferBytes} bytes`
      )
    }
    const { blocks, records } = keepChunks(this.task.cid, this.count, [chunk])
    const count = ++this.count
    this.last = chunk.cid
    this.size += sizeOf(chunk)
    this.#window.push(chunk.bytes.length)
    this.store
      .commit({ blocks, records: [...records, ...grantFiles(this.task.sender, [chunk])] })
      .then(() => {
        this.synced = count
        // Nobody need be reading a detached task, so only the disk holds it back.
        if (this.task.body.detached === true) this.acknowledge(count)
        this.bell.ring()
      }, this.fail)
    await this.bell.until(() => this.#hasRoom(), signal)
  }

  /** The requester has the first `count` chunks. */
  acknowledge(count: number): void {
    const freed = this.#window.length - (this.count - Math.min(count, this.synced))
    if (freed <= 0) return
    this.#window.splice(0, freed)
    this.bell.ring()
  }

  #hasRoom(): boolean {
    return (
      this.#window.length < LIMITS.windowChunks &&
      this.#window.reduce((sum, size) => sum + size, 0) < LIMITS.windowBytes
    )
  }
}
