import {
  type CallToolResult,
  type Progress as McpProgress,
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type ServerContext
} from '@modelcontextprotocol/server'
import type { Logger, PervasiveNode, Progress } from '../../node/index.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { Deadline, onAbort } from '../../objects/waiting.js'
import { PACKAGE } from '../../system/package.js'
import { isForGuests, UNDISCLOSED } from '../guest-errors.js'
import type { Guest } from '../interfaces.js'
import { bridgedTool } from '../tools/bridged-tool.js'
import { callForModel } from '../tools/tool-call.js'
import type { Arguments } from '../tools/tool-input.js'
import { newTrace } from './guest-traces.js'
import { NETWORK_TOOLS } from './network-tools.js'
import { failedResult, receiptedResult } from './tool-results.js'
import type { ToolShelf } from './tool-shelf.js'

const INSTRUCTIONS =
  'These tools use a network of capabilities. If no tool fits, find a capability with pervasive_search, read ' +
  'its input schema with pervasive_contract, and run it with pervasive_call. Each call has a signed receipt.'

export interface Serving {
  node: PervasiveNode
  guest: Guest
  shelf: ToolShelf
  provider?: string | string[]
  logger: Logger
}

/** With no handlers yet. */
export function bareServer(): Server {
  const capabilities = { tools: { listChanged: true } }
  return new Server(PACKAGE, { capabilities, instructions: INSTRUCTIONS })
}

/** Sends progress to the client, if it asked for any. */
export function progressSender({ mcpReq }: ServerContext): (progress: McpProgress) => void {
  const progressToken = mcpReq._meta?.progressToken
  return ({ progress, total, message }) => {
    if (progressToken === undefined) return
    const params = { progressToken, progress, total, message }
    mcpReq.notify({ method: 'notifications/progress', params }).catch(() => {})
  }
}

/** One guest's server, for one session or one request. `cancelled` is told of a request that will get no answer. */
export function toolServer(serving: Serving, cancelled?: (context: ServerContext) => void): Server {
  const { node, guest, shelf, provider, logger } = serving
  const server = bareServer()

  async function run(
    name: string,
    args: Arguments,
    context: ServerContext,
    signal: AbortSignal
  ): Promise<CallToolResult> {
    const onProgress = rising(progressSender(context))
    const options = { provider, signal, trace: newTrace(guest), onProgress }
    const generic = NETWORK_TOOLS.find(({ definition }) => definition.name === name)
    if (generic) return generic.run(args, { node, guest, options })
    const tool = await shelf.find(name)
    if (tool === undefined || !guest.mayCall(tool.contract.name)) {
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, `There is no tool ${JSON.stringify(name)}`)
    }
    const { contract, input } = tool
    const { output, receipt } = await callForModel(node, contract.cid, input.read(args), options, contract)
    return server.projectCallToolResult(receiptedResult(output, receipt), bridgedTool(contract)?.outputSchema)
  }

  function disclosed(error: unknown): PervasiveError {
    if (isForGuests(error)) return error
    logger.error({ error: messageOf(error) }, 'An MCP request failed')
    return new PervasiveError('INTERNAL', UNDISCLOSED)
  }

  server.setRequestHandler('tools/list', async (_, context) => {
    onAbort(context.mcpReq.signal, () => cancelled?.(context))
    const tools = await shelf.list().catch((error: unknown) => Promise.reject(disclosed(error)))
    return { tools: [...NETWORK_TOOLS.map(({ definition }) => definition), ...tools] }
  })
  server.setRequestHandler('tools/call', async ({ params }, context) => {
    onAbort(context.mcpReq.signal, () => cancelled?.(context))
    // In a session the SDK lets a call outlive its request, though no stream can be resumed for the answer.
    const lifetime = new Deadline(Infinity, 'The call', context.mcpReq.signal, context.http?.req?.signal)
    try {
      return await run(params.name, params.arguments ?? {}, context, lifetime.signal)
    } catch (error) {
      if (error instanceof ProtocolError) throw error
      return failedResult(disclosed(error))
    } finally {
      lifetime.clear()
    }
  })
  return server
}

/** MCP wants each report to be higher than the last, also where a task has only a new message. */
function rising(send: (progress: McpProgress) => void): (progress: Progress) => void {
  let last: number | undefined
  return ({ fraction, message }) => {
    const least = last === undefined ? 0 : last + 1e-6
    last = Math.max(least, (fraction ?? 0) * 100)
    send({ progress: last, total: fraction === undefined ? undefined : Math.max(100, last), message })
  }
}
