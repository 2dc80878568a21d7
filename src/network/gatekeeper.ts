import type { Connection, Stream } from '@libp2p/interface'
import { byteStream } from '@libp2p/utils'
import { decode, encode } from '../objects/block.js'
import { overlayPrefix } from '../objects/domain-tags.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import { type Deferred, deferred, untilAborted, within } from '../objects/waiting.js'
import { joinFrames, PREFIX_BYTES } from './frames.js'
import type { Components } from './components.js'
import type { Gate, Interview } from './interfaces.js'
import { didOf } from './peer-ids.js'

interface Visit {
  /** The peer's join stream. Only the side that was dialled takes one. */
  arrival: Deferred<Stream>
  arrived: boolean
  /** Resolves once both sides have shown that they are members. */
  passed: Promise<void>
}

function notAMember(): PervasiveError {
  return new PervasiveError('NOT_A_MEMBER', 'it is not a member of this overlay')
}

/** Holds back every stream of a connection, in both directions, until its peer has passed the gate. */
export class Gatekeeper {
  readonly #gate: Gate
  readonly #protocol: string
  readonly #components: Components
  readonly #visits = new WeakMap<Connection, Visit>()
  readonly #admitted = new Map<Connection, string>()
  #unfollow: (() => void) | undefined

  /** Make it before any other service, so that it is the first to hear of a connection. */
  constructor(gate: Gate, overlay: string, components: Components) {
    this.#gate = gate
    this.#protocol = `${overlayPrefix(overlay)}/join/1`
    this.#components = components
    components.events.addEventListener('connection:open', ({ detail }) => this.#opened(detail))
    components.events.addEventListener('connection:close', ({ detail }) => {
      this.#admitted.delete(detail)
      this.#visits.get(detail)?.arrival.reject(new PervasiveError('CONNECTION_LOST', 'the connection closed'))
    })
    components.registrar.use(async (stream, connection, next) => {
      if (stream.direction === 'inbound' && stream.protocol !== this.#protocol) {
        // A member opens nothing before it has been let in, so no stranger's data is buffered meanwhile.
        const visit = this.#visits.get(connection)
        if (visit === undefined || !gate.admits(didOf(connection.remotePeer) ?? '')) throw notAMember()
        await visit.passed
      }
      next(stream, connection)
    })
  }

  async start(): Promise<void> {
    this.#unfollow = this.#gate.onChange(() => {
      for (const [connection, peer] of this.#admitted) {
        if (!this.#gate.admits(peer)) connection.abort(notAMember())
      }
    })
    await this.#components.registrar.handle(
      this.#protocol,
      (stream, connection) => {
        const visit = this.#visits.get(connection)
        if (visit === undefined || visit.arrived) throw new PervasiveError('CONFLICT', 'A second join stream')
        visit.arrived = true
        visit.arrival.resolve(stream)
      },
      { runOnLimitedConnection: true }
    )
  }

  stop(): void {
    this.#unfollow?.()
  }

  #opened(connection: Connection): void {
    const dialled = connection.direction === 'outbound'
    const newStream = connection.newStream.bind(connection)
    const arrival = deferred<Stream>()
    if (dialled)
      newStream(this.#protocol, { runOnLimitedConnection: true }).then(arrival.resolve, arrival.reject)
    const passed = this.#examine(connection, arrival.promise)
    passed.catch(() => {})
    this.#visits.set(connection, { arrival, arrived: dialled, passed })
    // A middleware would run only after the protocol had been negotiated with the peer.
    connection.newStream = async (protocols, options) => {
      await untilAborted(passed, options?.signal)
      return newStream(protocols, options)
    }
  }

  async #examine(connection: Connection, arrival: Promise<Stream>): Promise<void> {
    let stream: Stream | undefined
    try {
      await within(NETWORK_LIMITS.dialTimeout, 'The membership check', [], async (signal) => {
        stream = await arrival
        const peer = didOf(connection.remotePeer)
        if (peer === undefined) throw notAMember()
        await this.#gate.meet(interview(stream, peer, signal))
        if (connection.status !== 'open' || !this.#gate.admits(peer)) throw notAMember()
        this.#admitted.set(connection, peer)
      })
      stream?.close().catch(() => {})
    } catch (error) {
      dismiss(connection, stream)
      throw error
    }
  }
}

function interview(stream: Stream, peer: string, signal: AbortSignal): Interview {
  const wire = byteStream(stream, { maxBufferSize: LIMITS.frameBytes + PREFIX_BYTES })
  return {
    peer,
    dialled: stream.direction === 'outbound',
    send: (value) => void stream.send(joinFrames([encode(value)])),
    async receive(maxBytes) {
      const length = (await wire.read({ bytes: PREFIX_BYTES, signal })).getUint32(0)
      if (length > maxBytes) throw new PervasiveError('TOO_LARGE', `A join frame has ${length} bytes`)
      return decode((await wire.read({ bytes: length, signal })).subarray(), 'A join frame', maxBytes)
    }
  }
}

/** Closes the connection once the peer has ended the stream, and so has read why it was refused. */
function dismiss(connection: Connection, stream: Stream | undefined): void {
  if (stream?.status !== 'open') return connection.abort(notAMember())
  const timer = setTimeout(() => connection.abort(notAMember()), NETWORK_LIMITS.checkInterval).unref()
  stream.addEventListener('close', () => {
    clearTimeout(timer)
    connection.close().catch((error: Error) => connection.abort(error))
  })
  stream.close().catch(() => {})
}
