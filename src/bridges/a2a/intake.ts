import type { Message, Part, SendMessageRequest } from '@a2a-js/sdk'
import { ContentTypeNotSupportedError, RequestMalformedError } from '@a2a-js/sdk/errors'
import { Content, type Match } from '../../node/index.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { isMultipart, mediaTypeFits, valueKind } from '../../schema/media-type.js'
import { multipartOf, textIn, URL_LIST, valueOf } from './parts.js'

// What a client's message asks for.

const SKILL_KEYS = ['skill', 'skillId', 'skill_id', 'capability']

export function messageIn({ message }: SendMessageRequest): Message {
  if (message === undefined) throw new RequestMalformedError('The request has no message')
  const { messageId, contextId, taskId, parts } = message
  const isId = (id: string): boolean => id.length <= A2A_LIMITS.idLength
  if (messageId === '' || ![messageId, contextId, taskId].every(isId))
    throw new RequestMalformedError(
      `A message needs a messageId, and each of its ids is text of up to ${A2A_LIMITS.idLength} characters`
    )
  if (parts.length === 0 || !parts.every(isWhole))
    throw new RequestMalformedError('A message needs parts, each with text, data or a file')
  return message
}

function isWhole({ content }: Part): boolean {
  if (content === undefined) return false
  return content.$case === 'data'
    ? content.value !== undefined
    : content.$case === 'raw' || typeof content.value === 'string'
}

export function skillNamedIn({ message, metadata }: SendMessageRequest): string | undefined {
  const names: unknown[] = [message?.metadata, metadata].flatMap((fields) =>
    SKILL_KEYS.map((key) => fields?.[key])
  )
  return names.find((name) => typeof name === 'string')
}

export function inputFor({ name, io }: Match, parts: Part[]): unknown {
  const types = io.input.map(({ type }) => type)
  const [part] = parts
  if (part === undefined || parts.length > 1 || types.every(isMultipart)) {
    if (!types.some(isMultipart))
      throw new ContentTypeNotSupportedError(`${name} takes one part, of ${types.join(' or ')}`)
    return multipartOf(parts)
  }
  if (part.content?.$case === 'url') {
    // As plain text, the URL would pass for what the file holds.
    if (types.some((type) => mediaTypeFits(URL_LIST, type))) return valueOf(parts)
    if (types.some(isMultipart)) return multipartOf(parts)
    throw new ContentTypeNotSupportedError("This node fetches no URL. Send the file's bytes.")
  }
  // Many clients can send nothing but text.
  const text = textIn(part)
  const isJson =
    text !== undefined && /^\s*[[{]/.test(text) && types.every((type) => valueKind(type) === 'json')
  return isJson ? new Content(Buffer.from(text)) : valueOf(parts)
}
