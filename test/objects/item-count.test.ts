import { expect, test } from 'vitest'
import { encode, encodeBlock } from '../../src/objects/block.js'
import { checkCborItems } from '../../src/objects/item-count.js'
import { LIMITS } from '../../src/objects/limits.js'

test('counts CBOR items, and not the bytes inside them', () => {
  // A map and its key, a list, and in that a tag and its bytes, bytes, text and two numbers.
  const nine = encode({ a: [encodeBlock(0).cid, new Uint8Array(70_000), 'é'.repeat(200), 2 ** 40, 0.5] })
  const withItems = (count) => Buffer.concat([nine, new Uint8Array(count - 9)])
  expect(() => checkCborItems(withItems(LIMITS.cborItems), 'It')).not.toThrow()
  expect(() => checkCborItems(withItems(LIMITS.cborItems + 1), 'It')).toThrow(/^It has more than/)
})
