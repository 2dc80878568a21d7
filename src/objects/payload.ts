import type { CID } from 'multiformats/cid'
import { type Block, decodeCanonical, encodeBlock } from './block.js'
import { PervasiveError } from './errors.js'
import type { Payload, PayloadPart } from './generated/types.js'
import { checkCborItems } from './item-count.js'
import { LIMITS } from './limits.js'
import { random128 } from './random.js'
import { shaped } from './shape.js'

/** Room for the salt and the link, and for each part's media type. Unknown fields must fit in it too. */
const OVERHEAD = { payload: 128, part: 384 }
const MOST_BYTES = LIMITS.payloadBytes + OVERHEAD.payload + LIMITS.parts * OVERHEAD.part

/** A Payload with its bytes. Its CID is the salted commitment that envelopes hold. */
export type PayloadBlock = Block & Payload

export function sealPayload(content: Payload['content'], previous?: CID): PayloadBlock {
  const payload = { salt: random128(), content, previous }
  checkInlineSize(payload)
  const { cid, bytes } = encodeBlock(payload)
  return { salt: payload.salt, content, previous, cid, bytes }
}

/** The caller has checked, or itself computed, the block's CID. */
export function readPayload({ cid, bytes }: Block): PayloadBlock {
  checkCborItems(bytes, 'The payload')
  const payload = shaped('Payload', decodeCanonical(bytes, 'The payload', MOST_BYTES))
  if (payload.salt.length !== 16) throw new PervasiveError('MALFORMED', 'Payload.salt must be 16 bytes')
  if (bytes.length > checkInlineSize(payload) + OVERHEAD.payload + partsOf(payload).length * OVERHEAD.part) {
    throw new PervasiveError('TOO_LARGE', 'The payload has more bytes than its data accounts for')
  }
  return { salt: payload.salt, content: payload.content, previous: payload.previous, cid, bytes }
}

export function partsOf({ content }: Pick<Payload, 'content'>): PayloadPart[] {
  return Array.isArray(content) ? content : [content]
}

/** The bytes of data, whether inline or linked. */
export function sizeOf(payload: Pick<Payload, 'content'>): number {
  return partsOf(payload).reduce(
    (sum, part) => sum + (part.data?.length ?? ('size' in part ? part.size : 0)),
    0
  )
}

function checkInlineSize(payload: Payload): number {
  const size = partsOf(payload).reduce((sum, part) => sum + (part.data?.length ?? 0), 0)
  if (size > LIMITS.payloadBytes) {
    throw new PervasiveError(
      'TOO_LARGE',
      `The payload has ${size} bytes; the limit is ${LIMITS.payloadBytes}`
    )
  }
  return size
}
