import { ArrayType, EnumType, ObjectType, type Type, UnionType } from 'quicktype-core'
import type { JsonSchema } from '../../schema/io.js'
import { pascal, type Scope, wordsOf } from './names.js'
import { isSame, notesOn, typeOf } from './type-graph.js'
import { ANY, type Declaration, type Definition, type Shape } from './type-model.js'

const SCALARS: Record<string, Shape> = {
  null: { kind: 'null' },
  bool: { kind: 'boolean' },
  integer: { kind: 'integer' },
  double: { kind: 'number' },
  string: { kind: 'string' }
}
/** How many members a union has that holds every kind of JSON value. */
const KINDS = 6

interface Label {
  name: string
  description?: string
}

/** The named types of one spec. Each stands after those that it uses, as far as cycles allow. */
export class Declarations {
  readonly list: Declaration[] = []
  readonly #byType = new Map<Type, Declaration>()
  /** By the name that was wanted. Schemas that share a definition each bring their own copy of it. */
  readonly #namesakes = new Map<string, [Type, Declaration][]>()
  /** Lists and maps that are being read. One that holds itself has no name by which to say so. */
  #open = new Set<Type>()

  constructor(private readonly scope: Scope) {}

  /** The type of a schema. `name` is for one that has no title. */
  async add(schema: JsonSchema, name: string): Promise<Shape> {
    return this.#shape(await typeOf(schema), { name })
  }

  #shape(type: Type, fallback: Label): Shape {
    const label = labelOf(type) ?? fallback
    if (type instanceof EnumType)
      return this.#named(type, label, () => ({ kind: 'enum', values: [...type.cases] }))
    const members = meantOf(type)
    if (members !== undefined) return this.#union(type, members, label)
    if (type instanceof ArrayType) return this.#holder('list', type, type.items, `${label.name}Item`)
    if (!(type instanceof ObjectType)) return SCALARS[type.kind] ?? ANY

    const extra = type.getAdditionalProperties()
    if (type.getProperties().size === 0 && extra !== undefined)
      return this.#holder('map', type, extra, `${label.name}Value`)
    return this.#named(type, label, (name) => this.#object(type, name))
  }

  #holder(kind: 'list' | 'map', type: Type, member: Type, name: string): Shape {
    if (this.#open.has(type)) return { kind, of: ANY }
    this.#open.add(type)
    const of = this.#shape(member, { name })
    this.#open.delete(type)
    return { kind, of }
  }

  #object(type: ObjectType, name: string): Definition {
    const descriptions = new Map(notesOn(type).flatMap(({ fields = [] }) => [...fields]))
    const fields = [...type.getProperties()].map(([key, { type: member, isOptional }]) => ({
      key,
      shape: this.#shape(member, { name: name + (pascal(wordsOf(key)) || 'Field') }),
      optional: isOptional,
      description: descriptions.get(key)
    }))
    const extra = type.getAdditionalProperties()
    return {
      kind: 'object',
      fields: fields.toSorted((one, other) => Number(one.optional) - Number(other.optional)),
      extra: extra && this.#shape(extra, { name: `${name}Value` })
    }
  }

  #union(type: Type, members: Type[], label: Label): Shape {
    if (holds(type, 'any')) return ANY
    const covered = ['null', ...(members.some(({ kind }) => kind === 'double') ? ['integer'] : [])]
    const values = members.filter(({ kind }) => !covered.includes(kind))
    const [only] = values
    if (only === undefined) return { kind: 'null' }
    const define = (name: string): Definition => ({
      kind: 'union',
      members: values.map((member) => withoutNull(this.#shape(member, { name: name + variantOf(member) })))
    })
    const shape = withoutNull(
      values.length === 1 ? this.#shape(only, label) : this.#named(type, label, define)
    )
    return holds(type, 'null') ? { kind: 'nullable', of: shape } : shape
  }

  #named(type: Type, { name, description }: Label, define: (name: string) => Definition): Shape {
    const namesakes = this.#namesakes.get(name) ?? []
    const known = this.#byType.get(type) ?? namesakes.find(([other]) => isSame(other, type))?.[1]
    if (known !== undefined) return { kind: 'named', declaration: known }

    const definition: Definition = { kind: 'object', fields: [] }
    const declaration: Declaration = { name: this.scope.take(name), description, definition }
    this.#byType.set(type, declaration)
    this.#namesakes.set(name, [...namesakes, [type, declaration]])
    const outer = this.#open
    this.#open = new Set()
    declaration.definition = define(declaration.name)
    this.#open = outer
    this.list.push(declaration)
    return { kind: 'named', declaration }
  }
}

/** Undefined unless the type is a union, or an object that stands for one. */
function membersOf(type: Type): Type[] | undefined {
  if (type instanceof UnionType) return [...type.members]
  if (!(type instanceof ObjectType) || !notesOn(type).some(({ union }) => union)) return undefined
  return [...type.getProperties().values()].map((property) => property.type)
}

function holds(type: Type, kind: 'any' | 'null'): boolean {
  return type.kind === kind || (meantOf(type)?.some((member) => holds(member, kind)) ?? false)
}

/** A schema with `properties` or `items` and no `type` lets anything else through, but is not meant so. */
function meantOf(type: Type): Type[] | undefined {
  const all = membersOf(type)
  const described = type instanceof UnionType && type.members.size >= KINDS ? all?.filter(isDescribed) : []
  return described?.length === 1 ? described : all
}

function withoutNull(shape: Shape): Shape {
  return shape.kind === 'nullable' ? shape.of : shape
}

/** The name that the schema's author gave, if an identifier can be made of it. */
function labelOf(type: Type): Label | undefined {
  const named = notesOn(type).map(({ name = '', description }) => ({
    name: pascal(wordsOf(name)),
    description
  }))
  return named.find(({ name }) => /^[A-Z]/.test(name))
}

function isDescribed(type: Type): boolean {
  if (type instanceof ArrayType) return type.items.kind !== 'any'
  return (
    type instanceof ObjectType &&
    (type.getProperties().size > 0 || type.getAdditionalProperties()?.kind !== 'any')
  )
}

/** What tells a union's member from the others: its tag, where it has one. */
function variantOf(type: Type): string {
  if (type instanceof EnumType) return 'Choice'
  const object = (meantOf(type) ?? [type]).find((each) => each instanceof ObjectType)
  if (object === undefined) return ''
  const tags = [...object.getProperties().values()].flatMap(({ type: member }) =>
    member instanceof EnumType && member.cases.size === 1 ? [...member.cases] : []
  )
  return pascal(wordsOf(tags[0] ?? '')) || 'Object'
}
