import { Message, Part, type Role } from '@a2a-js/sdk'
import { Content, PervasiveError } from '../../node/index.js'
import { isBytes, isRecord } from '../../objects/data-model.js'
import { isMultipart, isWildcard, parseMediaType, valueKind } from '../../schema/media-type.js'

// A2A's parts as a node's values, and back.

export const TEXT = 'text/plain'
export const JSON_TYPE = 'application/json'
export const MULTIPART = 'multipart/mixed'
/** A file that is given by its URL stays a URL (RFC 2483). Nothing here fetches it. */
export const URL_LIST = 'text/uri-list'
const BYTES = 'application/octet-stream'

export function textPart(text: string): Part {
  return Part.fromJSON({ text })
}

export function textIn({ content }: Part): string | undefined {
  return content?.$case === 'text' ? content.value : undefined
}

export function messageWith(role: Role, parts: Part[], fields: Partial<Message>): Message {
  return { ...Message.fromJSON({}), role, parts, ...fields }
}

export function typeOf({ content, mediaType }: Part): string {
  if (content?.$case === 'url') return URL_LIST
  if (content?.$case === 'text')
    return isConcrete(mediaType) && valueKind(mediaType) === 'text' ? mediaType : TEXT
  if (content?.$case === 'raw') return isConcrete(mediaType) ? mediaType : BYTES
  return JSON_TYPE
}

/** About how much memory the parts take. */
export function sizeOf(parts: readonly Part[]): number {
  const overhead = 64
  return parts.reduce(
    (size, { content }) =>
      size +
      overhead +
      (content?.$case === 'data' ? JSON.stringify(content.value) : (content?.value ?? '')).length,
    0
  )
}

/** A lone text part is a string, a lone data part its JSON, and a lone file its bytes. Any others are multipart. */
export function valueOf(parts: readonly Part[]): unknown {
  const [part, ...more] = parts
  if (part === undefined) return ''
  if (more.length > 0) return multipartOf(parts)
  if (part.content?.$case === 'text') return part.content.value
  // A bare string would pass for text.
  return part.content?.$case === 'data' && typeof part.content.value !== 'string'
    ? part.content.value
    : contentOf(part)
}

/** Each value is `Content`, so that the list cannot pass for JSON where a contract takes both. */
export function multipartOf(parts: readonly Part[]): { type: string; value: Content }[] {
  return parts.map((part) => ({ type: typeOf(part), value: contentOf(part) }))
}

/** For a question or a reply, which cannot be multipart: several parts are a list of their JSON. */
export function asideOf(parts: readonly Part[]): unknown {
  return parts.length > 1 ? parts.map(jsonOf) : valueOf(parts)
}

/** Data as it is, text as a string, and a file as A2A writes it. */
export function jsonOf(part: Part): unknown {
  return part.content?.$case === 'data' ? part.content.value : (textIn(part) ?? Part.toJSON(part))
}

/** The parts of a value that has come from a node. Without `type`, the value's own kind decides. */
export function partsOf(value: unknown, type?: string): Part[] {
  return type !== undefined && isMultipart(type) && isPartList(value)
    ? value.map((part) => partOf(part.value, part.type))
    : [partOf(value, type ?? (isBytes(value) ? BYTES : typeof value === 'string' ? TEXT : JSON_TYPE))]
}

export function isPartList(value: unknown): value is { type: string; value: unknown }[] {
  return (
    Array.isArray(value) &&
    value.length > 0 &&
    value.every(
      (part) => isRecord(part) && Object.keys(part).length === 2 && 'value' in part && isConcrete(part.type)
    )
  )
}

function partOf(value: unknown, mediaType: string): Part {
  if (value instanceof Content)
    throw new PervasiveError('TOO_LARGE', 'The data is too large for an A2A message')
  const content: Part['content'] = isBytes(value)
    ? { $case: 'raw', value: Buffer.from(value.buffer, value.byteOffset, value.length) }
    : typeof value === 'string' && valueKind(mediaType) !== 'json'
      ? { $case: 'text', value }
      : { $case: 'data', value }
  return { content, mediaType, filename: '', metadata: undefined }
}

function contentOf(part: Part): Content {
  const { content } = part
  if (content?.$case === 'raw') return new Content(content.value, typeOf(part))
  const text =
    content?.$case === 'text' || content?.$case === 'url'
      ? content.value
      : JSON.stringify(content?.value ?? null)
  return new Content(Buffer.from(text), typeOf(part))
}

function isConcrete(type: unknown): type is string {
  return (
    typeof type === 'string' && parseMediaType(type) !== undefined && !isWildcard(type) && !isMultipart(type)
  )
}
