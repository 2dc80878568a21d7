import { expect, test } from 'vitest'
import { addAmounts, midPrice, toPrice, withinPrice } from '../../src/objects/price.js'
import { codeOf } from '../support/errors.js'

test.for([
  [0, '0'],
  [-0, '0'],
  [10, '10'],
  [0.1 + 0.2, '0.3'],
  [1e-7, '0.0000001'],
  [Number.MAX_SAFE_INTEGER, '9007199254740991'],
  ['001.500', '1.5'],
  ['.5', '0.5']
])('%s is the amount %s', ([given, amount]) => expect(toPrice(given)).toEqual({ amount, unit: 'credit' }))

test.for([-1, NaN, Infinity, 1e21, 1e-19, '1,5', '1e3', '', '.', null, {}, { amount: 1, unit: 'a b' }])(
  '%j is not a price',
  async (given) => {
    expect(await codeOf(() => toPrice(given))).toBe('INVALID_ARGUMENT')
  }
)

test('units are never compared, but free is within any limit', () => {
  const limit = toPrice({ amount: 10, unit: 'USD' })
  expect([9, 10, 10.01].map((amount) => withinPrice(toPrice(amount, 'USD'), limit))).toEqual([
    true,
    true,
    false
  ])
  expect(withinPrice(toPrice(1), limit)).toBe(false)
  expect(withinPrice(toPrice(0), limit)).toBe(true)
})

test('sums are exact', () => {
  expect(addAmounts('0.1', '0.2')).toBe('0.3')
  expect(addAmounts('999999999999999999', '0.000000000000000001')).toBe(
    '999999999999999999.000000000000000001'
  )
  expect(midPrice(toPrice(1), toPrice(2)).amount).toBe('1.5')
})
