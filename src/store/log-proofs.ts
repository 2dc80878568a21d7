import type { CID } from 'multiformats/cid'
import { signCheckpoint } from '../evidence/checkpoint.js'
import { consistencyPath, Frontier, inclusionPath, leafHash, nodeHash } from '../evidence/merkle.js'
import type { InclusionProof } from '../objects/generated/types.js'
import type { Signer } from '../objects/signature.js'
import { damaged } from './database.js'
import { LOWEST_STORED_LEVEL } from './draft.js'
import { KEYS } from './keys.js'
import type { Store } from './store.js'
import { witnessedNote } from './witnessed.js'

/** With this node's signature alone. */
export function signHead(store: Store, signer: Signer, head: Frontier = store.head): string {
  return signCheckpoint(signer, store.owner.epoch, head.size, head.root())
}

/** With its cosignatures, if the log has not grown since it was witnessed. */
export function checkpointOf(store: Store, signer: Signer, head: Frontier = store.head): string {
  const witnessed = latestWitnessed(store)
  return witnessed?.size === head.size ? witnessed.checkpoint : signHead(store, signer, head)
}

/** Under a witnessed checkpoint where one covers it. Undefined if the log does not hold the envelope. */
export function proveInclusion(store: Store, signer: Signer, entry: CID): InclusionProof | undefined {
  const { head } = store
  const index = store.position(entry)
  if (index === undefined || index >= head.size) return undefined
  const witnessed = latestWitnessed(store)
  const { size, checkpoint } =
    witnessed !== undefined && index < witnessed.size
      ? witnessed
      : { size: head.size, checkpoint: signHead(store, signer, head) }
  const hashes = inclusionPath(index, size, (level, position) => subtree(store, level, position))
  return { schema: 'pl.schema/InclusionProof.v1', entry, index, hashes, checkpoint }
}

/** The root of the first `old` entries, and the proof that the first `size` extend them. */
export function proveConsistency(
  store: Store,
  old: number,
  size: number
): { prefix: Uint8Array; hashes: Uint8Array[] } {
  const edge: Uint8Array[] = []
  for (let level = 0, count = old; count > 0; level++, count = Math.floor(count / 2)) {
    if (count % 2 === 1) edge.unshift(subtree(store, level, count - 1))
  }
  const hashes = old === 0 ? [] : consistencyPath(old, size, (level, index) => subtree(store, level, index))
  return { prefix: new Frontier(old, edge).root(), hashes }
}

/** Not one from before a rotation or a restore. */
function latestWitnessed(store: Store): { checkpoint: string; size: number } | undefined {
  const checkpoint = witnessedNote(store, 'latest') ?? ''
  const [origin, size] = checkpoint.split('\n')
  return origin === `${store.owner.did}/${store.owner.epoch}` ? { checkpoint, size: Number(size) } : undefined
}

function subtree(store: Store, level: number, index: number): Uint8Array {
  if (level === 0) return leafHash(store.entry(index).cid.bytes)
  if (level < LOWEST_STORED_LEVEL) {
    return nodeHash(subtree(store, level - 1, 2 * index), subtree(store, level - 1, 2 * index + 1))
  }
  const hash = store.read(KEYS.subtree(level, index))
  if (hash === undefined) throw damaged(`the tree's node ${index} at level ${level} is missing`)
  return hash
}
