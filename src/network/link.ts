import type { Connection, Stream } from '@libp2p/interface'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { type Signal, untilAborted, within } from '../objects/waiting.js'
import { isCircuit, isLoopback } from './addresses.js'
import { AnsweringStream } from './answering-stream.js'
import { AskingStream, unreachable } from './asking-stream.js'
import type { Route } from './interfaces.js'
import { type Methods, PING } from './methods.js'

interface Lane {
  stream?: AskingStream
  opening?: Promise<AskingStream>
}

/** One connection to a peer, the framed streams on it, and whether the peer is still there. */
export class Link {
  readonly route: Route
  readonly #protocol: string
  readonly #small: Lane = {}
  readonly #bulk: Lane = {}
  readonly #answering = new Set<AnsweringStream>()
  // Counted in checks, not read from a clock: time in which this process did not run is not the peer's silence.
  #silent = 0
  #unanswered: number | undefined
  #unused = 0

  constructor(
    readonly connection: Connection,
    readonly peer: string,
    protocol: string
  ) {
    const address = connection.remoteAddr
    this.route = isCircuit(address) ? 'relayed' : isLoopback(address) ? 'loopback' : 'direct'
    this.#protocol = protocol
  }

  /** Milliseconds since a request was last under way, in either direction. */
  get unused(): number {
    return this.#unused
  }

  get unsent(): number {
    return this.#streams().reduce((sum, stream) => sum + stream.unsent, 0)
  }

  /** Opens the stream for small frames, which succeeds only with a peer of this overlay. */
  async greet(): Promise<void> {
    await this.#open(this.#small)
  }

  accept(stream: Stream, methods: Methods): void {
    this.#forgetClosed()
    this.#answering.add(
      new AnsweringStream(stream, this.peer, methods, this.#heard, () => (this.#unused = 0))
    )
  }

  request(method: string, body: unknown, signal?: Signal, bulk = false): Promise<unknown> {
    if (method !== PING) this.#unused = 0
    const lane = bulk ? this.#bulk : this.#small
    if (lane.stream?.open === true) return lane.stream.request(method, body, signal)
    return untilAborted(this.#open(lane), signal).then((stream) => stream.request(method, body, signal))
  }

  /** Called once in every check interval. Pings a quiet peer, and drops one that stays silent. */
  check(): void {
    const { checkInterval, quietWhileIdle, quietWhileWaiting, silence } = NETWORK_LIMITS
    this.#forgetClosed()
    for (const stream of this.#answering) stream.check()
    const busy = this.#streams().some((stream) => stream.inFlight > 0 || stream.unsent > 0)
    this.#unused = busy ? 0 : this.#unused + checkInterval
    this.#silent += checkInterval
    if (this.#unanswered !== undefined) {
      this.#unanswered += checkInterval
      if (this.#unanswered >= silence) this.abort(`no answer for ${silence} ms`)
    } else if (this.#silent >= (busy ? quietWhileWaiting : quietWhileIdle)) {
      this.#unanswered = 0
      // Whatever comes back is heard, and nothing else about the ping matters.
      within(silence, 'A ping', [], (signal) => this.request(PING, undefined, signal)).catch(() => {})
    }
  }

  abort(why: string): void {
    for (const stream of this.#streams()) stream.close(why)
    this.connection.abort(new PervasiveError('CONNECTION_LOST', why))
  }

  /** Fails what is in flight, once the connection has closed. */
  closed(): void {
    for (const stream of this.#streams()) stream.close('the connection closed')
  }

  readonly #heard = (): void => {
    this.#silent = 0
    this.#unanswered = undefined
  }

  #streams(): (AskingStream | AnsweringStream)[] {
    return [this.#small.stream, this.#bulk.stream, ...this.#answering].filter(
      (stream) => stream !== undefined
    )
  }

  #forgetClosed(): void {
    for (const stream of this.#answering) if (!stream.open) this.#answering.delete(stream)
  }

  #open(lane: Lane): Promise<AskingStream> {
    if (lane.stream?.open === true) return Promise.resolve(lane.stream)
    return (lane.opening ??= this.connection
      .newStream(this.#protocol, { runOnLimitedConnection: true })
      .then(
        (stream) => (lane.stream = new AskingStream(stream, this.peer, this.#heard)),
        (error: unknown) => {
          const foreign = error instanceof Error && error.name === 'UnsupportedProtocolError'
          throw unreachable(this.peer, foreign ? 'it is not in this overlay' : messageOf(error))
        }
      )
      .finally(() => (lane.opening = undefined)))
  }
}
