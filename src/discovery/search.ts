import { bytesToHex } from '@noble/hashes/utils.js'
import type { CID } from 'multiformats/cid'
import { checkOptions, dids, invalidArgument } from '../objects/arguments.js'
import { type Block, encode } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { normalSignature, parseSignature } from '../objects/dsl-signature.js'
import type { Port, Query } from '../objects/generated/types.js'
import { toPrice } from '../objects/price.js'
import { sha256 } from '../objects/sha256.js'
import { shaped } from '../objects/shape.js'
import { type Form, formsOf } from '../schema/forms.js'
import type { Io } from '../schema/io.js'
import { valueKind } from '../schema/media-type.js'
import { invalidSchema } from '../schema/read-schema.js'
import { type Criterion, criteriaOf } from './criteria.js'
import type { Side } from './keys.js'
import { unknownLabel } from './labels.js'
import { type Model, type Requirements, requirementsOf } from './screen.js'
import { type Ranker, rankerOf } from './text-search.js'
import type { DiscoverQuery } from './views.js'

/** A query that has been checked and made ready to run. */
export interface Search {
  /** The wire form. It leaves out a side that was given in several media types, and so may match more. */
  readonly query: Query
  /** Equal for equal queries. */
  readonly key: string
  /** The alternatives that were asked for. None: anything. */
  readonly ports: Record<Side, Port[]>
  /** The schemas that those name, where the query is this node's. */
  readonly schemas: Block[]
  /** Everything but schemas and text. */
  readonly criteria: Criterion[]
  readonly rank?: Ranker
  /** For the screen. They are in `key`, and not in `query`. */
  readonly requirements: Requirements
}

const FIELDS = [
  'name',
  'signature',
  'capability',
  'input',
  'output',
  'schema',
  'tags',
  'version',
  'maxPrice',
  'slo',
  'sideEffects',
  'idempotent',
  'features',
  'text',
  'provider',
  'attested',
  'minTrust',
  'policies'
]

/** Each reads what may be a CID or a label, and gives undefined for anything else. */
export interface CidReaders {
  contract(text: string): CID | undefined
  schema(text: string): CID | undefined
  /** Only a label. */
  model(text: string): Model | undefined
}

/** What a caller means by a string. */
export function queryIn(text: string, read: CidReaders): DiscoverQuery {
  if (text.startsWith('cid:') || read.contract(text) !== undefined) return { capability: text }
  return parseSignature(text) === undefined ? { name: text } : { signature: text }
}

export function compileQuery(given: string | DiscoverQuery, read: CidReaders): Search {
  if (typeof given === 'string') return compileQuery(queryIn(given, read), read)
  checkOptions('A query', given, FIELDS)
  const { attested, minTrust, policies, ...advertised } = given
  const { name, capability, input, output, schema, maxPrice, provider, tags, features, ...plain } = advertised
  const like = typeof capability === 'string' ? read.model(capability) : undefined
  const requirements = { ...requirementsOf({ attested, minTrust, policies }), ...(like && { like }) }
  // A contract that has copies has many CIDs, so it is sought by name, and the screen does the rest.
  const sought = like !== undefined && like.copies.length > 0 ? like.contract.name : undefined
  if (isRecord(plain.slo)) checkOptions("A query's slo", plain.slo, ['latency', 'availability'])
  const forms = { input: wanted(input, 'input'), output: wanted(output, 'output') }
  const draft = {
    ...plain,
    name: name === '*' || name === undefined ? sought : name,
    signature: stepName(plain.signature),
    capability: sought === undefined ? cidOf('capability', capability, read.contract) : undefined,
    input: wirePort(input, forms.input),
    output: wirePort(output, forms.output),
    schema: cidOf('schema', schema, read.schema),
    maxPrice: maxPrice === undefined ? undefined : toPrice(maxPrice),
    tags: asSet(tags),
    features: asSet(features),
    providers: provider === undefined || provider === 'anyone' ? undefined : asSet(dids('provider', provider))
  }
  const ports = { input: forms.input.map(({ port }) => port), output: forms.output.map(({ port }) => port) }
  const schemas = [...forms.input, ...forms.output].flatMap((form) => form.schema ?? [])
  return searchOf(shaped('Query', draft, 'INVALID_ARGUMENT', 'query'), ports, schemas, requirements)
}

/** Takes a query in wire form, such as a peer's. Throws `INVALID_ARGUMENT` if it makes no sense. */
export function searchOf(
  query: Query,
  ports: Search['ports'] = {
    input: query.input ? [query.input] : [],
    output: query.output ? [query.output] : []
  },
  schemas: Block[] = [],
  requirements: Requirements = {}
): Search {
  const key = bytesToHex(sha256(encode([query, ports, requirements])).subarray(0, 16))
  const rank = query.text === undefined ? undefined : rankerOf(query.text)
  return { query, key, ports, schemas, criteria: criteriaOf(query, ports), rank, requirements }
}

/**
 * A Standard Schema describes what it takes in and what it gives out, and a query may mean either. The
 * reading that fits more comes first, since that one goes on the wire.
 */
function wanted(io: Io | undefined, side: Side): Form[] {
  if (io === undefined) return []
  const forms = formsOf(io, side)
  if (forms.every(({ standard }) => standard === undefined)) return forms
  const others = formsOf(io, side === 'input' ? 'output' : 'input')
  return forms.flatMap((form, index) => {
    if (form.standard === undefined || valueKind(form.port.type) === 'bytes') return form
    const described = [others[index] ?? form, form].filter(({ schema }) => schema !== undefined)
    if (described.length > 0) return described
    throw invalidSchema(`query.${side} gives no JSON Schema to compare. Give one, or only a media type.`)
  })
}

function wirePort(io: Io | undefined, [first, ...rest]: Form[]): Port | undefined {
  if (first === undefined || rest.some(({ port }) => port.type !== first.port.type)) return undefined
  return Array.isArray(io) && io.length > 1 ? { type: first.port.type } : first.port
}

/** A step's arguments have the workflow's own names, so only the name before them counts. */
function stepName(signature: unknown): unknown {
  if (typeof signature !== 'string' || !signature.includes('(')) return signature
  return parseSignature(normalSignature(signature))?.name
}

function cidOf(field: string, text: unknown, read: (text: string) => CID | undefined): CID | undefined {
  const cid = typeof text === 'string' ? read(text) : undefined
  if (text === undefined || cid !== undefined) return cid
  if (typeof text === 'string') throw unknownLabel(field === 'schema' ? 'a schema' : 'a contract', text)
  throw invalidArgument(`query.${field} must be a CID or a label, not ${JSON.stringify(text)}`)
}

function asSet(list: unknown): unknown {
  return Array.isArray(list) ? [...new Set(list)].sort() : list
}
