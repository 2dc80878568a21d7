import { isRecord } from '../objects/data-model.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import type { JsonSchema } from '../schema/io.js'
import { kindOfValue } from '../schema/rule-facts.js'
import { JSON_TYPES } from '../schema/rules.js'

/** Such as `unit_price`, `shipTo` or `line2`, but no address, date, path or id. */
const FIELD_NAME = /^[$@_]?\p{L}[\p{L}_-]{0,63}?(?:(?<![_-])\d{1,3})?$/u

/**
 * A schema that takes every sample. It holds types and the names of fields, and never a value, a bound or a format.
 * Inference libraries copy every key into the schema, though the keys of a map are data, so none is used here.
 */
export function sketch(samples: unknown[]): JsonSchema {
  let left: number = SPEC_LIMITS.inferParts

  const describe = (values: unknown[], depth: number): JsonSchema => {
    const kinds = new Set(values.map(kindOfValue))
    if (kinds.has('number')) kinds.delete('integer')
    const types = JSON_TYPES.filter((type) => kinds.has(type))
    const type = types.length === 1 ? types[0] : types
    if (--left <= 0 || depth === SPEC_LIMITS.inferDepth) return { type }
    const items = values.filter((value) => Array.isArray(value)).flat()
    return {
      type,
      ...fieldsOf(values.filter(isRecord), depth + 1),
      ...(items.length > 0 && { items: describe(items, depth + 1) })
    }
  }

  const fieldsOf = (objects: Record<string, unknown>[], depth: number): JsonSchema => {
    const fields = new Map<string, unknown[]>()
    for (const [key, value] of objects.flatMap((object) => Object.entries(object)))
      if (fields.get(key)?.push(value) === undefined) fields.set(key, [value])
    const filled = objects.filter((object) => Object.keys(object).length > 0).length
    const recurs = filled < 2 || [...fields.values()].some((values) => values.length * 2 > filled)
    const isMap = fields.size > SPEC_LIMITS.inferFields || !recurs
    const isNamed = (key: string): boolean => !isMap && FIELD_NAME.test(key)
    const named = [...fields].filter(([key]) => isNamed(key)).sort(([one], [other]) => (one < other ? -1 : 1))
    const others = [...fields].flatMap(([key, values]) => (isNamed(key) ? [] : values))
    const required = named.filter(([, values]) => values.length === objects.length).map(([key]) => key)
    const properties = named.map(([key, values]) => [key, describe(values, depth)])
    return {
      ...(required.length > 0 && { required }),
      ...(named.length > 0 && { properties: Object.fromEntries(properties) }),
      ...(others.length > 0 && { additionalProperties: describe(others, depth) })
    }
  }

  return describe(samples, 0)
}
