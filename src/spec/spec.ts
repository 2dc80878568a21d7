import type { Price, Slo } from '../objects/generated/types.js'
import type { JsonSchema } from '../schema/io.js'

/** A spec that has been read and checked. It is JSON, and its lists are sorted by name. See protocols/spec.md. */
export interface LoadedSpec {
  cid: string
  name: string
  version: string
  /** Empty if it has none, as everywhere below. */
  description: string
  /** A JSON-LD context, as it was written. */
  context?: unknown
  capabilities: SpecCapability[]
  /** Schemas that it publishes by name. */
  schemas: (SpecSchema & { name: string })[]
  /** A spec with these is an extension pack. */
  messages: SpecMessage[]
}

export interface SpecSchema {
  cid: string
  /** What the CID names. Self-contained: a `$ref` in it leads to another place in it. */
  document: JsonSchema
  /**
   * Allows the same values, with each part that the author named, as a definition or as a file, in `$defs` under
   * that name. It is for naming types: those names are no part of the CID, and a fetched spec has none.
   */
  named: JsonSchema
}

/** One alternative of an input or an output. */
export interface SpecPort {
  /** A normalised media type. */
  type: string
  schema?: SpecSchema
}

export interface SpecCapability {
  /** The contract's CID. It is not known while one of `policies` is a label, which only a node can resolve. */
  cid?: string
  name: string
  version: string
  description: string
  input: SpecPort[]
  /** For a stream, it describes each chunk. */
  output: SpecPort[]
  idempotent: boolean
  sideEffects?: 'none' | 'read' | 'write'
  /** How a workflow names it. */
  signature?: string
  /** CIDs and labels, sorted, with no `cid:` before them. */
  policies: string[]
  // What follows is no part of the contract.
  /** A second name for it on a node that has added the spec. */
  label?: string
  stream: boolean
  tags: string[]
  price: Price
  slo?: Slo
  /** The text of the workflow that does the work, with a contract's CID at every step. */
  workflow?: string
}

export interface SpecMessage {
  name: string
  description: string
  schema: SpecSchema
  /** What a handler answers with, if anything. */
  reply?: SpecSchema
}

/** The title of a reply's schema, and its label on a node. */
export function replyName({ name }: Pick<SpecMessage, 'name'>): string {
  return `${name}.reply`
}

/** Options of `node.provide`, as JSON. */
export type ProvideTerms = Record<
  'input' | 'output',
  { type: `${string}/${string}`; schema?: JsonSchema }[]
> &
  Omit<SpecCapability, 'cid' | 'input' | 'output' | 'label' | 'stream' | 'workflow'>

/** With these options, `node.provide` advertises exactly this capability's contract. */
export function provideTerms(capability: SpecCapability): ProvideTerms {
  const { cid: _cid, label: _label, stream: _stream, workflow: _workflow, ...terms } = capability
  const forms = (ports: SpecPort[]): ProvideTerms['input'] =>
    ports.map(({ type, schema }) => ({
      type: type as `${string}/${string}`,
      ...(schema && { schema: schema.document })
    }))
  return { ...terms, input: forms(capability.input), output: forms(capability.output) }
}
