import { CID } from 'multiformats/cid'
import type { Capability } from '../objects/generated/types.js'
import { contractOf } from '../schema/contract.js'
import type { Form } from '../schema/forms.js'
import type { LoadedSpec, SpecCapability, SpecPort, SpecSchema } from './spec.js'

export const SPEC_FORMAT = 'pl.schema/Spec.v1'

type Unnamed = Omit<LoadedSpec, 'cid'>

/** What a spec's CID names. It is itself a spec, with its defaults spelt out and each schema given by CID. */
export function canonicalForm(spec: Unnamed): Record<string, unknown> {
  const link = ({ cid }: SpecSchema): object => ({ $ref: `cid:${cid}` })
  const ports = (each: SpecPort[]): object[] =>
    each.map(({ type, schema }) => ({ type, ...(schema && { schema: link(schema) }) }))
  const { capabilities, schemas, messages } = spec
  return {
    schema: SPEC_FORMAT,
    name: spec.name,
    version: spec.version,
    description: spec.description,
    ...(spec.context !== undefined && { context: spec.context }),
    capabilities: Object.fromEntries(
      capabilities.map(({ cid: _cid, name, input, output, ...terms }) => [
        name,
        { ...terms, input: ports(input), output: ports(output) }
      ])
    ),
    schemas: Object.fromEntries(schemas.map((schema) => [schema.name, link(schema)])),
    messages: Object.fromEntries(
      messages.map(({ name, description, schema, reply }) => [
        name,
        { description, schema: link(schema), ...(reply && { reply: link(reply) }) }
      ])
    )
  }
}

/** Every schema that the canonical form links, once. */
export function schemasOf({ capabilities, schemas, messages }: Unnamed): SpecSchema[] {
  const all = [
    ...capabilities
      .flatMap(({ input, output }) => [...input, ...output])
      .flatMap(({ schema }) => schema ?? []),
    ...schemas,
    ...messages.flatMap(({ schema, reply }) => (reply === undefined ? [schema] : [schema, reply]))
  ]
  return [...new Map(all.map((schema) => [schema.cid, schema])).values()]
}

/** The capability's contract under these policies. */
export function contractFor(capability: SpecCapability, policies: CID[]): Capability {
  const forms = (ports: SpecPort[]): Pick<Form, 'port'>[] =>
    ports.map(({ type, schema }) => ({ port: { type, ...(schema && { schema: CID.parse(schema.cid) }) } }))
  return contractOf(
    capability,
    { input: forms(capability.input), output: forms(capability.output) },
    policies
  )
}
