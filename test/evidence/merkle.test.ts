import { expect, test } from 'vitest'
import {
  consistencyPath,
  inclusionPath,
  leafHash,
  provesConsistency,
  provesInclusion,
  rootOf
} from '../../src/evidence/merkle.js'
import { fromBase64, publicVectors } from '../support/vectors.js'
import { treeHash } from '../vectors/forge.mjs'

function runPublished(name, context, check) {
  const vectors = publicVectors(name, context)
    .split('\n')
    .map((line) => JSON.parse(line))
  const wrong = vectors.filter(
    (vector) => check(vector, (vector.proof ?? []).map(fromBase64)) === vector.wantErr
  )
  expect(wrong).toEqual([])
  expect(new Set(vectors.map(({ wantErr }) => wantErr))).toEqual(new Set([true, false]))
}

test('the published inclusion proofs', (context) => {
  runPublished('merkle-inclusion.jsonl', context, ({ leafIdx, treeSize, leafHash, root }, path) =>
    provesInclusion(
      { index: leafIdx, size: treeSize, leafHash: fromBase64(leafHash), root: fromBase64(root) },
      path
    )
  )
})

test('the published consistency proofs', (context) => {
  runPublished('merkle-consistency.jsonl', context, ({ size1, size2, root1, root2 }, path) =>
    provesConsistency(
      { size: size1, root: fromBase64(root1) },
      { size: size2, root: fromBase64(root2) },
      path
    )
  )
})

test('every root and proof of the trees up to 33 leaves', () => {
  const leaves = Array.from({ length: 33 }, (_, index) => Uint8Array.of(index))
  const subtrees = (level, index) => rootOf(leaves.slice(index * 2 ** level, (index + 1) * 2 ** level))
  const tree = (size) => ({ size, root: rootOf(leaves.slice(0, size)) })
  for (let size = 0; size <= leaves.length; size++) {
    expect(Buffer.from(tree(size).root)).toEqual(treeHash(leaves.slice(0, size)))
    for (let index = 0; index < size; index++) {
      const claim = { ...tree(size), index, leafHash: leafHash(leaves[index]) }
      expect(provesInclusion(claim, inclusionPath(index, size, subtrees))).toBe(true)
      expect(provesConsistency(tree(index + 1), tree(size), consistencyPath(index + 1, size, subtrees))).toBe(
        true
      )
    }
  }
})
