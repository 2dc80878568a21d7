import { checkUpstream, shownUrl } from '../bridges/http/upstream.js'
import type { Bridge, BridgeTerms } from '../bridges/interfaces.js'
import type { PervasiveNode } from '../node/index.js'
import { BRIDGE_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { checkAbsolute, isSame, secretsOf } from './registration.js'
import { A2A_BRIDGE, HTTP_BRIDGE, MCP_BRIDGE } from './request-shapes.js'
import { choice, closed, either, type ValueOf } from './shape.js'

export const BRIDGE_REGISTRATION = either([
  closed({ protocol: choice(['mcp']), settings: MCP_BRIDGE }),
  closed({ protocol: choice(['a2a']), settings: A2A_BRIDGE }),
  closed({ protocol: choice(['http']), settings: HTTP_BRIDGE })
])

export type BridgeRegistration = ValueOf<typeof BRIDGE_REGISTRATION>

interface Opening {
  allow: BridgeTerms['allow']
  logger: Logger
  /** Resolve although the upstream is down, and keep trying. */
  patient: boolean
  /** Gives up the start. */
  signal: AbortSignal
}

/** Where the upstream is, without the arguments, user-info and query, in which servers take their keys. */
export function sourceOf({ settings }: BridgeRegistration): string {
  return 'url' in settings ? shownUrl(settings.url) : (settings.command[0] ?? '')
}

export function prefixOf({ settings }: BridgeRegistration): string | undefined {
  return 'name' in settings ? undefined : settings.prefix
}

export function labelOf(registration: BridgeRegistration): string {
  const { settings } = registration
  return 'name' in settings ? settings.name : (settings.prefix ?? sourceOf(registration))
}

/** Whether they have the same name and version, or the same prefix, or else the same upstream. */
export function replaces(one: BridgeRegistration, other: BridgeRegistration): boolean {
  if (one.protocol === 'http' || other.protocol === 'http')
    return one.protocol === 'http' && other.protocol === 'http' && isSame(one.settings, other.settings)
  const [key, otherKey] = [one, other].map(
    (each) =>
      each.settings.prefix ?? JSON.stringify('url' in each.settings ? sourceOf(each) : each.settings.command)
  )
  return key === otherKey
}

/** Loads a protocol's SDK only now. */
export async function openBridge(
  node: PervasiveNode,
  { protocol, settings }: BridgeRegistration,
  { allow, logger, patient, signal }: Opening
): Promise<Bridge> {
  const {
    price,
    reserve,
    tags,
    policies,
    rateLimit,
    concurrency = BRIDGE_LIMITS.programConcurrency
  } = settings
  const terms = { price, reserve, tags, policies, rateLimit, concurrency, allow }
  if (protocol === 'http') {
    const { provideHttp } = await import('../bridges/http/provide-http.js')
    return provideHttp(node, { ...settings, ...terms, headers: secretsOf(settings.headers), logger })
  }
  const { prefix, tools } = settings
  if (protocol === 'a2a') {
    const { provideA2a } = await import('../bridges/a2a/provide-a2a.js')
    const upstream = { url: settings.url, headers: secretsOf(settings.headers) }
    return provideA2a(node, { ...upstream, prefix, skills: tools, terms, logger, patient, signal })
  }
  const { provideMcp } = await import('../bridges/mcp/provide-mcp.js')
  if ('cwd' in settings) checkAbsolute('cwd', settings.cwd)
  const server =
    'url' in settings
      ? checkUpstream({ url: settings.url, headers: secretsOf(settings.headers) })
      : { command: settings.command, cwd: settings.cwd, path: settings.path, env: secretsOf(settings.env) }
  return provideMcp(node, { server, prefix, tools, terms, logger, patient, signal })
}
