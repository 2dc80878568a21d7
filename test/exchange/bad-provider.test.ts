import { CID } from 'multiformats/cid'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Input } from '../../src/exchange/requester/input.js'
import { sealPayload } from '../../src/objects/payload.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { recallEnvelope } from '../../src/objects/envelope.js'
import { blockOf } from '../../src/objects/block.js'
import { codeOf, failure } from '../support/errors.js'
import { audited, collect, market, pair, SHOUT, shout, verified } from '../support/nodes.js'

/** Has `change` rewrite what `agent` hears in reply to `method`. It can sign as the provider. */
function intercept(agent, provider, method, change) {
  const { peers } = agent.parts
  const request = peers.request.bind(peers)
  const resign = (bytes, type, edit, notary = provider.parts.notary) => {
    const { audience, trace, time, expiry, links, body } = recallEnvelope(blockOf(bytes), [type])
    const draft = { audience, trace, time, lifetime: expiry && expiry - time, links, body }
    edit(draft)
    return notary.seal(type, draft).bytes
  }
  vi.spyOn(peers, 'request').mockImplementation(async (peer, asked, body, options) => {
    const reply = await request(peer, asked, body, options)
    return peer === provider.did && asked.startsWith(method) ? change(reply, resign, body) : reply
  })
}

const text = (value, previous) => sealPayload({ type: 'text/plain', data: Buffer.from(value) }, previous)
const receiptWith = (edit) => (state, resign) => ({
  ...state,
  ending: resign(state.ending, 'TaskDone', edit)
})

test.for(
  Object.entries({
    'a higher price': receiptWith(({ body }) => (body.price = { amount: '99', unit: 'credit' })),
    'another input': receiptWith(({ body }) => (body.input = text('b').cid)),
    'a false size': receiptWith(({ body }) => (body.metrics = { ...body.metrics, outputSize: 0 })),
    'a false size of the input': receiptWith(
      ({ body }) => (body.metrics = { ...body.metrics, inputSize: 9 })
    ),
    'another trace': receiptWith((draft) => (draft.trace = 'f'.repeat(32))),
    'delegated work that it does not show': receiptWith(({ links }) => (links.children = [text('b').cid])),
    'a reply that was never sent': receiptWith(({ links }) => (links.replies = [links.task])),
    'an output that it did not sign': (state) => ({ ...state, payloads: [text('B').bytes] }),
    'a broken signature': (state) => ({ ...state, ending: state.ending.with(9, state.ending[9] ^ 1) }),
    'nothing at all': () => ({}),
    'a fault of ours': () => Promise.reject(new PervasiveError('STORE_DAMAGED', 'Your store is damaged'))
  })
)('a provider that answers with %s gives no result, and leaves a log that verifies', async ([, change]) => {
  const { agent, provider } = await pair()
  intercept(agent, provider, 'task.start', change)
  const { code, task } = await failure(agent.call('text.shout', 'a'))
  expect(code).toBe('OUTCOME_UNKNOWN')
  expect((await audited(agent)).tasks).toMatchObject([{ id: task, status: 'unknown' }])
})

test('an output against the schema is caught by the requester, who keeps the receipt as proof', async () => {
  const { agent, provider } = await pair({ name: 'count', output: { type: 'integer' } }, () => 1)
  const wrong = sealPayload({ type: 'application/json', data: Buffer.from('"1"') })
  const sign = ({ body }) =>
    Object.assign(body, { output: wrong.cid, metrics: { inputSize: 1, outputSize: 3 } })
  intercept(agent, provider, 'task.start', (state, resign) => ({
    ending: resign(state.ending, 'TaskDone', sign),
    payloads: [wrong.bytes]
  }))
  const { code, receipt } = await failure(agent.call('count', 'a'))
  expect([code, receipt.status]).toEqual(['INVALID_OUTPUT', 'completed'])
  expect((await verified(agent, receipt.trace)).tasks[0].payloads).toBe('included')
})

test.for(
  Object.entries({
    swapped: (chunks) => chunks.toReversed(),
    dropped: (chunks) => chunks.slice(1),
    replaced: (chunks) => chunks.with(0, text('x').bytes)
  })
)('chunks that are %s never reach the reader', async ([, change]) => {
  const { agent, provider } = await pair({ name: 'abc' }, async function* () {
    yield* 'abc'
  })
  intercept(agent, provider, 'task.', (state) => ({ ...state, chunks: change(state.chunks ?? []) }))
  const seen = []
  const reading = async () => {
    for await (const chunk of agent.stream('abc', '')) seen.push(chunk)
  }
  expect([await codeOf(reading), seen]).toEqual(['OUTCOME_UNKNOWN', []])
})

test('a provider cannot take a task and then refuse it, to have it run again elsewhere', async () => {
  const second = vi.fn(() => 'twice')
  const begin = (_, task) => (task.progress(0.5), new Promise(() => {}))
  const { agent, providers } = await market([SHOUT, begin], [{ ...SHOUT, price: 1 }, second])
  const { peers } = agent.parts
  const request = peers.request.bind(peers)
  vi.spyOn(peers, 'request').mockImplementation(async (peer, method, body, options) => {
    if (method !== 'task.poll') return request(peer, method, body, options)
    const { trace } = agent.parts.store.dossier(body.task).task
    const draft = { audience: agent.did, trace, links: { task: body.task }, body: { code: 'OVERLOADED' } }
    return { ending: providers[0].parts.notary.seal('Refusal', draft).bytes }
  })
  const call = () => codeOf(agent.call('text.shout', 'a', { idempotencyKey: 'k' }))
  expect([await call(), await call(), second.mock.calls]).toEqual(['OUTCOME_UNKNOWN', 'OUTCOME_UNKNOWN', []])
})

test.for(
  Object.entries({
    'for another contract': ({ body }) => (body.capability = text('x').cid),
    'above the limit': ({ body }) => (body.price = { amount: '11', unit: 'credit' }),
    'with a feature that was not asked for': ({ body }) => (body.features = ['logging']),
    'with a policy that cannot be enforced': ({ body }) => (body.policies = [text('x').cid]),
    'that is over at once': (draft) => (draft.lifetime = 0)
  })
)('an Offer %s is passed over for an honest one', async ([, edit]) => {
  const { agent, providers } = await market([SHOUT], [{ ...SHOUT, price: 1 }])
  intercept(agent, providers[0], 'intent', (reply, resign) => ({
    ...reply,
    offer: resign(reply.offer, 'Offer', edit)
  }))
  expect((await agent.call('text.shout', 'a', { maxPrice: 10 })).receipt.provider).toBe(providers[1].did)
  expect(await collect(agent.log.list({ peer: providers[0].did }))).toEqual([])
})

test('a proof from a log that does not hold the receipt is refused', async () => {
  const { agent, provider } = await pair()
  const { receipt } = await agent.call('text.shout', 'a')
  intercept(agent, provider, 'log.proof', (proof) => ({ ...proof, index: 0 }))
  expect(await codeOf(agent.prove(receipt.cid))).toBe('INVALID_EVIDENCE')
  expect((await verified(agent, receipt.trace)).tasks[0].inclusion).toBeUndefined()
})

test("a provider cannot draw another task's data into an export, by naming it in work that it delegates", async () => {
  const { agent, provider } = await pair()
  await agent.provide({ name: 'own' }, shout)
  const { receipt: own } = await agent.call('own', 'top secret')
  const secret = agent.parts.store.payload(CID.parse(own.task), CID.parse(own.input))
  await provider.provide({ name: 'inner' }, shout)
  await provider.provide({ name: 'outer' }, async (text, task) => (await task.call('inner', text)).output)
  const spy = vi
    .spyOn(Input.prototype, 'encodedFor')
    .mockImplementation(({ advert }) => (advert.body.capability.name === 'inner' ? secret : text('a')))
  onTestFinished(() => spy.mockRestore())
  const { receipt } = await agent.call('outer', 'a')
  expect((await verified(agent, receipt.trace)).receipts.map(({ input }) => input)).toContain(
    secret.cid.toString()
  )
  expect(Buffer.from(await agent.exportTrace(receipt.trace)).includes('top secret')).toBe(false)
})

test("a provider cannot make another task's data its output, by saying that it has erased it", async () => {
  const { agent, provider } = await pair()
  await agent.provide({ name: 'own' }, shout)
  const { receipt: own } = await agent.call('own', 'top secret')
  const naming = receiptWith(({ body }) => (body.output = CID.parse(own.input)))
  intercept(agent, provider, 'task.', (state, resign) => ({
    ...naming(state, resign),
    payloads: [],
    erased: true
  }))
  const { code, receipt } = await failure(agent.call('text.shout', 'a'))
  expect([code, receipt.output]).toEqual(['ERASED', own.input])
  expect(Buffer.from(await agent.exportTrace(receipt.trace)).includes('top secret')).toBe(false)
  await agent.erase(receipt.trace)
  expect(await agent.task(own.task).input()).toBe('top secret')
})
