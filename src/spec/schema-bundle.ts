import { isRecord } from '../objects/data-model.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import type { JsonSchema } from '../schema/io.js'
import { jsonKey } from '../schema/json-key.js'
import { invalidSchema } from '../schema/read-schema.js'
import { mapParts, Part } from './schema-part.js'

// protocols/spec.md, "The canonical form of a schema".

const DRAFT_07 = 'http://json-schema.org/draft-07/schema#'
const DRAFT_2020 = 'https://json-schema.org/draft/2020-12/schema'

/** What the root keeps of the keywords that every other part loses. */
export interface Header {
  $schema?: unknown
  $id?: unknown
}

/** What a walk from the root finds. */
interface Survey {
  /** Every part in the order of its first visit, with the name of the nearest property above it. */
  parts: Map<Part, string>
  /** Those that cannot be written in place: they hold themselves, or a `$ref` to them has keywords beside it. */
  bound: Set<Part>
}

/** Writes a graph of parts as one document, twice. `document` depends only on what the graph means. */
export function bundle(root: Part, header: Header): Record<'document' | 'named', JsonSchema> {
  const written = survey(root)
  const parts = [...written.parts.keys()]
  const draft07 = parts.every((part) => part.draft07)
  if (!draft07) for (const part of parts.filter((each) => each.draft07)) part.keywords = asDraft2020(part)
  const $schema = draft07 ? (header.$schema ?? DRAFT_07) : root.draft07 ? DRAFT_2020 : header.$schema
  const head = {
    ...($schema !== undefined && { $schema }),
    ...(header.$id !== undefined && { $id: header.$id })
  }
  const container = draft07 ? 'definitions' : '$defs'

  const least = merged(root, parts)
  const found = survey(least)
  const apart = fitsInPlace(least, found) ? found.bound : new Set([...found.bound, ...composites(found)])
  const referred = new Set(parts.filter(({ name }) => name !== undefined))
  return {
    document: { ...head, ...write(least, found, apart, container) },
    named: { ...head, ...(root.name && { title: root.name }), ...write(root, written, referred, container) }
  }
}

function survey(root: Part): Survey {
  const found: Survey = { parts: new Map(), bound: new Set() }
  const above = new Set<Part>()
  const visit = (part: Part, property: string): void => {
    if (above.has(part)) found.bound.add(part)
    if (found.parts.has(part)) return
    if (above.size === SPEC_LIMITS.schemaDepth)
      throw invalidSchema(`it has more than ${SPEC_LIMITS.schemaDepth} subschemas inside one another`)
    found.parts.set(part, property)
    above.add(part)
    mapParts(part, (inner, [keyword, key]) => {
      if (keyword === '$ref') found.bound.add(inner)
      visit(inner, keyword === 'properties' ? String(key) : property)
    })
    above.delete(part)
  }
  visit(root, '')
  return found
}

/** The least graph of the same meaning: parts are told apart, round by round, until no round finds more. */
function merged(root: Part, parts: Part[]): Part {
  const members = new Map(parts.map((part): [Part, Part[]] => [part, []]))
  let classes = classify(parts, (part) =>
    jsonKey(mapParts(part, (inner) => members.get(part)?.push(inner) && null))
  )
  for (let count = 0; count < (count = new Set(classes.values()).size);) {
    const earlier = classes
    classes = classify(parts, (part) =>
      [part, ...(members.get(part) ?? [])].map((each) => earlier.get(each)).join()
    )
  }
  const made = new Map<number | undefined, Part>()
  const copy = (part: Part): Part => {
    const known = made.get(classes.get(part))
    if (known !== undefined) return known
    const one = new Part(part.draft07)
    made.set(classes.get(part), one)
    one.keywords = mapParts(part, copy)
    return one
  }
  return copy(root)
}

function classify(parts: Part[], keyOf: (part: Part) => string): Map<Part, number> {
  const numbers = new Map<string, number>()
  return new Map(
    parts.map((part) => {
      const key = keyOf(part)
      const number = numbers.get(key) ?? numbers.size
      numbers.set(key, number)
      return [part, number]
    })
  )
}

/** Parts that share parts can grow exponentially when they are written out. */
function fitsInPlace(root: Part, { bound }: Survey): boolean {
  const sizes = new Map<Part, { length: number; depth: number }>()
  const sizeOf = (part: Part): { length: number; depth: number } => {
    const known = sizes.get(part)
    if (known !== undefined) return known
    const size = { length: 0, depth: 1 }
    const own = mapParts(part, (inner) => {
      const { length, depth } = bound.has(inner) ? { length: 0, depth: 0 } : sizeOf(inner)
      size.length += length
      size.depth = Math.max(size.depth, depth + 1)
      return null
    })
    size.length += jsonKey(own).length
    sizes.set(part, size)
    return size
  }
  const all = [...new Set([root, ...bound])].map(sizeOf)
  return (
    all.reduce((sum, { length }) => sum + length, 0) <= SPEC_LIMITS.inlineLength &&
    all.every(({ depth }) => depth <= SPEC_LIMITS.inlineDepth)
  )
}

function composites({ parts }: Survey): Part[] {
  return [...parts.keys()].filter((part) => {
    let holdsOne = false
    mapParts(part, () => (holdsOne = true))
    return holdsOne
  })
}

function write(root: Part, { parts }: Survey, apart: Set<Part>, container: string): JsonSchema {
  const names = new Map<string, Part>()
  const pointers = new Map([[root, '#']])
  for (const [part, property] of parts) {
    if (part === root || !apart.has(part)) continue
    const { title } = part.keywords
    const stem = (part.name || (typeof title === 'string' && title) || property || 'part')
      .replace(/[^A-Za-z0-9]+/g, '_')
      .slice(0, 64)
    let name = stem
    for (let count = 2; names.has(name); count++) name = `${stem}_${count}`
    names.set(name, part)
    pointers.set(part, `#/${container}/${name}`)
  }
  const inPlace = (part: Part): JsonSchema =>
    mapParts(part, (inner, [keyword]) => {
      const $ref = pointers.get(inner)
      return keyword === '$ref' ? $ref : $ref === undefined ? inPlace(inner) : { $ref }
    })
  const definitions = Object.fromEntries([...names].map(([name, part]) => [name, inPlace(part)]))
  return { ...inPlace(root), ...(names.size > 0 && { [container]: definitions }) }
}

function asDraft2020({ keywords }: Part): Record<string, unknown> {
  const { items, additionalItems, dependencies, ...rest } = keywords
  const dependents = (lists: boolean): Record<string, unknown> | undefined => {
    const entries = Object.entries(isRecord(dependencies) ? dependencies : {})
    const own = entries.filter(([, member]) => Array.isArray(member) === lists)
    return own.length === 0 ? undefined : Object.fromEntries(own)
  }
  const respelt = {
    ...(Array.isArray(items) ? { prefixItems: items, items: additionalItems } : { items }),
    dependentRequired: dependents(true),
    dependentSchemas: dependents(false)
  }
  const changed = Object.entries(respelt).filter(([, value]) => value !== undefined)
  // Where both spellings stand in one schema, both count.
  return changed.some(([keyword]) => keyword in rest) ? keywords : { ...rest, ...Object.fromEntries(changed) }
}
