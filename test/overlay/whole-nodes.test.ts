import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { cpSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { restoreBackup } from '../../src/node/backup.js'
import { createOverlay, joinOverlay } from '../../src/node/overlay.js'
import { rotateKey } from '../../src/node/rotation.js'
import { codeOf } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { collect, SHOUT, shout, startNode } from '../support/nodes.js'
import { invited, newcomer, statusOf, stopped } from './fixture.js'

const NO_SECRETS = {
  name: 'no-secrets',
  scope: 'agent',
  rules: [{ id: 'plain', stage: 'pre', require: '!input.contains("secret")' }]
}

async function founder(options) {
  const dir = tempFolder()
  await createOverlay(dir, 'clinic', options)
  return startNode({ dir })
}

async function member(curator) {
  const node = await startNode({ dir: (await invited(curator)).dir })
  await node.parts.peers.joined()
  return node
}

async function rotated(node) {
  await node.stop()
  await rotateKey(node.dir)
  return startNode({ dir: node.dir })
}

const providersOf = async (agent) =>
  (await agent.discover('text.shout')).matches.map(({ provider }) => provider)

const writersOf = async (node) => (await node.state.get()).map(({ sender }) => sender)

test("a curator's mandates outlive its key, and so do its approvals and claims until it revokes that key", async () => {
  const first = await founder({ curated: true })
  const before = await member(first)
  const { cid } = await before.provide(SHOUT, shout)
  expect(await providersOf(first)).toEqual([])
  await first.attest(cid, { approved: true })
  await first.attest(before.did, { region: 'eu' })
  await first.policy.add(NO_SECRETS, { mandatory: true })
  const mandates = async (node) => (await node.policy.list()).map(({ name }) => name)
  await expect.poll(() => mandates(before)).toEqual(['no-secrets'])
  const late = await invited(first)

  const curator = await rotated(first)
  await expect.poll(async () => (await before.overlay.info()).curators).toEqual([curator.did])
  const provider = await rotated(before)
  await provider.provide(SHOUT, shout)
  await provider.revoke(before.did)
  const agent = await startNode({ dir: late.dir })
  await expect.poll(() => providersOf(agent)).toEqual([provider.did])
  expect((await agent.trust.explain(provider.did)).claims).toEqual({ region: 'eu' })
  expect((await agent.call('text.shout', 'hello')).output).toBe('HELLO')
  expect(await codeOf(agent.call('text.shout', 'a secret'))).toBe('POLICY_DENIED')

  // What a thief of the old key could do, and how that ends.
  await agent.parts.statements.keep(first.parts.notary.seal('Revocation', { body: { key: curator.did } }))
  await curator.revoke(first.did)
  await expect.poll(async () => (await agent.trust.explain(provider.did)).claims).toEqual({})
  expect([await providersOf(agent), await mandates(agent)]).toEqual([[], ['no-secrets']])
  await curator.attest(cid, { approved: true })
  await expect.poll(() => providersOf(agent)).toEqual([provider.did])
})

test("a key that a curator or its owner revokes is out, with its adverts and state, but not on another's word", async () => {
  const curator = await founder()
  const [stolen, honest] = [await member(curator), await member(curator)]
  await stolen.provide(SHOUT, shout)
  await stolen.state.set('ward', 'full')
  await expect.poll(() => writersOf(honest)).toEqual([stolen.did])
  await expect.poll(() => providersOf(honest)).toEqual([stolen.did])
  await expect.poll(async () => (await curator.witnesses.latest())?.witnesses.length).toBeGreaterThan(0)

  await stolen.revoke(honest.did)
  await curator.overlay.revoke(stolen.did)
  await expect.poll(() => statusOf(honest, stolen)).toBe('revoked')
  const { discovery } = honest.parts
  expect(await discovery.known(discovery.compile('text.shout'), AbortSignal.timeout(20_000))).toEqual([])
  expect(await writersOf(honest)).toEqual([])

  const absent = await invited(curator)
  await curator.revoke(absent.did)
  await expect.poll(() => statusOf(honest, absent)).toBe('revoked')
  expect(await statusOf(curator, honest)).toBe('active')
  await honest.revoke(honest.did)
  await expect.poll(() => statusOf(curator, honest)).toBe('revoked')
})

test('a key that has two successors passes its membership to neither', async () => {
  const curator = await founder()
  const owner = await invited(curator)
  const copy = tempFolder()
  cpSync(owner.dir, copy, { recursive: true })
  await rotateKey(copy)
  const thief = await startNode({ dir: copy })
  await expect.poll(() => statusOf(curator, thief)).toBe('active')

  await rotateKey(owner.dir)
  const heir = await startNode({ dir: owner.dir })
  await expect.poll(() => statusOf(curator, thief)).toBe('revoked')
  await expect.poll(() => curator.peers()).toEqual([])
  expect(await statusOf(curator, heir)).toBeUndefined()
})

test('a ticket from before the first start works, and only once, though its issuer is restored from a backup', async () => {
  const dir = tempFolder()
  await createOverlay(dir, 'clinic')
  const { ticket } = await stopped(dir, (overlay) => overlay.invite())
  const curator = await startNode({ dir })
  const passphrase = 'a long passphrase'
  const backup = Buffer.concat(await collect(curator.backup({ passphrase })))
  const [first, second] = [await newcomer(), await newcomer()]
  expect((await joinOverlay(first.dir, ticket)).status).toBe('active')
  await curator.stop()

  const again = tempFolder()
  await restoreBackup(again, backup, { passphrase })
  const restored = await startNode({ dir: again })
  expect(await codeOf(joinOverlay(second.dir, ticket))).toBe('NOT_A_MEMBER')
  await startNode({ dir: first.dir })
  await expect.poll(() => restored.peers().map(({ did }) => did)).toEqual([first.did])
})

test('a revoked member knocks again only as often as its backoff allows', async () => {
  const [curatorDir, memberDir] = [tempFolder(), tempFolder()]
  await createOverlay(curatorDir, 'clinic')
  const curator = await startNode({ dir: curatorDir })
  await joinOverlay(memberDir, (await curator.overlay.invite()).ticket)
  const member = await startNode({ dir: memberDir })
  await expect.poll(() => curator.peers().length).toBe(1)
  let connections = 0
  const count = () => connections++
  subscribe('net.server.socket', count)
  onTestFinished(() => void unsubscribe('net.server.socket', count))
  await curator.overlay.revoke(member.did)
  // The call is only there to let time pass. A slow machine makes fewer connections, never more.
  await codeOf(member.call('text.shout', 'a', { timeout: 2000 }))
  expect(connections).toBeLessThan(20)
})
