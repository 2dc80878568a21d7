import { encodeBlock } from '../objects/block.js'
import { isRecord, nestsDeeper } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS, SPEC_LIMITS } from '../objects/limits.js'
import { readText } from '../reader/text.js'
import { jsonKey } from '../schema/json-key.js'
import { Mistake, quoted } from '../text/mistake.js'
import type { Entry } from '../text/yaml-entry.js'
import { canonicalForm, SPEC_FORMAT } from './canonical.js'
import { readCapability, readPublished } from './read-capability.js'
import * as read from './read-values.js'
import { type FindSchema, stemOf } from './schema-documents.js'
import { memberOf, Source } from './source.js'
import { SpecSchemas } from './spec-schemas.js'
import { type LoadedSpec, replyName, type SpecMessage } from './spec.js'

// prettier-ignore
const KEYS = [
  'name', 'version', 'capabilities', 'description', 'schemas', 'messages', 'context', '@context', '$defs', 'schema', '$schema'
] as const
const PUBLISHED_FORMAT = 'pl.schema/Capability.v1'
const FIRST_VERSION = '1.0.0'

type Unnamed = Omit<LoadedSpec, 'cid'>
type Member = { key: string; at: number; value: Entry }

const findNone: FindSchema = async (reference) => {
  throw new PervasiveError('NOT_FOUND', `There is no node here to ask for the schema ${quoted(reference)}.`)
}

/** Reads a spec and the files that it refers to. An error starts with `file:line:column`. */
export async function readSpec(path: string, find: FindSchema = findNone): Promise<LoadedSpec> {
  return load(new Source(await readText(path, SPEC_LIMITS.fileBytes), path, path), find)
}

/** As `readSpec`, for text from elsewhere, which can refer to no file. `name` is for errors. */
export async function parseSpec(
  text: string,
  name: string,
  find: FindSchema = findNone
): Promise<LoadedSpec> {
  return load(new Source(text, name), find)
}

async function load(source: Source, find: FindSchema): Promise<LoadedSpec> {
  const root = source.root()
  try {
    const spec = await readAny(root, new SpecSchemas(source, find), source.path)
    const { cid, bytes } = encodeBlock(canonicalForm(spec))
    if (bytes.length <= SPEC_LIMITS.canonicalBytes) return { cid: cid.toString(), ...spec }
    const message = `Without its schemas, a spec has at most ${SPEC_LIMITS.canonicalBytes} bytes. Split it.`
    throw source.fault(0, message, 'TOO_LARGE')
  } catch (error) {
    throw source.explain(error)
  }
}

/** A published capability, and a schema by itself, each stand for the spec that holds just that. */
async function readAny(root: Entry, schemas: SpecSchemas, path: string | undefined): Promise<Unnamed> {
  const has = (...keys: string[]): boolean => keys.some((key) => memberOf(root, key) !== undefined)
  const format = memberOf(root, 'schema')
  const empty = { description: '', capabilities: [], schemas: [], messages: [] }
  if (format?.text('schema') === PUBLISHED_FORMAT) {
    const capability = await readPublished(root, schemas)
    return { ...empty, name: capability.name, version: capability.version, capabilities: [capability] }
  }
  if (format !== undefined && format.text('schema') !== SPEC_FORMAT)
    throw format.mistake(`This version reads ${SPEC_FORMAT} and ${PUBLISHED_FORMAT}, and no other format.`)
  if (has('goal') && has('plan'))
    throw root.mistake('This is a workflow. "pervasive spec freeze" makes a spec of one.')
  const isSchema = has('$schema', 'type', 'properties', '$ref', 'enum', 'anyOf', 'oneOf', 'allOf')
  if (!isSchema || has('name', 'capabilities', 'schemas', 'messages')) return readOwn(root, schemas)
  const title = memberOf(root, 'title')
  const name = read.checkedName(
    title?.text('title') ?? stemOf(path ?? ''),
    'Its title',
    (title ?? root).offset
  )
  const version = read.version(memberOf(root, 'version'), FIRST_VERSION)
  return { ...empty, name, version, schemas: [{ name, ...(await schemas.read(root)) }] }
}

async function readOwn(root: Entry, schemas: SpecSchemas): Promise<Unnamed> {
  const fields = read.given(root.fields('A spec', KEYS))
  if (fields.name === undefined) throw root.mistake('A spec needs a name, such as "name: invoicing".')
  if (fields.context && fields['@context'])
    throw fields.context.mistake('Give "context" or "@context", not both.')
  const context = fields.context ?? fields['@context']
  const spec: Unnamed = {
    name: read.checkedName(fields.name.text('name'), 'name', fields.name.offset),
    version: read.version(fields.version, FIRST_VERSION),
    description: read.prose(fields.description),
    ...(context && { context: contextOf(context) }),
    capabilities: [],
    schemas: [],
    messages: []
  }
  const published = membersOf(fields.schemas, 'schemas')
  for (const { key, value } of fields.$defs?.pairs('$defs') ?? []) schemas.share('$defs', key, value)
  for (const { key, value } of published) schemas.share('schemas', key, value)

  // On a node all of these are labels, so no two may be the same.
  const names = new Set(published.map(({ key }) => key))
  const claim = (at: number, ...wanted: (string | undefined)[]): void => {
    for (const name of new Set(wanted.filter((each) => each !== undefined))) {
      if (names.has(name))
        throw new Mistake(
          at,
          `${quoted(name)} names two things here. Rename one, or put a schema under $defs.`
        )
      names.add(name)
    }
  }
  for (const { key, value } of published) spec.schemas.push({ name: key, ...(await schemas.read(value)) })
  for (const { key, at, value } of membersOf(fields.capabilities, 'capabilities')) {
    const capability = await readCapability(value, { name: key, at, version: spec.version }, schemas)
    claim(at, key, capability.label)
    spec.capabilities.push(capability)
  }
  for (const member of membersOf(fields.messages, 'messages')) {
    const message = await readMessage(member, schemas)
    claim(member.at, message.name, message.reply && replyName(message))
    spec.messages.push(message)
  }
  if (spec.capabilities.length + spec.schemas.length + spec.messages.length > 0 || context) return spec
  throw root.mistake('This spec defines nothing. Give it capabilities, schemas or messages.')
}

/** Sorted by name. */
function membersOf(entry: Entry | undefined, what: string): Member[] {
  if (entry?.kind === 'list')
    throw entry.mistake(
      `${what} is a map from each name to its definition, and not a list. Write "NAME:" in place of "- name: NAME".`
    )
  const members = [...(entry?.pairs(what) ?? [])]
  const extra = members[SPEC_LIMITS.members]
  if (extra !== undefined) throw new Mistake(extra.at, `A spec has at most ${SPEC_LIMITS.members} ${what}.`)
  for (const { key, at } of members) read.checkedName(key, 'A name', at)
  return members.sort((one, other) => (one.key < other.key ? -1 : 1))
}

/** On the wire a message's type is the CID of its schema, so the name goes into that, as its title. */
async function readMessage({ key: name, at, value }: Member, schemas: SpecSchemas): Promise<SpecMessage> {
  const { description, schema, reply } = read.given(
    value.fields('A message type', ['schema', 'reply', 'description'])
  )
  if (schema === undefined) throw value.mistake('A message type needs a schema.')
  return {
    name,
    description: read.prose(description),
    schema: await schemas.read(schema, name),
    ...(reply && { reply: await schemas.read(reply, read.checkedName(replyName({ name }), 'A name', at)) })
  }
}

/** JSON-LD 1.1, section 9.15. It is kept and compared, and never fetched or expanded. */
function contextOf(entry: Entry): unknown {
  const context = entry.data()
  const isOne = (each: unknown): boolean => each === null || typeof each === 'string' || isRecord(each)
  if ([context].flat().every(isOne) && !nestsDeeper(context, LIMITS.nesting / 2))
    return JSON.parse(jsonKey(context))
  throw entry.mistake('A JSON-LD context is a map of terms, a URL, or a list of those.')
}
