import { withLinked } from '../../evidence/links.js'
import { MESSAGE_TYPES } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { EvidenceReply, InclusionProof } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { shaped } from '../../objects/shape.js'
import { proveInclusion } from '../../store/log-proofs.js'
import type { Collection } from '../collection.js'
import { type Context, METHODS } from '../context.js'
import { tooMuchEvidence } from '../evidence-room.js'

/** Gives a task's requester, and nobody else, what backs its receipt: the delegated work and the place in the log. */
export function serveEvidence({
  notary,
  store,
  peers,
  collection
}: Pick<Context, 'notary' | 'store' | 'peers'> & { collection: Collection }): void {
  const rate = { perSecond: LIMITS.intentsPerSecond, burst: LIMITS.intentsPerSecond }

  function delegated(body: unknown, peer: string): EvidenceReply {
    const { task, from } = shaped('EvidenceRequest', body)
    const receipt = store.dossier(task)?.ending
    if (receipt?.type !== 'TaskDone' || receipt.sender !== notary.did || receipt.audience !== peer)
      throw notYours()
    collection.touch()
    let room: number = LIMITS.delegatedEvidenceBytes
    const all = withLinked(receipt.links.children ?? [], (cid) => {
      const envelope = store.envelope(cid, MESSAGE_TYPES)
      if ((room -= envelope.bytes.length) < 0) throw tooMuchEvidence()
      return envelope
    })
    const envelopes: Uint8Array[] = []
    let size = 0
    for (const { bytes } of all.slice(from, from + LIMITS.evidencePage.envelopes)) {
      if ((size += bytes.length) > LIMITS.evidencePage.bytes) break
      envelopes.push(bytes)
    }
    return { envelopes, more: from + envelopes.length < all.length }
  }

  function proof(body: unknown, peer: string): InclusionProof {
    const receipt = store.findEnvelope(shaped('ProofRequest', body).receipt, ['TaskDone'])
    const entitled = receipt?.sender === notary.did && (receipt.audience === peer || peer === notary.did)
    const inclusion = entitled ? proveInclusion(store, notary.signer, receipt.cid) : undefined
    if (inclusion === undefined) throw notYours()
    return inclusion
  }

  peers.handle(METHODS.evidence, (body, { peer }) => delegated(body, peer), { rate })
  peers.handle(METHODS.proof, (body, { peer }) => proof(body, peer), { rate })
}

function notYours(): PervasiveError {
  return new PervasiveError('NOT_FOUND', 'The provider has no such receipt of yours')
}
