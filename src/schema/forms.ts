import type { StandardSchemaV1 } from '@standard-schema/spec'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { type Block, encodeBlock } from '../objects/block.js'
import { isRecord, nestsDeeper } from '../objects/data-model.js'
import type { Port } from '../objects/generated/types.js'
import { LIMITS, SCHEMA_LIMITS } from '../objects/limits.js'
import type { Io } from './io.js'
import { isJson } from './json-key.js'
import { normalizeMediaType, valueKind } from './media-type.js'
import { invalidSchema, readSchema } from './read-schema.js'
import { isStandard, jsonSchemaOf, type Side } from './standard.js'

/** One alternative of an input or output: as a contract names it, and what checks it. */
export interface Form {
  port: Port
  /** The JSON Schema that `port.schema` names. */
  schema?: Block
  standard?: StandardSchemaV1
}

export function formsOf(io: Io, side: Side): Form[] {
  const forms: unknown[] = Array.isArray(io) ? io : [io]
  if (forms.length === 0 || forms.length > SCHEMA_LIMITS.forms) {
    throw invalidArgument(`${side} takes 1 to ${SCHEMA_LIMITS.forms} alternatives, not ${forms.length}`)
  }
  return forms.map((form) => formOf(form, side))
}

function formOf(form: unknown, side: Side): Form {
  if (typeof form === 'string') return { port: { type: normalizeMediaType(form) } }
  if (isStandard(form) || !isRecord(form) || typeof form.type !== 'string' || !form.type.includes('/')) {
    return withSchema('application/json', form, side)
  }
  checkOptions(`An ${side} with a media type`, form, ['type', 'schema'])
  const type = normalizeMediaType(form.type)
  return form.schema === undefined ? { port: { type } } : withSchema(type, form.schema, side)
}

function withSchema(type: string, given: unknown, side: Side): Form {
  if (isStandard(given)) {
    const schema = valueKind(type) === 'bytes' ? undefined : converted(given, side)
    return schema
      ? { port: { type, schema: schema.cid }, schema, standard: given }
      : { port: { type }, standard: given }
  }
  if (!isRecord(given)) {
    throw invalidArgument(`${side} takes a media type, a JSON Schema, a Standard Schema, or a list of those`)
  }
  if (valueKind(type) === 'bytes') {
    throw invalidArgument(`A JSON Schema cannot describe ${type}. Give the ${side} a JSON or text type.`)
  }
  const schema = schemaBlock(given)
  return { port: { type, schema: schema.cid }, schema }
}

export function schemaBlock(schema: unknown): Block {
  if (nestsDeeper(schema, LIMITS.nesting)) throw invalidSchema(`it nests more than ${LIMITS.nesting} levels`)
  if (!isJson(schema)) throw invalidSchema('it holds something that JSON cannot')
  const block = encodeBlock(schema)
  readSchema(block)
  return block
}

function converted(standard: StandardSchemaV1, side: Side): Block | undefined {
  try {
    return schemaBlock(jsonSchemaOf(standard, side))
  } catch {
    // The library writes none, or none for this. The Standard Schema still checks the value.
    return undefined
  }
}
