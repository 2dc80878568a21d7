import type { CID } from 'multiformats/cid'
import type { Claims } from '../evidence/claims.js'
import { invalidArgument } from '../objects/arguments.js'
import { openEnvelope } from '../objects/envelope.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import type { VerifySignature } from '../objects/signature.js'
import type { Store } from '../store/store.js'
import type { Attest } from './statement.js'

export function isRating(claims: Claims): boolean {
  return Object.hasOwn(claims, 'rating') || Object.hasOwn(claims, 'dispute')
}

/** From 0 to 1, and 0 for a dispute with no rating. Undefined if the claims are not of that form. */
export function ratingIn({ rating = 0, dispute = true }: Claims): number | undefined {
  const disputeIsSound = dispute === true || typeof dispute === 'string'
  return disputeIsSound && typeof rating === 'number' && rating >= 0 && rating <= 1 ? rating : undefined
}

/** What shows any node that this one was a party to a receipt. These envelopes hold only salted commitments to the data. */
export function proofOf(
  store: Store,
  object: CID | undefined
): Pick<Attest['body'], 'agent' | 'receipt' | 'task'> {
  if (object === undefined)
    throw invalidArgument("A rating or a dispute is about a receipt. Give the receipt's CID.")
  const receipt = store.findEnvelope(object, ['TaskDone'])
  if (receipt === undefined)
    throw new PervasiveError(
      'NOT_FOUND',
      `This node has no receipt ${object}. Only a party to it can rate or dispute it.`
    )
  const names = [store.owner.did, ...store.owner.former]
  const requested = names.includes(receipt.audience)
  if (requested === names.includes(receipt.sender)) {
    throw new PervasiveError(
      'NOT_ALLOWED',
      `Receipt ${object} is not of a task between this node and another`
    )
  }
  const task = requested ? undefined : store.envelope(receipt.links.task, ['TaskStart']).bytes
  const size = receipt.bytes.length + (task?.length ?? 0)
  if (size > TRUST_LIMITS.proofBytes) {
    const message = `A rating carries its receipt, which has ${size} bytes; the limit is ${TRUST_LIMITS.proofBytes}`
    throw new PervasiveError('TOO_LARGE', message)
  }
  return { agent: requested ? receipt.sender : receipt.audience, receipt: receipt.bytes, task }
}

/**
 * The party that a rating must come from, given the one that it is about. The rated party's own signature
 * must show that the task took place: a provider can name anyone in a receipt.
 */
export function raterOf(
  { overlay, body }: Attest,
  verify: VerifySignature
): { rater: string } | { fault: string } {
  if (ratingIn(body.claims) === undefined)
    return { fault: 'a rating is from 0 to 1, and a dispute is text or true' }
  if (body.receipt === undefined) return { fault: 'it does not carry the receipt that it rates' }
  try {
    const receipt = openEnvelope(body.receipt, ['TaskDone'], verify)
    if (!receipt.cid.equals(body.object) || receipt.overlay !== overlay)
      return { fault: 'it carries another receipt than the one that it rates' }
    if (receipt.sender === receipt.audience) return { fault: 'its receipt has only one party' }
    if (body.agent === receipt.sender) return { rater: receipt.audience }
    const task = body.task && openEnvelope(body.task, ['TaskStart'], verify)
    const agreed = task?.cid.equals(receipt.links.task) === true && task.audience === receipt.sender
    if (agreed && body.agent === task.sender) return { rater: receipt.sender }
    return { fault: 'nothing shows that the agent which it rates took part in the task' }
  } catch (error) {
    return { fault: `its receipt does not verify: ${messageOf(error)}` }
  }
}
