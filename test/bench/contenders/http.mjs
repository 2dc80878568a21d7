import { once } from 'node:events'
import { createServer } from 'node:http'

/** Serves on loopback, and gives the URL. Connections are kept alive through the others' turns too. */
export async function listen(listener) {
  const server = createServer({ keepAliveTimeout: 300_000 }, listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}
