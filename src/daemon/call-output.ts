import type { CallResult } from '../node/index.js'
import { Content } from '../objects/content.js'
import { isRecord } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { Receipt } from '../objects/receipt.js'
import { valueKind } from '../schema/media-type.js'

/** A call's result as JSON can hold it. */
export interface JsonResult extends CallResult {
  /** Present when `output` is bytes. */
  encoding?: 'base64'
}

export function toJsonResult({ output, type, receipt }: CallResult): JsonResult {
  if (!isMultipart(type) || !Array.isArray(output)) {
    const { value, encoding } = encode(output, receipt)
    return { output: value, encoding, type, receipt }
  }
  const parts = output.filter(isRecord).map((part) => ({ type: part.type, ...encode(part.value, receipt) }))
  return { output: parts, type, receipt }
}

function encode(value: unknown, receipt: Receipt): { value: unknown; encoding?: 'base64' } {
  if (value instanceof Content) {
    throw new PervasiveError('TOO_LARGE', 'The task completed, but its output is too large for the API', {
      receipt
    })
  }
  return value instanceof Uint8Array
    ? { value: Buffer.from(value).toString('base64'), encoding: 'base64' }
    : { value }
}

/** The output as a file would hold it: text and bytes exactly, and JSON or a list of parts as one line. */
export function bareOutput({ output, encoding, type }: JsonResult): {
  bytes: Buffer<ArrayBuffer>
  type: string
} {
  if (typeof output === 'string' && valueKind(type) !== 'json')
    return { bytes: Buffer.from(output, encoding), type }
  return {
    bytes: Buffer.from(`${JSON.stringify(output)}\n`),
    type: valueKind(type) === 'json' ? type : 'application/json'
  }
}

const isMultipart = (type: string): boolean => type.toLowerCase().startsWith('multipart/')
