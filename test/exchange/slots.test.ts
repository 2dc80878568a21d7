import { expect, test } from 'vitest'
import { OpenOffer } from '../../src/exchange/provider/offer-book.js'
import { Slots } from '../../src/exchange/provider/slots.js'
import { LIMITS } from '../../src/objects/limits.js'

test('a slot that comes free is kept for whoever was turned away, but not for ever', () => {
  let now = 0
  const slots = new Slots(2, () => now)
  const [release] = [slots.take('noisy'), slots.take('noisy')]
  expect(slots.take('quiet')).toBeUndefined()
  release()
  expect(slots.take('noisy')).toBeUndefined()
  const quiet = slots.take('quiet')
  expect(slots.take('gone')).toBeUndefined()
  quiet()
  expect(slots.take('noisy')).toBeUndefined()
  now += 2 * LIMITS.longestRetry
  expect(slots.take('noisy')).toBeTypeOf('function')
})

test('two who were turned away do not block each other', () => {
  const slots = new Slots(1, () => 0)
  const release = slots.take('first')
  expect([slots.take('second'), slots.take('third')]).toEqual([undefined, undefined])
  release()
  expect(slots.take('third')).toBeTypeOf('function')
})

test('an ordinal is never free twice, however far out of order they come', () => {
  const offer = new OpenOffer()
  const odd = Array.from({ length: 2 * LIMITS.ordinalLag }, (_, index) => 2 * index + 1)
  expect(odd.every((ordinal) => offer.use(ordinal))).toBe(true)
  expect(odd.some((ordinal) => offer.use(ordinal))).toBe(false)
  expect([offer.use(0), offer.use(odd.at(-1) - 1)]).toEqual([false, true])
})
