import { isRecord } from '../../objects/data-model.js'
import type { JsonSchema } from '../../schema/io.js'
import { References } from '../../schema/references.js'

/** What the type generator carries along for us, under the keyword `note`. */
export interface Note {
  name?: string
  description?: string
  /** The descriptions of an object's properties. */
  fields?: Map<string, string>
  /** The object stands for a union, whose members are its properties. */
  union?: true
}

const STRUCTURE = [
  'properties',
  'required',
  'additionalProperties',
  'patternProperties',
  'items',
  'prefixItems'
]
const LONGEST_TITLE = 48
const COMBINATIONS = ['allOf', 'anyOf', 'oneOf']

/**
 * Rewrites schemas that the node has accepted to the few keywords that shape a type. Every value that fits
 * a schema fits its outline. So the type generator meets one dialect, and no reference that it could fetch.
 */
export class Outlines {
  readonly definitions: Record<string, unknown> = {}
  readonly notes: Note[] = []
  readonly #pending: (() => void)[] = []
  #count = 0

  /** Without `joins`, only one of the schemas that apply to a value is kept. */
  constructor(private readonly joins: boolean) {}

  /** Gives the outline's key in `definitions`. */
  add(document: JsonSchema): string {
    const source: Source = {
      references: new References(document),
      draft07: /draft-0[467]/.test(String(document.$schema)),
      keys: { alone: new Map(), joined: new Map() }
    }
    const key = this.#define(source, document, false)
    for (let next; (next = this.#pending.shift()) !== undefined;) next()
    return key
  }

  #define(source: Source, schema: unknown, joined: boolean, name?: string): string {
    const keys = source.keys[joined ? 'joined' : 'alone']
    const known = keys.get(schema)
    if (known !== undefined) return known
    const key = `d${this.#count++}`
    keys.set(schema, key)
    this.#pending.push(() => (this.definitions[key] = this.#outline(source, schema, joined, { name })))
    return key
  }

  /** `joined`: other schemas apply to the same value, and the generator will merge them with this one. */
  #outline(source: Source, given: unknown, joined: boolean, own?: { name?: string }): JsonSchema {
    if (!isRecord(given)) return {}
    const whole = source.draft07 && given.$ref !== undefined ? { $ref: given.$ref } : given
    const schema = this.joins ? whole : withoutJoins(whole)
    const parts = [...COMBINATIONS, '$ref'].filter((keyword) => schema[keyword] !== undefined)
    const several = joined || isStructured(schema) || parts.length > 1 || listOf(schema.allOf).length > 1
    const renames = schema.$ref === undefined || several || own !== undefined
    const note: Note = {
      name: joined || !renames ? undefined : (own?.name ?? titleOf(schema)),
      description: own && !joined ? textOf(schema.description) : undefined
    }
    const choices = ['oneOf', 'anyOf'].find((keyword) => parts.includes(keyword)) ?? ''
    const members = listOf(schema[choices])
    if (joined || members.filter((member) => describesObject(source, member)).length < 2)
      return this.#merged(source, given, schema, several, note)

    // The generator would merge the objects into one, whose every field is optional.
    const common = several && this.#merged(source, given, { ...schema, [choices]: undefined }, true, {})
    const outlines = members.map((member) => this.#outline(source, member, several))
    const properties = { ...outlines.map((outline) => (common ? { allOf: [common, outline] } : outline)) }
    const index = this.notes.push({ ...note, union: true }) - 1
    return { note: index, type: 'object', properties, additionalProperties: false }
  }

  /** `schema` is what counts of `given`. */
  #merged(source: Source, given: JsonSchema, schema: JsonSchema, several: boolean, note: Note): JsonSchema {
    const outline: Record<string, unknown> = { note: this.notes.push(note) - 1 }
    for (const keyword of COMBINATIONS.filter((each) => schema[each] !== undefined)) {
      outline[keyword] = listOf(schema[keyword]).map((member) => this.#outline(source, member, several))
    }
    if (typeof schema.$ref === 'string') {
      const target = source.references.resolve(given, schema.$ref)
      outline.$ref = `#/definitions/${this.#define(source, target, several, nameOf(target, schema.$ref))}`
    }
    // What it leads to may be the object that stands for a union, which a type must not be merged with.
    const leadsOn = !several && Object.keys(outline).length > 1 && describesObject(source, given)
    const scalars = leadsOn ? {} : scalarsOf(schema)
    return { ...outline, ...scalars, ...this.#members(source, schema, note), ...this.#items(source, schema) }
  }

  #members(source: Source, schema: JsonSchema, note: Note): JsonSchema {
    const { properties, required, patternProperties, additionalProperties: rest = true } = schema
    if ((properties ?? required ?? patternProperties) === undefined && rest === true) return {}
    const named = Object.entries(isRecord(properties) ? properties : {})
    note.fields = new Map(
      named.flatMap(([key, member]) => {
        const description = isRecord(member) ? textOf(member.description) : undefined
        return description === undefined ? [] : [[key, description]]
      })
    )
    const others = [...Object.values(isRecord(patternProperties) ? patternProperties : {}), rest]
    const additionalProperties = this.#either(source, others)
    const possible = (key: unknown): boolean =>
      additionalProperties !== false || named.some(([name]) => name === key)
    return {
      properties: Object.fromEntries(
        named.map(([key, member]) => [key, this.#outline(source, member, false)])
      ),
      required: listOf(required).filter(possible),
      additionalProperties
    }
  }

  #items(source: Source, { items, prefixItems, additionalItems, maxItems }: JsonSchema): JsonSchema {
    if ((items ?? prefixItems) === undefined) return {}
    const first = listOf(Array.isArray(items) ? items : prefixItems)
    const rest = Number(maxItems) <= first.length ? false : Array.isArray(items) ? additionalItems : items
    return { items: this.#either(source, [...first, rest ?? true]) || {} }
  }

  #either(source: Source, schemas: unknown[]): JsonSchema | false {
    const possible = schemas.filter((schema) => schema !== false)
    if (possible.length === 0) return false
    if (possible.includes(true)) return {}
    return this.#outline(source, possible.length === 1 ? possible[0] : { anyOf: possible }, false)
  }
}

interface Source {
  references: References
  draft07: boolean
  keys: Record<'alone' | 'joined', Map<unknown, string>>
}

function isStructured(schema: JsonSchema): boolean {
  return STRUCTURE.some((keyword) => schema[keyword] !== undefined)
}

function withoutJoins(schema: JsonSchema): JsonSchema {
  const { $ref, allOf, anyOf, oneOf, ...own } = schema
  const [part] = Object.entries({ $ref, oneOf, anyOf, allOf: allOf && listOf(allOf).slice(0, 1) }).filter(
    ([, value]) => value !== undefined
  )
  if (part === undefined || isStructured(own)) return own
  return { title: own.title, description: own.description, [part[0]]: part[1] }
}

/** The types, and the values where they are strings. */
function scalarsOf(schema: JsonSchema): JsonSchema {
  const values = 'const' in schema ? [schema.const] : listOf(schema.enum)
  if (values.length === 0) {
    return schema.type === undefined
      ? {}
      : { type: [schema.type, schema.nullable === true ? 'null' : []].flat() }
  }
  const strings = values.filter((value) => typeof value === 'string')
  const others = [...new Set(values.map(typeOf))].filter((type) => type !== 'string')
  if (strings.length === 0) return { type: others }
  if (others.every((type) => type === 'null')) return { enum: values }
  return { type: ['string', ...others] }
}

function typeOf(value: unknown): string {
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'array'
  return Number.isInteger(value) ? 'integer' : typeof value
}

/** The node has refused references that loop on one value, so this ends. */
function describesObject(source: Source, schema: unknown): boolean {
  if (!isRecord(schema)) return false
  if (schema.properties !== undefined) return true
  const target = typeof schema.$ref === 'string' ? source.references.resolve(schema, schema.$ref) : undefined
  const inner = COMBINATIONS.flatMap((keyword) => listOf(schema[keyword]))
  return [target, ...inner].some((member) => describesObject(source, member))
}

/** A schema's title, or else the key under which it is defined. */
function nameOf(target: unknown, reference: string): string | undefined {
  const key = /\/(?:\$defs|definitions)\/([^/]+)$/.exec(reference)?.[1]
  return titleOf(target) ?? (key === undefined ? undefined : decodeURIComponent(key).replace(/~[01]/g, ' '))
}

/** Not one that is a sentence, and would make a poor name. */
function titleOf(schema: unknown): string | undefined {
  const title = isRecord(schema) ? textOf(schema.title) : undefined
  return title !== undefined && title.length <= LONGEST_TITLE ? title : undefined
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])
const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)
