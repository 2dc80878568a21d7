import { isRecord } from '../objects/data-model.js'
import { formatPrice } from '../objects/price.js'
import type { JsonSchema } from '../schema/io.js'
import { jsonKey } from '../schema/json-key.js'
import { isWildcard, mediaTypeFits, parseMediaType, valueKind } from '../schema/media-type.js'
import { misfitsOf } from './misfits.js'
import type { LoadedSpec, SpecCapability, SpecMessage, SpecPort, SpecSchema } from './spec.js'

export interface SpecChange {
  /** Its place in the spec, such as `capabilities.invoice.create.input`. */
  path: string
  breaking: boolean
  /** For a schema, it starts with the path of the field. */
  message: string
}

export interface SpecDiff {
  old: Pick<LoadedSpec, 'cid' | 'name' | 'version'>
  new: Pick<LoadedSpec, 'cid' | 'name' | 'version'>
  /** What cannot be shown to be compatible is breaking. */
  verdict: 'identical' | 'compatible' | 'breaking'
  /** False where something breaks and its major version has not gone up. */
  ok: boolean
  /** The breaking ones first. */
  changes: SpecChange[]
}

const SIDE_EFFECTS = ['none', 'read', 'write', undefined]

const breaks = (path: string, message: string): SpecChange => ({ path, breaking: true, message })
const keeps = (path: string, message: string): SpecChange => ({ path, breaking: false, message })

/** Whether all that was written against `old` still works with a provider of `next`. protocols/spec.md has the rules. */
export function diffSpecs(given: LoadedSpec, next: LoadedSpec): SpecDiff {
  const old = isLone(given) && isLone(next) ? renamed(given, next.name) : given
  const changes = [
    ...changed('name', given.name, next.name).map((change) => ({
      ...change,
      breaking: old !== given && old.capabilities.length > 0
    })),
    ...changed('description', old.description, next.description, false),
    ...contextChanges(old.context, next.context),
    ...members('capabilities', old.capabilities, next.capabilities, capabilityChanges),
    ...members('schemas', old.schemas, next.schemas, schemaChanges),
    ...members('messages', old.messages, next.messages, messageChanges)
  ]
  const breaking = changes.filter((change) => change.breaking)
  // Callers choose a contract by its own version, so the spec's cannot excuse it.
  const unmarked = old.capabilities.flatMap((before) => {
    const path = `capabilities.${before.name}`
    const after = next.capabilities.find(({ name }) => name === before.name)
    return after === undefined ||
      isMajor(before.version, after.version) ||
      !isMajor(old.version, next.version)
      ? []
      : capabilityChanges(path, before, after)
          .filter((change) => change.breaking)
          .slice(0, 1)
          .map(() => breaks(`${path}.version`, `is ${after.version}, and needs a new major version too`))
  })
  const nameOf = ({ cid, name, version }: LoadedSpec): SpecDiff['old'] => ({ cid, name, version })
  return {
    old: nameOf(old),
    new: nameOf(next),
    verdict: old.cid === next.cid ? 'identical' : breaking.length > 0 ? 'breaking' : 'compatible',
    ok: breaking.length === 0 || (isMajor(old.version, next.version) && unmarked.length === 0),
    changes: [...breaking, ...unmarked, ...changes.filter((change) => !change.breaking)]
  }
}

/** A capability or a schema that was a file by itself. Two of these are compared whatever they are called. */
function isLone({ name, capabilities, schemas, messages }: LoadedSpec): boolean {
  const [only, other] = [...capabilities, ...schemas, ...messages]
  return other === undefined && messages.length === 0 && only?.name === name
}

function renamed(spec: LoadedSpec, name: string): LoadedSpec {
  return {
    ...spec,
    capabilities: spec.capabilities.map((capability) => ({ ...capability, name })),
    schemas: spec.schemas.map((schema) => ({ ...schema, name }))
  }
}

function isMajor(old: string, next: string): boolean {
  const majorOf = (version: string): bigint => BigInt(version.split('.', 1).join())
  return majorOf(next) > majorOf(old)
}

function members<Member extends { name: string }>(
  section: string,
  old: Member[],
  next: Member[],
  differences: (path: string, before: Member, after: Member) => SpecChange[]
): SpecChange[] {
  const added = next.filter(({ name }) => !old.some((each) => each.name === name))
  return [
    ...old.flatMap((before) => {
      const path = `${section}.${before.name}`
      const after = next.find(({ name }) => name === before.name)
      return after === undefined ? breaks(path, 'is removed') : differences(path, before, after)
    }),
    ...added.map(({ name }) => keeps(`${section}.${name}`, 'is added'))
  ]
}

/** A change that breaks nothing, if there is one. */
function changed(path: string, before: unknown, after: unknown, isShort = true): SpecChange[] {
  if (jsonKey(before) === jsonKey(after)) return []
  return [keeps(path, isShort ? fromTo(before, after) : 'is changed')]
}

function fromTo(before: unknown, after: unknown): string {
  const shown = (value: unknown): string =>
    value === undefined ? 'not given' : typeof value === 'string' ? value : JSON.stringify(value)
  return `was ${shown(before)}, and is now ${shown(after)}`
}

function capabilityChanges(path: string, old: SpecCapability, next: SpecCapability): SpecChange[] {
  const term = (key: keyof SpecCapability, breaking: boolean): SpecChange[] =>
    changed(`${path}.${key}`, old[key], next[key]).map((change) => ({ ...change, breaking }))
  const lacking = (these: string[], those: string[]): string[] =>
    these.filter((each) => !those.includes(each))
  return [
    ...portChanges(`${path}.input`, old.input, next.input, 'input'),
    ...portChanges(`${path}.output`, old.output, next.output, 'output'),
    ...lacking(next.policies, old.policies).map((policy) =>
      breaks(`${path}.policies`, `${policy} is added, and may deny what was allowed`)
    ),
    ...lacking(old.policies, next.policies).map((policy) =>
      breaks(`${path}.policies`, `${policy} is removed, and callers may rely on it`)
    ),
    ...term('stream', true),
    ...term('idempotent', old.idempotent),
    ...term('sideEffects', SIDE_EFFECTS.indexOf(next.sideEffects) > SIDE_EFFECTS.indexOf(old.sideEffects)),
    ...term('signature', old.signature !== undefined),
    ...term('label', old.label !== undefined),
    ...term('tags', false),
    ...changed(`${path}.price`, formatPrice(old.price), formatPrice(next.price)),
    ...term('slo', false),
    ...changed(`${path}.description`, old.description, next.description, false),
    ...changed(`${path}.workflow`, old.workflow, next.workflow, false)
  ]
}

/** Every old input must still be taken, and every new output must be one that was promised. */
function portChanges(
  path: string,
  old: SpecPort[],
  next: SpecPort[],
  side: 'input' | 'output'
): SpecChange[] {
  const keyOf = (ports: SpecPort[]): string => jsonKey(ports.map(({ type, schema }) => [type, schema?.cid]))
  if (keyOf(old) === keyOf(next)) return []
  const [given, accepted] = side === 'input' ? [old, next] : [next, old]
  const faults = given.flatMap((port) => {
    const [fewest] = accepted
      .filter(({ type }) => includes(type, port.type))
      .map(({ schema }) => misfitsOf(documentOf(port), schema?.document ?? {}))
      .sort((one, other) => one.length - other.length)
    if (fewest === undefined)
      return side === 'input' ? `${port.type} is no longer taken` : `${port.type} may now be given`
    return fewest.map((misfit) => `${misfit} [${side === 'input' ? 'an old input' : 'a new output'}]`)
  })
  if (faults.length > 0) return [...new Set(faults)].map((fault) => breaks(path, fault))
  return [keeps(path, side === 'input' ? 'takes all that it took' : 'gives nothing that it could not give')]
}

function documentOf({ type, schema }: SpecPort): JsonSchema {
  return schema?.document ?? (valueKind(type) === 'text' ? { type: 'string' } : {})
}

/** Whether all data of type `inner` is of type `outer`. `mediaTypeFits` asks only whether some may be. */
function includes(outer: string, inner: string): boolean {
  const [wide, narrow] = [parseMediaType(outer), parseMediaType(inner)]
  if (wide === undefined || narrow === undefined || !mediaTypeFits(inner, outer)) return false
  const isNoWider =
    wide.type === '*' || (narrow.type !== '*' && narrow.subtype.endsWith(wide.subtype.slice(1)))
  return (
    (!isWildcard(inner) || (isWildcard(outer) && isNoWider)) &&
    [...wide.parameters.keys()].every((name) => narrow.parameters.has(name))
  )
}

/** A schema by itself has no direction, so it must go on taking the data that exists. */
function schemaChanges(path: string, old: SpecSchema, next: SpecSchema): SpecChange[] {
  if (old.cid === next.cid) return []
  const misfits = misfitsOf(old.document, next.document)
  return misfits.length > 0
    ? misfits.map((misfit) => breaks(path, `${misfit} [an old value]`))
    : [keeps(path, 'takes all that it took')]
}

function messageChanges(path: string, old: SpecMessage, next: SpecMessage): SpecChange[] {
  const retyped = (key: 'schema' | 'reply'): SpecChange[] => {
    const [before, after] = [old[key], next[key]]
    if (before?.cid === after?.cid) return []
    if (before === undefined) return [keeps(`${path}.${key}`, 'is added')]
    if (after === undefined) return [breaks(`${path}.${key}`, 'is removed')]
    const misfits =
      key === 'schema'
        ? misfitsOf(before.document, after.document).map((misfit) => `${misfit} [an old message]`)
        : misfitsOf(after.document, before.document).map((misfit) => `${misfit} [a new reply]`)
    const why = 'is changed, which makes it another type: messages are routed by the CID of their schema'
    return [why, ...misfits].map((message) => breaks(`${path}.${key}`, message))
  }
  return [
    ...retyped('schema'),
    ...retyped('reply'),
    ...changed(`${path}.description`, old.description, next.description, false)
  ]
}

/** Terms may be added. Any other change may give the same data another meaning. */
function contextChanges(old: unknown, next: unknown): SpecChange[] {
  if (jsonKey(old) === jsonKey(next)) return []
  if (old === undefined) return [keeps('context', 'is added')]
  if (!isRecord(old) || !isRecord(next))
    return [breaks('context', next === undefined ? 'is removed' : 'is changed')]
  return Object.keys({ ...old, ...next }).flatMap((term) => {
    const [before, after] = [old, next].map((terms) =>
      Object.hasOwn(terms, term) ? jsonKey(terms[term]) : undefined
    )
    if (before === after) return []
    const path = `context.${term}`
    if (before !== undefined) return breaks(path, after === undefined ? 'is removed' : 'is changed')
    return (term.startsWith('@') ? breaks : keeps)(path, 'is added')
  })
}
