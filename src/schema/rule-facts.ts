import { codePoints, isRecord } from '../objects/data-model.js'
import { jsonKey } from './json-key.js'
import { JSON_TYPES, type JsonType, type Keywords, type Rule } from './rules.js'

// What is certain about every value that satisfies all of some rules. Here `number` is a number with a fraction.

export function kindsOf(all: Keywords[]): JsonType[] {
  return JSON_TYPES.filter((kind) => all.every((rule) => admits(rule, kind)))
}

export function admits({ type }: Keywords, kind: JsonType): boolean {
  return type === undefined || type.includes(kind) || (kind === 'integer' && type.includes('number'))
}

export function kindOfValue(value: unknown): JsonType {
  if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'number'
  if (typeof value === 'string') return 'string'
  if (typeof value === 'boolean') return 'boolean'
  return value === null ? 'null' : Array.isArray(value) ? 'array' : 'object'
}

/** A rule that only `value` satisfies, with all that follows from that spelt out. */
export function ruleOfValue(value: unknown): Keywords {
  const only: Keywords = { type: [kindOfValue(value)], enum: new Map([[jsonKey(value), value]]) }
  if (typeof value === 'number') return { ...only, minimum: value, maximum: value }
  if (typeof value === 'string')
    return { ...only, minLength: codePoints(value), maxLength: codePoints(value) }
  if (Array.isArray(value)) {
    return { ...only, prefixItems: value.map(ruleOfValue), items: false, minItems: value.length }
  }
  if (!isRecord(value)) return only
  const properties = new Map(Object.entries(value).map(([name, member]) => [name, ruleOfValue(member)]))
  return { ...only, properties, required: [...properties.keys()], additionalProperties: false }
}

export function least(all: Keywords[], keyword: 'minLength' | 'minItems' | 'minProperties'): number {
  return all.reduce((most, rule) => Math.max(most, rule[keyword] ?? 0), 0)
}

export function most(all: Keywords[], keyword: 'maxLength' | 'maxItems' | 'maxProperties'): number {
  const closedAt = (rule: Keywords): number => {
    if (keyword === 'maxItems' && rule.items === false) return rule.prefixItems?.length ?? 0
    return keyword === 'maxProperties' && isClosed(rule) ? (rule.properties?.size ?? 0) : Infinity
  }
  return all.reduce((fewest, rule) => Math.min(fewest, rule[keyword] ?? Infinity, closedAt(rule)), Infinity)
}

export function isClosed(rule: Keywords): boolean {
  return rule.additionalProperties === false && rule.patternProperties === undefined
}

/** Whether every value lies beyond `bound`, or on it unless `strictly`. `sign` is 1 for above and -1 for below. */
export function isBeyond(
  all: Keywords[],
  whole: boolean,
  sign: 1 | -1,
  bound: number,
  strictly: boolean
): boolean {
  const clears = (own: number | undefined, open: boolean): boolean => {
    if (own === undefined) return false
    const [from, to] = [own * sign, bound * sign]
    if (from > to || (from === to && (open || !strictly))) return true
    if (!whole || Math.abs(from) >= Number.MAX_SAFE_INTEGER) return false
    const first = open ? Math.floor(from) + 1 : Math.ceil(from)
    return strictly ? first > to : first >= to
  }
  return all.some((rule) =>
    sign === 1
      ? clears(rule.minimum, false) || clears(rule.exclusiveMinimum, true)
      : clears(rule.maximum, false) || clears(rule.exclusiveMaximum, true)
  )
}

export function itemRules(all: Keywords[], index: number): Rule[] {
  return all.map((rule) => rule.prefixItems?.[index] ?? rule.items ?? true)
}

/** Without `name`, the rules for a field that none of them names. */
export function fieldRules(all: Keywords[], name?: string): Rule[] {
  return all.map((rule) => {
    const named = name === undefined ? undefined : rule.properties?.get(name)
    return named ?? (rule.patternProperties === undefined ? (rule.additionalProperties ?? true) : true)
  })
}

export function fieldNames(all: Keywords[]): Set<string> {
  return new Set(all.flatMap((rule) => [...(rule.properties?.keys() ?? [])]))
}

export function requiredNames(all: Keywords[]): Set<string> {
  return new Set(all.flatMap((rule) => rule.required ?? []))
}
