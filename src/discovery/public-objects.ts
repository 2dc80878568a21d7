import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { type Block, decodeCanonical, encodeBlock } from '../objects/block.js'
import { isLink, isRecord, nestsDeeper } from '../objects/data-model.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { LIMITS, OBJECT_LIMITS } from '../objects/limits.js'
import { isJson } from '../schema/json-key.js'
import type { Discovery } from './discovery.js'
import type { Holdings } from './holdings.js'
import { checkLabel, unknownLabel } from './labels.js'
import type { PublicObjects, Wait } from './views.js'

/** `discovery` throws once the node has stopped. */
export function publicObjects(holdings: Holdings, discovery: () => Discovery): PublicObjects {
  return {
    async add(value, options = {}) {
      checkOptions('objects.add', options, ['label'])
      const label = options.label === undefined ? undefined : checkLabel(options.label)
      const block = blockFor(value)
      discovery()
      await holdings.keep(block, label)
      return block.cid.toString()
    },
    async get(name, options = {}) {
      const { cid, bytes } = await objectBlock(holdings, discovery(), name, options)
      const value = decodeCanonical(bytes, `Object ${cid}`, OBJECT_LIMITS.bytes)
      if (!isDocument(value)) throw new PervasiveError('MALFORMED', `Object ${cid} is not JSON with links`)
      return { cid: cid.toString(), value }
    },
    async list() {
      discovery()
      return holdings.list()
    },
    async remove(name) {
      discovery()
      await holdings.remove(checkName(name))
    }
  }
}

/** Takes a CID or a label. The bytes are those of the CID, and are otherwise unchecked. */
export async function objectBlock(
  holdings: Holdings,
  discovery: Discovery,
  name: string,
  options: Wait
): Promise<Block> {
  const cid = holdings.labels.objectCid(checkName(name))
  if (cid !== undefined) return discovery.object(cid, options)
  const declared = holdings.labelledContract(name)
  if (declared === undefined) throw unknownLabel('an object', name)
  return encodeBlock(declared.contract)
}

function checkName(name: unknown): string {
  if (typeof name === 'string') return name
  throw invalidArgument('An object is named by its CID or its label, as text')
}

function blockFor(value: unknown): Block {
  if (nestsDeeper(value, LIMITS.nesting))
    throw new PervasiveError('TOO_DEEP', `The object nests more than ${LIMITS.nesting} levels`)
  if (!isDocument(value))
    throw invalidArgument('A public object is a JSON value, which may hold CIDs. Store bytes with put.')
  try {
    const block = encodeBlock(value)
    decodeCanonical(block.bytes, 'The object', OBJECT_LIMITS.bytes)
    return block
  } catch (error) {
    if (hasCode(error, 'TOO_LARGE')) throw error
    throw invalidArgument('The object would not read back as it was given')
  }
}

/** The caller has bounded its depth. */
function isDocument(value: unknown): boolean {
  if (typeof value === 'string') return value.isWellFormed()
  if (Array.isArray(value)) return Array.from(value).every(isDocument)
  if (!isRecord(value)) return isJson(value)
  if (isLink(value)) return true
  const prototype: unknown = Object.getPrototypeOf(value)
  return (
    (prototype === null || Object.getPrototypeOf(prototype) === null) &&
    Object.entries(value).every(
      ([key, member]) => key.isWellFormed() && (member === undefined || isDocument(member))
    )
  )
}
