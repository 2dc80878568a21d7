import type { Stream } from '@libp2p/interface'
import { PervasiveError } from '../objects/errors.js'
import type { FrameError } from '../objects/generated/types.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { Roster } from '../objects/roster.js'
import { shaped } from '../objects/shape.js'
import { FramedStream } from './framed-stream.js'
import { encodeFrame, toFrameError } from './frames.js'
import { Call, type Methods, PING } from './methods.js'

/** The end of a stream that answers requests. It takes no more while its replies go unread. */
export class AnsweringStream extends FramedStream {
  readonly #peer: string
  readonly #methods: Methods
  readonly #used: () => void
  readonly #calls = new Roster<number, Call>()
  #stalled = 0

  /** `used` is called for every request but a ping. */
  constructor(stream: Stream, peer: string, methods: Methods, heard: () => void, used: () => void) {
    super(stream, heard)
    this.#peer = peer
    this.#methods = methods
    this.#used = used
  }

  get inFlight(): number {
    return this.#calls.size
  }

  /** Called once in every check interval. */
  check(): void {
    this.#stalled = this.backlogged ? this.#stalled + NETWORK_LIMITS.checkInterval : 0
    if (this.#stalled > NETWORK_LIMITS.silence) this.close('the peer does not read its replies')
  }

  protected override drained(): void {
    super.drained()
    this.#stalled = 0
  }

  protected readable(): boolean {
    return !this.backlogged
  }

  protected writable(): void {
    this.read()
  }

  protected receive(frame: unknown, bytes: number): void {
    const { id, method, body } = shaped('RequestFrame', frame)
    if (method === undefined) {
      this.#calls.get(id)?.abort(new PervasiveError('CANCELLED', 'The caller gave up'))
      return
    }
    if (this.#calls.has(id)) throw new PervasiveError('MALFORMED', `Request id ${id} is in use`)
    if (method !== PING) this.#used()
    const call = new Call(this.#peer)
    this.#calls.set(id, call)
    this.#methods.answer(method, body, bytes, call, (reply, error) => {
      this.#calls.delete(id)
      if (!call.aborted) this.#reply(id, reply, error)
    })
  }

  protected closed(why: string): void {
    for (const call of this.#calls.values()) {
      call.abort(new PervasiveError('CONNECTION_LOST', `Lost the connection to ${this.#peer}: ${why}`))
    }
  }

  #reply(id: number, body: unknown, error: FrameError | undefined): void {
    try {
      this.write(encodeFrame({ id, body, error }))
    } catch (fault) {
      this.write(encodeFrame({ id, error: toFrameError(fault) }))
    }
    // A refusal would tell the caller that its request did not run, and it did.
    if (this.unsent > NETWORK_LIMITS.unsentBytes) this.close('too many replies are unread')
  }
}
