import type { ConnectionEncrypter, MessageStream, StreamMuxer, StreamMuxerFactory } from '@libp2p/interface'

// By themselves, Noise and yamux make eight system calls and packets of one request and its reply. With
// these two they make two, and no event that nobody listens to.

/** An eighth of the least window that yamux gives a stream, so that no sender ever waits for what is held. */
const HELD_CREDIT = 32 * 1024
/** Of yamux's `StreamState`. */
const ESTABLISHED = 3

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
  return spareEvents(connection)
}

/** What yamux keeps to itself. The build bundles it, so it cannot change under this. */
interface WindowedStream extends MessageStream {
  state: number
  recvWindow: number
  recvWindowCapacity: number
  sendWindowUpdate(): void
}

interface WindowedMuxer {
  _newStream?(...details: unknown[]): WindowedStream
}

/** yamux answers each frame with a window update. A small one waits until there is more credit to give. */
export function withHeldUpdates(factory: StreamMuxerFactory): StreamMuxerFactory {
  return {
    ...factory,
    createStreamMuxer(connection) {
      const muxer: StreamMuxer & WindowedMuxer = factory.createStreamMuxer(spareEvents(connection))
      const newStream = muxer['_newStream']?.bind(muxer)
      if (newStream !== undefined)
        muxer['_newStream'] = (...details) => holdUpdates(spareEvents(newStream(...details)))
      return muxer
    }
  }
}

function holdUpdates(stream: WindowedStream): WindowedStream {
  const send = stream.sendWindowUpdate.bind(stream)
  stream.sendWindowUpdate = () => {
    // In any other state the update carries a flag, or the stream is paused.
    if (stream.state !== ESTABLISHED || stream.recvWindow - stream.recvWindowCapacity >= HELD_CREDIT) send()
  }
  return stream
}

/** Each layer makes an event of every write, which is listened to only while something waits for the write. */
function spareEvents<Stream extends MessageStream>(stream: Stream): Stream {
  const dispatch = stream.safeDispatchEvent.bind(stream)
  stream.safeDispatchEvent = (type, detail) => stream.listenerCount(type) === 0 || dispatch(type, detail)
  return stream
}
