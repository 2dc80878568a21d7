import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import type { InclusionProof } from '../objects/generated/types.js'
import type { VerifySignature } from '../objects/signature.js'
import { openWitnessed } from './cosignature.js'
import { leafHash, provesInclusion } from './merkle.js'

/** Returns the checkpoint under which the envelope's own sender shows it in their log. */
export function checkInclusion(
  proof: InclusionProof,
  envelope: Envelope,
  verify: VerifySignature
): ReturnType<typeof openWitnessed> {
  const checkpoint = openWitnessed(proof.checkpoint, verify)
  const claim = { ...checkpoint, index: proof.index, leafHash: leafHash(envelope.cid.bytes) }
  if (
    checkpoint.did !== envelope.sender ||
    !proof.entry.equals(envelope.cid) ||
    !provesInclusion(claim, proof.hashes)
  ) {
    throw new PervasiveError(
      'INVALID_EVIDENCE',
      `The proof does not show ${envelope.cid} in the log of ${envelope.sender}`
    )
  }
  return checkpoint
}
