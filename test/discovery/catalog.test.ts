import { expect, test } from 'vitest'
import { Catalog } from '../../src/discovery/catalog.js'
import { Changes } from '../../src/discovery/changes.js'
import { notaryOf, range, signed } from './fixture.js'

const CAPACITY = { heardPlaces: 10, heardPlacesPerPeer: 6, askedPlaces: 4, placesPerProvider: 3 }

function setUp() {
  const clock = { now: Date.now() }
  const changes = new Changes()
  const catalog = new Catalog(notaryOf().did, () => clock.now, changes, CAPACITY)
  const put = (listing, peer = 'peer', asked = false) => {
    const result = catalog.put(listing, { peer, asked })
    return typeof result === 'string' ? result : 'kept'
  }
  const flood = (name, count, ...origin) => range(count, () => put(signed(notaryOf(), name), ...origin))
  const names = () => [...catalog.index.read(['all'])].map(({ listing }) => listing.contract.name)
  return { clock, changes, catalog, put, flood, names }
}

test('a withdrawal outranks older adverts for as long as they could be replayed', () => {
  const { clock, catalog, put, names } = setUp()
  const provider = notaryOf({ now: () => clock.now })
  const advert = signed(provider, 'a')
  expect(put(advert)).toBe('kept')
  expect(
    put(signed(provider, 'a', { body: { sequence: 2, withdrawn: true }, header: { lifetime: 1 } }))
  ).toBe('kept')
  clock.now += 600_000
  catalog.dropExpired()
  expect([put(advert), names()]).toEqual(['outranked', []])
  clock.now += 61_000
  catalog.dropExpired()
  expect([...catalog.entries()]).toEqual([])
  expect(() => provider.checkFresh(advert.advert)).toThrow(/expired/)
})

test('the revision moves with terms and expiry, not with a refresh', () => {
  const { clock, changes, catalog, put } = setUp()
  const provider = notaryOf({ now: () => clock.now })
  const moves = (change) => {
    const { revision } = changes
    change()
    return changes.revision > revision
  }
  const again = (sequence, terms) => moves(() => put(signed(provider, 'a', { ...terms, body: { sequence } })))
  expect([again(1), again(2), again(3, { price: 1 }), again(4, { price: 1, tags: ['x'] })]).toEqual([
    true,
    false,
    true,
    true
  ])
  expect([catalog.index.count(['tag/x']), catalog.size, catalog.since(0, 9).entries.length]).toEqual([
    1, 1, 1
  ])
  clock.now += 600_000
  expect([moves(() => catalog.dropExpired()), catalog.size]).toEqual([true, 0])
})

test('adverts with one sequence number settle the same way in any order', () => {
  const provider = notaryOf()
  const adverts = range(4, (price) => signed(provider, 'a', { price }))
  const [one, other] = [adverts, adverts.toReversed()].map((order) => {
    const { catalog, put } = setUp()
    order.forEach((advert) => put(advert))
    return [...catalog.entries()].map(({ listing }) => listing.advert.body.price)
  })
  expect(one).toHaveLength(1)
  expect(one).toEqual(other)
})

test('a provider has a quota, in which long adverts count for more, and can always withdraw', () => {
  const { put, names } = setUp()
  const provider = notaryOf()
  expect(put(signed(provider, 'long', { description: 'x'.repeat(2500) }))).toBe('kept')
  expect(['a', 'b'].map((name) => put(signed(provider, name)))).toEqual(['kept', 'no room'])
  expect(put(signed(provider, 'a', { body: { sequence: 2, withdrawn: true } }))).toBe('kept')
  expect(names()).toEqual(['long'])
})

test('a peer that mints keys evicts nothing and leaves room for others', () => {
  const { catalog, flood, names } = setUp()
  flood('honest', 2, 'shared')
  expect(catalog.crowded).toBe(false)
  flood('noise', 50, 'noisy')
  expect(flood('honest', 1, 'quiet')).toEqual(['kept'])
  // The same noise, passed on by the peer that brought the honest adverts.
  flood('noise', 50, 'shared')
  expect(names()).toEqual([...Array(3).fill('honest'), ...Array(7).fill('noise')])
  expect(catalog.crowded).toBe(true)
})

test('a full catalog still takes what was asked for, and shares that room evenly', () => {
  const { flood, names } = setUp()
  flood('heard', 5, 'one')
  flood('heard', 5, 'other')
  flood('noise', 50, 'noisy', true)
  expect(flood('wanted', 2, 'honest', true)).toEqual(['kept', 'kept'])
  flood('noise', 50, 'noisy', true)
  expect(names()).toEqual([...Array(10).fill('heard'), 'noise', 'noise', 'wanted', 'wanted'])
})
