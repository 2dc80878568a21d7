import { base64pad } from 'multiformats/bases/base64'
import { equals } from 'multiformats/bytes'
import { invalidEvidence } from '../objects/errors.js'
import type { ForkProof } from '../objects/generated/types.js'
import { shaped } from '../objects/shape.js'
import { portableVerify, type VerifySignature } from '../objects/signature.js'
import { openCheckpoint } from './checkpoint.js'
import { provesConsistency } from './merkle.js'

/** One key has signed two histories of one log. */
export interface Fork {
  did: string
  origin: string
  /** The two differ within this many entries. */
  size: number
  /** Plain JSON, for anyone to check. */
  proof: ForkProof
}

/** Needs no node, network or clock. Throws a `PervasiveError` unless the two checkpoints cannot both be true. */
export function checkFork(proof: unknown): Fork {
  return openFork(proof, portableVerify)
}

export function openFork(value: unknown, verify: VerifySignature): Fork {
  const proof = shaped('ForkProof', value, 'INVALID_EVIDENCE')
  const first = openCheckpoint(proof.first, verify)
  const second = openCheckpoint(proof.second, verify)
  if (first.origin !== second.origin) throw invalidEvidence('The checkpoints are of two different logs')

  const prefix = { size: first.size, root: base64pad.baseDecode(proof.prefix) }
  const path = proof.hashes.map((hash) => base64pad.baseDecode(hash))
  const isPrefix =
    first.size === second.size ? equals(prefix.root, second.root) : provesConsistency(prefix, second, path)
  if (!isPrefix)
    throw invalidEvidence(`The proof does not show the first ${first.size} entries of the second log`)
  if (equals(prefix.root, first.root)) throw invalidEvidence('The second checkpoint extends the first')
  return { did: first.did, origin: first.origin, size: first.size, proof }
}
