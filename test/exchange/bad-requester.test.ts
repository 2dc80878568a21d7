import { describe, expect, test, vi } from 'vitest'
import { CID } from 'multiformats/cid'
import { encode, encodeBlock } from '../../src/objects/block.js'
import { sealPayload } from '../../src/objects/payload.js'
import { newTraceId } from '../../src/objects/random.js'
import { codeOf } from '../support/errors.js'
import { audited, gate, logTypes, restart, SHOUT, shout, startNode } from '../support/nodes.js'

/** A provider whose clock the test sets, and a peer that speaks the wire by hand. */
async function scene(capability = {}, work = shout) {
  const clock = { skew: 0 }
  const now = () => Date.now() + clock.skew
  const handler = vi.fn(work)
  const provider = await startNode({ now })
  const { cid } = await provider.provide({ ...SHOUT, ...capability }, handler)

  async function peer() {
    const { parts } = await startNode({ peers: provider.addresses, now })
    const { notary } = parts
    await parts.peers.joined()
    const ask = (method, body) => parts.peers.request(provider.did, method, body, {})
    const intent = (body) =>
      notary.seal('Intent', { lifetime: 30_000, body: { goal: 'goal', query: {}, tasks: 2, ...body } })
    const bid = (bytes) => ask('intent', { intent: bytes, capability: CID.parse(cid) })
    const offer = async (body) => notary.open((await bid(intent(body).bytes)).offer, ['Offer'])
    function task(under, { data = 'a', type = 'text/plain', body, by = notary, ...fields } = {}) {
      const input = sealPayload({ type, data: Buffer.from(data) })
      const draft = {
        audience: provider.did,
        trace: newTraceId(),
        lifetime: 30_000,
        links: { offer: under.cid },
        ...fields
      }
      const envelope = by.seal('TaskStart', {
        ...draft,
        body: { ordinal: 0, input: input.cid, deadline: now() + 60_000, ...body }
      })
      return { envelope, task: envelope.bytes, input: input.bytes }
    }
    const ending = ({ ending }) => notary.open(ending, ['TaskDone', 'Refusal'])
    const start = async ({ task, input }) => ending(await ask('task.start', { task, input }))
    return { notary, ask, intent, bid, offer, task, start, ending }
  }
  return { clock, provider, handler, peer, ...(await peer()) }
}

const refusal = (code) => ({ type: 'Refusal', body: { code } })

test('bad envelopes get a coded error, run nothing, store nothing, and spoil nothing', async () => {
  const { provider, handler, notary, peer, ask, intent, bid, offer, task, start } = await scene()
  const standing = await offer()
  const good = task(standing)
  const other = await peer()
  const forged = good.task.with(10, good.task[10] ^ 1)
  const nested = JSON.parse('['.repeat(70) + ']'.repeat(70))
  const once = intent().bytes
  await bid(once)
  const attempts = [
    ['BAD_SIGNATURE', () => start({ ...good, task: forged })],
    ['WRONG_OVERLAY', () => start(task(standing, { by: notary.in('other') }))],
    ['WRONG_PARTY', () => start(task(standing, { audience: other.notary.did }))],
    ['WRONG_PARTY', () => other.start(good)],
    ['TOO_LARGE', () => start({ ...good, task: new Uint8Array(70_000) })],
    ['TOO_DEEP', () => start({ ...good, task: encode(nested) })],
    ['MALFORMED', () => start({ ...good, input: task(standing).input })],
    ['MALFORMED', () => ask('task.start', { task: 'text' })],
    ['UNSUPPORTED', () => start({ ...good, task: once })],
    ['REPLAYED', () => bid(once)],
    [
      'EXPIRED',
      () =>
        bid(notary.seal('Intent', { time: Date.now() - 100_000, lifetime: 1000, body: intent().body }).bytes)
    ],
    [
      'CLOCK_SKEW',
      () =>
        bid(notary.seal('Intent', { time: Date.now() + 100_000, lifetime: 1000, body: intent().body }).bytes)
    ],
    ['POLICY_DENIED', () => bid(intent({ policies: [standing.cid] }).bytes)]
  ]
  for (const [code, attempt] of attempts) expect(await codeOf(attempt), String(attempt)).toBe(code)
  expect([handler.mock.calls, await logTypes(provider)]).toEqual([[], []])
  expect((await start(good)).body.status).toBe('completed')
})

describe('a task outside its Offer is refused:', () => {
  test('used up', async () => {
    const { handler, offer, task, start } = await scene()
    const standing = await offer()
    const ends = []
    for (const ordinal of [1, 0, 0, 2]) ends.push(await start(task(standing, { body: { ordinal } })))
    expect(ends).toMatchObject([
      { type: 'TaskDone' },
      { type: 'TaskDone' },
      refusal('OFFER_INVALID'),
      refusal('OFFER_INVALID')
    ])
    expect(handler).toHaveBeenCalledTimes(2)
  })

  test("someone else's, which does not use it up", async () => {
    const { peer, offer, task, start } = await scene()
    const [standing, thief] = [await offer(), await peer()]
    expect(await thief.start(thief.task(standing))).toMatchObject(refusal('OFFER_INVALID'))
    expect((await start(task(standing))).type).toBe('TaskDone')
  })

  test('expired, even if the task is dated earlier', async () => {
    const { clock, offer, task, start } = await scene()
    const standing = await offer()
    clock.skew = 601_000
    expect(await start(task(standing))).toMatchObject(refusal('OFFER_INVALID'))
    expect(await start(task(standing, { time: standing.expiry - 1000, body: { ordinal: 1 } }))).toMatchObject(
      refusal('OFFER_INVALID')
    )
  })

  test('on other terms: a larger input than was quoted for, or an Offer that the requester wrote', async () => {
    const { provider, notary, offer, task, start } = await scene({ quote: ({ inputSize }) => inputSize })
    const quoted = await offer({ inputSize: 1 })
    const own = notary.seal('Offer', {
      audience: provider.did,
      lifetime: 1000,
      links: quoted.links,
      body: { ...quoted.body, inputSize: 9 }
    })
    expect(await start(task(quoted, { data: 'more' }))).toMatchObject(refusal('TOO_LARGE'))
    expect(await start(task(own, { data: 'more' }))).toMatchObject(refusal('OFFER_INVALID'))
    expect(await logTypes(provider)).toEqual([])
  })

  test('stale, or delegated too deeply', async () => {
    const { clock, offer, task, start } = await scene()
    const standing = await offer()
    const stale = task(standing)
    clock.skew = 100_000
    expect(await start(stale)).toMatchObject(refusal('EXPIRED'))
    const deep = task(standing, {
      links: { offer: standing.cid, parent: stale.envelope.cid },
      body: { ordinal: 1, depth: 9 }
    })
    expect(await start(deep)).toMatchObject(refusal('TOO_DEEP'))
  })
})

test('a repeated TaskStart gets the same receipt: while it runs, when it is stale, and after a restart', async () => {
  const release = gate()
  const { clock, provider, handler, offer, task, start } = await scene({}, (text) =>
    release.opened.then(() => text)
  )
  const { addresses } = provider
  const request = task(await offer())
  const both = Promise.all([start(request), start(request)])
  release.open()
  const receipts = await both
  clock.skew = 3_600_000
  receipts.push(await start(request))
  await provider.stop()
  await (await restart(provider, addresses)).provide(SHOUT, handler)
  receipts.push(await start(request))
  expect(new Set(receipts.map(({ type, cid }) => `${type} ${cid}`))).toEqual(
    new Set([`TaskDone ${receipts[0].cid}`])
  )
  expect(handler).toHaveBeenCalledTimes(1)
})

test('a task that was refused, or whose cancel overtook it, never runs', async () => {
  const release = gate()
  const { provider, handler, notary, ask, offer, task, start, ending } = await scene(
    { concurrency: 1 },
    (text) => release.opened.then(() => text)
  )
  const standing = await offer({ tasks: 3 })
  const [running, refused, cancelled] = [0, 1, 2].map((ordinal) => task(standing, { body: { ordinal } }))
  const first = start(running)
  expect(await start(refused)).toMatchObject({
    type: 'Refusal',
    body: { code: 'OVERLOADED', retryAfter: expect.any(Number) }
  })
  const { cid, trace } = cancelled.envelope
  const cancel = notary.seal('TaskCancel', { audience: provider.did, trace, links: { task: cid }, body: {} })
  expect(ending(await ask('task.cancel', { task: cancelled.task, cancel: cancel.bytes }))).toMatchObject(
    refusal('CANCELLED')
  )
  release.open()
  await first
  expect([(await start(refused)).type, (await start(cancelled)).type, handler.mock.calls.length]).toEqual([
    'Refusal',
    'Refusal',
    1
  ])
})

test('the provider checks the input itself', async () => {
  const { provider, handler, offer, task, start } = await scene({ input: { type: 'integer' } })
  const standing = await offer({ tasks: 4 })
  const inputs = [
    ['application/json', '"one"'],
    ['application/json', '{'],
    ['text/plain', '1'],
    ['*/*', '1']
  ]
  for (const [ordinal, [type, data]] of inputs.entries()) {
    expect((await start(task(standing, { type, data, body: { ordinal } }))).body).toMatchObject({
      status: 'failed',
      error: { code: 'INVALID_INPUT' }
    })
  }
  expect(handler).not.toHaveBeenCalled()
  expect((await audited(provider)).receipts).toHaveLength(4)
})

test("a stranger can neither read nor cancel another's task", async () => {
  const release = gate()
  const { provider, peer, offer, task, start } = await scene({}, (text) => release.opened.then(() => text))
  const [request, stranger] = [task(await offer()), await peer()]
  const { cid, trace } = request.envelope
  const running = start(request)
  await expect.poll(() => provider.status().running).toBe(1)
  const cancel = stranger.notary.seal('TaskCancel', {
    audience: provider.did,
    trace,
    links: { task: cid },
    body: {}
  })
  expect(await codeOf(stranger.ask('task.cancel', { task: request.task, cancel: cancel.bytes }))).toBe(
    'WRONG_PARTY'
  )
  expect(await codeOf(stranger.ask('task.poll', { task: cid }))).toBe('NOT_FOUND')
  release.open()
  expect((await running).body.status).toBe('completed')
  expect(await codeOf(stranger.ask('task.poll', { task: cid }))).toBe('NOT_FOUND')
  expect(await codeOf(stranger.ask('task.evidence', { task: cid, from: 0 }))).toBe('NOT_FOUND')
})

test("a false parent does not spoil the provider's log, and is not believed", async () => {
  const { provider, offer, task, start } = await scene()
  const standing = await offer()
  await start(task(standing, { links: { offer: standing.cid, parent: standing.cid }, body: { depth: 1 } }))
  expect((await audited(provider)).tasks.map(({ status, parent }) => [status, parent])).toEqual([
    ['completed', undefined]
  ])
})

test('data cannot be smuggled past the size limits in fields that nobody reads', async () => {
  const { offer, task, start } = await scene()
  const padded = encodeBlock({
    salt: new Uint8Array(16),
    content: { type: 'text/plain', data: Buffer.of(1) },
    pad: new Uint8Array(1000)
  })
  expect(
    await codeOf(start({ ...task(await offer(), { body: { input: padded.cid } }), input: padded.bytes }))
  ).toBe('TOO_LARGE')
})
