import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { deferred } from '../objects/waiting.js'
import { toErrorBody } from './error-body.js'

const STARTING = JSON.stringify(toErrorBody(new PervasiveError('STOPPED', 'The daemon is starting')))

export interface ApiServer {
  port: number
  /** Requests wait until this has been called, except that `/readyz` is told to come back. */
  serve(listener: RequestListener): void
  /** Frees the port at once. Responses that are under way get a short time to end. */
  close(): void
}

export interface Binding {
  host: string
  port: number
  /** The flag that chooses the port. */
  flag: string
  connections?: number
}

/** Binds first, since what is served has to know its port. */
export async function openServer({ host, port, flag, connections }: Binding): Promise<ApiServer> {
  // An upload may take as long as it likes to arrive, and a call to be answered. Only the headers are timed.
  const server = createServer({
    requestTimeout: 0,
    headersTimeout: DAEMON_LIMITS.headersTimeout,
    maxHeaderSize: DAEMON_LIMITS.headerBytes
  })
  if (connections !== undefined) server.maxConnections = connections
  try {
    await once(server.listen(port, host), 'listening')
  } catch (cause) {
    const why = systemCode(cause) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${messageOf(cause)})`
    const advice = `Choose another with ${flag}, or port 0 for a free one.`
    throw new PervasiveError('ADDRESS_IN_USE', `Port ${port} of ${host} ${why}. ${advice}`, { cause })
  }
  const listener = deferred<RequestListener>()
  let isServing = false
  server.on('request', (request, response) => {
    if (isServing || request.url !== '/readyz')
      void listener.promise.then((serve) => serve(request, response))
    else response.writeHead(503, { 'Content-Type': 'application/json' }).end(STARTING)
  })
  server.on('request', (_, response) =>
    response.on('finish', () => {
      if (!server.listening) server.closeIdleConnections()
    })
  )
  return {
    port: portOf(server),
    serve(given) {
      isServing = true
      listener.resolve(given)
    },
    close() {
      server.close()
      setTimeout(() => server.closeAllConnections(), DAEMON_LIMITS.responseGrace).unref()
    }
  }
}

function portOf(server: Server): number {
  const address = server.address()
  if (address === null || typeof address === 'string') throw new Error('The API server has no TCP port')
  return address.port
}
