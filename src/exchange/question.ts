import type { CID } from 'multiformats/cid'
import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { PayloadBlock } from '../objects/payload.js'
import { filesIn } from './file-transfer.js'

/** What a handler has asked its requester. */
export interface Question {
  envelope: Envelope<'TaskProgress'>
  payload: PayloadBlock
}

/** A question from before a restart. */
export interface EarlierQuestion extends Question {
  reply?: { cid: CID; payload: PayloadBlock }
}

export function inlineOnly(payload: PayloadBlock): PayloadBlock {
  if (filesIn([payload]).length === 0) return payload
  throw new PervasiveError(
    'TOO_LARGE',
    `A question, reply or error text may have ${LIMITS.payloadBytes} bytes, and cannot be a file`
  )
}
