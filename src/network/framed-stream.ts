import type { Stream } from '@libp2p/interface'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { decodeFrame, FrameSplitter, joinFrames } from './frames.js'

/**
 * A burst is taken in parts, so that the peer works on what the first leads to while this end checks the next.
 * Taken whole, it would keep each peer idle while the other works. Smaller parts cost more syncs.
 */
const FRAMES_PER_TURN = 12

/** One end of a stream of frames. What is written before the pending promises have run out leaves as one write. */
export abstract class FramedStream {
  readonly #stream: Stream
  readonly #heard: () => void
  readonly #splitter = new FrameSplitter()
  #batch: Uint8Array[] = []
  #batchBytes = 0
  #taken = 0
  #resuming = false
  #ending = false
  #open = true

  /** `heard` is called on every sign that the peer is alive. */
  constructor(stream: Stream, heard: () => void) {
    this.#stream = stream
    this.#heard = heard
    stream.addEventListener('message', ({ data }) => {
      heard()
      for (const chunk of data instanceof Uint8Array ? [data] : data) this.#splitter.push(chunk)
      if (!this.#resuming) this.read()
    })
    stream.addEventListener('drain', () => this.drained())
    stream.addEventListener('end', () => this.#end('the peer closed the stream'))
    stream.addEventListener('close', ({ error }) => this.#end(error?.message ?? 'the stream closed'))
    if (stream.status !== 'open') queueMicrotask(() => this.close('the stream closed'))
  }

  get open(): boolean {
    return this.#open
  }

  get unsent(): number {
    return this.#batchBytes + this.#stream.writeBufferLength
  }

  close(why: string): void {
    if (!this.#open) return
    this.#open = false
    this.#batch = []
    this.#batchBytes = 0
    this.#stream.abort(new PervasiveError('CONNECTION_LOST', why))
    this.closed(why)
  }

  /** Throwing resets the stream. */
  protected abstract receive(frame: unknown, bytes: number): void
  /** While this is false, frames wait, and the stream's flow control holds the peer back. */
  protected abstract readable(): boolean
  /** Everything that was written has left. */
  protected abstract writable(): void
  protected abstract closed(why: string): void

  /** The peer has taken some of what was waiting for it. */
  protected drained(): void {
    this.#heard()
  }

  protected get backlogged(): boolean {
    return this.unsent >= NETWORK_LIMITS.backlogBytes
  }

  protected write(frame: Uint8Array): void {
    if (!this.#open) return
    if (this.#batch.push(frame) === 1) queueMicrotask(() => process.nextTick(() => this.#flush()))
    this.#batchBytes += frame.length
  }

  protected read(): void {
    try {
      while (this.#open && !this.#resting) {
        if (!this.readable()) {
          if (this.#stream.readStatus === 'readable') this.#stream.pause()
          return
        }
        const frame = this.#splitter.next()
        if (frame !== undefined) {
          if (this.#taken++ === 0) setImmediate(() => this.#endTurn())
          this.receive(decodeFrame(frame), frame.length)
        } else if (this.#stream.readStatus === 'paused' && !this.#ending) this.#resume()
        else return
      }
    } catch (error) {
      this.close(messageOf(error))
    }
  }

  get #resting(): boolean {
    return (
      this.#taken >= FRAMES_PER_TURN && this.#splitter.held < NETWORK_LIMITS.backlogBytes && !this.#ending
    )
  }

  /** After a full part, one more turn passes, in which the store syncs what the part has led to. */
  #endTurn(): void {
    if (this.#taken < FRAMES_PER_TURN) this.#taken = 0
    else
      setImmediate(() => {
        this.#taken = 0
        this.read()
      })
  }

  /** Frames that came before the end still count. */
  #end(why: string): void {
    this.#ending = true
    this.read()
    this.close(why)
  }

  /** `resume` delivers what it held and then reopens the window, which would undo a pause made inside it. */
  #resume(): void {
    this.#resuming = true
    this.#stream.resume()
    this.#resuming = false
  }

  #flush(): void {
    if (!this.#open) return
    const bytes = joinFrames(this.#batch)
    this.#batch = []
    this.#batchBytes = 0
    try {
      this.#stream.send(bytes)
    } catch (error) {
      this.close(messageOf(error))
    }
    if (this.#stream.writeBufferLength > 0) this.#stream.addEventListener('idle', this.#idle, { once: true })
    else if (this.#open) this.writable()
  }

  /** The stream is still inside its own write when it says so. */
  readonly #idle = (): void => queueMicrotask(() => this.#open && this.writable())
}
