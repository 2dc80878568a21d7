import { expect, test } from 'vitest'
import { createOverlay, joinOverlay, rotateKey } from '../../src/node/index.js'
import { codeOf } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { audited, SHOUT, shout, startNode } from '../support/nodes.js'

const forbidding = (word) => ({
  name: 'house rules',
  rules: [{ id: 'r', stage: 'pre', require: `input != "${word}"` }]
})

async function founder() {
  const dir = tempFolder()
  await createOverlay(dir, 'clinic')
  return startNode({ dir })
}

async function invitedBy(curator) {
  const dir = tempFolder()
  await joinOverlay(dir, (await curator.overlay.invite()).ticket)
  const member = await startNode({ dir })
  await member.provide({ ...SHOUT, allow: [] }, shout)
  return member
}

/** Which of these a node may send, even to itself. */
async function allowed(node, words = ['old', 'new']) {
  const outcomes = await Promise.allSettled(
    words.map((word) => node.call('text.shout', word, { provider: node.did }))
  )
  return words.filter((_, index) => outcomes[index].status === 'fulfilled')
}

test("a mandate binds every member from its first call, only a curator ends it, and it outlives the curator's key", async () => {
  const curator = await founder()
  const { cid } = await curator.policy.add(forbidding('old'), { mandatory: true })
  const member = await invitedBy(curator)
  expect(await allowed(member)).toEqual(['new'])
  expect([
    await codeOf(member.policy.revoke(cid)),
    await codeOf(member.policy.add(forbidding('x'), { mandatory: true }))
  ]).toEqual(['NOT_ALLOWED', 'NOT_ALLOWED'])
  await Promise.all([curator.stop(), member.stop()])
  await rotateKey(curator.dir)
  const rotated = await startNode({ dir: curator.dir })
  const late = await invitedBy(rotated)
  await expect.poll(() => allowed(late)).toEqual(['new'])
  await rotated.policy.revoke(cid)
  await expect.poll(() => allowed(late)).toEqual(['old', 'new'])
  await audited(late)
})

test('what a curator superseded stays so when that curator is removed, for late joiners too', async () => {
  const first = await founder()
  const { cid } = await first.policy.add(forbidding('old'), { mandatory: true })
  const second = await invitedBy(first)
  await first.overlay.amend({ curators: [first.did, second.did], threshold: 1 })
  await expect.poll(async () => (await second.overlay.info()).curators).toContain(second.did)
  await second.policy.add(forbidding('new'), { supersedes: cid })
  await expect
    .poll(async () => (await first.policy.list()).map(({ status }) => status))
    .toEqual(['superseded', 'active'])
  await first.overlay.amend({ curators: [first.did], threshold: 1 })
  await second.stop()
  const late = await invitedBy(first)
  await expect.poll(() => allowed(late)).toEqual(['old'])
})
