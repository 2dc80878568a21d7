import type { Stream } from '@libp2p/interface'
import { PervasiveError } from '../objects/errors.js'
import { Roster } from '../objects/roster.js'
import { shaped } from '../objects/shape.js'
import { abortError, onAbort, type Signal, throwIfAborted } from '../objects/waiting.js'
import { FramedStream } from './framed-stream.js'
import { encodeFrame, fromFrameError } from './frames.js'

interface Pending {
  resolve(body: unknown): void
  reject(error: PervasiveError): void
  forget(): void
}

export function unreachable(peer: string, why: string): PervasiveError {
  return new PervasiveError('UNREACHABLE', `Cannot reach ${peer}: ${why}`)
}

/** The end of a stream that sends requests. It always reads, so two busy peers cannot block each other. */
export class AskingStream extends FramedStream {
  readonly #peer: string
  readonly #pending = new Roster<number, Pending>()
  /** Requests that wait for the peer to read, in order. No byte of them has left. */
  readonly #held = new Map<number, Uint8Array>()
  #nextId = 0

  constructor(stream: Stream, peer: string, heard: () => void) {
    super(stream, heard)
    this.#peer = peer
  }

  get inFlight(): number {
    return this.#pending.size
  }

  request(method: string, body: unknown, signal: Signal | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      throwIfAborted(signal)
      if (!this.open) throw unreachable(this.#peer, 'the connection has closed')
      const id = this.#nextId++
      const frame = encodeFrame({ id, method, body })
      const forget = onAbort(signal, () => {
        this.#pending.delete(id)
        if (!this.#held.delete(id)) this.write(encodeFrame({ id }))
        reject(signal && abortError(signal))
      })
      this.#pending.set(id, { resolve, reject, forget })
      if (this.backlogged || this.#held.size > 0) this.#held.set(id, frame)
      else this.write(frame)
    })
  }

  protected readable(): boolean {
    return true
  }

  protected receive(frame: unknown): void {
    const { id, body, error } = shaped('ReplyFrame', frame)
    const pending = this.#pending.get(id)
    if (pending === undefined || this.#held.has(id)) return
    this.#pending.delete(id)
    pending.forget()
    if (error === undefined) pending.resolve(body)
    else pending.reject(fromFrameError(error))
  }

  protected writable(): void {
    for (const [id, frame] of this.#held) {
      if (this.backlogged) return
      this.#held.delete(id)
      this.write(frame)
    }
  }

  protected closed(why: string): void {
    for (const [id, { reject, forget }] of this.#pending) {
      forget()
      reject(
        this.#held.has(id)
          ? unreachable(this.#peer, why)
          : new PervasiveError('CONNECTION_LOST', `Lost the connection to ${this.#peer}: ${why}`)
      )
    }
    this.#pending.clear()
    this.#held.clear()
  }
}
