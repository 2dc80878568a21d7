import { isSpecType, type Tool } from '@modelcontextprotocol/server'
import type { Logger, PervasiveNode } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { sleep } from '../../objects/waiting.js'
import { bridgedTool } from '../tools/bridged-tool.js'
import { type CapabilityTool, capabilityTools } from '../tools/capability-tools.js'
import type { Selection } from '../tools/usable.js'
import { NETWORK_TOOLS } from './network-tools.js'

const RESERVED = NETWORK_TOOLS.map(({ definition }) => definition.name)

/** The capabilities that one client has as tools of their own. */
export class ToolShelf {
  readonly #listeners = new Set<() => void>()
  readonly #closing = new AbortController()
  #tools: CapabilityTool[] | undefined
  #latest: Promise<unknown> = Promise.resolve()
  #next: Promise<CapabilityTool[]> | undefined
  #watching = false

  constructor(
    private readonly node: PervasiveNode,
    private readonly selection: Selection,
    private readonly logger: Logger
  ) {}

  async list(): Promise<Tool[]> {
    return (await this.#refresh()).flatMap((tool) => definitionOf(tool) ?? [])
  }

  /** The tool as it was last listed, so that a call runs under the contract that the model saw. */
  async find(name: string): Promise<CapabilityTool | undefined> {
    const named = (tool: CapabilityTool): boolean => tool.name === name
    return this.#tools?.find(named) ?? (await this.#refresh()).find(named)
  }

  /** Returns the function that undoes this. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener)
    if (!this.#watching) void this.#watch()
    return () => this.#listeners.delete(listener)
  }

  close(): void {
    this.#closing.abort()
  }

  /** It looks again and again, since trust and routes change the list too, and `node.watch` reports neither. */
  async #watch(): Promise<void> {
    const { signal } = this.#closing
    this.#watching = true
    while (this.#listeners.size > 0 && !signal.aborted) {
      await this.#refresh().catch((error: unknown) => {
        if (!signal.aborted) this.logger.debug({ error: messageOf(error) }, 'Tools could not be listed')
      })
      await sleep(MCP_LIMITS.changeInterval, signal).catch(() => {})
    }
    this.#watching = false
  }

  /** One look-up runs at a time, and all who ask meanwhile share the next. */
  #refresh(): Promise<CapabilityTool[]> {
    this.#next ??= this.#latest.then(() => {
      this.#next = undefined
      return this.#lookUp()
    })
    this.#latest = this.#next.catch(() => {})
    return this.#next
  }

  async #lookUp(): Promise<CapabilityTool[]> {
    const earlier = this.#tools
    const options = { reserved: RESERVED, earlier, signal: this.#closing.signal }
    const tools = (this.#tools = await capabilityTools(this.node, this.selection, options))
    if (earlier !== undefined && summary(earlier) !== summary(tools))
      this.#listeners.forEach((tell) => tell())
    return tools
  }
}

function summary(tools: CapabilityTool[]): string {
  return JSON.stringify(tools.map(({ name, description, contract }) => [name, description, contract.cid]))
}

/** Undefined if MCP cannot describe it: a client would refuse the whole list for one such tool. */
function definitionOf({ name, description, input, contract }: CapabilityTool): Tool | undefined {
  const { side_effects: effects, idempotent } = contract
  const annotations = { readOnlyHint: effects === 'none' || effects === 'read', idempotentHint: idempotent }
  const tool = { name, description, inputSchema: input.schema, ...(bridgedTool(contract) ?? { annotations }) }
  return isSpecType.Tool(tool) ? tool : undefined
}
