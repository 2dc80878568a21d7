import type { Contract } from '../../node/index.js'
import { Content } from '../../objects/content.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { isMultipart, isWildcard, mediaTypeFits, valueKind } from '../../schema/media-type.js'
import { isBase64 } from '../base64.js'
import { toDraft2020 } from './draft-2020.js'

type Port = Contract['io']['input'][number]
export type Arguments = Record<string, unknown>

export interface ObjectSchema {
  type: 'object'
  [keyword: string]: unknown
}

/** A tool takes an object, and a capability takes anything. */
export interface ToolInput {
  schema: ObjectSchema
  /** The capability's input for these arguments. */
  read(args: Arguments): unknown
}

const PARTS = {
  type: 'array',
  items: {
    type: 'object',
    properties: {
      type: { type: 'string', description: 'A media type' },
      value: { description: 'Text, JSON, or base64 for any other type' }
    },
    required: ['type', 'value']
  }
}

/** A JSON object is the arguments themselves. Anything else is wrapped, as `input` or as `base64`. */
export function toolInput(ports: Port[]): ToolInput {
  const [only] = ports
  if (ports.length === 1 && only?.definition?.type === 'object' && valueKind(only.type) === 'json') {
    return {
      schema: { properties: {}, ...toDraft2020(only.definition), type: 'object' },
      read: (args) => args
    }
  }
  const values = ports.filter((port) => !isBinary(port) || mediaTypeFits('text/plain', port.type))
  const types = ports.map(({ type }) => type)
  const binary = ports.some(isBinary)
  const choice = new Set(types).size > 1 || types.some(isWildcard)
  const at = (index: number): string => `/properties/input${values.length > 1 ? `/anyOf/${index}` : ''}`
  const forms = values.map((port, index) => valueSchema(port, at(index)))
  const properties = {
    ...(forms.length > 0 && { input: forms.length > 1 ? { anyOf: forms } : forms[0] }),
    ...(binary && { base64: { type: 'string', description: `The bytes, in base64: ${types.join(', ')}` } }),
    ...(choice && { mediaType: { type: 'string', description: `The input's type: ${types.join(', ')}` } })
  }
  const required = binary ? (forms.length > 0 ? [] : ['base64']) : ['input']
  const multipart = types.some(isMultipart)
  return {
    schema: { type: 'object', properties, required, additionalProperties: false },
    read(args) {
      checkArguments(args, Object.keys(properties), required)
      return unwrap(multipart ? { mediaType: 'multipart/mixed', ...args } : args)
    }
  }
}

/** The input that `input` or `base64`, and `mediaType`, stand for. */
export function unwrap({ input, base64, mediaType }: Arguments): unknown {
  if (mediaType !== undefined && typeof mediaType !== 'string') throw invalid('mediaType must be a string')
  const single = mediaType === undefined || isMultipart(mediaType) ? undefined : mediaType
  if (base64 !== undefined) {
    if (input !== undefined) throw invalid('Give input or base64, not both')
    return new Content(bytesOf(base64), single)
  }
  if (mediaType !== single && Array.isArray(input)) return input.map(partOf)
  const isText = typeof input === 'string' && single !== undefined && valueKind(single) === 'text'
  return isText ? new Content(new TextEncoder().encode(input), single) : input
}

export function checkArguments(args: Arguments, known: string[], required: string[]): void {
  const unknown = Object.keys(args).find((name) => !known.includes(name))
  if (unknown !== undefined) {
    throw invalid(`There is no argument ${JSON.stringify(unknown)}. The arguments are: ${known.join(', ')}.`)
  }
  const missing = required.find((name) => args[name] === undefined)
  if (missing !== undefined) throw invalid(`The argument ${missing} is required`)
}

function valueSchema(port: Port, at: string): Record<string, unknown> {
  if (isMultipart(port.type)) return PARTS
  const type = valueKind(port.type) === 'json' ? {} : { type: 'string' }
  return { description: port.type, ...type, ...(port.definition && toDraft2020(port.definition, at)) }
}

function partOf(part: unknown): unknown {
  if (!isRecord(part) || typeof part.type !== 'string' || valueKind(part.type) !== 'bytes') return part
  return { type: part.type, value: bytesOf(part.value) }
}

function bytesOf(text: unknown): Uint8Array {
  if (!isBase64(text)) throw invalid('The bytes are not valid base64')
  return Buffer.from(text, 'base64')
}

const isBinary = (port: Port): boolean => valueKind(port.type) === 'bytes' && !isMultipart(port.type)
const invalid = (why: string): PervasiveError => new PervasiveError('INVALID_INPUT', why)
