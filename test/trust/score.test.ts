import { expect, test, vi } from 'vitest'
import { tempFolder } from '../support/folders.js'
import { CONTRACT, HOUR, signers, startTrust } from './fixture.js'

function repeat(node, { did }, outcome, times) {
  for (let count = 0; count < times; count++) node.beliefs.record(did, outcome)
  return node.beliefs.score(did)
}

test('the score rises slowly, falls quickly, mends with time, and is written in batches', async () => {
  const [busy, idle] = signers(2)
  const dir = tempFolder()
  let now = Date.now()
  const node = await startTrust({ dir, now: () => now })
  const commit = vi.spyOn(node.store, 'commit')
  expect(repeat(node, busy, 'completed', 0)).toBe(0.5)
  expect(repeat(node, busy, 'completed', 1)).toBeCloseTo(0.503, 3)
  expect(repeat(node, busy, 'completed', 9999)).toBeCloseTo(0.65, 2)
  expect([busy, idle].map(({ did }) => node.beliefs.preference(did))).toEqual([0.5, 0.5])
  expect(repeat(node, busy, 'let-down', 1)).toBeCloseTo(0.454, 2)
  expect(node.beliefs.preference(busy.did)).toBeCloseTo(0.35)
  expect(node.beliefs.objection(busy.did, CONTRACT, { minTrust: 0.5 })).toContain('0.453, below 0.5')
  expect(node.beliefs.objection(idle.did, CONTRACT, { minTrust: 0.5 })).toBeUndefined()
  expect(repeat(node, idle, 'failed', 1)).toBeCloseTo(0.495, 3)
  expect(commit.mock.calls.length).toBeLessThan(2)
  const explained = await node.trust.explain(busy.did)
  expect(explained.parts.reduce((sum, { value }) => sum + value, 0)).toBe(node.beliefs.score(busy.did))
  await node.stop()

  const back = await startTrust({ dir, now: () => now })
  expect(await back.trust.explain(busy.did)).toEqual(explained)
  now += 48 * HOUR
  expect(back.beliefs.preference(busy.did)).toBeCloseTo(0.5, 2)
})

test('a thousand fresh keys that praise each other gain nothing, and one trusted issuer is one voice', async () => {
  const [issuer, ...ring] = signers(1001)
  const node = await startTrust({ trusted: [issuer.did] })
  const { revision } = node.beliefs
  const praise = { endorsed: true, accuracy: 1 }
  const held = node.hear(
    ring.map((key, index) => [key.attest(ring.at(index - 1), praise), key.attest(ring[0], praise)])
  )
  expect([new Set(held), node.beliefs.revision]).toEqual([new Set([true]), revision])
  expect(new Set(ring.map(({ did }) => node.beliefs.score(did)))).toEqual(new Set([0.5]))
  expect(node.beliefs.signals(ring[0].did, CONTRACT)).toEqual({})

  node.hear([
    issuer.attest(ring[1], praise),
    issuer.attest(ring[1], praise),
    issuer.attest(ring[2], { endorsed: false }),
    issuer.attest(issuer, praise)
  ])
  expect([ring[0], ring[1], ring[2], issuer].map(({ did }) => node.beliefs.score(did).toFixed(3))).toEqual([
    '0.500',
    '0.575',
    '0.450',
    '0.650'
  ])
})

test('a scorer replaces the score, and one that fails gives 0', async () => {
  const [liked, thrown, wild, revoked] = signers(4)
  const scorer = ({ did, score }) => {
    if (did === thrown.did) throw new Error('no table')
    return did === wild.did ? 7 : score + 0.25
  }
  const node = await startTrust({ scorer })
  await node.revoke(revoked.did)
  expect([liked, thrown, wild, revoked].map(({ did }) => node.beliefs.preference(did))).toEqual([
    0.75, 0, 0, 0
  ])
  expect((await node.trust.explain(thrown.did)).parts.at(-1)).toEqual({
    name: 'scorer',
    value: -0.5,
    reason: 'the scorer failed: no table'
  })
})
