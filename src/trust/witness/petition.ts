import { equals } from 'multiformats/bytes'
import { openCheckpoint } from '../../evidence/checkpoint.js'
import { noteText, openWitnessed, signatureLines } from '../../evidence/cosignature.js'
import type { Peers } from '../../network/interfaces.js'
import { invalidEvidence, PervasiveError } from '../../objects/errors.js'
import type { CosignReply } from '../../objects/generated/types.js'
import { WITNESS_LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import { shaped } from '../../objects/shape.js'
import { proveConsistency } from '../../store/log-proofs.js'
import type { Store } from '../../store/store.js'
import { noteRecord, witnessedNote } from '../../store/witnessed.js'
import { COSIGN_METHOD } from './cosigner.js'

/** Has one witness co-sign `note`, a checkpoint of this node's, and stores the result. Gives the signature line. */
export async function petition(
  { notary, store, peers }: { notary: Notary; store: Store; peers: Peers },
  witness: string,
  note: string,
  signal: AbortSignal
): Promise<string> {
  const { origin, size } = openCheckpoint(note, notary.verify)
  const name = `by/${witness}` as const

  async function ask(old: number): Promise<CosignReply> {
    const request = { checkpoint: note, old, ...proveConsistency(store, old, size) }
    return shaped('CosignReply', await peers.request(witness, COSIGN_METHOD, request, { signal }))
  }

  /** The size of the witness's latest. One that this log does not extend is kept, for `log.verify` to find. */
  async function heed(latest: string): Promise<{ old: number; fits: boolean }> {
    const seen = openCheckpoint(latest, notary.verify)
    if (seen.origin !== origin) throw invalidEvidence('The witness answered about another log')
    const fits = seen.size <= size && equals(proveConsistency(store, seen.size, size).prefix, seen.root)
    // Only the part that has been verified: a witness must not be able to spoil the audit.
    const own = signatureLines(latest).filter((line) => line.startsWith(`— ${notary.did} `))
    if (!fits)
      await store.commit({ records: [noteRecord('disputed', `${noteText(latest)}\n${own.join('')}`)] })
    return { old: seen.size, fits }
  }

  const before = witnessedNote(store, name)
  const known = before === undefined ? undefined : openCheckpoint(before, notary.verify)
  let reply = await ask(known?.origin === origin ? Math.min(known.size, size) : 0)
  if (reply.latest !== undefined) {
    const { old, fits } = await heed(reply.latest)
    if (old <= size) reply = await ask(old)
    if (!fits) {
      const cause = 'Its folder has been rolled back or changed, or another node runs with a copy of it.'
      const message = `${witness} holds a checkpoint of ${old} entries that this node's log does not extend. ${cause}`
      throw new PervasiveError('CONFLICT', message)
    }
  }

  const line = reply.cosignature ?? ''
  const { witnesses } = openWitnessed(note + line, notary.verify)
  if (signatureLines(note + line).length !== 2 || witnesses[0]?.witness !== witness)
    throw invalidEvidence(`${witness} did not answer with its cosignature`)
  await store.amend(async () => ({
    records: [noteRecord(name, note + line), noteRecord('latest', merge(store, note, witness, line))]
  }))
  return line
}

function merge(store: Store, note: string, witness: string, line: string): string {
  const latest = witnessedNote(store, 'latest')
  if (latest === undefined || noteText(latest) !== noteText(note)) return note + line
  // A witness's first time bounds the entries' age best.
  const lines = signatureLines(latest)
  const isIn = lines.some((each) => each.startsWith(`— ${witness} `))
  return isIn || lines.length > WITNESS_LIMITS.witnesses ? latest : latest + line
}
