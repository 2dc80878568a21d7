import { checkInclusion } from '../../evidence/inclusion.js'
import { invalidArgument } from '../../objects/arguments.js'
import { encode, parseCid } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import { shaped } from '../../objects/shape.js'
import type { Inclusion } from '../../store/views.js'
import { type Context, METHODS } from '../context.js'

/** Asks a receipt's provider where it stands in their log, and keeps the proof for later exports. */
export async function fetchProof(
  { notary, store, peers }: Pick<Context, 'notary' | 'store' | 'peers'>,
  id: string,
  signal: AbortSignal
): Promise<Inclusion> {
  const cid = parseCid(String(id))
  if (cid === undefined) throw invalidArgument(`${JSON.stringify(id)} is not the CID of a receipt`)
  const receipt = store.findEnvelope(cid, ['TaskDone'])
  const dossier = receipt && store.dossier(receipt.links.task)
  if (receipt === undefined || dossier === undefined)
    throw new PervasiveError('NOT_FOUND', `This node's log has no receipt ${id}`)
  peers.learn(receipt.sender, dossier.advert.body.addresses)
  const reply = shaped(
    'InclusionProof',
    await peers.request(receipt.sender, METHODS.proof, { receipt: cid }, { signal })
  )
  const { size } = checkInclusion(reply, receipt, notary.verify)
  const { schema, entry, index, hashes, checkpoint } = reply
  const value = encode({ schema, entry, index, hashes, checkpoint })
  await store.commit({ records: [{ table: 'proof', name: cid.toString(), value }] })
  return { index, size, checkpoint }
}
