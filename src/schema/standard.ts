import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec'
import { isRecord } from '../objects/data-model.js'
import { linearParts } from './pattern.js'

export type Side = 'input' | 'output'

/** What zod hands to an `override`, once for each subschema. */
interface ZodPart {
  zodSchema: { _zod: { def: { checks?: { _zod: { def: { pattern?: RegExp } } }[] } } }
  jsonSchema: { pattern?: string; allOf?: { pattern?: string }[] }
}

/** Some libraries' schemas are functions. zod also marks the JSON Schemas that it writes, which stay JSON. */
export function isStandard(value: unknown): value is StandardSchemaV1 {
  if (typeof value !== 'function' && !isRecord(value)) return false
  if (!('~standard' in value) || !isRecord(value['~standard'])) return false
  return typeof value['~standard'].validate === 'function' && !Object.hasOwn(value, '$schema')
}

/** Undefined if the library writes no JSON Schemas. Throws if it cannot write this one. */
export function jsonSchemaOf(standard: StandardSchemaV1, side: Side): unknown {
  const props: StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props> = standard['~standard']
  // One date among the fields must not make an input pass for one that takes anything.
  const zod = { unrepresentable: side === 'input' ? 'any' : 'throw', override: dropUnfitPatterns }
  const libraryOptions = props.vendor === 'zod' ? zod : undefined
  return props.jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions })
}

/** Leaves to zod the patterns that RE2 cannot run, and those that mean something else without their flags. */
function dropUnfitPatterns({ zodSchema, jsonSchema }: ZodPart): void {
  const flagged = (zodSchema._zod.def.checks ?? []).flatMap(({ _zod: { def } }) =>
    def.pattern !== undefined && /[ims]/.test(def.pattern.flags) ? def.pattern.source : []
  )
  for (const part of [jsonSchema, ...(jsonSchema.allOf ?? [])]) {
    if (part.pattern === undefined) continue
    if (flagged.includes(part.pattern) || linearParts(part.pattern) === undefined) delete part.pattern
  }
}
