import { describe, expect, test } from 'vitest'
import { claimsOf } from '../../src/evidence/claims.js'
import { CONTRACT, permutations, signers, startTrust } from './fixture.js'

const EU = { region: 'eu' }

describe('a succession', () => {
  test('carries history, trust and attestations over, once both keys have signed', async () => {
    const [issuer, first, second, third, agent] = signers(5)
    const node = await startTrust({ trusted: [issuer.did] })
    await node.trust.add(first.did)
    node.beliefs.record(first.did, 'let-down')
    node.hear([issuer.attest(first, EU), first.attest(agent, { before: true })])
    const { score } = await node.trust.explain(first.did)
    const [proposal, acceptance] = first.handOver(second)
    node.hear([acceptance, second.handOver(third)])
    expect(await node.trust.explain(third.did)).toMatchObject({ score: 0.5, trusted: false })
    node.hear(proposal)
    expect(await node.trust.explain(third.did)).toMatchObject({
      score: expect.closeTo(score, 3),
      trusted: true,
      formerly: [second.did, first.did],
      history: { letDown: 1 }
    })
    expect(claimsOf(third.did, node.beliefs.evidenceOn(third.did), Date.now())).toEqual(EU)
    expect(node.beliefs.objection(first.did, CONTRACT, {})).toContain(`succeeded by ${second.did}`)
    expect([node.beliefs.score(first.did), node.beliefs.vouchesFor(first.did)]).toEqual([0, false])

    node.hear([
      first.attest(agent, { after: true }, { time: proposal.time + 1 }),
      third.attest(agent, { heir: true })
    ])
    expect(await node.claimsOf(agent)).toEqual({ before: true, heir: true })
    expect((await node.trust.list()).at(-1)).toEqual({
      did: third.did,
      source: 'successor',
      succeeds: second.did,
      retired: false
    })
    await node.trust.remove(third.did)
    expect(await node.claimsOf(agent)).toEqual({})
  })

  test('in a circle retires both keys', async () => {
    const [one, other] = signers(2)
    const node = await startTrust({ trusted: [one.did] })
    node.hear([one.handOver(other), other.handOver(one)])
    expect((await node.trust.list()).map(({ retired }) => retired)).toEqual([true, true])
  })
})

describe('a stolen key', () => {
  // What arrives, and whether the owner's new key and the thief's are then trusted.
  test.each([
    [
      'is revoked by its successor, which inherits',
      ({ key, heir }) => [...key.handOver(heir), heir.revoke(key)],
      [true, false]
    ],
    [
      'with a rival succession passes to nobody',
      ({ key, heir, thief }) => [key.handOver(heir), key.handOver(thief), thief.revoke(key)],
      [false, false]
    ],
    [
      'that has revoked itself passes to nobody',
      ({ key, thief }) => [key.revoke(key), key.handOver(thief), thief.revoke(key)],
      [false, false]
    ],
    [
      'that a trusted issuer revoked passes to nobody',
      ({ key, thief, issuer }) => [issuer.revoke(key), key.handOver(thief), thief.revoke(key)],
      [false, false]
    ]
  ])('%s, in any order, and its backdated claims are void', async (_, arrivals, trusted) => {
    const [issuer] = signers(1)
    const node = await startTrust({ trusted: [issuer.did] })
    for (const order of permutations([0, 1, 2])) {
      const [key, heir, thief, agent] = signers(4)
      await node.trust.add(key.did)
      node.hear(key.attest(agent, EU, { time: 1 }))
      expect(await node.claimsOf(agent)).toEqual(EU)
      const statements = arrivals({ key, heir, thief, issuer })
      node.hear(order.map((index) => statements[index]))
      expect([heir, thief].map(({ did }) => node.beliefs.vouchesFor(did))).toEqual(trusted)
      expect([(await node.trust.explain(key.did)).key, await node.claimsOf(agent)]).toEqual(['revoked', {}])
    }
  })

  test("cannot be revoked by a stranger, and a thief's revocations stand until this node disowns the key", async () => {
    const [issuer, thief, stranger, victim] = signers(4)
    const node = await startTrust({ trusted: [issuer.did] })
    node.hear([stranger.revoke(victim), stranger.revoke(issuer)])
    expect([victim, issuer].map(({ did }) => node.beliefs.isRetired(did))).toEqual([false, false])
    node.hear([issuer.handOver(thief), thief.revoke(victim), issuer.revoke(issuer)])
    expect(node.beliefs.isRetired(victim.did)).toBe(true)
    const revocation = await node.revoke(issuer.did)
    expect([node.beliefs.isRetired(victim.did), await node.revoke(issuer.did)]).toEqual([false, revocation])
  })
})
