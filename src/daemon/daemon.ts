import { getRequestListener } from '@hono/node-server'
import { createNode, type NodeOptions, openOverlay, type PervasiveNode } from '../node/index.js'
import { wholeNumber } from '../objects/arguments.js'
import { hasCode } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { deferred, within } from '../objects/waiting.js'
import { Agents } from './agents/agents.js'
import { type ApiServer, openServer } from './api-server.js'
import { createApp, createGatewayApp } from './app.js'
import { Bridges } from './bridges.js'
import { Callers } from './callers.js'
import { fitted, rehearse } from './declaration-checks.js'
import { type Declarations, NOTHING_DECLARED } from './declarations.js'
import { DeclaredPolicies } from './declared-policies.js'
import { Gateway } from './gateway/gateway.js'
import { bindingOf, checkGatewaySettings } from './gateway/settings.js'
import { Tokens } from './gateway/tokens.js'
import { refuseNewerFiles } from './kept-files.js'
import { Monitor } from './monitor/monitor.js'
import { Programs } from './programs.js'
import { API_HOST, readRecord, writeRecord } from './record.js'
import type { Services } from './route.js'
import type { Settings } from './settings-shape.js'
import { Sources } from './sources.js'
import { Specs } from './specs/specs.js'
import { ensureToken, proofOf } from './token.js'
import { Workflows } from './workflows/workflows.js'

export interface Daemon {
  did: string
  addresses: string[]
  /** The base URL of the HTTP API. */
  api: string
  /** The base URL of the gateway's own listener, if it has one. */
  gateway?: string
  /** Whether it is in a private overlay. */
  isPrivate: boolean
  /** Settles once the folder and the ports are free, whoever asked to stop. */
  stopped: Promise<void>
  stop(): Promise<void>
}

/** A node on a folder, with what is registered there, the HTTP API and the gateway. A start that fails leaves nothing open. */
export async function startDaemon(
  dir: string,
  settings: Omit<Settings, 'logLevel'>,
  logger: Logger,
  declarations: Declarations = NOTHING_DECLARED
): Promise<Daemon> {
  const { apiPort = 0, drain = LIMITS.drainTimeout, ...rest } = settings
  const { gateway: address, publicUrl, expose, pushAllow, gatewayProviders, ...network } = rest
  const offered = { publicUrl, expose, pushAllow, gatewayProviders }
  wholeNumber('drain', drain, 0, LIMITS.longestTask)
  checkGatewaySettings(offered)
  const binding = address === undefined ? undefined : bindingOf(address)
  await refuseNewerFiles(dir)
  await rehearse(declarations)
  const monitor = new Monitor(logger)
  // The node comes first: its lock on the store makes this the only process that writes in the folder.
  const { node, peerPort } = await openNode(
    { ...network, dir, logger, monitor },
    (await readRecord(dir))?.peerPort
  )
  const programs = new Programs(node, dir, logger)
  const bridges: Bridges = new Bridges(node, dir, logger, (name, provide) =>
    sources.claim(bridges, name, provide)
  )
  const workflows = new Workflows(node, dir, logger)
  const agents = new Agents(node, logger)
  const sources: Sources = new Sources(node, [programs, bridges, agents, workflows.provisions])
  const callers = new Callers()
  const specs = new Specs(node)
  const declaredPolicies = new DeclaredPolicies(node, dir, logger)
  const parts = {
    node,
    monitor,
    declaredPolicies,
    specs,
    programs,
    bridges,
    agents,
    workflows,
    sources,
    callers
  }
  let server: ApiServer | undefined
  let apart: ApiServer | undefined
  let gateway: Gateway | undefined
  const asked = deferred()
  const stopped = asked.promise
    .then(() => windDown(parts, gateway, drain))
    .finally(() => agents.close())
    .finally(() => bridges.close())
    .finally(() => [server, apart].forEach((each) => each?.close()))
  const stop = (): Promise<void> => {
    asked.resolve()
    return stopped
  }

  try {
    const token = await ensureToken(dir)
    const tokens = await Tokens.open(dir, token)
    await Promise.all([programs.read(), bridges.read(), workflows.registry.read()])
    const declared = await fitted(parts, declarations, await declaredPolicies.check(declarations.policies))
    const { port } = (server = await openServer({ host: API_HOST, port: apiPort, flag: '--api-port' }))
    apart = binding && (await openServer(binding))
    // Whatever could refuse the start has had its say, the ports too.
    await declaredPolicies.apply(declared.policies)
    await programs.restore(declared.programs)
    const api = urlOf(API_HOST, port)
    const own = binding && apart && urlOf(binding.host, apart.port)
    const restricted = (): string[] => sources.restricted()
    gateway = new Gateway({ node, dir, tokens, callers, restricted, logger }, offered, own ?? api)
    await gateway.start()
    await bridges.restore(declared.bridges)
    await workflows.restore()

    const prove = (challenge: string): Promise<string> => proofOf(token, dir, port, challenge)
    server.serve(
      getRequestListener(createApp({ ...parts, tokens, gateway, api, prove, stop }, token, logger).fetch)
    )
    apart?.serve(getRequestListener(createGatewayApp(gateway, logger).fetch))
    await writeRecord(dir, { pid: process.pid, apiPort: port, peerPort })
    const { did, addresses, private: isPrivate } = node.status()
    return { did, addresses, api, gateway: own, isPrivate, stopped, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/** A node that stops cancels the calls that it has made, so the API's callers are waited for before that. */
async function windDown(
  { node, sources, callers }: Pick<Services, 'node' | 'sources' | 'callers'>,
  gateway: Gateway | undefined,
  drain: number
): Promise<void> {
  const end = performance.now() + drain
  const answered = callers.close()
  if (callers.waiting > 0) {
    await within(drain, 'Draining', [], () => Promise.allSettled([answered, sources.suspend()])).catch(
      () => {}
    )
  }
  await gateway?.close()
  await node.stop({ drain: Math.max(0, Math.floor(end - performance.now())) })
}

const urlOf = (host: string, port: number): string =>
  `http://${host.includes(':') ? `[${host}]` : host}:${port}`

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
