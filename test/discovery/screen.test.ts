import { expect, test, vi } from 'vitest'
import { codeOf } from '../support/errors.js'
import { NEVER, range, startNode } from './fixture.js'

const isEven = ({ contract }) => Number(contract.name.slice(-2)) % 2 === 0

test.each([
  ['at once', (answer) => answer],
  ['later', async (answer) => answer]
])('a screen that answers %s applies to every kind of query, and pages stay whole', async (_, give) => {
  let open = false
  const screen = (listing, { minTrust }) =>
    give(open || (isEven(listing) && minTrust === undefined) ? undefined : 'is odd')
  const node = await startNode({ screen })
  const names = range(20, (index) => `tool.n${10 + index}`)
  await Promise.all(names.map((name) => node.provide(name)))
  const even = names.filter((_name, index) => index % 2 === 0)

  const pages = [await node.discover('tool.*', { limit: 5 })]
  pages.push(await node.discover('tool.*', { limit: 5, cursor: pages[0].next }))
  expect(pages.flatMap(({ matches }) => matches.map(({ name }) => name))).toEqual(even)
  expect([pages[1].next, pages[1].complete]).toEqual([undefined, true])
  expect([await node.held('tool.*'), (await node.browse()).cids.length]).toEqual([even, 10])
  expect((await node.search(node.compile('tool.*'), NEVER)).listings).toHaveLength(10)
  const none = await node.discover({ name: 'tool.n10', minTrust: 0.9 })
  expect([none.matches, none.nearMisses[0]]).toMatchObject([[], { name: 'tool.n10', reason: 'is odd' }])

  const events = []
  void (async () => {
    for await (const { event } of node.watch('tool.n11')) events.push(event)
  })()
  for (const expected of [['arrived'], ['arrived', 'departed']]) {
    const { revision } = node
    open = !open
    node.rescreen()
    expect(node.revision).toBeGreaterThan(revision)
    await expect.poll(() => events).toEqual(expected)
  }
})

test('a screen that fails or hangs lets nothing through', async () => {
  const screen = ({ contract }) => {
    if (contract.name === 'broken') throw new Error('no policy')
    return new Promise(() => {})
  }
  const node = await startNode({ screen })
  await Promise.all([node.provide('broken'), node.provide('hung')])
  expect((await node.discover('broken')).nearMisses[0].reason).toBe('could not be checked: no policy')
  expect(await node.discover('hung', { timeout: 50 })).toMatchObject({ matches: [], complete: false })
})

test('requirements are checked, are in the key and stay off the wire, and a price that is screened out is not shown', async () => {
  const cheap = await startNode()
  const node = await startNode({
    via: cheap,
    screen: ({ provider }) => (provider === cheap.did ? 'is cheap' : undefined)
  })
  await Promise.all([cheap.provide('tool', { price: 1 }), node.provide('tool', { price: 2 })])
  await expect.poll(() => node.size).toBe(1)
  expect((await node.browse('tool')).listing).toContain('2 credit')

  const requirements = { attested: { region: 'atlantis' }, minTrust: 0.6, policies: ['a', 'secret-policy'] }
  const search = node.compile({ name: 'tool', ...requirements, policies: ['secret-policy', 'a', 'a'] })
  expect([search.requirements, search.query]).toEqual([requirements, { name: 'tool' }])
  const keys = [
    {},
    { attested: {}, policies: [] },
    ...Object.entries(requirements).map(([name, value]) => ({ [name]: value }))
  ]
  expect(new Set(keys.map((each) => node.compile(each).key)).size).toBe(4)
  const request = vi.spyOn(node.peers, 'request')
  await node.search(search, NEVER)
  const [, , { message }] = request.mock.calls.find(([, method]) => method === 'discover')
  expect(Object.keys(cheap.notary.open(message, ['Discover']).body.query)).toEqual(['name'])

  const bad = [
    { minTrust: 2 },
    { minTrust: NaN },
    { attested: 'eu' },
    { attested: { a: NaN } },
    { attested: { a: undefined } },
    { policies: 'a' },
    { policies: [1] }
  ]
  expect(await Promise.all(bad.map((each) => codeOf(node.discover(each))))).toEqual(
    bad.map(() => 'INVALID_ARGUMENT')
  )
})
