import { expect, it } from 'vitest'
import { OfferBook } from '../../src/exchange/provider/offer-book.js'
import { LIMITS } from '../../src/objects/limits.js'

it('forgets the Offers that have expired, of any requester, and keeps those that stand', () => {
  const { offerLifetime, quoteLifetime } = LIMITS
  const book = new OfferBook()
  const add = (audience, cid, time, lifetime) =>
    book.add({ offer: { audience, cid, time, expiry: time + lifetime } }, {})
  const held = () => ['long', 'short'].filter((cid) => book.get('gone', cid) !== undefined)
  add('gone', 'long', 0, offerLifetime)
  add('gone', 'short', 0, quoteLifetime)
  add('other', 'first', quoteLifetime, offerLifetime)
  expect(held()).toEqual(['long', 'short'])
  add('other', 'second', offerLifetime, offerLifetime)
  expect(held()).toEqual(['long'])
  add('other', 'third', offerLifetime + quoteLifetime, offerLifetime)
  expect(held()).toEqual([])
})
