import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { DAEMON_LIMITS } from './limits.js'
import { API_HOST } from './record.js'

export interface ApiServer {
  port: number
  /** Frees the port at once. Responses that are under way get a short time to end. */
  close(): void
}

/** `listenerFor` is given the port, which is only known once it is bound. */
export async function serveApi(
  wanted: number,
  listenerFor: (port: number) => RequestListener
): Promise<ApiServer> {
  // An upload may take as long as it likes to arrive, and a call to be answered. Only the headers are timed.
  const server = createServer({ requestTimeout: 0, headersTimeout: DAEMON_LIMITS.headersTimeout })
  try {
    await once(server.listen(wanted, API_HOST), 'listening')
  } catch (cause) {
    const why = systemCode(cause) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${messageOf(cause)})`
    const advice = 'Choose another with --api-port, or leave it out for a free one.'
    throw new PervasiveError('ADDRESS_IN_USE', `Port ${wanted} for the API ${why}. ${advice}`, { cause })
  }
  const port = portOf(server)
  server.on('request', listenerFor(port))
  server.on('request', (_, response) =>
    response.on('finish', () => {
      if (!server.listening) server.closeIdleConnections()
    })
  )
  return {
    port,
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
