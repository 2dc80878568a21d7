import type { CID } from 'multiformats/cid'
import { parseSignature } from '../objects/dsl-signature.js'
import type { Port, Query } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { parseMediaType } from '../schema/media-type.js'
import type { Listing } from './listing.js'

// The keys of the DHT (protocols/discovery.md), which also index the catalog. They give candidates only.

const EVERYTHING = 'all'
export const SIDES = ['input', 'output'] as const
export type Side = (typeof SIDES)[number]

export function fold(text: string): string {
  return text.normalize('NFC').toLowerCase()
}

export function contractKey(cid: CID | string): string {
  return `capability/${cid}`
}

export function schemaKey(cid: CID): string {
  return `schema/${cid}`
}

/** In the DHT only. */
export function objectKey(cid: CID | string): string {
  return `object/${cid}`
}

/** In the catalog only: a DID can be dialled without the DHT's records. */
export function providerKey(did: string): string {
  return `provider/${did}`
}

export function keysOf({ cid, contract, advert }: Listing): Set<string> {
  const { name } = contract
  const keys = [EVERYTHING, contractKey(cid), `name/${fold(name)}`, ...prefixKeys(name)]
  const signature = parseSignature(contract.signature)
  if (signature !== undefined) keys.push(`signature/${fold(signature.name)}`)
  for (const side of SIDES) {
    for (const port of contract.io[side]) {
      keys.push(...offeredTypeKeys(side, port))
      if (port.schema !== undefined) keys.push(schemaKey(port.schema))
    }
  }
  return new Set([...keys, ...advert.body.tags.map((tag) => `tag/${fold(tag)}`)])
}

/** Lists of keys, the likely narrowest first. Every match is under some key of each list. */
export function keysFor(query: Query): string[][] {
  const { name, signature } = query
  return [
    query.capability && [contractKey(query.capability)],
    name === undefined
      ? undefined
      : name.endsWith('.*')
        ? prefixKeys(name).slice(-1)
        : [`name/${fold(name)}`],
    signature === undefined ? undefined : [`name/${fold(signature)}`, `signature/${fold(signature)}`],
    query.schema && [schemaKey(query.schema)],
    ...(query.tags ?? []).map((tag) => [`tag/${fold(tag)}`]),
    ...SIDES.map((side) => query[side] && wantedTypeKeys(side, query[side])),
    [EVERYTHING]
  ].filter((keys) => keys !== undefined)
}

/** Each is folded by itself, because the lower case of a Greek sigma depends on what follows it. */
function prefixKeys(name: string): string[] {
  const levels = name.split('.').slice(0, -1).slice(0, DISCOVERY_LIMITS.nameLevels)
  return levels.map((_, last) => `name/${fold(levels.slice(0, last + 1).join('.'))}.*`)
}

/** Every wildcard goes under the widest one, so that a query needs two keys and not one for each range. */
function offeredTypeKeys(side: Side, port: Port): string[] {
  const parsed = parseMediaType(port.type)
  if (parsed === undefined) return []
  const { type, subtype } = parsed
  return subtype.startsWith('*') ? [`${side}/*/*`] : [`${side}/${type}/${subtype}`, `${side}/${type}/*`]
}

function wantedTypeKeys(side: Side, port: Port): string[] | undefined {
  const { type = '*', subtype = '*' } = parseMediaType(port.type) ?? {}
  return type === '*'
    ? undefined
    : [`${side}/${type}/${subtype.startsWith('*') ? '*' : subtype}`, `${side}/*/*`]
}
