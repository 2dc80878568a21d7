import { getRequestListener } from '@hono/node-server'
import { createNode, type NodeOptions, openOverlay, type PervasiveNode } from '../node/index.js'
import { wholeNumber } from '../objects/arguments.js'
import { hasCode } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { deferred, within } from '../objects/waiting.js'
import { type ApiServer, serveApi } from './api-server.js'
import { createApp } from './app.js'
import { Callers } from './callers.js'
import { Programs } from './programs.js'
import { API_HOST, readRecord, writeRecord } from './record.js'
import type { Services } from './route.js'
import type { Settings } from './settings.js'
import { ensureToken, proofOf } from './token.js'

export interface Daemon {
  did: string
  addresses: string[]
  /** The base URL of the HTTP API. */
  api: string
  /** Whether it is in a private overlay. */
  isPrivate: boolean
  /** Settles once the folder and the ports are free, whoever asked to stop. */
  stopped: Promise<void>
  stop(): Promise<void>
}

/** A node on a folder, with its registered programs and the HTTP API. A start that fails leaves nothing open. */
export async function startDaemon(
  dir: string,
  { apiPort = 0, drain = LIMITS.drainTimeout, ...network }: Settings,
  logger: Logger
): Promise<Daemon> {
  wholeNumber('drain', drain, 0, LIMITS.longestTask)
  // The node comes first: its lock on the store makes this the only process that writes in the folder.
  const { node, peerPort } = await openNode({ ...network, dir, logger }, (await readRecord(dir))?.peerPort)
  const programs = new Programs(node, dir, logger)
  const callers = new Callers()
  let server: ApiServer | undefined
  const asked = deferred()
  const stopped = asked.promise
    .then(() => windDown({ node, programs, callers }, drain))
    .finally(() => server?.close())
  const stop = (): Promise<void> => {
    asked.resolve()
    return stopped
  }

  try {
    const token = await ensureToken(dir)
    await programs.restore()
    server = await serveApi(apiPort, (port) => {
      const prove = (challenge: string): Promise<string> => proofOf(token, dir, port, challenge)
      const app = createApp({ node, programs, callers, api: urlOf(port), prove, stop }, token, logger)
      return getRequestListener(app.fetch)
    })
    await writeRecord(dir, { pid: process.pid, apiPort: server.port, peerPort })
    const { did, addresses, private: isPrivate } = node.status()
    return { did, addresses, api: urlOf(server.port), isPrivate, stopped, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/** A node that stops cancels the calls that it has made, so the API's callers are waited for before that. */
async function windDown(
  { node, programs, callers }: Pick<Services, 'node' | 'programs' | 'callers'>,
  drain: number
): Promise<void> {
  const end = performance.now() + drain
  const answered = callers.close()
  if (callers.waiting > 0) {
    await within(drain, 'Draining', [], () => Promise.allSettled([answered, programs.suspend()])).catch(
      () => {}
    )
  }
  await node.stop({ drain: Math.max(0, Math.floor(end - performance.now())) })
}

const urlOf = (port: number): string => `http://${API_HOST}:${port}`

/** Unless told where to listen, takes the port of last time if it is free, so that printed addresses keep working. */
async function openNode(
  options: NodeOptions & { dir: string },
  lastPort: number | undefined
): Promise<{ node: PervasiveNode; peerPort?: number }> {
  if (options.listen !== undefined || options.announce !== undefined) {
    return { node: await createNode(options), peerPort: lastPort }
  }
  // A private node keeps its own port, which is the one in its tickets.
  if (lastPort !== undefined && !(await hasPrivateOverlay(options.dir))) {
    const host = (options.network ?? 'local') === 'local' ? '127.0.0.1' : '0.0.0.0'
    try {
      return {
        node: await createNode({ ...options, listen: [`/ip4/${host}/tcp/${lastPort}`] }),
        peerPort: lastPort
      }
    } catch (error) {
      if (!hasCode(error, 'ADDRESS_IN_USE')) throw error
    }
  }
  const node = await createNode(options)
  const [port] = node.addresses.flatMap(
    (address) => /^\/ip4\/[\d.]+\/tcp\/(\d+)\/p2p\/\w+$/.exec(address)?.[1] ?? []
  )
  const peerPort = port === undefined ? undefined : Number(port)
  if (lastPort !== undefined && peerPort !== lastPort)
    options.logger?.warn(
      { port: lastPort },
      "The port of last time cannot be used, so this node's addresses change"
    )
  return { node, peerPort }
}

async function hasPrivateOverlay(dir: string): Promise<boolean> {
  try {
    const overlay = await openOverlay(dir)
    await overlay.info().finally(() => overlay.close())
    return true
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return false
    throw error
  }
}
