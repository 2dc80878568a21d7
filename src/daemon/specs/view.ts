import { parseCid } from '../../objects/block.js'
import type { LoadedSpec, SpecPort, SpecSchema } from '../../spec/spec.js'
import { SIDE_EFFECTS } from '../request-shapes.js'
import { CID, PRICE } from '../response-shapes.js'
import { anything, flag, integer, list, map, number, open, text, titled, type ValueOf } from '../shape.js'

const SCHEMA_FIELDS = { cid: CID, document: map(anything(), 'A self-contained JSON Schema.') }
const SCHEMA = titled('SpecSchema', open(SCHEMA_FIELDS))
const PORTS = list(open({ type: text('A media type.') }, { schema: SCHEMA }))
const NAMING = { name: text(), version: text(), description: text() }

export const SPEC_FIELDS = {
  cid: CID,
  ...NAMING,
  capabilities: list(
    open(
      {
        ...NAMING,
        input: PORTS,
        output: PORTS,
        idempotent: flag(),
        policies: list(text('A label or a CID.')),
        stream: flag(),
        tags: list(text()),
        price: PRICE
      },
      {
        cid: text("The contract's CID. Absent while the label of one of its policies does not resolve here."),
        sideEffects: SIDE_EFFECTS,
        signature: text(),
        label: text(),
        slo: open({}, { latency: integer('Milliseconds.'), availability: number() }),
        workflow: text('The text of a frozen workflow.')
      }
    )
  ),
  schemas: list(open({ name: text(), ...SCHEMA_FIELDS })),
  messages: list(open({ name: text(), description: text(), schema: SCHEMA }, { reply: SCHEMA }))
}
export const CONTEXT = { context: anything('A JSON-LD context.') }

export const SPEC = titled('Spec', open(SPEC_FIELDS, CONTEXT))

/** A spec as the API and `--json` give it. */
export type SpecView = ValueOf<typeof SPEC>

export function viewOf(spec: LoadedSpec): SpecView {
  const shown = ({ cid, document }: SpecSchema): ValueOf<typeof SCHEMA> => ({ cid, document })
  const ports = (each: SpecPort[]): ValueOf<typeof PORTS> =>
    each.map(({ type, schema }) => ({ type, ...(schema && { schema: shown(schema) }) }))
  return {
    ...spec,
    capabilities: spec.capabilities.map((each) => ({
      ...each,
      input: ports(each.input),
      output: ports(each.output)
    })),
    schemas: spec.schemas.map((schema) => ({ name: schema.name, ...shown(schema) })),
    messages: spec.messages.map(({ schema, reply, ...message }) => ({
      ...message,
      schema: shown(schema),
      ...(reply && { reply: shown(reply) })
    }))
  }
}

/** The reverse. A contract's CID that rests on one node's labels is no part of the spec. */
export function specOf(view: SpecView): LoadedSpec {
  const loaded = (schema: ValueOf<typeof SCHEMA>): SpecSchema => ({ ...schema, named: schema.document })
  const ports = (each: ValueOf<typeof PORTS>): SpecPort[] =>
    each.map(({ type, schema }) => ({ type, ...(schema && { schema: loaded(schema) }) }))
  return {
    ...view,
    capabilities: view.capabilities.map(({ cid, input, output, ...terms }) => ({
      ...(terms.policies.every((policy) => parseCid(policy) !== undefined) && { cid }),
      ...terms,
      input: ports(input),
      output: ports(output)
    })),
    schemas: view.schemas.map((schema) => ({ name: schema.name, ...loaded(schema) })),
    messages: view.messages.map(({ schema, reply, ...message }) => ({
      ...message,
      schema: loaded(schema),
      ...(reply && { reply: loaded(reply) })
    }))
  }
}
