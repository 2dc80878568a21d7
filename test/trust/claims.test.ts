import { describe, expect, test } from 'vitest'
import { claimsOf } from '../../src/evidence/claims.js'
import { encodeBlock } from '../../src/objects/block.js'
import { TRUST_LIMITS } from '../../src/objects/limits.js'
import { notaryOf, range } from '../discovery/fixture.js'
import { codeOf } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { CONTRACT, HOUR, permutations, signer, signers, startTrust } from './fixture.js'

const EU = { region: 'eu' }

describe('a claim', () => {
  test('counts only while its issuer is trusted, and what was trusted outlasts a restart', async () => {
    const [issuer, agent] = signers(2)
    const dir = tempFolder()
    const node = await startTrust({ dir })
    node.hear([issuer.attest(agent, EU), agent.attest(agent, { role: 'admin' })])
    expect((await node.attestations(agent.did)).map(({ reason }) => reason)).toEqual(
      Array(2).fill(expect.stringContaining('does not trust'))
    )
    expect(node.beliefs.objection(agent.did, CONTRACT, { attested: EU })).toContain('region = "eu"')
    await node.trust.add(issuer.did)
    expect(node.beliefs.objection(agent.did, CONTRACT, { attested: EU })).toBeUndefined()
    await node.stop()

    const back = await startTrust({ dir })
    expect(await back.trust.list()).toEqual([{ did: issuer.did, source: 'added', retired: false }])
    expect(await back.attestations()).toMatchObject([{ issuer: issuer.did, claims: EU, counts: true }])
    expect([issuer, agent].map(({ did }) => back.beliefs.vouchesFor(did))).toEqual([true, false])
    await back.trust.remove(issuer.did)
    expect([await back.claimsOf(agent), back.beliefs.evidenceOn(agent.did)]).toEqual([{}, []])
  })

  test('holds only within its period, and then goes away', async () => {
    const [issuer, agent] = signers(2)
    const dir = tempFolder()
    let ahead = 0
    const node = await startTrust({ dir, trusted: [issuer.did], now: () => Date.now() + ahead })
    const early = issuer.attest(agent, EU)
    node.hear([
      early,
      issuer.attest(agent, { next: true }, { time: Date.now() + 2 * HOUR, until: Date.now() + 4 * HOUR })
    ])
    expect(await node.claimsOf(agent)).toEqual(EU)
    const { revision } = node.beliefs
    ahead = 3 * HOUR
    expect(node.beliefs.revision).toBeGreaterThan(revision)
    expect(await node.claimsOf(agent)).toEqual({ next: true })
    await node.stop()
    const back = await startTrust({ dir, trusted: [issuer.did] })
    expect((await back.attestations()).map(({ claims }) => claims)).toEqual([{ next: true }])
  })

  test('is replaced by a later one, and cited with no more envelopes than it needs', async () => {
    const node = await startTrust({ now: () => 1_800_000_000_000 })
    const agent = signer()
    await node.attest(agent.did, { role: 'nurse' })
    for (let level = 0; level < 40; level++) await node.attest(agent.did, { level })
    const evidence = node.beliefs.evidenceOn(agent.did)
    expect([evidence.length, claimsOf(agent.did, evidence, 1_800_000_000_000)]).toEqual([
      2,
      { role: 'nurse', level: 39 }
    ])
  })

  test('is revoked by its issuer alone, in any order of arrival, and no replay brings it back', async () => {
    const [issuer, other] = signers(2)
    const node = await startTrust({ trusted: [issuer.did, other.did] })
    for (const order of permutations([0, 1, 2])) {
      const agent = signer()
      const attestation = issuer.attest(agent, EU)
      const statements = [attestation, issuer.withdraw(attestation), attestation]
      node.hear(order.map((index) => statements[index]))
      expect([await node.claimsOf(agent), node.beliefs.isWithdrawn(attestation)]).toEqual([{}, true])
    }
    const standing = issuer.attest(other, EU)
    node.hear([standing, other.withdraw(standing)])
    expect(await node.claimsOf(other)).toEqual(EU)
    expect(await codeOf(node.revoke(standing.cid.toString()))).toBe('NOT_ALLOWED')
  })

  test('about a contract gives signals, the narrowest first, and none that the requester measures', async () => {
    const node = await startTrust()
    const [one, other] = signers(2)
    await node.attest(String(CONTRACT), { accuracy: 0.9, price: 1, pages: 7 }, { provider: one.did })
    await node.attest(String(CONTRACT), { accuracy: 0.5, recall: 0.4 })
    expect([one, other].map(({ did }) => node.beliefs.signals(did, CONTRACT))).toEqual([
      { accuracy: 0.9, recall: 0.4 },
      { accuracy: 0.5, recall: 0.4 }
    ])
    expect([node.beliefs.signals(one.did, encodeBlock({}).cid), await node.claimsOf(one)]).toEqual([{}, {}])
  })

  test('of approval counts in curated mode only from a curator', async () => {
    const [curator, issuer, one, other, outsider] = signers(5)
    const curators = new Set([curator.did])
    let changed
    const authority = {
      curated: true,
      hasSay: (did) => curators.has(did),
      isMember: (did) => did !== outsider.did,
      onChange: (listener) => ((changed = listener), () => {}),
      heed() {}
    }
    const node = await startTrust({ authority, trusted: [issuer.did] })
    const listed = () =>
      [one, other].map(({ did }) => node.beliefs.objection(did, CONTRACT, {}) === undefined)
    const verdict = (by, agent, approved) => by.attest(agent, { approved }, { object: CONTRACT })
    node.hear(verdict(issuer, undefined, true))
    expect(listed()).toEqual([false, false])
    const particular = verdict(curator, one, true)
    node.hear(particular)
    expect(listed()).toEqual([true, false])
    node.hear([curator.withdraw(particular), verdict(curator, one, false), verdict(curator, undefined, true)])
    expect(listed()).toEqual([false, true])
    expect(node.beliefs.objection(outsider.did, CONTRACT, {})).toContain('not a member')
    curators.clear()
    changed()
    expect(listed()).toEqual([false, false])
    expect([one, outsider].map(({ did }) => node.beliefs.vouchesFor(did))).toEqual([true, false])
  })

  test('that is forged, malformed or from another overlay is not held, and bad arguments are refused', async () => {
    const [issuer, agent] = signers(2)
    const node = await startTrust({ trusted: [issuer.did] })
    const { bytes } = issuer.attest(agent, EU)
    const bad = [
      { bytes: bytes.with(9, bytes[9] ^ 1) },
      issuer.attest(undefined, EU),
      issuer.notary.seal('Revocation', { body: {} }),
      issuer.notary.seal('Succession', { body: { predecessor: agent.did, successor: issuer.did } }),
      signer(notaryOf({ overlay: 'other' })).attest(agent, EU)
    ]
    expect(await Promise.all(bad.map((each) => codeOf(() => node.hear(each))))).toEqual([
      'BAD_SIGNATURE',
      ...Array(3).fill('MALFORMED'),
      'WRONG_OVERLAY'
    ])
    node.beliefs.examine([...bad.map((each) => each.bytes), bytes], agent.did)
    expect(await node.attestations()).toHaveLength(1)

    const claims = [
      {},
      null,
      { 'a-b': 1 },
      { a: NaN },
      { a: Infinity },
      new Map([['a', 1]]),
      { a: {} },
      { a: '\ud800' },
      { rating: 1 },
      { approved: 'yes' }
    ]
    const options = [
      { expires: -1 },
      { expires: '2001-01-01' },
      { expires: null },
      { expires: 1e99 },
      { ttl: 1 },
      { provider: agent.did }
    ]
    const calls = [
      ...claims.map((each) => () => node.attest(agent.did, each)),
      ...options.map((each) => () => node.attest(agent.did, EU, each)),
      () => node.attest('bob', EU),
      () => node.trust.add('anyone'),
      () => node.revoke(7)
    ]
    expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => 'INVALID_ARGUMENT'))
    expect(await codeOf(node.trust.remove(issuer.did))).toBe('CONFLICT')
    await node.stop()
    expect(await codeOf(node.attest(agent.did, EU))).toBe('STOPPED')
  })
})

test("another's statements are stored on request only within a bound", async () => {
  const dir = tempFolder()
  const node = await startTrust({ dir })
  const [{ notary }] = signers(1)
  const update = () =>
    notary.seal('PolicyUpdate', { links: { policy: CONTRACT }, body: { action: 'revoke' } })
  await Promise.all(range(TRUST_LIMITS.askedPlaces, () => node.statements.keep(update())))
  await node.statements.keep(update())
  await node.stop()
  expect((await startTrust({ dir })).statements.all()).toHaveLength(TRUST_LIMITS.askedPlaces)
})

test('a flood displaces only itself, and what matters is on disk', async () => {
  const [issuer, notary, agent, heir, bystander, flooder] = signers(6)
  const dir = tempFolder()
  const node = await startTrust({ dir, trusted: [issuer.did] })
  const [believed, shown, withdrawn] = [
    issuer.attest(agent, EU),
    notary.attest(node, EU),
    notary.attest(node, { old: true })
  ]
  const passing = bystander.attest(bystander, EU)
  node.hear([passing, shown, withdrawn], 'honest peer')

  const filler = { text: Array(56).fill('x'.repeat(1024)) }
  const flood = range(TRUST_LIMITS.passing.bytes / 56_000, () => flooder.attest(flooder, filler))
  expect(node.hear(flood, 'flooder').at(-1)).toBe(false)
  expect(
    node
      .hear(
        range(400, (index) => flooder.attest(node, { index })),
        'flooder'
      )
      .at(-1)
  ).toBe(false)
  const matters = [believed, notary.withdraw(withdrawn), ...agent.handOver(heir), heir.revoke(agent)]
  expect(node.hear(matters, 'flooder')).toEqual(matters.map(() => true))
  expect(await node.attestations(bystander.did)).toHaveLength(1)
  await node.stop()

  const back = await startTrust({ dir, trusted: [issuer.did] })
  const credentials = back.beliefs.credentials().map(({ cid }) => String(cid))
  expect(credentials).toHaveLength(TRUST_LIMITS.credentials)
  expect([shown, withdrawn].map(({ cid }) => credentials.includes(String(cid)))).toEqual([true, false])
  expect([await back.claimsOf(heir), (await back.trust.explain(agent.did)).key]).toEqual([EU, 'revoked'])
  expect(await back.attestations()).toHaveLength(3 + TRUST_LIMITS.strangerPlacesPerPeer)
})
