import { PLAN_LIMITS } from '../../objects/limits.js'
import { isMultipart, valueKind } from '../../schema/media-type.js'
import { printable } from '../../schema/printable.js'
import { fieldNames, fieldRules, itemRules, kindsOf, least, most } from '../../schema/rule-facts.js'
import { JSON_TYPES, type Keywords, type Rule } from '../../schema/rules.js'
import { hull, type Range, range } from './range.js'

// The type of a value in a workflow is a schema's Rule. What JSON cannot say is kept beside it.

/** Rules that all hold of one alternative. */
export type Case = Keywords[]

/** The media type of text, bytes or a file. */
const MEDIA = new WeakMap<Keywords, string>()
/** Bytes that are no file, and whatever holds them. */
const RAW = new WeakSet<Keywords>()

/** What a port gives. */
export function portType(type: string, schema: Rule = true): Rule {
  const kind = valueKind(type)
  if (kind === 'json') return schema
  if (isMultipart(type)) return { type: ['array'] }
  if (type === '*/*') return true
  const rule: Keywords = kind === 'text' ? { type: ['string'], allOf: [schema] } : {}
  MEDIA.set(rule, type)
  if (kind === 'bytes') RAW.add(rule)
  return rule
}

/** A file that is not read: by itself its bytes, and within JSON a description. */
export function fileType(type: string): Rule {
  const text: Rule = { type: ['string'] }
  const rule = objectOf(
    new Map([
      ['cid', text],
      ['type', text],
      ['size', { type: ['integer'] }]
    ])
  )
  MEDIA.set(rule, type)
  return rule
}

export function objectOf(properties: Map<string, Rule>): Keywords {
  const required = [...properties.keys()]
  return holding({ type: ['object'], properties, required, additionalProperties: false }, [
    ...properties.values()
  ])
}

export function tupleOf(items: Rule[]): Rule {
  return holding({ type: ['array'], prefixItems: items, items: false, minItems: items.length }, items)
}

export function listOf(item: Rule, count: Range): Rule {
  const bounds = { minItems: count.least, ...(count.most !== undefined && { maxItems: count.most }) }
  return holding({ type: ['array'], items: item, ...bounds }, [item])
}

export function either(rules: Rule[]): Rule {
  const anyOf = [...new Set(rules)].filter((rule) => rule !== false)
  if (anyOf.includes(true)) return true
  return anyOf.length > 1 ? holding({ anyOf }, anyOf) : (anyOf[0] ?? false)
}

export function both(rules: Rule[]): Rule {
  const allOf = [...new Set(rules)].filter((rule) => rule !== true)
  return allOf.length > 1 ? holding({ allOf }, allOf) : (allOf[0] ?? true)
}

function holding(rule: Keywords, parts: Rule[]): Keywords {
  if (parts.some(holdsBytes)) RAW.add(rule)
  return rule
}

export function holdsBytes(rule: Rule): boolean {
  return typeof rule !== 'boolean' && RAW.has(rule)
}

export function mediaOf(all: Case): string | undefined {
  return all.map((rule) => MEDIA.get(rule)).find((type) => type !== undefined)
}

/** The media type of what is handed over as bytes. */
export function bytesOf(all: Case): string | undefined {
  const type = mediaOf(all)
  return type !== undefined && valueKind(type) === 'bytes' ? type : undefined
}

export function isUnknown(all: Case): boolean {
  return (
    mediaOf(all) === undefined && kindsOf(all).length === JSON_TYPES.length && !all.some((rule) => rule.enum)
  )
}

/** Splits a type into its alternatives. One with too many comes back as a single unknown. */
export function casesOf(type: Rule): Case[] {
  const done: Case[] = []
  const open: { all: Case; rest: Rule[] }[] = [{ all: [], rest: [type] }]
  let steps = 0
  for (const { all, rest } of open) {
    if (++steps > 16 * PLAN_LIMITS.cases || done.length > PLAN_LIMITS.cases) return [[]]
    const [rule, ...others] = rest
    if (rule === undefined) done.push(all)
    if (rule === undefined || rule === false) continue
    if (rule === true) {
      open.push({ all, rest: others })
      continue
    }
    const { anyOf, oneOf, allOf = [], ref = true } = rule
    const branches = anyOf ?? oneOf ?? [true]
    if (branches.length > PLAN_LIMITS.cases) return [[]]
    // A union's own rule stays only if it says more, so that marks come from the branch alone.
    const kept = Object.keys(rule).length === 1 && anyOf !== undefined ? all : [...all, rule]
    for (const branch of branches)
      open.push({ all: kept, rest: [branch, ref, ...allOf, ...others].filter((each) => each !== true) })
  }
  return done
}

/** The type of a field or a position. False if no alternative has it. */
export function memberOf(type: Rule, key: string | number): Rule {
  return either(
    casesOf(type).map((all) => {
      if (mediaOf(all) !== undefined || !kindsOf(all).includes(typeof key === 'number' ? 'array' : 'object'))
        return false
      if (typeof key === 'string') return both(fieldRules(all, key))
      return key < most(all, 'maxItems') && both(itemRules(all, key))
    })
  )
}

export function fieldsOf(type: Rule): string[] {
  return [...fieldNames(casesOf(type).flatMap((all) => (mediaOf(all) === undefined ? all : [])))]
}

/** The items of a list, where any other value is one item. A list of unknown length is taken to have some. */
export function itemsIn(type: Rule): { item: Rule; count: Range } {
  const parts = casesOf(type).flatMap((all): { item: Rule; count: Range }[] => {
    const kinds = kindsOf(all)
    const single = { item: both(all), count: range(1) }
    if (bytesOf(all) !== undefined || !kinds.includes('array')) return [single]
    if (isUnknown(all)) return [{ item: true, count: range(1, Infinity) }]
    const fixed = Math.max(0, ...all.map(({ prefixItems }) => prefixItems?.length ?? 0))
    const item = either(Array.from({ length: fixed + 1 }, (_, index) => both(itemRules(all, index))))
    const length = most(all, 'maxItems')
    const list = { item, count: range(Math.min(length, Math.max(1, least(all, 'minItems'))), length) }
    const others = kinds.filter((kind) => kind !== 'array')
    return others.length === 0 ? [list] : [list, { ...single, item: both([...all, { type: others }]) }]
  })
  if (parts.length === 0) return { item: false, count: range(1, Infinity) }
  return { item: either(parts.map(({ item }) => item)), count: hull(parts.map(({ count }) => count)) }
}

/** A few words for people. */
export function describe(type: Rule, depth = 0): string {
  const names = new Set(
    casesOf(type)
      .slice(0, PLAN_LIMITS.describedCases)
      .map((all) => describeCase(all, depth))
  )
  return printable([...names].join(' or ') || 'unknown', 120)
}

function describeCase(all: Case, depth: number): string {
  const media = mediaOf(all)
  if (media !== undefined) return media
  if (isUnknown(all)) return 'JSON'
  const kinds = kindsOf(all)
  const nameOf = (kind: (typeof kinds)[number]): string => {
    const fields = [...fieldNames(all)]
    if (kind === 'object' && fields.length > 0) return `{${fields.join(', ')}}`
    if (kind !== 'array') return kind
    const { item } = itemsIn(both([...all, { type: ['array'] }]))
    return depth > 1 || typeof item === 'boolean' ? 'list' : `list of ${describe(item, depth + 1)}`
  }
  return kinds
    .filter((kind) => kind !== 'integer' || !kinds.includes('number'))
    .map(nameOf)
    .join(' or ')
}
