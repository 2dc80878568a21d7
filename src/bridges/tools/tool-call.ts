import type { CallToolResult, ContentBlock } from '@modelcontextprotocol/server'
import type { CallOptions, CallResult, Contract, PervasiveNode, Receipt, Target } from '../../node/index.js'
import { StoredFile } from '../../objects/content.js'
import { isBytes, isRecord } from '../../objects/data-model.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { isMultipart, valueKind } from '../../schema/media-type.js'
import { bridgedTool } from './bridged-tool.js'

/** An output in the form that MCP gives it, from which the other formats are made. */
export type ToolOutput = Pick<CallToolResult, 'content' | 'structuredContent'>

/** Calls a capability for a model. `contract` is the target's, where that is known. */
export async function callForModel(
  node: PervasiveNode,
  target: Target,
  input: unknown,
  options: CallOptions,
  contract?: Contract
): Promise<{ output: ToolOutput; receipt: Receipt }> {
  const result = await node.call(target, input, options).catch(async (error: unknown) => {
    // A model has no way to reply, so the task must not be left waiting.
    if (!hasCode(error, 'INPUT_REQUIRED') || error.task === undefined) throw error
    const { receipt } = await node.task(error.task).cancel()
    const why = 'The capability asked a question, which a tool call cannot answer. The task was cancelled.'
    throw new PervasiveError(error.code, why, { receipt, task: error.task })
  })
  const { receipt } = result
  // The work is done, so a contract that can no longer be read must not lose its result.
  const served = contract ?? (await node.contract(receipt.capability).catch(() => undefined))
  const bridged = served && bridgedTool(served) && (await asToolOutput(result.output))
  return { output: bridged ?? outputOf(result), receipt }
}

/** What a model is told of a failure. */
export function failureText({ code, message }: PervasiveError): string {
  return `${code}: ${message}`
}

async function asToolOutput(output: unknown): Promise<ToolOutput | undefined> {
  const { isCallToolResult } = await import('@modelcontextprotocol/server')
  if (!isCallToolResult(output)) return undefined
  const { content, structuredContent } = output
  return { content, ...(structuredContent !== undefined && { structuredContent }) }
}

function outputOf({ output, type, receipt }: CallResult): ToolOutput {
  const uri = `pervasive:receipt/${receipt.cid}`
  if (isMultipart(type) && Array.isArray(output)) {
    const parts = output.filter(isRecord)
    return { content: parts.map((part, index) => blockOf(part.value, String(part.type), `${uri}#${index}`)) }
  }
  const structured = isRecord(output) && !(output instanceof StoredFile)
  return { content: [blockOf(output, type, uri)], ...(structured && { structuredContent: output }) }
}

function blockOf(value: unknown, mimeType: string, uri: string): ContentBlock {
  if (value instanceof StoredFile) {
    const text = `The output, ${value.size} bytes of ${mimeType}, is too large to show. It is the file ${value.cid}.`
    return { type: 'text', text }
  }
  if (!isBytes(value)) {
    const plain = typeof value === 'string' && valueKind(mimeType) === 'text'
    return { type: 'text', text: plain ? value : JSON.stringify(value ?? null) }
  }
  const data = Buffer.from(value).toString('base64')
  if (mimeType.startsWith('image/')) return { type: 'image', data, mimeType }
  if (mimeType.startsWith('audio/')) return { type: 'audio', data, mimeType }
  return { type: 'resource', resource: { uri, mimeType, blob: data } }
}
