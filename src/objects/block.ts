import { decodeOptions, encodeOptions } from '@ipld/dag-cbor'
import * as cbor from 'cborg'
import { equals } from 'multiformats/bytes'
import { CID } from 'multiformats/cid'
import { DAG_CBOR, isLink, nestsDeeper, type RAW } from './data-model.js'
import { messageOf, PervasiveError } from './errors.js'
import { LIMITS } from './limits.js'
import { LINK_BYTES, linkOf } from './link.js'
import { readPlain } from './plain-reader.js'
import { writePlain } from './plain-writer.js'
import { sha256 } from './sha256.js'

/** Bytes and the CID that names them. */
export interface Block {
  readonly cid: CID
  readonly bytes: Uint8Array
}

const ENCODING = { ...encodeOptions, ignoreUndefinedProperties: true }
const DECODING = { ...decodeOptions, allowBigInt: false }

export function blockOf(bytes: Uint8Array, codec: typeof DAG_CBOR | typeof RAW = DAG_CBOR): Block {
  return { cid: linkOf(codec, sha256(bytes)), bytes }
}

export function holdsItsHash({ cid, bytes }: Block): boolean {
  return isLink(cid) && equals(cid.multihash.digest, sha256(bytes))
}

/** Canonical DAG-CBOR. A property that is `undefined` is left out. */
export function encode(value: unknown): Uint8Array {
  return writePlain(value) ?? cbor.encode(value, ENCODING)
}

export function encodeBlock(value: unknown): Block {
  return blockOf(encode(value))
}

/** Decodes untrusted DAG-CBOR within bounds. `what` names it in errors. */
export function decode(bytes: Uint8Array, what: string, maxBytes: number): unknown {
  checkLength(bytes, what, maxBytes)
  return readPlain(bytes) ?? decodeAny(bytes, what)
}

/** As `decode`, for bytes that are named by their hash: a value has one encoding, and so one CID. */
export function decodeCanonical(bytes: Uint8Array, what: string, maxBytes: number): unknown {
  checkLength(bytes, what, maxBytes)
  const plain = readPlain(bytes)
  if (plain !== undefined) return plain
  const value = decodeAny(bytes, what)
  if (!encodesTo(value, bytes)) throw new PervasiveError('MALFORMED', `${what} is not canonical DAG-CBOR`)
  return value
}

function checkLength({ length }: Uint8Array, what: string, maxBytes: number): void {
  if (length > maxBytes)
    throw new PervasiveError('TOO_LARGE', `${what} has ${length} bytes; the limit is ${maxBytes}`)
}

function decodeAny(bytes: Uint8Array, what: string): unknown {
  const tooDeep = (): Error =>
    new PervasiveError('TOO_DEEP', `${what} nests more than ${LIMITS.nesting} levels`)
  let value: unknown
  try {
    value = cbor.decode(bytes, DECODING)
  } catch (cause) {
    if (cause instanceof RangeError && cause.message.includes('call stack')) throw tooDeep()
    throw new PervasiveError('MALFORMED', `${what} is not DAG-CBOR: ${messageOf(cause)}`, { cause })
  }
  if (nestsDeeper(value, LIMITS.nesting)) throw tooDeep()
  return value
}

function encodesTo(value: unknown, bytes: Uint8Array): boolean {
  try {
    return equals(encode(value), bytes)
  } catch {
    return false
  }
}

/** The CID in `text`, which may have `cid:` before it; undefined for anything else. */
export function parseCid(text: string): CID | undefined {
  // Most texts are names, and the parser's exception costs far more than this.
  if (text.length < LINK_BYTES) return undefined
  try {
    const cid = CID.parse(text.replace(/^cid:/, ''))
    return isLink(cid) ? cid : undefined
  } catch {
    return undefined
  }
}
