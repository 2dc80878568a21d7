import type { Contract, Match, PervasiveNode } from '../../node/index.js'
import { TOOL_LIMITS } from '../../objects/limits.js'
import { formatPrice } from '../../objects/price.js'
import { throwIfAborted } from '../../objects/waiting.js'
import { type ToolInput, toolInput } from './tool-input.js'
import { toolNames } from './tool-names.js'
import { type Selection, usableMatches } from './usable.js'

/** A capability, as a model sees it. */
export interface CapabilityTool {
  name: string
  description: string
  input: ToolInput
  contract: Contract
}

interface Options {
  /** Names that other tools have. */
  reserved?: readonly string[]
  /** The tools from an earlier call, whose contracts need not be read again. */
  earlier?: CapabilityTool[]
  signal?: AbortSignal
}

/** A capability whose schemas cannot be had is left out. */
export async function capabilityTools(
  node: PervasiveNode,
  selection: Selection,
  { reserved, earlier = [], signal }: Options = {}
): Promise<CapabilityTool[]> {
  const matches = await usableMatches(node, selection, signal)
  const names = toolNames(
    matches.map(({ name }) => name),
    reserved
  )
  const known = new Map(earlier.map((tool) => [tool.contract.cid, tool]))
  async function toolOf(match: Match): Promise<CapabilityTool> {
    const before = known.get(match.cid)
    const contract =
      before?.contract ?? (await node.contract(match.cid, { signal, timeout: TOOL_LIMITS.listingWait }))
    return {
      name: names.get(match.name) ?? match.name,
      description: describe(match),
      input: before?.input ?? toolInput(contract.io.input),
      contract
    }
  }
  const tools = await Promise.allSettled(matches.map(toolOf))
  throwIfAborted(signal)
  return tools.flatMap((tool) => (tool.status === 'fulfilled' ? [tool.value] : []))
}

function describe({ name, description, price }: Match): string {
  return (
    (description || name) + (Number(price.amount) > 0 ? `\n\nEach call costs ${formatPrice(price)}.` : '')
  )
}
