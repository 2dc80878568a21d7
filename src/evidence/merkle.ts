import { equals } from 'multiformats/bytes'
import { MERKLE_LEAF_TAG, MERKLE_NODE_TAG } from '../objects/domain-tags.js'
import { sha256 } from '../objects/sha256.js'

// The Merkle tree of RFC 6962, section 2.1. Sizes can pass 2^32, so there are no bit operators here.

const HASH_BYTES = 32

/** The hash of the perfect subtree of 2^level leaves that is `index`-th at its level. */
export type Subtrees = (level: number, index: number) => Uint8Array

/** The leaves from `start` up to, and without, `end`. */
type Range = readonly [start: number, end: number]

/** Used again for every hash: making an array costs more than hashing it. */
const scratch = new Uint8Array(1 + 2 * HASH_BYTES)

function tagged(tag: number, length: number): Uint8Array {
  const input = length < scratch.length ? scratch.subarray(0, 1 + length) : new Uint8Array(1 + length)
  input[0] = tag
  return input
}

export function leafHash(leaf: Uint8Array): Uint8Array {
  const input = tagged(MERKLE_LEAF_TAG, leaf.length)
  input.set(leaf, 1)
  return sha256(input)
}

export function nodeHash(left: Uint8Array, right: Uint8Array): Uint8Array {
  const input = tagged(MERKLE_NODE_TAG, left.length + right.length)
  input.set(left, 1)
  input.set(right, 1 + left.length)
  return sha256(input)
}

/** A tree's right edge: all that is needed to append to it and to give its root. */
export class Frontier {
  #size: number
  readonly #hashes: Uint8Array[]

  /** `hashes` are the roots of the largest perfect subtrees, from left to right. */
  constructor(size = 0, hashes: readonly Uint8Array[] = []) {
    this.#size = size
    this.#hashes = [...hashes]
  }

  get size(): number {
    return this.#size
  }

  get hashes(): readonly Uint8Array[] {
    return this.#hashes
  }

  /** `completed` hears of each inner node that this leaf makes final. */
  append(leaf: Uint8Array, completed?: (level: number, index: number, hash: Uint8Array) => void): void {
    let hash = leafHash(leaf)
    for (let index = this.#size++, level = 1; index % 2 === 1; level++) {
      const left = this.#hashes.pop()
      if (left === undefined) throw new Error('The frontier has fewer hashes than its size needs')
      hash = nodeHash(left, hash)
      index = (index - 1) / 2
      completed?.(level, index, hash)
    }
    this.#hashes.push(hash)
  }

  root(): Uint8Array {
    if (this.#size === 0) return sha256(new Uint8Array())
    return this.#hashes.reduceRight((right, left) => nodeHash(left, right))
  }
}

export function rootOf(leaves: Iterable<Uint8Array>): Uint8Array {
  const frontier = new Frontier()
  for (const leaf of leaves) frontier.append(leaf)
  return frontier.root()
}

/** The audit path of section 2.1.1. */
export function inclusionPath(index: number, size: number, subtrees: Subtrees): Uint8Array[] {
  return descend(index, size).siblings.map((range) => rangeHash(range, subtrees))
}

export function provesInclusion(
  claim: { index: number; size: number; leafHash: Uint8Array; root: Uint8Array },
  path: readonly Uint8Array[]
): boolean {
  const { index, size } = claim
  if (!(index >= 0 && index < size) || !areHashes([claim.leafHash, ...path])) return false
  const { siblings } = descend(index, size)
  if (siblings.length !== path.length) return false
  const onTheLeft = siblings.map(([start]) => start < index)
  const root = path.reduce(
    (hash, sibling, step) => (onTheLeft[step] ? nodeHash(sibling, hash) : nodeHash(hash, sibling)),
    claim.leafHash
  )
  return equals(root, claim.root)
}

/** The consistency proof of section 2.1.2, for 0 < oldSize <= size. */
export function consistencyPath(oldSize: number, size: number, subtrees: Subtrees): Uint8Array[] {
  const { reached, siblings } = descend(oldSize - 1, size, oldSize)
  return [...(reached[0] === 0 ? [] : [reached]), ...siblings].map((range) => rangeHash(range, subtrees))
}

export function provesConsistency(
  old: { size: number; root: Uint8Array },
  current: { size: number; root: Uint8Array },
  path: readonly Uint8Array[]
): boolean {
  if (!(old.size > 0 && old.size <= current.size) || !areHashes(path)) return false
  const { reached, siblings } = descend(old.size - 1, current.size, old.size)
  // A proof leaves out the subtree that it starts from where that is the whole old tree.
  const [seed, ...rest] = reached[0] === 0 ? [old.root, ...path] : path
  if (seed === undefined || rest.length !== siblings.length) return false
  const inOldTree = siblings.map(([start]) => start < old.size)
  let [oldRoot, root] = [seed, seed]
  for (const [step, sibling] of rest.entries()) {
    if (inOldTree[step]) oldRoot = nodeHash(sibling, oldRoot)
    root = inOldTree[step] ? nodeHash(sibling, root) : nodeHash(root, sibling)
  }
  return equals(oldRoot, old.root) && equals(root, current.root)
}

/** Walks from the root towards a leaf, stopping early at a subtree that ends at `stopAt`. Siblings are bottom-up. */
function descend(leaf: number, size: number, stopAt?: number): { reached: Range; siblings: Range[] } {
  const siblings: Range[] = []
  let [start, end] = [0, size]
  while (end - start > 1 && end !== stopAt) {
    const middle = start + 2 ** levelBelow(end - start)
    siblings.unshift(leaf < middle ? [middle, end] : [start, middle])
    if (leaf < middle) end = middle
    else start = middle
  }
  return { reached: [start, end], siblings }
}

function rangeHash([start, end]: Range, subtrees: Subtrees): Uint8Array {
  const level = levelBelow(end - start + 1)
  const left = subtrees(level, start / 2 ** level)
  const middle = start + 2 ** level
  return middle === end ? left : nodeHash(left, rangeHash([middle, end], subtrees))
}

/** The exponent of the largest power of two below `count`, which is at least 2. */
function levelBelow(count: number): number {
  return (count - 1).toString(2).length - 1
}

function areHashes(hashes: readonly Uint8Array[]): boolean {
  return hashes.every((hash) => hash.length === HASH_BYTES)
}
