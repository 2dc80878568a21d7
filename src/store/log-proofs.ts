import type { CID } from 'multiformats/cid'
import { signCheckpoint } from '../evidence/checkpoint.js'
import { type Frontier, inclusionPath, leafHash, nodeHash } from '../evidence/merkle.js'
import type { InclusionProof } from '../objects/generated/types.js'
import type { Signer } from '../objects/signature.js'
import { damaged } from './database.js'
import { KEYS } from './keys.js'
import type { Store } from './store.js'
import { LOWEST_STORED_LEVEL } from './writer.js'

export function checkpointOf(store: Store, signer: Signer, head: Frontier = store.head): string {
  return signCheckpoint(signer, store.owner.epoch, head.size, head.root())
}

/** Undefined if the log does not hold the envelope. */
export function proveInclusion(store: Store, signer: Signer, entry: CID): InclusionProof | undefined {
  const { head } = store
  const index = store.position(entry)
  if (index === undefined || index >= head.size) return undefined
  const hashes = inclusionPath(index, head.size, (level, position) => subtree(store, level, position))
  return {
    schema: 'pl.schema/InclusionProof.v1',
    entry,
    index,
    hashes,
    checkpoint: checkpointOf(store, signer, head)
  }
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
