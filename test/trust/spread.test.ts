import { expect, test } from 'vitest'
import { CONTRACT, signer, startTrust } from './fixture.js'

test('statements are relayed, and reach a late joiner with their issuer gone', async () => {
  const agent = signer()
  const hub = await startTrust()
  const issuer = await startTrust({ via: hub })
  const far = await startTrust({ via: hub, trusted: [issuer.did] })
  await expect.poll(() => hub.peers.connected()).toHaveLength(2)
  const { cid } = await issuer.attest(agent.did, { role: 'nurse' })
  await issuer.attest(agent.did, { region: 'eu' })
  await issuer.revoke(cid)
  const update = agent.notary.seal('PolicyUpdate', {
    links: { policy: CONTRACT },
    body: { action: 'revoke' }
  })
  await issuer.statements.keep(update)
  await expect.poll(async () => (await far.attestations()).map(({ counts }) => counts)).toEqual([true, false])
  expect(far.peers.connected()).toEqual([hub.did])
  await issuer.stop()

  const late = await startTrust({ via: hub, trusted: [issuer.did] })
  const followed = []
  late.statements.follow('PolicyUpdate', () => {
    throw new Error('A follower that fails stops no other')
  })
  late.statements.follow('PolicyUpdate', (statement) => followed.push(statement.bytes))
  await expect.poll(() => late.claimsOf(agent)).toEqual({ region: 'eu' })
  await expect.poll(() => followed).toEqual([update.bytes])
})
