import { expect, test } from 'vitest'
import { isTooDense, JsonRoom } from '../../src/objects/json-room.js'
import { LIMITS } from '../../src/objects/limits.js'
import { withLimits } from '../support/limits.js'

const listOf = (count, item) => `[${Array.from({ length: count }, (_, index) => item(index))}]`

test.each([
  [
    false,
    'records',
    (id) => JSON.stringify({ id, name: `item ${id}`, price: id + 0.5, tags: ['new'], sold: true })
  ],
  [false, 'digits', () => '0'],
  [false, 'coordinates', (index) => `[13.${index}12,52.${index}34]`],
  [false, 'signs inside strings', () => JSON.stringify('{[,:"\\'.repeat(2))],
  [true, 'empty maps', () => '{}'],
  [true, 'numbered keys', () => '{"34":"a string of some length, beside it"}'],
  [true, 'numbered keys in escapes', () => '{"\\u0033\\u0034":"a string of some length"}'],
  [true, 'keys that are all different', (index) => `{"k${index}":"some more text"}`],
  [false, 'keys that are all the same', () => '{"k1234":"some more text"}']
])('too dense is %s of %s', (expected, _, item) => {
  withLimits(LIMITS, { jsonMemory: 1000 })
  expect(isTooDense(listOf(5000, item))).toBe(expected)
})

test('a million empty maps fit, and any JSON of 1 MiB', () => {
  expect(isTooDense(listOf(1_000_000, () => '{}'))).toBe(false)
  expect(isTooDense('['.repeat(2 ** 20))).toBe(false)
  expect(isTooDense('['.repeat(2 ** 21))).toBe(true)
})

test('nesting far past the limit is not followed to its end', () => {
  const nested = (depth) => `${'['.repeat(depth)}"${'a'.repeat(2 ** 21)}"${']'.repeat(depth)}`
  expect([isTooDense(nested(4096)), isTooDense(nested(4097))]).toEqual([false, true])
})

test('texts that share a room count together, and share their keys', () => {
  withLimits(LIMITS, { jsonMemory: 100_000 })
  const fitting = (text) => {
    const room = new JsonRoom()
    return Array.from({ length: 2000 }).filter(() => room.admits(text)).length
  }
  expect(fitting('[[],[]]')).toBe(100_000 / 200)
  expect(fitting('{"first":1234567,"second":7654321}')).toBe(2000)
})
