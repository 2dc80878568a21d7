import { CID } from 'multiformats/cid'
import { expect, test } from 'vitest'
import { PervasiveError } from '../../src/objects/errors.js'
import { MESSAGE_LIMITS } from '../../src/objects/limits.js'
import { NEVER } from '../network/fixture.js'
import { codeOf, failure } from '../support/errors.js'
import { collect, gate, startNode } from '../support/nodes.js'

const PAID = { title: 'paid', type: 'object', required: ['id'], properties: { id: { type: 'integer' } } }
const STATE = { title: 'state', enum: ['open', 'closed'] }

/** A node with the pack, and one that knows only the CIDs of its types. */
async function nodes() {
  const receiver = await startNode()
  const paid = await receiver.objects.add(PAID, { label: 'paid' })
  const state = await receiver.objects.add(STATE, { label: 'state' })
  const sender = await startNode({ peers: receiver.addresses })
  const seal = (value, draft) =>
    sender.parts.notary.seal('Extension', {
      lifetime: 30_000,
      body: { schema: CID.parse(paid), value },
      ...draft
    })
  const push = (method, { bytes }) =>
    sender.parts.peers.request(receiver.did, method, { envelope: bytes }, { signal: NEVER })
  return { receiver, sender, paid, state, to: receiver.did, seal, push }
}

test('a direct message is checked, handled and answered', async () => {
  const { receiver, sender, paid, state, to } = await nodes()
  expect(await codeOf(sender.messages.send(paid, { id: 1 }, { to }))).toBe('UNSUPPORTED')
  const heard = []
  const stop = new AbortController()
  const answers = [
    () => 'open',
    () => 'ajar',
    () => Promise.reject(new PervasiveError('NOT_ALLOWED', 'Not you')),
    () => Promise.reject(new Error('Broken'))
  ]
  const handler = (message) => (heard.push(message), answers[message.value.id]())
  await receiver.messages.handle('cid:paid', handler, { reply: 'state', signal: stop.signal })
  expect(await codeOf(receiver.messages.handle('paid', handler, { reply: 'state' }))).toBe('CONFLICT')
  const send = (id, reply = state) => sender.messages.send(paid, { id }, { to, reply })

  const { cid, reply } = await send(0)
  expect(heard).toEqual([
    { type: paid, value: { id: 0 }, sender: sender.did, direct: true, time: expect.any(String), cid }
  ])
  expect(reply).toMatchObject({ type: state, value: 'open', sender: to })
  expect(await failure(send('7'))).toMatchObject({
    code: 'INVALID_INPUT',
    message: expect.stringMatching(/\bid must be/)
  })
  expect(heard).toHaveLength(1)
  expect(await codeOf(send(0, paid))).toBe('INVALID_OUTPUT')
  expect(await codeOf(send(1))).toBe('INVALID_OUTPUT')
  expect(await failure(send(2))).toMatchObject({ code: 'NOT_ALLOWED', message: 'Not you' })
  expect(await failure(send(3))).toMatchObject({ code: 'TASK_FAILED', message: 'Broken' })
  expect((await receiver.messages.send('paid', { id: 0 }, { to, reply: 'state' })).reply.value).toBe('open')

  stop.abort()
  expect(await codeOf(send(0))).toBe('UNSUPPORTED')
  await receiver.messages.handle('paid', () => {})
  expect((await failure(send(0))).message).toMatch(/gave no reply/)
})

test('a message to the overlay passes through a node without the pack, and reaches each handler once', async () => {
  const discovery = { dht: false }
  const between = await startNode({ discovery })
  const [sender, receiver] = await Promise.all(
    [1, 2].map(() => startNode({ discovery, peers: between.addresses }))
  )
  for (const node of [sender, receiver]) await node.objects.add(PAID, { label: 'paid' })
  const heard = []
  await receiver.messages.handle('paid', () => Promise.reject(new Error('Holds up no other')))
  await receiver.messages.handle('paid', (message) => heard.push(message))
  const read = collect(await receiver.messages.subscribe('paid'))
  const events = collect(receiver.subscribe())
  // Gossip takes a moment to find a path.
  await expect.poll(() => sender.messages.send('paid', { id: 7 }).then(() => heard.length)).toBeGreaterThan(0)
  expect(receiver.peers().map(({ did }) => did)).toEqual([between.did])
  await receiver.stop()
  expect(heard[0]).toMatchObject({ value: { id: 7 }, sender: sender.did, direct: false })
  expect(new Set(heard.map(({ cid }) => cid)).size).toBe(heard.length)
  expect((await read)[0]).toEqual(heard[0])
  expect(await events).toEqual([])
})

test('no handler sees what a peer sends against the schema, twice, or by the wrong path', async () => {
  const { receiver, sender, to, seal, push } = await nodes()
  const heard = []
  await receiver.messages.handle('paid', ({ value }) => heard.push(value.id))
  const direct = seal('{"id":1}', { audience: to })
  const broadcast = seal('{"id":2}')
  await push('extension.send', direct)
  for (const message of [broadcast, broadcast, seal('{"id":"3"}')]) await push('observe.push', message)
  for (const [method, message, code] of [
    ['extension.send', direct, 'REPLAYED'],
    ['extension.send', seal('{}', { audience: to }), 'INVALID_INPUT'],
    ['extension.send', seal('{', { audience: to }), 'MALFORMED'],
    ['extension.send', seal('{"id":4}'), 'MALFORMED'],
    ['extension.send', seal('{"id":5}', { audience: to, links: { request: direct.cid } }), 'MALFORMED'],
    ['extension.send', seal('{"id":6}', { audience: sender.did }), 'WRONG_PARTY'],
    ['extension.send', seal('{"id":7}', { audience: to, time: Date.now() - 600_000 }), 'EXPIRED'],
    ['observe.push', seal('{"id":8}', { audience: to }), 'MALFORMED'],
    ['observe.push', seal('{'), 'MALFORMED']
  ])
    expect(await codeOf(push(method, message))).toBe(code)
  expect(heard).toEqual([1, 2])
})

test("a peer's schema, a value and a slow handler's backlog are bounded", async () => {
  const { receiver, sender, paid, to } = await nodes()
  for (const schema of [
    'text',
    { pattern: '(a)\\1' },
    { description: 'x'.repeat(200_000) },
    { $ref: 'other.json' }
  ])
    expect(await codeOf(sender.messages.handle(await receiver.objects.add(schema), () => {}))).toBe(
      'INVALID_SCHEMA'
    )
  expect(await codeOf(sender.messages.send('paid', {}))).toBe('NOT_FOUND')
  expect(await codeOf(sender.messages.send(paid, { id: 1, more: 'x'.repeat(20_000) }))).toBe('TOO_LARGE')
  for (const options of [{ reply: paid }, { to: 'someone' }, { to: [to] }, { timeout: 0 }, { channel: 'a' }])
    expect(await codeOf(sender.messages.send(paid, { id: 1 }, options))).toBe('INVALID_ARGUMENT')

  const { open, opened } = gate()
  let waiting = 0
  await receiver.messages.handle('paid', () => (waiting++, opened))
  for (let id = 0; id <= MESSAGE_LIMITS.pending; id++) await receiver.messages.send('paid', { id })
  expect(waiting).toBe(MESSAGE_LIMITS.pending)
  expect(await codeOf(sender.messages.send(paid, { id: 1 }, { to }))).toBe('OVERLOADED')
  open()
  await sender.messages.send(paid, { id: 1 }, { to })
})
