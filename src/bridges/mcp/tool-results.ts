import type { CallToolResult } from '@modelcontextprotocol/server'
import type { PervasiveError, Receipt } from '../../node/index.js'
import { failureText, type ToolOutput } from '../tools/tool-call.js'

const RECEIPT_KEY = 'link.pervasive/receipt'
const ERROR_KEY = 'link.pervasive/error'

export function textResult(text: string): CallToolResult {
  return { content: [{ type: 'text', text }] }
}

export function receiptedResult(output: ToolOutput, receipt: Receipt): CallToolResult {
  return { ...output, _meta: { [RECEIPT_KEY]: receipt.cid } }
}

export function failedResult(error: PervasiveError): CallToolResult {
  const receipt = error.receipt && { [RECEIPT_KEY]: error.receipt.cid }
  const result = {
    ...textResult(failureText(error)),
    isError: true,
    _meta: { [ERROR_KEY]: error.code, ...receipt }
  }
  return showingReceipt(result)
}

/** Clients do not show `_meta` to a model. */
export function showingReceipt(result: CallToolResult): CallToolResult {
  const cid = result._meta?.[RECEIPT_KEY]
  if (typeof cid !== 'string') return result
  return { ...result, content: [...result.content, { type: 'text', text: `Receipt: ${cid}` }] }
}
