import { encodeBlock, parseCid } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { normalSignature } from '../objects/dsl-signature.js'
import { LIMITS, SCHEMA_LIMITS, SPEC_LIMITS } from '../objects/limits.js'
import { FREE } from '../objects/price.js'
import { normalizeMediaType, valueKind } from '../schema/media-type.js'
import { Mistake } from '../text/mistake.js'
import { type Entry, placed } from '../text/yaml-entry.js'
import { contractFor } from './canonical.js'
import * as read from './read-values.js'
import { memberOf } from './source.js'
import { isReference, type SpecSchemas } from './spec-schemas.js'
import type { SpecCapability, SpecPort, SpecSchema } from './spec.js'

// prettier-ignore
const KEYS = [
  'input', 'output', 'description', 'version', 'signature', 'idempotent', 'sideEffects', 'policies', 'stream', 'price',
  'slo', 'tags', 'label', 'workflow'
] as const
/** Those from `cid` on are one provider's word about itself, and are passed over. */
// prettier-ignore
const PUBLISHED_KEYS = [
  'id', 'io', 'policy_requirements', 'schema', 'name', 'version', 'description', 'signature', 'idempotent', 'side_effects',
  'price', 'slo', 'tags', 'cid', 'provider', 'addresses', 'features', 'attestations', 'deprecated'
] as const
const SIDE_EFFECTS = ['none', 'read', 'write'] as const

type Fields = Partial<Record<(typeof KEYS)[number], Entry>>

interface Naming {
  name: string
  /** Where the name stands. */
  at: number
  /** For a capability that gives none. */
  version: string
}

export function readCapability(entry: Entry, naming: Naming, schemas: SpecSchemas): Promise<SpecCapability> {
  return capabilityOf(entry.isEmpty ? {} : read.given(entry.fields('A capability', KEYS)), naming, schemas)
}

/** A `pl.schema/Capability.v1`. Its `id` becomes a label, which is also the name where it has none. */
export function readPublished(entry: Entry, schemas: SpecSchemas): Promise<SpecCapability> {
  const {
    id,
    name,
    io,
    policy_requirements: policies,
    side_effects: sideEffects,
    ...rest
  } = read.given(entry.fields('A capability', PUBLISHED_KEYS))
  const label = id && parseCid(read.reference(id, 'id')) === undefined ? id : undefined
  const named = name ?? label
  if (named === undefined) throw entry.mistake('This capability needs a name, or an id that is a label.')
  if (io === undefined) throw entry.mistake('This capability needs "io", with its input and its output.')
  const text = name === undefined ? read.reference(named, 'id') : read.label(name, 'name')
  const fields = {
    ...rest,
    ...read.given(io.fields('io', ['input', 'output'])),
    policies,
    sideEffects,
    label
  }
  return capabilityOf(fields, { name: text, at: named.offset, version: '1.0.0' }, schemas)
}

async function capabilityOf(fields: Fields, naming: Naming, schemas: SpecSchemas): Promise<SpecCapability> {
  const { signature, sideEffects, label, workflow } = fields
  const slo = fields.slo && read.slo(fields.slo)
  const capability: SpecCapability = {
    name: read.checkedName(naming.name, "A capability's name", naming.at),
    version: read.version(fields.version, naming.version),
    description: read.prose(fields.description),
    input: await portsOf(fields.input, 'input', schemas),
    output: await portsOf(fields.output, 'output', schemas),
    idempotent: read.flag(fields.idempotent, 'idempotent'),
    ...(sideEffects && { sideEffects: sideEffectsOf(sideEffects) }),
    ...(signature && { signature: placed(signature, () => normalSignature(signature.text('signature'))) }),
    policies: read.sortedSet(
      read
        .listed(fields.policies, 'policies', LIMITS.policies)
        .map((item) => read.reference(item, 'A policy'))
    ),
    ...(label && { label: read.checkedName(read.reference(label, 'label'), 'label', label.offset) }),
    stream: read.flag(fields.stream, 'stream'),
    tags: read.sortedSet(
      read.listed(fields.tags, 'tags', SPEC_LIMITS.tags).map((item) => read.label(item, 'A tag'))
    ),
    price: fields.price === undefined ? FREE : read.price(fields.price),
    ...(slo && { slo }),
    ...(workflow && { workflow: `${workflow.text('workflow')}\n` })
  }
  const policies = capability.policies.flatMap((policy) => parseCid(policy) ?? [])
  try {
    const { cid } = encodeBlock(contractFor(capability, policies))
    return policies.length < capability.policies.length ? capability : { cid: cid.toString(), ...capability }
  } catch (error) {
    throw error instanceof Error ? new Mistake(naming.at, error.message) : error
  }
}

function sideEffectsOf(entry: Entry): SpecCapability['sideEffects'] {
  const known = SIDE_EFFECTS.find((each) => each === entry.text('sideEffects'))
  if (known === undefined) throw entry.mistake('sideEffects is none, read or write.')
  return known
}

async function portsOf(entry: Entry | undefined, side: string, schemas: SpecSchemas): Promise<SpecPort[]> {
  if (entry === undefined) return [{ type: 'text/plain' }]
  const ports = []
  for (const item of read.listed(entry, side, SCHEMA_LIMITS.forms))
    ports.push(await portOf(item, side, schemas))
  if (ports.length === 0) throw entry.mistake(`${side} needs a media type or a schema.`)
  return ports
}

/** As `provide` takes it: a media type, a schema, or a media type with a schema. */
async function portOf(entry: Entry, side: string, schemas: SpecSchemas): Promise<SpecPort> {
  if (entry.kind === 'scalar' && !isReference(entry.text(side))) return { type: mediaType(entry) }
  const named = memberOf(entry, 'type')
  if (named?.kind !== 'scalar' || named.isEmpty || !named.text('type').includes('/')) {
    if (memberOf(entry, 'schema') !== undefined)
      throw entry.mistake(`Beside "schema", an ${side} needs a media type, such as "type: application/json".`)
    return { type: 'application/json', schema: await schemas.read(entry) }
  }
  const fields = entry.fields(`An ${side} with a media type`, ['type', 'schema', 'definition'])
  const type = mediaType(named)
  if (fields.schema === undefined && fields.definition === undefined) return { type }
  if (valueKind(type) === 'bytes')
    throw named.mistake(`A JSON Schema cannot describe ${type}. Give the ${side} a JSON or text type.`)
  const { schema, definition } = fields
  return {
    type,
    schema: await (definition ? defined(definition, schema, schemas) : schemas.read(schema ?? entry))
  }
}

/** A contract as a node shows it has each schema's CID, and the schema beside that. */
function defined(definition: Entry, cid: Entry | undefined, schemas: SpecSchemas): SpecSchema {
  const document = definition.data()
  if (!isRecord(document)) throw definition.mistake('definition must be a JSON Schema.')
  const schema = schemas.checked(definition, { document, named: document })
  if (cid === undefined || read.reference(cid, 'schema') === schema.cid) return schema
  throw cid.mistake('This is not the CID of the definition beside it. To change a schema, remove its CID.')
}

function mediaType(entry: Entry): string {
  return placed(entry, () => normalizeMediaType(entry.text('type')))
}
