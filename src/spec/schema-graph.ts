import { encodeBlock } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { type ErrorCode, messageOf, PervasiveError } from '../objects/errors.js'
import { SCHEMA_LIMITS, SPEC_LIMITS } from '../objects/limits.js'
import { readSchema } from '../schema/read-schema.js'
import { CHECKING_KEYWORDS } from '../schema/rules.js'
import { quoted } from '../text/mistake.js'
import type { Entry } from '../text/yaml-entry.js'
import type { Header } from './schema-bundle.js'
import { isPlaced, type Located, type SchemaDocuments, unescaped } from './schema-documents.js'
import { mapSubschemas, Part } from './schema-part.js'
import { memberOf } from './source.js'

/** They say where a schema is and what it holds for others, and not what it allows. */
const PLACING = ['$schema', '$id', '$anchor', '$dynamicAnchor', '$defs', 'definitions']
// prettier-ignore
const KNOWN: string[] = [
  ...PLACING, '$ref', '$comment', 'title', 'description', 'default', 'examples', 'deprecated', 'readOnly', 'writeOnly',
  '$dynamicRef', '$recursiveRef', ...CHECKING_KEYWORDS
]
/** A keyword in curly quotes, or with an invisible space in it, would otherwise be passed over as unknown. */
const MISTYPED = /^[“”‘’„]|[^\P{Zs} ]|[\u200b\u2060\ufeff\u00ad]/u

interface Place extends Located {
  entry: Entry
  draft07: boolean
}

/** Reads one schema and all that it refers to, and checks each subschema where it stands. */
export class SchemaGraph {
  readonly #parts = [new Map<unknown, Part>(), new Map<unknown, Part>()] as const
  readonly #pending: (() => Promise<unknown>)[] = []

  /** `budget` is the subschemas that the whole spec may still have. */
  constructor(
    private readonly documents: SchemaDocuments,
    private readonly budget: { left: number }
  ) {}

  async read(start: Located): Promise<{ root: Part; header: Header }> {
    const header: Header = {}
    const { document } = start
    const first = {
      ...start,
      entry: document.entryOf(start.schema) ?? document.entry,
      draft07: isDraft07(start, false)
    }
    const root = asPart(await this.#part(checkedRoot(first), header))
    if (start.schema === document.data && document.name !== '') root.name ??= document.name
    // The list grows as it is read, so a long chain of references takes no stack.
    for (const readMore of this.#pending) await readMore()
    return { root, header }
  }

  /** A schema that is only a `$ref` is the one that it leads to. */
  async #part(start: Place, header: Header = {}, name?: string): Promise<Part | boolean> {
    const passed = new Set<unknown>()
    for (let place = start; ;) {
      const { schema } = place
      if (--this.budget.left < 0)
        throw fault(
          place,
          `A spec has at most ${SPEC_LIMITS.subschemas} subschemas. Split it.`,
          undefined,
          'TOO_LARGE'
        )
      if (typeof schema === 'boolean') return schema
      if (!isRecord(schema))
        throw fault(place, 'A schema is a map, such as { type: string }, or true or false.')
      place = { ...place, draft07: dialectOf(schema) ?? place.draft07 }
      this.#check(place, { $schema: schema.$schema })
      header.$schema = schema.$schema ?? (place.draft07 === start.draft07 ? header.$schema : undefined)
      header.$id = typeof schema.$id === 'string' && !schema.$id.startsWith('#') ? schema.$id : undefined
      const own = Object.entries(schema).filter(([keyword]) => !PLACING.includes(keyword))
      // Draft-07 core, section 8.3.
      if (schema.$ref === undefined || (own.length > 1 && !place.draft07)) {
        const part =
          this.#parts[place.draft07 ? 1 : 0].get(schema) ?? this.#add(place, Object.fromEntries(own))
        if (name !== undefined) part.name ||= name
        return part
      }
      if (passed.has(schema)) throw fault(place, 'These references lead only to one another.', '$ref')
      passed.add(schema)
      place = await this.#follow(place, schema.$ref)
      name = nameOf(place, String(schema.$ref)) || (name ?? '')
    }
  }

  #add(place: Place, own: Record<string, unknown>): Part {
    if (this.#pending.length > 2 * SCHEMA_LIMITS.subschemas)
      throw fault(place, `A schema has at most ${SCHEMA_LIMITS.subschemas} subschemas.`)
    const mistyped = Object.keys(own).find((keyword) => MISTYPED.test(keyword))
    if (mistyped !== undefined)
      throw fault(place, `${quoted(mistyped)} has a curly quote or an unusual space. Retype it.`, mistyped)
    const { $ref, ...rest } = own
    this.#check(
      place,
      mapSubschemas(rest, () => true)
    )
    const part = new Part(place.draft07)
    this.#parts[place.draft07 ? 1 : 0].set(place.schema, part)
    part.keywords = mapSubschemas(rest, (schema, [keyword, key]) => {
      this.#pending.push(async () => {
        // Any other scalar ends the reading, so only one is ever searched for.
        const entry =
          typeof schema === 'boolean'
            ? place.entry
            : (place.document.entryOf(schema) ?? innerEntry(place.entry, keyword, key))
        const holder = key === undefined ? part.keywords : part.keywords[keyword]
        Reflect.set(Object(holder), key ?? keyword, await this.#part({ ...place, schema, entry }))
      })
      return true
    })
    if ($ref !== undefined) {
      this.#pending.push(async () => {
        const target = await this.#follow(place, $ref)
        const inner = asPart(await this.#part(target, {}, nameOf(target, String($ref))))
        inner.name ??= ''
        part.keywords.$ref = inner
      })
    }
    return part
  }

  async #follow(place: Place, reference: unknown): Promise<Place> {
    if (typeof reference !== 'string')
      throw fault(place, '$ref must be text. In YAML, put quotes round one that starts with "#".', '$ref')
    const target = await this.documents
      .follow(place.document, place.schema, reference)
      .catch((error: unknown) => {
        if (isPlaced(error) || !(error instanceof PervasiveError)) throw error
        throw fault(place, error.message, '$ref', error.code === 'INVALID_ARGUMENT' ? undefined : error.code)
      })
    const { document, schema } = target
    if (!isRecord(schema) && typeof schema !== 'boolean')
      throw fault(place, `${quoted(reference)} leads to something that is not a schema.`, '$ref')
    const entry = document.entryOf(schema) ?? document.entry
    this.#check({ ...target, entry: document.entry, draft07: false }, { $schema: dialectName(document.data) })
    return checkedRoot({ ...target, entry, draft07: isDraft07(target, place.draft07) })
  }

  /** The node's own reader judges the keywords, so a spec can say nothing that a node would refuse. */
  #check(place: Place, keywords: Record<string, unknown>): void {
    if (Object.values(keywords).every((value) => value === undefined)) return
    try {
      readSchema(encodeBlock(keywords))
    } catch (error) {
      const reason = messageOf(error).replace(/^[^:]*: /, '')
      const keyword = /#\/([$\w]+)/.exec(reason)?.[1] ?? (reason.includes('$schema') ? '$schema' : undefined)
      throw fault(place, `In this schema, ${reason.replace('#/', '')}.`, keyword)
    }
  }
}

/** Data given in place of a schema would accept everything, and would be published with the spec. */
function checkedRoot(place: Place): Place {
  const keys = isRecord(place.schema) ? Object.keys(place.schema) : []
  if (keys.length === 0 || keys.some((key) => KNOWN.includes(key))) return place
  throw fault(
    place,
    'This has no JSON Schema keyword, such as "type" or "properties", so it would accept everything. ' +
      'Give a schema and not a sample of the data.'
  )
}

function fault(
  { document, entry }: Place,
  message: string,
  key?: string,
  code: ErrorCode = 'INVALID_SCHEMA'
): PervasiveError {
  return document.source.fault(((key !== undefined && memberOf(entry, key)) || entry).offset, message, code)
}

function innerEntry(entry: Entry, keyword: string, key: string | number | undefined): Entry {
  const value = memberOf(entry, keyword) ?? entry
  if (key === undefined) return value
  return (typeof key === 'number' ? value.items('This')[key] : memberOf(value, key)) ?? value
}

function asPart(schema: Part | boolean): Part {
  if (schema instanceof Part) return schema
  return Object.assign(new Part(false), { keywords: schema ? {} : { not: true } })
}

const dialectName = (schema: unknown): unknown => (isRecord(schema) ? schema.$schema : undefined)

function dialectOf(schema: unknown): boolean | undefined {
  const name = dialectName(schema)
  return name === undefined ? undefined : /draft-0[467]/.test(String(name))
}

/** A file with no `$schema` has the dialect of the schema that refers to it. */
function isDraft07({ document }: Located, referrer: boolean): boolean {
  return dialectOf(document.data) ?? (document.origin !== 'cid' && referrer)
}

function nameOf({ document, schema }: Located, reference: string): string {
  const key = /\/(?:\$defs|definitions|schemas)\/([^/]+)$/.exec(reference.replace(/^[^#]*/, ''))?.[1]
  return key === undefined ? (schema === document.data ? document.name : '') : unescaped(key)
}
