import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { openFolder } from '../../src/node/folder.js'
import { rotateKey } from '../../src/node/rotation.js'
import { codeOf } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { aborted, audited, collect, crash, gate, pair, SHOUT, startNode, verified } from '../support/nodes.js'
import { beforeWrites } from '../support/syncs.js'
import { signer, startTrust } from './fixture.js'

async function opened(dir) {
  const { signer: key, store } = await openFolder(dir, { create: true })
  const halves = (await collect(store.records('statement', 'succession'))).length
  await store.close()
  return { did: key.did, halves, keys: readdirSync(dir).filter((name) => name.startsWith('identity')) }
}

test('a rotated node keeps its log, its state and its evidence, and ends what a crash left open', async () => {
  const { provider, agent } = await pair()
  const { receipt } = await agent.call('text.shout', 'hello')
  const evidence = await provider.exportTrace(receipt.trace)
  await provider.state.set('mood', 'fine')
  const running = gate()
  await provider.provide(
    { ...SHOUT, name: 'text.wait' },
    (_, { signal }) => (running.open(), aborted(signal))
  )
  await agent.submit('text.wait', 'hello')
  await running.opened
  expect(await codeOf(rotateKey(provider.dir))).toBe('STORE_LOCKED')
  await crash(agent)
  await crash(provider)

  const rotation = await rotateKey(provider.dir)
  const heir = await startNode({ dir: provider.dir })
  expect(rotation).toEqual({ predecessor: provider.did, successor: heir.did, overlay: 'main' })
  expect(heir.did).not.toBe(provider.did)
  expect((await audited(heir)).receipts.map((each) => [each.provider, each.status])).toEqual([
    [provider.did, 'completed'],
    [provider.did, 'failed']
  ])
  expect((await verified(heir, receipt.trace)).receipts).toEqual((await verifyEvidence(evidence)).receipts)
  expect(await heir.state.get()).toMatchObject([{ value: 'fine', sender: heir.did }])

  await rotateKey(agent.dir)
  const { tasks } = await audited(await startNode({ dir: agent.dir }))
  expect(tasks.map(({ requester, status }) => [requester, status])).toEqual([
    [agent.did, 'completed'],
    [agent.did, 'unknown']
  ])
})

test("peers learn of a rotation, and the old key's thief has no say on the node itself", async () => {
  const dir = tempFolder()
  const [agent, victim, thief] = [signer(), signer(), signer()]
  const old = await startTrust({ dir })
  const { cid } = await old.attest(agent.did, { role: 'nurse' })
  await old.attest(agent.did, { region: 'eu' })
  await old.revoke(thief.did)
  await old.stop()
  await rotateKey(dir)
  const heir = await startTrust({ dir })
  const peer = await startTrust({ via: heir, trusted: [old.did] })
  await heir.revoke(cid)
  await expect.poll(() => peer.claimsOf(agent)).toEqual({ region: 'eu' })
  await expect.poll(() => peer.beliefs.vouchesFor(heir.did)).toBe(true)
  expect(heir.beliefs.credentials().map(({ type }) => type)).toEqual(['Succession', 'Succession'])

  const stolen = signer(old.notary)
  heir.hear([stolen.attest(agent, { admin: true }, { time: 1 }), stolen.revoke(victim)])
  expect([await heir.claimsOf(agent), heir.beliefs.isRetired(victim.did)]).toEqual([{ region: 'eu' }, false])
  await heir.revoke(old.did)
  await expect.poll(() => peer.claimsOf(agent)).toEqual({})
  expect([peer.beliefs.vouchesFor(heir.did), heir.beliefs.isRetired(thief.did)]).toEqual([true, true])
})

test('a rotation that is cut short at any step is undone or completed', async () => {
  const dir = tempFolder()
  const first = await opened(dir)
  let writes = Infinity
  beforeWrites(() => {
    if (writes-- === 0) throw new Error('The power failed')
  })
  writes = 0
  expect(await codeOf(rotateKey(dir))).toBe('STORE_FAILED')
  expect(readdirSync(dir)).toContain('identity.key.next')
  expect(await opened(dir)).toEqual({ did: first.did, halves: 0, keys: ['identity.key'] })

  writes = 1
  expect(await codeOf(rotateKey(dir))).toBe('STORE_FAILED')
  const second = await opened(dir)
  expect(second).toEqual({ did: expect.not.stringMatching(first.did), halves: 2, keys: ['identity.key'] })

  const key = join(dir, 'identity.key')
  const before = readFileSync(key)
  const { successor, overlay } = await rotateKey(dir, { overlay: 'lab' })
  copyFileSync(key, `${key}.next`)
  writeFileSync(key, before)
  expect(await opened(dir)).toEqual({ did: successor, halves: 4, keys: ['identity.key'] })
  expect([overlay, await codeOf(rotateKey(tempFolder()))]).toEqual(['lab', 'NOT_FOUND'])
})
