import Range from 'semver/classes/range.js'
import { invalidArgument } from '../objects/arguments.js'
import { parseSignature } from '../objects/dsl-signature.js'
import type { Capability, Port, Query } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { formatPrice, withinPrice } from '../objects/price.js'
import { hasShape } from '../objects/shape.js'
import { mediaTypeFits } from '../schema/media-type.js'
import type { Entry } from './entry.js'
import { fold, type Side, SIDES } from './keys.js'
import type { Listing } from './listing.js'

/** One thing that a query asks of a listing. */
export interface Criterion {
  field: keyof Query
  holds(listing: Listing, entry: Entry): boolean
  /** Why it does not hold. */
  fault(listing: Listing, entry: Entry): string
}

const SIDE_EFFECTS = ['none', 'read', 'write']

export function criteriaOf(query: Query, ports: Record<Side, Port[]>): Criterion[] {
  const criteria: Criterion[] = []
  const add = (field: keyof Query, holds: Criterion['holds'], fault: Criterion['fault']): void => {
    criteria.push({ field, holds, fault })
  }
  const {
    name,
    signature,
    capability,
    providers,
    schema,
    tags,
    features,
    version,
    maxPrice,
    slo,
    sideEffects,
    idempotent
  } = query

  if (name !== undefined) {
    const fits = nameTest(name)
    add(
      'name',
      ({ contract }) => fits(contract.name),
      () => `has a name like ${name}`
    )
  }
  if (signature !== undefined) {
    const wanted = signature.normalize('NFC')
    add(
      'signature',
      ({ contract }) => stepNames(contract).includes(wanted),
      ({ contract }) => `is called ${contract.signature ?? contract.name}, not ${signature}`
    )
  }
  if (capability !== undefined)
    add(
      'capability',
      ({ cid }) => cid.equals(capability),
      () => 'is another contract'
    )
  if (providers !== undefined) {
    add(
      'providers',
      ({ provider }) => providers.includes(provider),
      ({ provider }) => `is provided by ${provider}`
    )
  }
  for (const side of SIDES) {
    if (ports[side].length === 0) continue
    const fits = remembering((type) => ports[side].some((port) => mediaTypeFits(port.type, type)))
    add(
      side,
      ({ contract }) => contract.io[side].some(({ type }) => fits(type)),
      ({ contract }) =>
        `${side === 'input' ? 'takes' : 'gives'} ${types(contract.io[side])}, not ${types(ports[side])}`
    )
  }
  if (schema !== undefined) {
    add(
      'schema',
      ({ contract }) => SIDES.some((side) => contract.io[side].some((port) => schema.equals(port.schema))),
      () => 'does not use that schema'
    )
  }
  for (const tag of tags?.map(fold) ?? [])
    add(
      'tags',
      (_, entry) => entry.tags.includes(tag),
      () => `lacks the tag ${tag}`
    )
  for (const feature of features ?? []) {
    add(
      'features',
      ({ advert }) => advert.body.features.includes(feature),
      () => `lacks the feature ${feature}`
    )
  }
  if (version !== undefined) {
    const range = rangeOf(version)
    const fits = remembering((each) => range.test(each))
    add(
      'version',
      ({ contract }) => fits(contract.version),
      ({ contract }) => `is version ${contract.version}, not ${version}`
    )
  }
  if (maxPrice !== undefined) {
    add(
      'maxPrice',
      ({ advert }) => withinPrice(advert.body.price, maxPrice),
      ({ advert }) => `costs ${formatPrice(advert.body.price)}, and the limit is ${formatPrice(maxPrice)}`
    )
  }
  const { latency, availability } = slo ?? {}
  if (latency !== undefined) {
    add(
      'slo',
      ({ advert }) => (advert.body.slo?.latency ?? Infinity) <= latency,
      () => `does not promise a latency within ${latency} ms`
    )
  }
  if (availability !== undefined) {
    add(
      'slo',
      ({ advert }) => (advert.body.slo?.availability ?? 0) >= availability,
      () => `does not promise an availability of ${availability}`
    )
  }
  if (sideEffects !== undefined) {
    add(
      'sideEffects',
      ({ contract }) =>
        SIDE_EFFECTS.indexOf(contract.side_effects ?? 'write') <= SIDE_EFFECTS.indexOf(sideEffects),
      ({ contract }) =>
        contract.side_effects
          ? `declares the side effect ${contract.side_effects}`
          : 'does not declare its side effects'
    )
  }
  if (idempotent !== undefined) {
    add(
      'idempotent',
      ({ contract }) => contract.idempotent === idempotent,
      () => (idempotent ? 'is not idempotent' : 'is idempotent')
    )
  }
  return criteria
}

export function meetsAll(criteria: Criterion[], entry: Entry): boolean {
  return criteria.every((criterion) => criterion.holds(entry.listing, entry))
}

/** The names by which a workflow's step finds a contract. */
export function stepNames({ name, signature }: Capability): string[] {
  const parsed = parseSignature(signature)
  return parsed === undefined ? [name.normalize('NFC')] : [name.normalize('NFC'), parsed.name]
}

function nameTest(name: string): (candidate: string) => boolean {
  const prefix = name.endsWith('.*') ? name.slice(0, -1) : undefined
  if (!hasShape('CapabilityName', prefix ?? name)) {
    throw invalidArgument(`${JSON.stringify(name)} is neither a name nor a dotted prefix such as finance.*`)
  }
  return prefix === undefined
    ? (candidate) => candidate === name
    : (candidate) => candidate.startsWith(prefix)
}

function rangeOf(version: string): Range {
  try {
    return new Range(version)
  } catch {
    throw invalidArgument(
      `${JSON.stringify(version)} is not a version range. Write one such as ^1.2 or >=2 <4.`
    )
  }
}

function types(ports: Port[]): string {
  return [...new Set(ports.map(({ type }) => type))].join(' or ')
}

/** A catalog has few different types and versions, and parsing them is most of what a scan would cost. */
function remembering(test: (text: string) => boolean): (text: string) => boolean {
  const answers = new Map<string, boolean>()
  return (text) => {
    let answer = answers.get(text)
    if (answer === undefined) {
      if (answers.size === DISCOVERY_LIMITS.rememberedPerQuery) answers.clear()
      answers.set(text, (answer = test(text)))
    }
    return answer
  }
}
