import { expect, test, vi } from 'vitest'
import { restoreBackup } from '../../src/node/index.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import {
  aborted,
  collect,
  crash,
  gate,
  pair,
  restart,
  SHOUT,
  shout,
  startNode,
  verified
} from '../support/nodes.js'

const RESUMABLE = { name: 'long', resumable: true }
const waiting = (node, id, question) =>
  expect.poll(async () => (await node.task(id).status()).question).toBe(question)

test("a resumable handler is entered again for a peer's task, and gets its calls and answers from the log", async () => {
  const inner = vi.fn(shout)
  const entered = []
  async function handler(text, task) {
    entered.push(task.resumed)
    const { output } = await task.call('text.shout', text, { idempotencyKey: 'first' })
    return [output, await task.ask('one?'), await task.ask('two?'), await task.ask('three?')].join()
  }
  const { provider, agent } = await pair(RESUMABLE, handler)
  await provider.provide(SHOUT, inner)
  const id = await agent.submit('long', 'a')
  await waiting(agent, id, 'one?')
  await agent.task(id).reply('1')
  await waiting(agent, id, 'two?')
  const { addresses } = provider
  await crash(provider)

  const again = await restart(provider, addresses)
  await again.provide(RESUMABLE, handler)
  const { output, receipt } = await agent.task(id).result({ onQuestion: (question) => question.slice(0, -1) })
  expect([output, entered, inner.mock.calls.length]).toEqual(['A,1,two,three', [false, true], 1])
  const [child] = await collect(again.task(id).children())
  expect(child).toMatchObject({
    idempotencyKey: 'first',
    idempotent: false,
    receipt: { cid: receipt.children[0] }
  })
  expect(await again.task(id).input()).toBe('a')
  expect((await verified(agent, id)).receipts).toHaveLength(2)
})

test('an interrupted task is not entered again from a backup, nor by a handler that is not resumable', async () => {
  const node = await startNode()
  const handler = vi.fn((_, task) => aborted(task.signal))
  await node.provide(RESUMABLE, handler)
  const [id, unwanted] = [await node.submit('long', 'a'), await node.submit('long', 'b')]
  await expect.poll(() => handler.mock.calls.length).toBe(2)
  const passphrase = 'a long passphrase'
  const backup = Buffer.concat(await collect(node.backup({ passphrase })))
  await node.stop()

  const again = await startNode({ dir: node.dir })
  expect((await again.task(unwanted).cancel()).status).toBe('cancelled')
  expect((await again.task(id).status()).status).toBe('running')
  await again.provide({ name: 'long' }, handler)
  expect(await codeOf(again.task(id).result())).toBe('OUTCOME_UNKNOWN')

  const dir = tempFolder()
  await restoreBackup(dir, backup, { passphrase })
  const restored = await startNode({ dir })
  await restored.provide(RESUMABLE, handler)
  expect(await codeOf(restored.task(id).result())).toBe('OUTCOME_UNKNOWN')
  expect(handler).toHaveBeenCalledTimes(2)

  await again.provide({ name: 'plain' }, (text, task) => task.call('long', text, { idempotencyKey: 'k' }))
  expect((await failure(again.call('plain', 'a'))).message).toMatch(/only in a capability that is resumable/)
})

test('a keyed submit whose provider is away for long, and forgets its Offer, is negotiated again', async () => {
  const handler = vi.fn(shout)
  const { provider, agent } = await pair(SHOUT, handler)
  await agent.call('text.shout', 'warm')
  const died = gate()
  const lose = async () => {
    await died.opened
    throw new PervasiveError('CONNECTION_LOST', 'The connection was lost')
  }
  const { peers } = agent.parts
  const request = peers.request.bind(peers)
  let starts = 0
  vi.spyOn(peers, 'request').mockImplementation((peer, method, ...rest) =>
    method === 'task.start' && ++starts <= 2 ? lose() : request(peer, method, ...rest)
  )
  const submitting = agent.submit('text.shout', 'a', { idempotencyKey: 'k', timeout: 120_000 })
  const unkeyed = agent.submit('text.shout', 'b')
  await expect.poll(() => starts).toBe(2)
  const { addresses } = provider
  await crash(provider)
  died.open()
  // With no key, a submit soon returns the id of a task that may yet be refused.
  const refused = await unkeyed

  await (await restart(provider, addresses)).provide(SHOUT, handler)
  const id = await submitting.catch(({ code }) => {
    expect(code).toBe('OUTCOME_UNKNOWN')
    return agent.submit('text.shout', 'a', { idempotencyKey: 'k' })
  })
  expect((await agent.task(id).result()).output).toBe('A')
  expect(await codeOf(agent.task(refused).result())).toBe('OFFER_INVALID')
  expect(handler.mock.calls.map(([text]) => text)).toEqual(['warm', 'a'])
})
