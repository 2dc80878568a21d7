import { Content, type JsonSchema, PervasiveError } from 'pervasive-link'
import { validatorOf } from 'pervasive-link/verify'
import { canonical, essence, kindOf, normal, type Part, Unfit } from './values.js'

export interface Schema {
  cid: string
  document: JsonSchema
}

/** One alternative of an input or output. */
export interface Form {
  type: `${string}/${string}`
  schema?: Schema
}

/** An input or output. With one form of one media type, a value stands for itself. Otherwise it is a `Part`. */
export class Ports<Value> {
  readonly side: 'input' | 'output'
  readonly forms: readonly Form[]
  readonly #bare: Form | undefined
  readonly #validators = new Map<Schema, ReturnType<typeof validatorOf>>()

  constructor(side: 'input' | 'output', forms: readonly Form[]) {
    this.side = side
    this.forms = forms
    this.#bare = forms.length === 1 ? forms.find(({ type }) => !essence(type).includes('*')) : undefined
  }

  /** A checked copy of the value. Fails with `INVALID_INPUT` or `INVALID_OUTPUT`. */
  async validate(value: unknown): Promise<Value> {
    return this.#unwrap(await this.#wrap(value))
  }

  /** The value as a node takes it. */
  async encode(given: Value): Promise<unknown> {
    const { type, value } = await this.#wrap(given)
    if (this.#bare !== undefined || kindOf(type) === 'parts') return value
    // Only bytes can name their media type.
    if (value instanceof Uint8Array) return new Content(value, type)
    return new Content(
      new TextEncoder().encode(kindOf(type) === 'json' ? JSON.stringify(value) : `${value}`),
      type
    )
  }

  /** The value in a part that has arrived, which may still be bytes or a stored file. */
  async decode(part: Part): Promise<Value> {
    return this.#unwrap(await this.#checked(await loaded(part)))
  }

  /** Whether a part that has arrived is the value that is held. */
  async same(held: Value, part: Part): Promise<boolean> {
    return canonical(await this.#wrap(held)) === canonical(await this.#wrap(await this.decode(part)))
  }

  #wrap(value: unknown): Promise<Part> {
    return this.#checked(this.#bare === undefined ? value : { type: this.#bare.type, value })
  }

  #unwrap(part: Part): Value {
    // The part has passed the schema from which the type was generated.
    return (this.#bare === undefined ? part : part.value) as Value
  }

  async #checked(given: unknown): Promise<Part> {
    try {
      const part = normal(given)
      const forms = this.forms.filter(({ type }) => covers(type, part.type))
      if (forms.length === 0)
        throw new Unfit(`is ${part.type}, not ${this.forms.map(({ type }) => type).join(' or ')}`)
      const faults = await Promise.all(forms.map(({ schema }) => schema && this.#fault(schema, part.value)))
      if (faults.includes(undefined)) return part
      throw new Unfit(`does not fit its schema: ${faults.join('; nor the next: ')}`)
    } catch (error) {
      if (!(error instanceof Unfit)) throw error
      const code = this.side === 'input' ? 'INVALID_INPUT' : 'INVALID_OUTPUT'
      throw new PervasiveError(code, `The ${this.side} ${error.message}`)
    }
  }

  async #fault(schema: Schema, value: unknown): Promise<string | undefined> {
    const validator = this.#validators.get(schema) ?? validatorOf(schema.document)
    this.#validators.set(schema, validator)
    return (await validator)(value)
  }
}

function covers(accepted: string, given: string): boolean {
  const [start = '', end] = essence(accepted).replace('*/*', '*').split('*')
  const name = essence(given)
  return end === undefined ? name === start : name.startsWith(start) && name.endsWith(end)
}

async function loaded({ type, value }: Part): Promise<Part> {
  if (kindOf(type) === 'parts' && Array.isArray(value))
    return { type, value: await Promise.all(value.map(loaded)) }
  if (!(value instanceof Content)) return { type, value }
  const pieces = []
  for await (const piece of value) pieces.push(piece)
  return { type, value: Buffer.concat(pieces) }
}
