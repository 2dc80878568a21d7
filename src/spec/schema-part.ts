import { isRecord } from '../objects/data-model.js'
import { LIST_KEYWORDS, MAP_KEYWORDS, RULE_KEYWORDS } from '../schema/rules.js'

/** One subschema, whose own subschemas are parts too. With references followed, parts form a graph. */
export class Part {
  /** Without `$schema`, `$id`, anchors and definitions. A `$ref` that has other keywords beside it is a part. */
  keywords: Record<string, unknown> = {}
  /** Set where a `$ref` leads to it: the name of its definition or file, or else empty. */
  name?: string

  constructor(readonly draft07: boolean) {}
}

const ONE: string[] = [...RULE_KEYWORDS, 'additionalItems', 'contentSchema']
const LISTS: string[] = [...LIST_KEYWORDS, 'items']
const MAPS: string[] = [...MAP_KEYWORDS, 'dependencies']

/** `path` is the keyword, and then the position or the name within its value. */
type Replace = (subschema: unknown, path: [string, (string | number)?]) => unknown

/** A copy in which each subschema is replaced. Keys are visited, and come out, in sorted order. */
export function mapSubschemas(schema: Record<string, unknown>, replace: Replace): Record<string, unknown> {
  const mapped = (keyword: string, value: unknown): unknown => {
    if (LISTS.includes(keyword) && Array.isArray(value))
      return value.map((member, index) => replace(member, [keyword, index]))
    if (ONE.includes(keyword) || (keyword === '$ref' && value instanceof Part))
      return replace(value, [keyword])
    if (!MAPS.includes(keyword) || !isRecord(value)) return value
    return mapSorted(value, (name, member) =>
      keyword === 'dependencies' && Array.isArray(member) ? member : replace(member, [keyword, name])
    )
  }
  return mapSorted(schema, mapped)
}

/** As `mapSubschemas`, which leaves `true` and `false` as they are. */
export function mapParts(
  { keywords }: Part,
  replace: (part: Part, path: [string, (string | number)?]) => unknown
): Record<string, unknown> {
  return mapSubschemas(keywords, (member, path) => (member instanceof Part ? replace(member, path) : member))
}

function mapSorted(
  record: Record<string, unknown>,
  replace: (key: string, value: unknown) => unknown
): Record<string, unknown> {
  return Object.fromEntries(
    Object.keys(record)
      .sort()
      .map((key) => [key, replace(key, record[key])])
  )
}
