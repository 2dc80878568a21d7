import { once } from 'node:events'
import type { Server, Socket } from 'node:net'
import type { AbortOptions, Connection, Listener, MultiaddrConnection, Transport } from '@libp2p/interface'
import { webSockets } from '@libp2p/websockets'
import type { Multiaddr } from '@multiformats/multiaddr'
import { multiaddrToUri } from '@multiformats/multiaddr-to-uri'
import { WebSocket, WebSocketServer } from 'ws'
import { NETWORK_LIMITS, WEB_SOCKET_LIMITS } from '../objects/limits.js'
import type { Components } from './components.js'

/** The status by which libp2p resets a connection. It may not be sent (RFC 6455, section 7.4.1). */
const ABNORMAL_CLOSURE = 1006

/** By default a stranger's message may have 100 MiB, and a peer that does not answer a close is given 30 s. */
const BOUNDS = {
  maxPayload: WEB_SOCKET_LIMITS.messageBytes,
  closeTimeout: NETWORK_LIMITS.flushTimeout,
  perMessageDeflate: false
}

/** A WebSocket that does what libp2p takes for granted. */
class PeerSocket extends WebSocket {
  /** libp2p listens for no error, so one invalid frame would end the process. A `close` follows each. */
  override emit(event: string | symbol, ...details: unknown[]): boolean {
    return (event !== 'error' || this.listenerCount(event) > 0) && super.emit(event, ...details)
  }

  /** That status would throw, and leave the socket open for good. */
  override close(code?: number, reason?: string | Buffer): void {
    if (code === ABNORMAL_CLOSURE) this.terminate()
    else super.close(code, reason)
  }

  override send(data: Uint8Array): void {
    const { messageBytes } = WEB_SOCKET_LIMITS
    for (let from = 0; from < data.length; from += messageBytes)
      super.send(data.subarray(from, from + messageBytes))
  }
}

/** libp2p's WebSocket transport, on sockets that are bounded and that close. */
export function webSocketTransport(components: Components): Transport {
  const transport = webSockets()(components)
  const createListener = transport.createListener.bind(transport)
  transport.createListener = (options) => guard(createListener(options))
  const dial = transport.dial.bind(transport)
  transport.dial = (address, options) => {
    // Unlike TCP's, this transport would leave the socket of a failed handshake open.
    const upgradeOutbound = (socket: MultiaddrConnection): Promise<Connection> =>
      options.upgrader.upgradeOutbound(socket, options).catch((error: Error) => {
        socket.abort(error)
        throw error
      })
    const upgrader = Object.create(options.upgrader, { upgradeOutbound: { value: upgradeOutbound } })
    return dial(address, { ...options, upgrader })
  }
  return Object.assign(transport, { _connect: connect })
}

/** libp2p's own leaves the socket open when a dial is given up. */
async function connect(address: Multiaddr, { signal }: AbortOptions): Promise<WebSocket> {
  signal?.throwIfAborted()
  const socket = new PeerSocket(multiaddrToUri(address), BOUNDS)
  socket.binaryType = 'arraybuffer'
  try {
    await once(socket, 'open', { signal })
    return socket
  } catch (error) {
    socket.terminate()
    throw error
  }
}

/** libp2p waits for a socket's upgrade without end, and its stop waits for one that has sent nothing. */
function guard(listener: Listener): Listener {
  const server: Server = Reflect.get(listener, 'server')
  const closedOnStop: Set<Socket> = Reflect.get(listener, 'sockets')
  const wsServer = new WebSocketServer({ ...BOUNDS, noServer: true, WebSocket: PeerSocket })
  const deadlines = new WeakMap<Socket, NodeJS.Timeout>()
  // A connection that could not be accepted. libp2p hears only the errors of `listen`.
  server.on('error', () => {})
  server.on('connection', (socket) => {
    closedOnStop.add(socket)
    deadlines.set(socket, setTimeout(() => socket.destroy(), NETWORK_LIMITS.dialTimeout).unref())
    socket.once('close', () => {
      closedOnStop.delete(socket)
      clearTimeout(deadlines.get(socket))
    })
  })
  wsServer.on('headers', (_headers, { socket }) => clearTimeout(deadlines.get(socket)))
  return Object.assign(listener, { wsServer })
}
