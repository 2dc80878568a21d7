import { type Block, blockOf, decode, decodeCanonical, encode } from './block.js'
import { isBytes, isRecord } from './data-model.js'
import { ENVELOPE_SIGNATURE_TAG } from './domain-tags.js'
import { PervasiveError } from './errors.js'
import { MESSAGE_TYPES } from './generated/messages.js'
import type { Header, Shapes } from './generated/types.js'
import { LIMITS } from './limits.js'
import { checkShape, shaped } from './shape.js'
import type { Signer, VerifySignature } from './signature.js'

export { MESSAGE_TYPES }

export type MessageType = (typeof MESSAGE_TYPES)[number]

/** A signed message, with the exact bytes that were signed. Only those bytes are stored or forwarded. */
export type Envelope<Type extends MessageType = MessageType> = Block & Header & Shapes[Type]

declare const verified: unique symbol

/** An envelope whose signature has been checked, or made, by this module. */
export type Verified<Type extends MessageType = MessageType> = Envelope<Type> & { readonly [verified]: true }

/** `[signature, payload]` starts with a list of two and a 64-byte string, so the payload is at 67. */
const OUTER_HEAD = Uint8Array.of(0x82, 0x58, 0x40)
const PAYLOAD_OFFSET = OUTER_HEAD.length + 64
const UNSIGNED = new Uint8Array(64)
const TAG = new TextEncoder().encode(ENVELOPE_SIGNATURE_TAG)
const scratch = new Uint8Array(8192)

/** `payload` becomes the envelope. */
export function sealEnvelope<Type extends MessageType>(
  payload: Header & { type: Type },
  signer: Signer
): Verified<Type> {
  const { type } = payload
  checkShape('Header', payload, 'INVALID_ARGUMENT', type)
  checkShape(type, payload, 'INVALID_ARGUMENT')
  const bytes = encode([UNSIGNED, payload])
  checkSize(type, bytes)
  bytes.set(signer.sign(signingInput(bytes)), OUTER_HEAD.length)
  return vouchFor<Type>(Object.assign(payload, blockOf(bytes)))
}

/** Bounds, decodes, validates and verifies. It does not look at the overlay, the audience or the clock. */
export function openEnvelope<Type extends MessageType>(
  bytes: Uint8Array,
  types: readonly Type[],
  verify: VerifySignature
): Verified<Type> {
  const maxBytes = Math.max(...types.map(sizeLimit))
  const payload = validate(decodeCanonical(bytes, 'The envelope', maxBytes), types)
  checkSize(payload.type, bytes)
  if (!verify(payload.sender, signingInput(bytes), bytes.subarray(OUTER_HEAD.length, PAYLOAD_OFFSET))) {
    throw new PervasiveError('BAD_SIGNATURE', `The ${payload.type} is not signed by ${payload.sender}`)
  }
  return vouchFor<Type>(Object.assign(payload, blockOf(bytes)))
}

/** Reads an envelope from this node's own store, which checked its signature on the way in. */
export function recallEnvelope<Type extends MessageType>(
  block: Block,
  types: readonly Type[]
): Envelope<Type> {
  const payload = validate(decode(block.bytes, 'The envelope', LIMITS.receiptBytes), types)
  return Object.assign(payload, { cid: block.cid, bytes: block.bytes })
}

/** Tells an envelope from the other blocks, which are all maps. */
export function isEnvelope({ bytes }: Block): boolean {
  return bytes[0] === OUTER_HEAD[0]
}

export function isOfType<Type extends MessageType>(
  envelope: Envelope,
  types: readonly Type[]
): envelope is Envelope & Envelope<Type> {
  return types.some((type) => type === envelope.type)
}

function vouchFor<Type extends MessageType>(envelope: Envelope<Type>): Verified<Type> {
  return envelope as Verified<Type>
}

function validate<Type extends MessageType>(outer: unknown, types: readonly Type[]): Header & Shapes[Type] {
  const [signature, payload, ...extra]: unknown[] = Array.isArray(outer) ? outer : []
  if (!isBytes(signature) || signature.length !== 64 || !isRecord(payload) || extra.length > 0) {
    throw new PervasiveError('MALFORMED', 'An envelope is a list of a 64-byte signature and a map')
  }
  if (typeof payload.version === 'number' && payload.version !== 1) {
    throw new PervasiveError('UNSUPPORTED', `The envelope has version ${payload.version}; this node knows 1`)
  }
  const header = shaped('Header', payload, 'MALFORMED', 'envelope')
  if (header.nonce.length !== 16) throw new PervasiveError('MALFORMED', 'envelope.nonce must be 16 bytes')
  if (header.requires !== undefined && header.requires.length > 0) {
    throw new PervasiveError(
      'UNSUPPORTED',
      `The envelope requires ${header.requires.join(', ')}, which this node lacks`
    )
  }
  const type = types.find((expected) => expected === header.type)
  if (type === undefined) {
    const expected = types.length > 3 ? 'a known type' : types.join(' or ')
    throw new PervasiveError('UNSUPPORTED', `Expected ${expected}, not ${JSON.stringify(header.type)}`)
  }
  checkShape(type, header)
  return header
}

function sizeLimit(type: MessageType): number {
  return type === 'TaskDone' ? LIMITS.receiptBytes : LIMITS.envelopeBytes
}

function checkSize(type: MessageType, { length }: Uint8Array): void {
  if (length > sizeLimit(type)) {
    throw new PervasiveError('TOO_LARGE', `The ${type} has ${length} bytes; the limit is ${sizeLimit(type)}`)
  }
}

/** Good until the next call. */
function signingInput(envelope: Uint8Array): Uint8Array {
  const length = TAG.length + envelope.length - PAYLOAD_OFFSET
  const input = length <= scratch.length ? scratch.subarray(0, length) : new Uint8Array(length)
  input.set(TAG)
  input.set(envelope.subarray(PAYLOAD_OFFSET), TAG.length)
  return input
}
