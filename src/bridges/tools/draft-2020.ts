import { isRecord } from '../../objects/data-model.js'
import type { JsonSchema } from '../../schema/io.js'
import { References } from '../../schema/references.js'
import { LIST_KEYWORDS, MAP_KEYWORDS, RULE_KEYWORDS } from '../../schema/rules.js'

type Schema = Record<string, unknown>

const DIALECT = 'https://json-schema.org/draft/2020-12/schema'
const NESTED = new Set<string>([...RULE_KEYWORDS, ...LIST_KEYWORDS])
const NAMED = new Set<string>([...MAP_KEYWORDS, '$defs'])
/** What names a schema, and MCP's demand for a header, which is the upstream server's own. */
const LEFT_OUT = ['$schema', '$id', '$anchor', 'x-mcp-header']

/** Draft-07 ignores the assertions beside a `$ref`, and 2020-12 does not. */
const BESIDE_REFERENCE = ['$ref', 'type', 'title', 'description', 'default', 'definitions', '$defs']

/**
 * Rewrites a draft-07 or 2020-12 schema as 2020-12, to stand at the JSON Pointer `at` of another document.
 * `root` may be a subschema of `document`. Every reference becomes a pointer, so none depends on an `$id`.
 */
export function toDraft2020(document: JsonSchema, at = '', root: JsonSchema = document): Schema {
  const draft07 = /draft-0\d/.test(String(document.$schema))
  const references = new References(document)
  const places = new Map<unknown, string>()
  const referring: { from: JsonSchema; copy: Schema }[] = []

  function convert(value: unknown, place: string): unknown {
    if (Array.isArray(value)) return value.map((member, index) => convert(member, `${place}/${index}`))
    return isRecord(value) ? copyOf(value, place) : value
  }

  function copyOf(schema: JsonSchema, place: string): Schema {
    places.set(schema, place)
    const copy = mapValues(respelt(schema, draft07), (value, keyword) => {
      if (NESTED.has(keyword)) return convert(value, `${place}/${keyword}`)
      if (!NAMED.has(keyword) || !isRecord(value)) return value
      return mapValues(value, (member, name) => convert(member, `${place}/${keyword}/${segment(name)}`))
    })
    if (typeof schema.$ref === 'string') referring.push({ from: schema, copy })
    return copy
  }

  const result = copyOf(root, `#${at}`)
  // The list grows as it is read: a target that stands under no keyword is copied into `$defs`.
  for (const { from, copy } of referring) {
    const target = references.resolve(from, String(from.$ref))
    if (target === undefined) continue
    if (!places.has(target)) {
      const name = `reference-${places.size}`
      const place = `#${at}/$defs/${name}`
      places.set(target, place)
      result.$defs = { ...recordOf(result.$defs), [name]: convert(target, place) }
    }
    copy.$ref = places.get(target)
  }
  return at === '' && root.$schema !== undefined ? { $schema: DIALECT, ...result } : result
}

/** One level of a schema in the words of 2020-12. */
function respelt(schema: JsonSchema, draft07: boolean): Schema {
  const counts = ([keyword]: [string, unknown]): boolean =>
    !LEFT_OUT.includes(keyword) &&
    (!draft07 || schema.$ref === undefined || BESIDE_REFERENCE.includes(keyword))
  const { definitions, dependencies, additionalItems, nullable, ...rest } = Object.fromEntries(
    Object.entries(schema).filter(counts)
  )
  if (isRecord(definitions)) rest.$defs = { ...definitions, ...recordOf(rest.$defs) }
  if (nullable === true && rest.type !== undefined) rest.type = [...new Set([rest.type, 'null'].flat())]
  if (Array.isArray(rest.items)) {
    if (rest.items.length > 0) rest.prefixItems = rest.items
    if (additionalItems === undefined) delete rest.items
    else rest.items = additionalItems
  }
  for (const [name, member] of Object.entries(recordOf(dependencies))) {
    const keyword = Array.isArray(member) ? 'dependentRequired' : 'dependentSchemas'
    rest[keyword] = { ...recordOf(rest[keyword]), [name]: member }
  }
  return rest
}

const recordOf = (value: unknown): Schema => (isRecord(value) ? value : {})

function mapValues(record: Schema, map: (value: unknown, key: string) => unknown): Schema {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]))
}

/** RFC 6901, sections 3 and 6. */
function segment(name: string): string {
  return encodeURIComponent(name.toWellFormed().replaceAll('~', '~0').replaceAll('/', '~1'))
}
