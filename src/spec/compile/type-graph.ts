import {
  InputData,
  JSONSchemaInput,
  type MultiFileRenderResult,
  quicktypeMultiFile,
  TargetLanguage,
  type Type,
  TypeAttributeKind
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
  const outlines = new Outlines()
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
