import { Client, type Transport } from '@modelcontextprotocol/client'
import { MCP_LIMITS } from '../../objects/limits.js'
import { sleep, within } from '../../objects/waiting.js'
import { PACKAGE } from '../../system/package.js'
import { NO_TIMEOUT } from './http-transport.js'

interface Options {
  /** `auto` tries the current revision first. */
  mode: 'auto' | 'legacy'
  /** The list of tools may have changed. */
  changed(): void
  /** The connection has ended. */
  closed?(): void
  signal?: AbortSignal
}

/** A connected client that hears of changes to the tools until it is closed. It prints nothing. */
export async function listeningClient(
  transport: Transport,
  { mode, changed, closed, signal }: Options
): Promise<Client> {
  const client = new Client(PACKAGE, {
    versionNegotiation: { mode },
    listMaxPages: MCP_LIMITS.listPages,
    listChanged: { tools: { autoRefresh: false, debounceMs: 0, onChanged: changed } },
    logger: {}
  })
  await within(MCP_LIMITS.upstreamWait, 'Starting', [signal], (starting) =>
    client.connect(transport, { signal: starting, timeout: NO_TIMEOUT })
  )
  const ended = new AbortController()
  client.onclose = () => {
    ended.abort()
    closed?.()
  }
  if (client.getProtocolEra() === 'modern' && client.getServerCapabilities()?.tools?.listChanged === true) {
    keepListening(client, changed, ended.signal).catch(() => {})
  }
  return client
}

/** The SDK subscribes once, and a restart or a proxy's time-out ends that. */
async function keepListening(client: Client, changed: () => void, signal: AbortSignal): Promise<never> {
  let subscription = client.autoOpenedSubscription
  for (let pause: number = MCP_LIMITS.firstRetry; ; pause = Math.min(2 * pause, MCP_LIMITS.longestRetry)) {
    const began = performance.now()
    await subscription?.closed
    if (performance.now() - began > MCP_LIMITS.longestRetry) pause = MCP_LIMITS.firstRetry
    await sleep(pause, signal)
    subscription = await client.listen({ toolsListChanged: true }).catch(() => undefined)
    // Anything may have changed while nobody listened.
    if (subscription !== undefined) changed()
  }
}
