import type { CallResult } from '../node/index.js'
import { StoredFile } from '../objects/content.js'
import { isRecord } from '../objects/data-model.js'
import { isMultipart, valueKind } from '../schema/media-type.js'

/** A value as JSON can hold it. */
export interface JsonValue {
  value: unknown
  /** Present when `value` stands for bytes: as base64, or as the CID of a stored file. */
  encoding?: 'base64' | 'file'
}

export type JsonResult<Result extends CallResult = CallResult> = Result & Pick<JsonValue, 'encoding'>

export function toJsonResult<Result extends CallResult>(result: Result): JsonResult<Result> {
  const { value: output, encoding } = toJsonValue(result.output, result.type)
  return { ...result, output, encoding }
}

export function toJsonValue(value: unknown, type = ''): JsonValue {
  if (value instanceof StoredFile) return { value: value.cid, encoding: 'file' }
  if (value instanceof Uint8Array) return { value: Buffer.from(value).toString('base64'), encoding: 'base64' }
  if (!isMultipart(type) || !Array.isArray(value)) return { value }
  return { value: value.filter(isRecord).map((part) => ({ type: part.type, ...toJsonValue(part.value) })) }
}

/** Whether a value of this type is written out as JSON, which a list of parts is too. */
export function isStructured(type: string): boolean {
  return valueKind(type) === 'json' || isMultipart(type)
}

/** A value as a file would hold it: text and bytes exactly, and JSON or a list of parts as one line. */
export function bareBytes({ value, encoding }: JsonValue, type: string): Buffer {
  if (encoding === 'base64') return Buffer.from(String(value), encoding)
  return Buffer.from(isStructured(type) ? `${JSON.stringify(value)}\n` : String(value))
}
