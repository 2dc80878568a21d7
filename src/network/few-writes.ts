import type { ConnectionEncrypter, MessageStream, StreamMuxerFactory } from '@libp2p/interface'

// By themselves, Noise and yamux make eight system calls and packets of one request and its reply. With
// these two they make two. The same frames go in the same order.

/** A yamux header: version, type, flags, stream id and, in a window update, the credit. */
const HEADER_BYTES = 12
const CREDIT_OFFSET = 8
/** The first four bytes of a window update that has no flags. */
const PLAIN_WINDOW_UPDATE = 0x00_01_00_00

/** An eighth of the least window that yamux gives a stream, so that no sender ever waits for what is held. */
const HELD_CREDIT = 32 * 1024
const HELD_UPDATES = 32

/** Noise hands on a message's length, its parts and its tag apart, and TCP would send each by itself. */
export function withWholeMessages(encrypter: ConnectionEncrypter): ConnectionEncrypter {
  return {
    ...encrypter,
    secureInbound: (connection, options) => encrypter.secureInbound(joinPieces(connection), options),
    secureOutbound: (connection, options) => encrypter.secureOutbound(joinPieces(connection), options)
  }
}

function joinPieces<Stream extends MessageStream>(connection: Stream): Stream {
  const send = connection.send.bind(connection)
  connection.send = (data) => send(data.subarray())
  return connection
}

/** yamux answers each frame with a window update. A small one goes along with whatever is sent next. */
export function withHeldUpdates(muxer: StreamMuxerFactory): StreamMuxerFactory {
  return { ...muxer, createStreamMuxer: (connection) => muxer.createStreamMuxer(holdUpdates(connection)) }
}

function holdUpdates(connection: MessageStream): MessageStream {
  const send = connection.send.bind(connection)
  const held: Uint8Array[] = []
  let credit = 0
  connection.send = (frame) => {
    credit += creditIn(frame) ?? Infinity
    if (credit < HELD_CREDIT && held.length < HELD_UPDATES) {
      held.push(frame.subarray())
      return !connection.writableNeedsDrain
    }
    credit = 0
    if (held.length === 0) return send(frame)
    return send(Buffer.concat([...held.splice(0), ...(frame instanceof Uint8Array ? [frame] : frame)]))
  }
  return connection
}

/** Undefined for any other frame. */
function creditIn(frame: Parameters<MessageStream['send']>[0]): number | undefined {
  if (frame.byteLength !== HEADER_BYTES) return undefined
  const header = Buffer.from(frame.subarray())
  return header.readUInt32BE() === PLAIN_WINDOW_UPDATE ? header.readUInt32BE(CREDIT_OFFSET) : undefined
}
