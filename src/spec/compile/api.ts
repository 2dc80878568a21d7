import { isMultipart, isWildcard, valueKind } from '../../schema/media-type.js'
import type { LoadedSpec, SpecCapability, SpecPort, SpecSchema } from '../spec.js'
import { Declarations } from './declarations.js'
import { leadingWords, pascal, type Scope, WordScope } from './names.js'
import { ANY, type Declaration, type Shape } from './type-model.js'

/** What a program holds for one media type. `media` is bytes, or a string where the type is one of text. */
export type Value = Shape | { kind: 'bytes' | 'parts' | 'media' }

export interface Side {
  forms: (SpecPort & { value: Value })[]
  /** The value, where there is one form of one media type. Otherwise a value comes with its media type. */
  bare?: Value
}

export interface Method {
  capability: SpecCapability
  /** Its name, which differs from the others' in any casing. */
  words: string[]
  input: Side
  output: Side
}

/** A schema that the spec names, or that of a message or its reply. */
export interface Validator {
  name: string
  words: string[]
  side: Side
}

/** A spec as programs see it. */
export interface Api {
  spec: LoadedSpec
  methods: Method[]
  validators: Validator[]
  declarations: Declaration[]
  schemas: SpecSchema[]
}

/** `types` is the namespace of the types, and `reserved` what no method may be called, in lower case. */
export async function apiOf(spec: LoadedSpec, types: Scope, reserved: string[]): Promise<Api> {
  const declarations = new Declarations(types)
  const schemas = new Map<string, SpecSchema>()
  const shapes = new Map<string, Shape>()

  async function valueOf({ type, schema }: SpecPort, name: string): Promise<Value> {
    if (schema !== undefined) schemas.set(schema.cid, schema)
    if (isMultipart(type)) return { kind: 'parts' }
    if (valueKind(type) === 'text') return { kind: 'string' }
    if (valueKind(type) === 'bytes' && !isWildcard(type)) return { kind: 'bytes' }
    if (schema === undefined) return /^(image|audio|video|font)\/\*/.test(type) ? { kind: 'media' } : ANY
    const shape = shapes.get(schema.cid) ?? (await declarations.add(schema.named, name))
    shapes.set(schema.cid, shape)
    return shape
  }

  async function sideOf(ports: SpecPort[], name: string): Promise<Side> {
    const forms = []
    for (const port of ports) forms.push({ ...port, value: await valueOf(port, name) })
    const [first] = forms
    return { forms, bare: forms.length === 1 && first && !isWildcard(first.type) ? first.value : undefined }
  }

  const names = new WordScope()
  const validators: Validator[] = []
  for (const [name, schema] of namedSchemas(spec)) {
    const words = names.take(leadingWords(name, 'schema'))
    validators.push({
      name,
      words,
      side: await sideOf([{ type: 'application/json', schema }], pascal(words))
    })
  }
  const methodNames = new WordScope(reserved)
  const methods: Method[] = []
  for (const capability of spec.capabilities) {
    const words = methodNames.take(leadingWords(capability.name, 'call'))
    const input = await sideOf(capability.input, `${pascal(words)}Input`)
    const output = await sideOf(capability.output, pascal(words) + (capability.stream ? 'Chunk' : 'Output'))
    methods.push({ capability, words, input, output })
  }
  return { spec, methods, validators, declarations: declarations.list, schemas: [...schemas.values()] }
}

function namedSchemas({ schemas, messages }: LoadedSpec): [string, SpecSchema][] {
  return [
    ...schemas.map((schema): [string, SpecSchema] => [schema.name, schema]),
    ...messages.flatMap(({ name, schema, reply }): [string, SpecSchema][] =>
      reply === undefined
        ? [[name, schema]]
        : [
            [name, schema],
            [`${name} reply`, reply]
          ]
    )
  ]
}

/** What a method does, for its comment. */
export function summaryOf({ capability: { name, description } }: Method): string {
  return /[^\s\p{C}]/u.test(description) ? description : `The capability ${name}.`
}
