import { equals } from 'multiformats/bytes'
import { type Checkpoint, openCheckpoint, toBase64 } from '../../evidence/checkpoint.js'
import { cosign } from '../../evidence/cosignature.js'
import { provesConsistency } from '../../evidence/merkle.js'
import { invalidEvidence, PervasiveError } from '../../objects/errors.js'
import type { CosignReply, CosignRequest, ForkProof } from '../../objects/generated/types.js'
import { WITNESS_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import type { Notary } from '../../objects/notary.js'
import { shaped } from '../../objects/shape.js'
import type { Change, NamedValue } from '../../store/change.js'
import type { Store } from '../../store/store.js'
import { noteRecord, witnessedNote } from '../../store/witnessed.js'

export const COSIGN_METHOD = 'log.cosign'

/** Strangers have a quota of their own, so that they cannot crowd out anyone else. */
export type Standing = 'known' | 'stranger'

/**
 * This node as the witness of others. It never forgets a log, since it could then be made to co-sign a second
 * history of it: once full, it takes no new ones.
 */
export class Cosigner {
  constructor(private readonly context: { notary: Notary; store: Store; logger: Logger }) {}

  async answer(body: unknown, peer: string, standing: Standing): Promise<CosignReply> {
    const { notary, store } = this.context
    const request = shaped('CosignRequest', body)
    const next = openCheckpoint(request.checkpoint, notary.verify)
    if (next.did !== peer)
      throw new PervasiveError('WRONG_PARTY', `Only ${next.did} can have its log co-signed`)

    const name = `seen/${next.origin}` as const
    const kept = noteRecord(name, request.checkpoint)
    let unmatched: string | undefined
    // Two requests at once must not both be held against the same earlier checkpoint.
    await store.amend(async () => {
      const latest = witnessedNote(store, name)
      if (latest === undefined) return { records: [kept, await this.#enrol(next, standing)] }
      const outcome = this.#compare(latest, next, request)
      if (outcome === 'extends') return { records: [kept] }
      unmatched = latest
      return outcome
    })
    if (unmatched !== undefined) return { latest: unmatched }
    return { cosignature: cosign(notary.signer, request.checkpoint, notary.now()) }
  }

  /** Gives the record that counts the new log. */
  async #enrol({ did }: Checkpoint, standing: Standing): Promise<NamedValue> {
    const { store } = this.context
    const name = `count/${standing}`
    const all = Number(Buffer.from(store.record('witness', name) ?? []).toString())
    let own = 0
    for await (const _ of store.records('witness', `seen/${did}`)) own++
    const most = standing === 'known' ? WITNESS_LIMITS.knownLogs : WITNESS_LIMITS.strangersLogs
    if (own >= WITNESS_LIMITS.logsPerDid || all >= most)
      throw new PervasiveError('NOT_ALLOWED', 'This witness follows as many logs as it can. Ask another.')
    return { table: 'witness', name, value: Buffer.from(String(all + 1)) }
  }

  /** Unless `next` extends the latest, gives what to keep of it: the proof of a fork, or nothing. */
  #compare(latest: string, next: Checkpoint, request: CosignRequest): 'extends' | Change {
    const { notary, store, logger } = this.context
    const { size, root, origin } = openCheckpoint(latest, notary.verify)
    if (size === 0) return 'extends'
    const sameSize = next.size === size
    if (!sameSize && (next.size < size || request.old !== size)) return {}
    const [prefix, hashes] = sameSize ? [next.root, []] : [request.prefix, request.hashes]
    if (prefix.length !== root.length || !provesConsistency({ size, root: prefix }, next, hashes))
      throw invalidEvidence(`The proof does not lead from ${size} entries to the checkpoint`)
    if (equals(prefix, root)) return 'extends'

    if (store.record('witness', `fork/${origin}`) !== undefined) return {}
    logger.warn({ origin, size }, 'A log that this node witnesses has forked')
    const proof: ForkProof = {
      schema: 'pl.schema/ForkProof.v1',
      first: latest,
      second: request.checkpoint,
      prefix: toBase64(prefix),
      hashes: hashes.map(toBase64)
    }
    return {
      records: [{ table: 'witness', name: `fork/${origin}`, value: Buffer.from(JSON.stringify(proof)) }]
    }
  }
}
