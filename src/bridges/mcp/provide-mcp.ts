import {
  type CallToolResult,
  type Progress,
  ProtocolError,
  ProtocolErrorCode,
  SdkHttpError,
  type Tool
} from '@modelcontextprotocol/client'
import type { Logger, Match, PervasiveNode, Task } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { Bell } from '../../objects/bell.js'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { hasShape } from '../../objects/shape.js'
import { deferred, sleep, throwIfAborted, untilAborted, within } from '../../objects/waiting.js'
import type { Bridge } from '../interfaces.js'
import { Connection, type McpServerOptions } from './connection.js'
import { ProvidedTools, type ToolChoice } from './provided-tools.js'
import { SecretKeeper } from './secret-keeper.js'

export type { McpServerOptions }

export interface McpOptions extends ToolChoice {
  server: McpServerOptions
  logger: Logger
  /** Resolve although the server is down, and keep trying. */
  patient?: boolean
  /** Gives up the start, and leaves nothing behind. It has no effect once the bridge is open. */
  signal?: AbortSignal
}

/** Provides each tool of an MCP server as a capability. Unless it is `patient`, a failure leaves nothing behind. */
export async function provideMcp(node: PervasiveNode, options: McpOptions): Promise<Bridge> {
  checkSettings(options)
  const { patient, signal } = options
  throwIfAborted(signal)
  const bridge = new McpBridge(node, options)
  try {
    if (patient === true) {
      await within(MCP_LIMITS.patientWait, 'Starting', [signal], () => bridge.started).catch(() =>
        throwIfAborted(signal)
      )
      return bridge
    }
    const failure = await untilAborted(bridge.started, signal)
    if (failure !== undefined) throw failure
    return bridge
  } catch (error) {
    await bridge.close()
    throw error
  }
}

function checkSettings({ server, prefix }: McpOptions): void {
  if (prefix && !hasShape('CapabilityName', prefix)) {
    throw invalidArgument(`${JSON.stringify(prefix)} cannot begin the name of a capability`)
  }
  if (!('url' in server)) {
    if (!server.command[0]) throw invalidArgument('Give the command that starts the MCP server')
    return
  }
  const url = URL.canParse(server.url) ? new URL(server.url) : undefined
  if (url === undefined || !['http:', 'https:'].includes(url.protocol)) {
    throw invalidArgument("An MCP server's URL begins with http:// or https://")
  }
  if (url.username !== '' || url.password !== '') {
    throw invalidArgument("Give the MCP server's credentials in an Authorization header, not in its URL")
  }
}

class McpBridge implements Bridge {
  readonly #first = deferred<PervasiveError | undefined>()
  readonly #closing = new AbortController()
  readonly #bell = new Bell()
  readonly #retiring = new Set<Promise<void>>()
  readonly #secrets: SecretKeeper
  readonly #tools: ProvidedTools
  readonly #running: Promise<void>
  #connection: Connection | undefined
  /** Why its tools are withdrawn. */
  #down: string | undefined = 'The MCP server is starting'

  constructor(
    node: PervasiveNode,
    private readonly options: McpOptions
  ) {
    const { server } = options
    this.#secrets =
      'url' in server
        ? new SecretKeeper(server.headers ?? {}, [...new URL(server.url).searchParams])
        : new SecretKeeper(server.env ?? {})
    this.#tools = new ProvidedTools(node, options, this.#secrets, (...call) => this.#run(...call))
    this.#running = this.#keepUp()
  }

  /** Resolves after the first attempt, with the reason if that gave nothing to serve. */
  get started(): Promise<PervasiveError | undefined> {
    return this.#first.promise
  }

  get capabilities(): Match[] {
    return this.#tools.capabilities
  }

  get warning(): string | undefined {
    const { remarks } = this.#tools
    const shown = remarks.slice(0, MCP_LIMITS.remarks)
    if (remarks.length > shown.length) shown.push(`And ${remarks.length - shown.length} more`)
    return this.#down ?? (shown.map((remark) => remark.replace(/\.?$/, '.')).join(' ') || undefined)
  }

  async close(): Promise<void> {
    this.#closing.abort()
    this.#bell.ring()
    await this.#running
    await Promise.all(this.#retiring)
  }

  async #keepUp(): Promise<void> {
    const { signal } = this.#closing
    const { server, logger } = this.options
    let delay: number = MCP_LIMITS.firstRetry
    while (!signal.aborted) {
      const connection = new Connection(server, this.#secrets, () => this.#bell.ring())
      const began = performance.now()
      let failure: PervasiveError | undefined
      let cause: unknown = 'the connection ended'
      try {
        await connection.open(signal)
        if ((await this.#serve(connection)) === 'lost') failure = connection.explain(cause)
      } catch (error) {
        if (hasCode(error, 'STOPPED')) this.#closing.abort()
        failure = connection.explain((cause = error))
      }
      const served = this.#connection === connection
      this.#connection = undefined
      if (performance.now() - began > MCP_LIMITS.longestRetry && served) delay = MCP_LIMITS.firstRetry
      if (signal.aborted) await this.#withdraw('The bridge is closed')
      else if (failure !== undefined) {
        // A server that has had tasks may have written their inputs to its stderr.
        const { message } = connection.explain(cause, { stderr: !served })
        if (failure.message !== this.#down) logger.warn({ error: message }, 'An MCP server is down')
        if (!served || delay > MCP_LIMITS.toleratedRetry) await this.#withdraw(failure.message)
      }
      await this.#retire(connection)
      this.#first.resolve(failure)
      if (failure === undefined) continue
      await sleep(delay, signal).catch(() => {})
      delay = Math.min(2 * delay, MCP_LIMITS.longestRetry)
    }
    await this.#withdraw('The bridge is closed')
  }

  /** Follows the server's list until the connection has to be replaced. */
  async #serve(connection: Connection): Promise<'lost' | 'outdated'> {
    const { signal } = this.#closing
    const stirred = (): boolean => connection.lost || connection.doubtful
    for (;;) {
      const listed = await connection.list(signal)
      this.#connection = connection
      this.#down = undefined
      this.#bell.ring()
      await this.#tools.follow(listed)
      this.#first.resolve(this.capabilities.length === 0 ? this.#tools.obstacle : undefined)
      await sleep(MCP_LIMITS.relistPause, signal)
      // A server that is at work may not answer anything else, and is asked only if it gives a reason.
      do {
        await within(MCP_LIMITS.relistInterval, 'The pause', [signal], (pause) =>
          this.#bell.until(stirred, pause)
        ).catch(() => throwIfAborted(signal))
      } while (connection.busy && !stirred())
      if (await connection.isOutdated()) return 'outdated'
      if (connection.lost) return 'lost'
    }
  }

  /** Calls that are running keep their server. Without any, it is gone before the next one starts. */
  async #retire(connection: Connection): Promise<void> {
    const { busy } = connection
    const retired = connection.retire(this.#closing.signal).finally(() => this.#retiring.delete(retired))
    this.#retiring.add(retired)
    if (!busy) await retired
  }

  async #withdraw(why: string): Promise<void> {
    this.#down = why
    this.#bell.ring()
    await this.#tools.withdraw().catch(() => this.options.logger.warn({}, 'A tool could not be withdrawn'))
  }

  async #run(tool: Tool, input: unknown, task: Task): Promise<unknown> {
    if (!isRecord(input)) throw new PervasiveError('INVALID_INPUT', 'A tool takes a JSON object')
    const { content, structuredContent, isError } = await this.#call(tool, input, task)
    if (isError !== true) return this.#secrets.hideIn({ content, structuredContent })
    const text = content.flatMap((block) => (block.type === 'text' ? [block.text] : [])).join('\n')
    const why = text || JSON.stringify(structuredContent) || 'The tool reported an error'
    throw new PervasiveError('TASK_FAILED', this.#secrets.hide(why))
  }

  async #call(tool: Tool, args: Record<string, unknown>, task: Task): Promise<CallToolResult> {
    const report = ({ progress, total, message }: Progress): void =>
      task.progress({
        fraction: total ? progress / total : undefined,
        message: message === undefined ? (total ? undefined : String(progress)) : this.#secrets.hide(message)
      })
    for (let again = true; ; again = false) {
      const connection = await this.#ready(task.signal)
      try {
        return await connection.call(tool, args, task.signal, report)
      } catch (error) {
        // Only then is it certain that the tool has not run.
        if (!again || !connection.isForgotten(error)) throw this.#forRequester(error)
        connection.drop()
      }
    }
  }

  /** Waits out a restart, and causes one if a secret has changed. */
  async #ready(signal: AbortSignal): Promise<Connection> {
    for (;;) {
      await this.#bell.until(() => this.#down !== undefined || this.#connection?.lost === false, signal)
      const connection = this.#connection
      if (this.#down !== undefined) throw new PervasiveError('TASK_FAILED', 'The MCP server is down')
      if (await connection?.isOutdated()) connection?.drop()
      if (connection?.lost === false) return connection
    }
  }

  /** Only what the server said about the call goes to the requester, and nothing of how it is reached. */
  #forRequester(error: unknown): PervasiveError {
    if (error instanceof ProtocolError) {
      const code = error.code === ProtocolErrorCode.InvalidParams ? 'INVALID_INPUT' : 'TASK_FAILED'
      return new PervasiveError(code, this.#secrets.hide(error.message))
    }
    if (hasCode(error, 'TOO_LARGE')) return error
    const why = error instanceof SdkHttpError ? `answered HTTP ${error.status}` : 'gave no valid answer'
    return new PervasiveError('TASK_FAILED', `The MCP server ${why}`)
  }
}
