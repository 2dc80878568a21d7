import { type Block, decodeCanonical } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { LIMITS, SCHEMA_LIMITS } from '../objects/limits.js'
import type { JsonSchema } from './io.js'
import { isJson, jsonKey } from './json-key.js'
import { linearParts } from './pattern.js'
import { printable } from './printable.js'
import { References } from './references.js'
import {
  COUNT_KEYWORDS,
  JSON_TYPES,
  type JsonType,
  type Keywords,
  LIST_KEYWORDS,
  MAP_KEYWORDS,
  NUMBER_KEYWORDS,
  type Rule,
  RULE_KEYWORDS
} from './rules.js'

const DRAFT_07 = /^https?:\/\/json-schema\.org\/draft-0[467]\/schema#?$/
const DRAFT_2020 = /^https?:\/\/json-schema\.org\/(draft\/(2019-09|2020-12)\/)?schema#?$/
const REFUSED = ['$async', '$dynamicRef', '$recursiveRef']
const NOT_LINEAR =
  `cannot be matched in linear time. Keep it to ${SCHEMA_LIMITS.patternLength} characters, ` +
  'with no back-reference, and with look-ahead only straight after a leading ^'

export function invalidSchema(reason: string, cause?: unknown): PervasiveError {
  return new PervasiveError('INVALID_SCHEMA', `The schema cannot be used: ${printable(reason, 400)}`, {
    cause
  })
}

/** The JSON Schema in an untrusted block, within bounds, but otherwise unchecked. */
export function decodeSchema({ bytes }: Block): JsonSchema {
  let document: unknown
  try {
    document = decodeCanonical(bytes, 'it', LIMITS.schemaBytes)
  } catch (cause) {
    throw invalidSchema(messageOf(cause), cause)
  }
  if (isRecord(document) && isJson(document)) return document
  throw invalidSchema('it is not a JSON object')
}

/** Checks every keyword that counts, resolves references, and drops the rest. Throws `INVALID_SCHEMA`. */
export function readSchema(block: Block): Rule {
  return new Reader(decodeSchema(block)).root
}

class Reader {
  readonly root: Rule
  readonly #references: References
  readonly #draft07: boolean
  readonly #rules = new Map<unknown, Keywords>()
  readonly #unresolved: { rule: Keywords; target: unknown; path: string }[] = []
  #subschemas = 0
  #pathLength = 0

  constructor(document: JsonSchema) {
    const dialect = document.$schema ?? 'https://json-schema.org/schema'
    this.#draft07 = typeof dialect === 'string' && DRAFT_07.test(dialect)
    if (!this.#draft07 && !(typeof dialect === 'string' && DRAFT_2020.test(dialect))) {
      throw invalidSchema('its $schema is neither draft-07 nor 2020-12')
    }
    this.#references = new References(document)
    this.root = this.#rule(document, '#')
    // The list grows as it is read, so a long chain of references takes no stack.
    for (const { rule, target, path } of this.#unresolved) rule.ref = this.#rule(target, path)

    const rules = [...this.#rules.values()]
    const unevaluated = rules.some(
      (rule) => (rule.unevaluatedItems ?? rule.unevaluatedProperties) !== undefined
    )
    if (unevaluated && this.#subschemas > SCHEMA_LIMITS.subschemasIfUnevaluated) {
      throw invalidSchema(
        `with unevaluated keywords it may have ${SCHEMA_LIMITS.subschemasIfUnevaluated} subschemas`
      )
    }
    const heights = new Map<Rule, number>()
    for (const rule of rules) heightInPlace(rule, heights, 0)
  }

  #rule(schema: unknown, path: string): Rule {
    this.#pathLength += path.length
    if (++this.#subschemas > SCHEMA_LIMITS.subschemas || this.#pathLength > SCHEMA_LIMITS.schemaPaths) {
      throw invalidSchema(`it has more than ${SCHEMA_LIMITS.subschemas} subschemas, or very long names`)
    }
    if (typeof schema === 'boolean') return schema
    if (!isRecord(schema)) throw invalidSchema(`${path} must be a schema: an object, true or false`)
    const known = this.#rules.get(schema)
    if (known !== undefined) return known
    const rule: Keywords = {}
    this.#rules.set(schema, rule)

    const refused = REFUSED.find((keyword) => schema[keyword] !== undefined && schema[keyword] !== false)
    if (refused !== undefined) throw invalidSchema(`${path}/${refused} is not supported`)
    if (schema.$ref !== undefined) {
      const { $ref } = schema
      const target = typeof $ref === 'string' ? this.#references.resolve(schema, $ref) : undefined
      if (target === undefined) {
        throw invalidSchema(
          `${path}/$ref leads to nothing in this schema. Nothing is fetched: put it in $defs.`
        )
      }
      this.#unresolved.push({ rule, target, path: String($ref) })
      // Draft-07 core, section 8.3.
      if (this.#draft07) return rule
    }
    readAssertions(schema, rule, path)
    this.#readApplicators(asDraft2020(schema, path), rule, path)
    return rule
  }

  #readApplicators(schema: JsonSchema, rule: Keywords, path: string): void {
    for (const keyword of RULE_KEYWORDS) {
      if (schema[keyword] !== undefined) rule[keyword] = this.#rule(schema[keyword], `${path}/${keyword}`)
    }
    for (const keyword of LIST_KEYWORDS) {
      const list = schema[keyword]
      if (list === undefined) continue
      if (!Array.isArray(list) || (list.length === 0 && keyword !== 'prefixItems')) {
        throw invalidSchema(`${path}/${keyword} must be a list of schemas`)
      }
      rule[keyword] = list.map((member, index) => this.#rule(member, `${path}/${keyword}/${index}`))
    }
    for (const keyword of MAP_KEYWORDS) {
      if (schema[keyword] === undefined) continue
      const members = entriesOf(schema, keyword, path)
      rule[keyword] = new Map(
        members.map(([name, member]) => [name, this.#rule(member, `${path}/${keyword}/${name}`)])
      )
    }
    for (const pattern of rule.patternProperties?.keys() ?? []) {
      if (linearParts(pattern) === undefined)
        throw invalidSchema(`a name in ${path}/patternProperties ${NOT_LINEAR}`)
    }
  }
}

function readAssertions(schema: JsonSchema, rule: Keywords, path: string): void {
  const read = <Value>(
    keyword: string,
    holds: (value: unknown) => value is Value,
    what: string
  ): Value | undefined => {
    const value = schema[keyword]
    if (value === undefined || holds(value)) return value
    throw invalidSchema(`${path}/${keyword} must be ${what}`)
  }
  const set = <Name extends keyof Keywords>(keyword: Name, value: Keywords[Name]): void => {
    if (value !== undefined) rule[keyword] = value
  }
  for (const keyword of NUMBER_KEYWORDS) set(keyword, read(keyword, isNumber, 'a number'))
  for (const keyword of COUNT_KEYWORDS) set(keyword, read(keyword, isCount, 'a whole number'))
  if ((rule.multipleOf ?? 1) <= 0) throw invalidSchema(`${path}/multipleOf must be above 0`)
  set('required', read('required', isNames, 'a list of names'))
  set('format', read('format', isString, 'a string'))
  if (read('uniqueItems', isBoolean, 'true or false') === true) rule.uniqueItems = true

  const type = read('type', isTypes, `one or more of ${JSON_TYPES.join(', ')}`)
  // `nullable` is OpenAPI's, and is common in the schemas of tools.
  const nullable: JsonType[] = schema.nullable === true ? ['null'] : []
  if (type !== undefined) rule.type = [...new Set([type, nullable].flat())]

  const values = read('enum', Array.isArray, 'a list')
  const only = 'const' in schema ? jsonKey(schema.const) : undefined
  if (values !== undefined || only !== undefined) {
    const keyed = (values ?? [schema.const]).map((value): [string, unknown] => [jsonKey(value), value])
    rule.enum = new Map(keyed.filter(([key]) => key === (only ?? key)))
  }

  const pattern = read('pattern', isPattern, 'a regular expression')
  if (pattern !== undefined && linearParts(pattern) !== undefined) rule.pattern = pattern
  else if (pattern !== undefined && rule.format === undefined)
    throw invalidSchema(`${path}/pattern ${NOT_LINEAR}`)
}

/** Rewrites what draft-07 spells otherwise, and `dependentRequired`, which is a kind of `dependentSchemas`. */
function asDraft2020(schema: JsonSchema, path: string): JsonSchema {
  const tuple = Array.isArray(schema.items)
    ? { prefixItems: schema.items, items: schema.additionalItems }
    : {}
  const dependents = new Map<string, unknown[]>()
  for (const keyword of ['dependencies', 'dependentRequired', 'dependentSchemas']) {
    for (const [name, member] of entriesOf(schema, keyword, path)) {
      dependents.set(name, [
        ...(dependents.get(name) ?? []),
        Array.isArray(member) ? { required: member } : member
      ])
    }
  }
  const joined = Object.fromEntries([...dependents].map(([name, allOf]) => [name, { allOf }]))
  return { ...schema, ...tuple, dependentSchemas: dependents.size > 0 ? joined : undefined }
}

function entriesOf(schema: JsonSchema, keyword: string, path: string): [string, unknown][] {
  const map = schema[keyword] === undefined ? {} : schema[keyword]
  if (!isRecord(map)) throw invalidSchema(`${path}/${keyword} must be an object`)
  // Ajv would pass over it in silence.
  if (Object.hasOwn(map, '__proto__')) throw invalidSchema(`${path}/${keyword} may not name __proto__`)
  return Object.entries(map)
}

/** How many rules apply to one value through one another. A loop has no such number. */
function heightInPlace(rule: Rule | undefined, heights: Map<Rule, number>, above: number): number {
  if (typeof rule !== 'object') return 0
  let height = heights.get(rule)
  if (above + (height ?? 0) > LIMITS.nesting) {
    throw invalidSchema(`its references loop, or chain more than ${LIMITS.nesting} deep, on the same value`)
  }
  if (height === undefined) {
    const lists = [rule.allOf, rule.anyOf, rule.oneOf, [...(rule.dependentSchemas?.values() ?? [])]]
    const inner = [rule.ref, rule.not, rule.if, rule.then, rule.else, ...lists.flat()]
    height = 1 + Math.max(...inner.map((each) => heightInPlace(each, heights, above + 1)))
    heights.set(rule, height)
  }
  return height
}

const isNumber = (value: unknown): value is number => typeof value === 'number'
const isString = (value: unknown): value is string => typeof value === 'string'
const isBoolean = (value: unknown): value is boolean => typeof value === 'boolean'
const isCount = (value: unknown): value is number => isNumber(value) && Number.isInteger(value) && value >= 0
const isNames = (value: unknown): value is string[] => Array.isArray(value) && value.every(isString)
const isType = (value: unknown): value is JsonType => JSON_TYPES.some((type) => type === value)

function isTypes(value: unknown): value is JsonType | JsonType[] {
  return isType(value) || (Array.isArray(value) && value.length > 0 && value.every(isType))
}

/** The engine's own parser judges the syntax, as Unicode or as the laxer legacy form. The expression is never run by it. */
function isPattern(value: unknown): value is string {
  return ['u', ''].some((flags) => {
    try {
      return isString(value) && new RegExp(value, flags) instanceof RegExp
    } catch {
      return false
    }
  })
}
