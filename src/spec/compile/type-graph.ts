import {
  ArrayType,
  EnumType,
  InputData,
  JSONSchemaInput,
  type MultiFileRenderResult,
  ObjectType,
  quicktypeMultiFile,
  TargetLanguage,
  type Type,
  TypeAttributeKind,
  UnionType
} from 'quicktype-core'
import { messageOf } from '../../objects/errors.js'
import type { JsonSchema } from '../../schema/io.js'
import { invalidSchema } from '../../schema/read-schema.js'
import { type Note, Outlines } from './outline.js'

// quicktype turns schemas into types: it follows references, and resolves intersections and unions. Its
// own printers are not used. They put a property's name in a Go tag and a description in a Python
// docstring unescaped, and in both languages they make one thing of an absent field and null.

class Notes extends TypeAttributeKind<Note[]> {
  override combine(lists: Note[][]): Note[] {
    return [...new Set(lists.flat())]
  }

  override intersect(lists: Note[][]): Note[] {
    return this.combine(lists)
  }

  override makeInferred(notes: Note[]): Note[] {
    return notes
  }
}

const NOTES = new Notes('notes')

class GraphTaker extends TargetLanguage {
  topLevels: ReadonlyMap<string, Type> = new Map()

  constructor() {
    super({ displayName: 'Type graph', names: ['graph'], extension: '' })
  }

  override get supportsOptionalClassProperties(): boolean {
    return true
  }

  override get supportsFullObjectType(): boolean {
    return true
  }

  override renderGraphAndSerialize(graph: { topLevels: ReadonlyMap<string, Type> }): MultiFileRenderResult {
    this.topLevels = graph.topLevels
    return new Map()
  }

  protected getOptions(): Record<string, never> {
    return {}
  }

  protected makeRenderer(): never {
    throw new Error('The graph is taken before anything is rendered')
  }
}

/** The type of the values that fit a schema, which the node has accepted. */
export async function typeOf(document: JsonSchema): Promise<Type> {
  // quicktype gives up where joined schemas leave no value, be it in one branch of one field.
  return graphOf(document, new Outlines(true)).catch(() => graphOf(document, new Outlines(false)))
}

async function graphOf(document: JsonSchema, outlines: Outlines): Promise<Type> {
  const $ref = `#/definitions/${outlines.add(document)}`
  const input = new JSONSchemaInput(undefined, [
    (schema) => {
      const note = typeof schema === 'object' ? outlines.notes[Number(schema.note)] : undefined
      return note && { forType: NOTES.makeAttributes([note]) }
    }
  ])
  const lang = new GraphTaker()
  try {
    await input.addSource({
      name: 'Root',
      schema: JSON.stringify({ $ref, definitions: outlines.definitions })
    })
    const inputData = new InputData()
    inputData.addInput(input)
    await quicktypeMultiFile({ inputData, lang, combineClasses: false, inferMaps: false })
  } catch (cause) {
    throw invalidSchema(`no type can be made of it: ${messageOf(cause)}`, cause)
  }
  const [root] = lang.topLevels.values()
  if (root === undefined) throw invalidSchema('no type can be made of it')
  return root
}

export function notesOn(type: Type): Note[] {
  return NOTES.tryGetInAttributes(type.getAttributes()) ?? []
}

/** Whether two types hold the same values. quicktype's own test is not sound for types of two graphs. */
export function isSame(one: Type, other: Type, assumed = new Map<Type, Set<Type>>()): boolean {
  if (assumed.get(one)?.has(other) === true) return true
  assumed.set(one, new Set(assumed.get(one)).add(other))
  const [[form, members], [otherForm, otherMembers]] = [anatomyOf(one), anatomyOf(other)]
  return (
    JSON.stringify([one.kind, form]) === JSON.stringify([other.kind, otherForm]) &&
    members.every((member, index) => otherMembers[index] && isSame(member, otherMembers[index], assumed))
  )
}

/** What a type says by itself, and the types in it. */
function anatomyOf(type: Type): [form: unknown, members: Type[]] {
  if (type instanceof EnumType) return [[...type.cases].sort(), []]
  if (type instanceof ArrayType) return [null, [type.items]]
  if (type instanceof UnionType) return [type.members.size, [...type.sortedMembers]]
  if (!(type instanceof ObjectType)) return [null, []]
  const properties = [...type.getSortedProperties()]
  const extra = type.getAdditionalProperties()
  const form = [
    properties.map(([key, { isOptional }]) => [key, isOptional]),
    extra !== undefined,
    notesOn(type).some(({ union }) => union)
  ]
  return [form, [...properties.map(([, property]) => property.type), ...(extra === undefined ? [] : [extra])]]
}
