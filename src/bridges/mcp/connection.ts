import {
  type CallToolResult,
  type Client,
  type Progress,
  ProtocolError,
  SdkHttpError,
  type Tool
} from '@modelcontextprotocol/client'
import { messageOf, PervasiveError, systemCode } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { onAbort, throwIfAborted, within } from '../../objects/waiting.js'
import { printable } from '../../schema/printable.js'
import { checkProgram } from '../../system/executable.js'
import type { Secret } from '../interfaces.js'
import { ChildTransport } from './child-transport.js'
import { HttpTransport, NO_TIMEOUT } from './http-transport.js'
import { listeningClient } from './listening-client.js'
import type { SecretKeeper } from './secret-keeper.js'

export type McpServerOptions =
  | { command: string[]; cwd?: string; path?: string; env?: Record<string, Secret> }
  | { url: string; headers?: Record<string, Secret> }

/** One process of a server, or one session with it. It is not used again once it is lost. */
export class Connection {
  /** It has ended, or takes no more calls. */
  lost = false
  /** Its list may have changed, or it may have gone. Listing tells which. */
  doubtful = false
  #client: Client | undefined
  #transport: ChildTransport | HttpTransport | undefined
  #environment: string | undefined
  #calls = 0
  #idle: (() => void) | undefined

  constructor(
    private readonly server: McpServerOptions,
    private readonly secrets: SecretKeeper,
    private readonly changed: () => void
  ) {}

  get busy(): boolean {
    return this.#calls > 0
  }

  async open(signal: AbortSignal): Promise<void> {
    const { server, secrets } = this
    const env = await secrets.read()
    if ('url' in server)
      return this.#connect(new HttpTransport(server.url, () => secrets.read()), 'auto', signal)
    const program = { command: server.command, cwd: server.cwd ?? process.cwd(), path: server.path, env }
    await checkProgram(program)
    this.#environment = JSON.stringify(env)
    // The older handshake comes first, since some older servers exit or hang at a request that precedes it.
    try {
      await this.#connect(new ChildTransport(program), 'legacy', signal)
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error
      await this.#transport?.close()
      await this.#connect(new ChildTransport(program), 'auto', signal)
    }
  }

  /** Whether it was started with secrets that have changed since. A file that is being rewritten is no change. */
  async isOutdated(): Promise<boolean> {
    if (this.#environment === undefined) return false
    const now = await this.secrets.read().catch(() => undefined)
    return now !== undefined && JSON.stringify(now) !== this.#environment
  }

  list(signal: AbortSignal): Promise<Tool[]> {
    this.doubtful = false
    return within(MCP_LIMITS.upstreamWait, 'Listing its tools', [signal], async (listing) => {
      const options = { signal: listing, timeout: NO_TIMEOUT, cacheMode: 'bypass' } as const
      return (await this.#connected.listTools(undefined, options)).tools
    })
  }

  async call(
    { name, inputSchema }: Tool,
    args: Record<string, unknown>,
    signal: AbortSignal,
    onprogress: (progress: Progress) => void
  ): Promise<CallToolResult> {
    this.#calls++
    try {
      // Without its output schema: the node checks that, in bounded time.
      const options = { signal, onprogress, timeout: NO_TIMEOUT, toolDefinition: { name, inputSchema } }
      return await this.#connected.callTool({ name, arguments: args }, options)
    } catch (error) {
      if (!signal.aborted && !(error instanceof ProtocolError)) this.#doubt()
      throw error
    } finally {
      if (--this.#calls === 0) this.#idle?.()
    }
  }

  /** Whether the server turned a request away because it no longer knows the session, as after a restart. */
  isForgotten(error: unknown): boolean {
    const hadSession = this.#transport instanceof HttpTransport && this.#transport.sessionId !== undefined
    return hadSession && error instanceof SdkHttpError && [400, 404].includes(error.status)
  }

  /** What went wrong, for the operator. Of a URL it names only the origin: the rest may hold a key. */
  explain(error: unknown, { stderr = true } = {}): PervasiveError {
    const { server, secrets } = this
    const child = this.#transport instanceof ChildTransport ? this.#transport : undefined
    const name = 'url' in server ? `at ${new URL(server.url).origin}` : JSON.stringify(server.command[0])
    const refused = error instanceof SdkHttpError && [401, 403].includes(error.status)
    const why = child?.ending === undefined ? `failed: ${reasonOf(error)}` : child.ending
    const said = stderr ? printable(secrets.hide(child?.lastWords ?? ''), Infinity).slice(-500) : ''
    const message = `The MCP server ${name} ${printable(secrets.hide(why), 500)}`
    return new PervasiveError(
      error instanceof PervasiveError ? error.code : 'UNREACHABLE',
      refused ? `${message}. Check its headers.` : said === '' ? message : `${message}. It said: ${said}`
    )
  }

  drop(): void {
    this.lost = true
    this.changed()
  }

  /** Closes it once its calls have ended, or at once when `signal` aborts. */
  async retire(signal: AbortSignal): Promise<void> {
    this.drop()
    if (this.busy) {
      let forget = (): void => {}
      await new Promise<void>((resolve) => (forget = onAbort(signal, (this.#idle = resolve))))
      forget()
    }
    const transport = this.#transport
    if (transport instanceof HttpTransport) {
      await within(MCP_LIMITS.exitWait, 'Leaving', [], () => transport.terminateSession()).catch(() => {})
    }
    await transport?.close()
  }

  get #connected(): Client {
    if (this.#client === undefined) throw new Error('The connection is not open')
    return this.#client
  }

  async #connect(
    transport: ChildTransport | HttpTransport,
    mode: 'auto' | 'legacy',
    signal: AbortSignal
  ): Promise<void> {
    throwIfAborted(signal)
    this.#transport = transport
    const changed = (): void => this.#doubt()
    this.#client = await listeningClient(transport, { mode, changed, closed: () => this.drop(), signal })
    if (transport instanceof HttpTransport) this.#client.onerror = changed
  }

  #doubt(): void {
    this.doubtful = true
    this.changed()
  }
}

/** The body of an HTTP error is left out: it may repeat the request. */
function reasonOf(error: unknown): string {
  if (error instanceof SdkHttpError) return `it answered HTTP ${error.status}`
  let root = error
  for (let depth = 0; depth < 4 && root instanceof Error && root.cause !== undefined; depth++)
    root = root.cause
  return messageOf(root) || (systemCode(root) ?? messageOf(error))
}
