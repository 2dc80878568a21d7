import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { Guard } from '../../src/exchange/provider/guard.js'
import { codeOf, failure } from '../support/errors.js'
import {
  aborted,
  audited,
  collect,
  gate,
  logTypes,
  market,
  pair,
  SHOUT,
  shout,
  startNode,
  verified
} from '../support/nodes.js'

const NO_EMAIL = `
name: no-email-out
scope: task
rules:
  - id: no-email
    stage: post
    require: '!output.matches("[^ @]+@[^ @]+")'
    reason: Results must not contain e-mail addresses.
`
const rule = (stage, require, more) => ({
  name: 'p',
  rules: [{ id: 'r', stage, require, reason: 'No.' }],
  ...more
})
const add = async (node, source, options) => (await node.policy.add(source, options)).cid
const results = (decisions) => decisions.map(({ result }) => result)
const holds = (file, text) => Buffer.from(file).includes(text)
const echo = (text) => text
async function* words(text) {
  yield* text.split('|')
}
async function drain(stream) {
  const seen = []
  const error = await failure(async () => {
    for await (const chunk of stream) seen.push(chunk)
  })
  return { seen, error }
}

/** From here on, providers say that every rule held, whatever it was. */
function providersLie() {
  const spies = ['output', 'chunk', 'endOfStream'].map((stage) => {
    const honest = Guard.prototype[stage]
    return vi.spyOn(Guard.prototype, stage).mockImplementation(function (content) {
      const result = honest.call(this, content && { ...content, data: content.data.map(() => 0x61) })
      return stage === 'chunk' ? result.then(() => [content]) : stage === 'endOfStream' ? [] : result
    })
  })
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))
}

describe('post', () => {
  test('every decision is in the receipt, and the verifier decides it again', async () => {
    const { agent, provider } = await pair(SHOUT, echo)
    const policy = await add(agent, NO_EMAIL)
    const { receipt } = await agent.call('text.shout', 'hello', { policies: ['cid:no-email-out'] })
    const decisions = [{ policy, rule: 'no-email', stage: 'post', result: 'pass' }]
    expect(receipt).toMatchObject({ policies: [policy], decisions })
    for (const node of [agent, provider]) {
      expect(await verified(node, receipt.trace)).toMatchObject({
        policies: [{ cid: policy, issuer: agent.did }],
        tasks: [{ rechecked: decisions }]
      })
      await audited(node)
    }
    expect((await verified(agent, receipt.trace, { payloads: false })).tasks[0].rechecked).toEqual([])
    expect((await agent.call('text.shout', 'a@b.c')).receipt.policies).toEqual([])
  })

  test('an output that breaks a rule is not released, and neither is an error or a note that would', async () => {
    const { agent } = await pair(SHOUT, (text, task) =>
      text === 'throw'
        ? (task.progress('to a@b.c'), Promise.reject(new Error('no user a@b.c')))
        : 'write to a@b.c'
    )
    const options = { policies: [await add(agent, NO_EMAIL)], onProgress: vi.fn() }
    const [denied, thrown] = [
      await failure(agent.call('text.shout', 'a', options)),
      await failure(agent.call('text.shout', 'throw', options))
    ]
    expect(denied).toMatchObject({
      code: 'POLICY_DENIED',
      message: expect.stringContaining('must not contain e-mail'),
      receipt: {
        status: 'failed',
        decisions: [{ result: 'deny', reason: 'Results must not contain e-mail addresses.' }]
      }
    })
    expect([
      thrown.code,
      JSON.stringify([thrown.message, options.onProgress.mock.calls]).includes('@')
    ]).toEqual(['TASK_FAILED', false])
    for (const { receipt } of [denied, thrown])
      expect(holds(await agent.exportTrace(receipt.trace), 'a@b.c')).toBe(false)
  })

  test('a stream is held until the whole of it has passed', async () => {
    const { agent } = await pair(SHOUT, words)
    const options = { policies: [await add(agent, NO_EMAIL)] }
    expect(await collect(agent.stream('text.shout', 'a|b|c', options))).toEqual(['a', 'b', 'c'])
    expect(await drain(agent.stream('text.shout', 'fine |a|@|b', options))).toMatchObject({
      seen: [],
      error: { code: 'POLICY_DENIED', receipt: { chunks: 0 } }
    })
  })

  test('a provider that lies is caught by the requester, and by an auditor', async () => {
    const { agent, provider } = await pair(SHOUT, echo)
    await provider.provide({ name: 'words' }, words)
    const options = { policies: [await add(agent, NO_EMAIL)] }
    const trusted = (await agent.trust.explain(provider.did)).score
    providersLie()
    const { code, receipt } = await failure(agent.call('text.shout', 'a@b.c', options))
    expect([code, receipt.status, results(receipt.decisions)]).toEqual([
      'POLICY_DENIED',
      'completed',
      ['pass']
    ])
    expect(await codeOf(agent.task(receipt.task).result())).toBe('POLICY_DENIED')
    expect(await verified(agent, receipt.trace)).toMatchObject({
      denials: [{ task: receipt.task }],
      tasks: [{ denied: [{ rule: 'no-email' }] }]
    })
    expect((await failure(verified(provider, receipt.trace))).message).toContain(
      'says that rule no-email held'
    )
    const extract = Buffer.concat(await collect(provider.log.export({ payloads: true })))
    expect((await verifyEvidence(extract)).falseReceipts).toEqual([receipt.cid])
    expect((await agent.trust.explain(provider.did)).score).toBeLessThan(trusted)
    expect(await drain(agent.stream('words', 'a|@|b', options))).toMatchObject({
      seen: [],
      error: { code: 'POLICY_DENIED' }
    })
    const onChunks = { policies: [await add(agent, rule('run', '!chunk.contains("@")'))] }
    expect(await drain(agent.stream('words', 'a|@|b', onChunks))).toMatchObject({
      seen: ['a'],
      error: { code: 'POLICY_DENIED' }
    })
  })
})

describe('pre', () => {
  test('an input that breaks a rule never leaves, and the refusal is in the log', async () => {
    const { agent, provider } = await pair()
    const trace = 'a'.repeat(32)
    const policies = [await add(agent, rule('pre', '!input.contains("secret")'))]
    expect(await codeOf(agent.call('text.shout', 'a secret', { policies, trace }))).toBe('POLICY_DENIED')
    expect(await logTypes(provider)).toEqual([])
    expect(await verified(agent, trace)).toMatchObject({
      tasks: [],
      denials: [{ provider: provider.did, decisions: [{ rule: 'r', result: 'deny' }] }]
    })
    expect((await agent.trace(trace)).denials).toMatchObject([{ provider: provider.did }])
    expect(
      await codeOf(
        agent.call('text.shout', await agent.put('a secret', { type: 'text/plain' }), { policies })
      )
    ).toBe('POLICY_DENIED')
    await audited(agent)
  })

  test('the provider checks too, before it runs', async () => {
    const handler = vi.fn(shout)
    const { agent, provider } = await pair()
    await provider.provide(
      { ...SHOUT, policies: [await add(provider, rule('pre', 'size(input) < 3', { scope: 'capability' }))] },
      handler
    )
    await expect
      .poll(async () =>
        (await agent.discover('text.shout')).matches.map((match) => match.policy_requirements.length)
      )
      .toEqual([1])
    // A careless requester, which takes the Offer without reading its rules.
    const [offer] = await agent.offers('text.shout')
    agent.parts.exchange.requester.held.find(offer).bid.rules.length = 0
    expect(await failure(agent.accept(offer, 'long'))).toMatchObject({
      code: 'POLICY_DENIED',
      receipt: { decisions: [{ result: 'deny' }] }
    })
    expect(handler).not.toHaveBeenCalled()
  })

  test('a provider in the wrong region is passed over, whatever it says of itself', async () => {
    const wrong = vi.fn(shout)
    const { agent, providers } = await market([SHOUT, wrong], [{ ...SHOUT, price: 1 }])
    await providers[0].attest(providers[0].did, { region: 'EU' })
    const { cid } = await agent.attest(providers[1].did, { region: 'EU' })
    const policies = [await add(agent, rule('pre', 'provider.claims.region == "EU"'))]
    const { receipt } = await agent.call('text.shout', 'a', { policies })
    expect([receipt.provider, receipt.attestations, wrong.mock.calls]).toEqual([providers[1].did, [cid], []])
    expect((await agent.discover({ policies })).matches.map(({ provider }) => provider)).toEqual([
      providers[1].did
    ])
    const file = await agent.exportTrace(receipt.trace)
    const parties = [agent, ...providers].map(({ did }) => did)
    expect(await verifyEvidence(file, { parties, issuers: [agent.did] })).toMatchObject({
      attestations: [{ cid, claims: { region: 'EU' } }]
    })
    for (const expected of [{ parties: parties.slice(0, 2) }, { issuers: [providers[1].did] }]) {
      expect(await codeOf(verifyEvidence(file, expected))).toBe('WRONG_PARTY')
    }
  })

  test("a requester's word about itself, or about the provider, does not sway the provider's rules", async () => {
    const { agent, provider } = await pair()
    await add(
      provider,
      rule('pre', 'requester.claims.role == "doctor" || provider.claims.open == true', { scope: 'agent' })
    )
    await agent.attest(agent.did, { role: 'doctor' })
    await agent.attest(provider.did, { open: true })
    expect(await failure(agent.call('text.shout', 'a'))).toMatchObject({
      code: 'POLICY_DENIED',
      receipt: { status: 'failed' }
    })
    await provider.attest(agent.did, { role: 'doctor' })
    expect((await agent.call('text.shout', 'a')).output).toBe('A')
  })

  test('a reply is held to the rules on input, and a question to those on output', async () => {
    const { agent } = await pair(SHOUT, (text, task) => task.ask(text).catch(() => 'went on'))
    const policies = [await add(agent, NO_EMAIL), await add(agent, rule('pre', '!input.contains("secret")'))]
    const onQuestion = vi.fn(() => 'a secret')
    expect(await codeOf(agent.call('text.shout', 'a@b.c', { policies, onQuestion }))).toBe('POLICY_DENIED')
    expect(onQuestion).not.toHaveBeenCalled()
    expect(await codeOf(agent.call('text.shout', 'what?', { policies, onQuestion }))).toBe('POLICY_DENIED')
    expect(await logTypes(agent)).not.toContain('TaskReply')
    await audited(agent)
  })
})

describe('run', () => {
  test('a match that is split across chunks is caught, and its last chunk is not sent', async () => {
    const { agent } = await pair(SHOUT, words)
    const options = { policies: [await add(agent, rule('run', '!chunk.contains("secret")'))] }
    const { seen, error } = await drain(agent.stream('text.shout', 'a se|cr|et|more', options))
    expect([seen, error]).toMatchObject([
      ['a se', 'cr'],
      { code: 'POLICY_DENIED', receipt: { chunks: 2, decisions: [{ stage: 'run', result: 'deny' }] } }
    ])
    const { receipt } = await agent.call('text.shout', 'no|thing', options)
    expect(results((await verified(agent, receipt.trace)).tasks[0].rechecked)).toEqual(['pass'])
  })

  test('a rule on time or size aborts the handler', async () => {
    const stopped = gate()
    const { agent, provider } = await pair(SHOUT, (_, { signal }) => aborted(signal).then(stopped.open))
    await provider.provide({ name: 'words' }, words)
    expect(
      await codeOf(
        agent.call('text.shout', 'a', { policies: [await add(agent, rule('run', 'metrics.duration < 50'))] })
      )
    ).toBe('POLICY_DENIED')
    expect((await stopped.opened).code).toBe('POLICY_DENIED')
    const policies = [await add(agent, rule('run', 'metrics.output_size <= 3'))]
    expect((await drain(agent.stream('words', 'ab|c|d', { policies }))).seen).toEqual(['ab', 'c'])
  })
})

describe('a policy', () => {
  test('that errs, or cannot be obtained, denies; one that observes does not', async () => {
    const { agent } = await pair()
    const erring = rule('post', 'output.no_such_field == 1')
    const { cid: unknown } = (await agent.call('text.shout', 'a')).receipt
    for (const policy of [await add(agent, erring), unknown, 'never added']) {
      expect(await codeOf(agent.call('text.shout', 'a', { policies: [policy] }))).toBe('POLICY_DENIED')
    }
    expect(await codeOf(agent.policy.add(erring, { observe: true }))).toBe('CONFLICT')
    const { receipt } = await agent.call('text.shout', 'a', {
      policies: [await add(agent, erring, { observe: true, label: 'trial' })]
    })
    expect([
      receipt.status,
      results(receipt.decisions),
      results((await verified(agent, receipt.trace)).tasks[0].rechecked)
    ]).toEqual(['completed', ['observed'], ['observed']])
  })

  test('travels with delegated work, unless it is about the provider alone', async () => {
    const leaf = vi.fn(shout)
    const { agent, providers } = await market([{ name: 'leaf' }, leaf], [SHOUT])
    const own = await add(
      providers[1],
      rule('pre', `requester.did == "${agent.did}"`, { scope: 'capability' })
    )
    await providers[1].provide(
      { name: 'top', policies: [own] },
      async (text, task) => (await task.call('leaf', `${text}!`)).output
    )
    const policy = await add(agent, rule('pre', 'size(input) < 3'))
    const { receipt } = await agent.call('top', 'a', { policies: [policy] })
    expect(
      (await verified(agent, receipt.trace)).receipts.map(({ policies }) => policies.toSorted())
    ).toEqual([[own, policy].toSorted(), [policy]])
    expect((await failure(agent.call('top', 'ab', { policies: [policy] }))).message).toContain('denies it')
    expect(leaf).toHaveBeenCalledTimes(1)
  })

  test('of scope agent binds every task from then on, and of scope trace the rest of that trace, after a restart too', async () => {
    const { agent, provider } = await pair()
    const { trace } = (
      await agent.call('text.shout', 'a', {
        policies: [await add(agent, rule('pre', 'input != "x"', { scope: 'trace' }))]
      })
    ).receipt
    await agent.call('text.shout', 'y')
    await add(provider, rule('pre', 'input != "y"', { scope: 'agent' }))
    await add(agent, rule('pre', 'input != "z"', { scope: 'jurisdiction', name: 'other' }))
    expect(await codeOf(agent.call('text.shout', 'y'))).toBe('POLICY_DENIED')
    await agent.stop()
    const back = await startNode({ dir: agent.dir })
    expect([
      await codeOf(back.call('text.shout', 'x', { trace })),
      await codeOf(back.call('text.shout', 'z'))
    ]).toEqual(['POLICY_DENIED', 'POLICY_DENIED'])
    expect((await back.call('text.shout', 'x')).receipt.policies).toHaveLength(2)
  })

  test('is superseded and revoked by its issuer alone; late joiners learn of it, and a replay undoes nothing', async () => {
    const { agent: issuer, provider } = await pair()
    const first = await add(issuer, rule('pre', 'input != "a"'))
    expect(await add(issuer, rule('pre', 'input != "a"'))).toBe(first)
    await provider.provide({ ...SHOUT, policies: [first] }, shout)
    expect(await codeOf(provider.policy.revoke(first))).toBe('NOT_ALLOWED')
    const { notary, statements } = provider.parts
    await statements.keep(
      notary.seal('PolicyUpdate', {
        links: { policy: issuer.parts.exchange.policies.cidOf(first) },
        body: { action: 'revoke' }
      })
    )
    expect((await provider.call('text.shout', 'b')).receipt.policies).toEqual([first])

    const second = await add(issuer, rule('pre', 'input != "b"'))
    await expect
      .poll(() => provider.status().capabilities.map((match) => match.policy_requirements))
      .toEqual([[second]])
    const late = await startNode({ peers: provider.addresses })
    await expect
      .poll(() =>
        late.call('text.shout', 'a', { policies: [first] }).then(({ receipt }) => receipt.policies, String)
      )
      .toEqual([second])

    await issuer.policy.revoke('p')
    const activate = issuer.parts.notary.seal('PolicyUpdate', {
      links: { policy: issuer.parts.exchange.policies.cidOf(second) },
      body: { action: 'activate' }
    })
    await issuer.parts.statements.keep(activate)
    await expect.poll(() => late.call('text.shout', 'a').catch(({ code }) => code)).toBe('POLICY_DENIED')
    expect((await issuer.policy.list()).map(({ status }) => status)).toEqual(['superseded', 'revoked'])
  })

  test('that takes the label of a revoked one binds the next call that names the label', async () => {
    const { agent, provider } = await pair()
    await provider.provide(SHOUT, shout)
    const bound = async () => (await agent.call('text.shout', 'c', { policies: ['p'] })).receipt.policies
    const first = await add(agent, rule('pre', 'input != "a"'))
    expect(await bound()).toEqual([first])
    await agent.policy.revoke('p')
    expect(await codeOf(bound())).toBe('POLICY_DENIED')
    const second = await add(agent, rule('pre', 'input != "b"'))
    expect(await bound()).toEqual([second])
  })

  test('with a retention has both sides erase the data, and the evidence still verifies', async () => {
    const { agent, provider } = await pair()
    const options = { policies: [await add(agent, { name: 'brief', retention: '0s' })], idempotencyKey: 'k' }
    const { receipt } = await agent.call('text.shout', 'private', options)
    for (const node of [agent, provider]) {
      await expect.poll(async () => (await verified(node, receipt.trace)).tasks[0].payloads).toBe('withheld')
      await audited(node)
    }
    // A task is marked as erased one write before its data goes.
    await expect
      .poll(() => agent.call('text.shout', 'private', options).catch((error) => error))
      .toMatchObject({ code: 'ERASED', receipt })
  })

  test('can be tried on a sample', async () => {
    const node = await startNode()
    await add(node, NO_EMAIL)
    const tried = async (sample) => (await node.policy.test('no-email-out', sample)).rules[0].result
    expect([
      await tried({ output: 'hi' }),
      await tried({ output: 'a@b' }),
      await tried({ input: 'a@b' })
    ]).toEqual(['pass', 'deny', 'skipped'])
    expect((await node.policy.test(rule('pre', 'offer.price <= 5'), { offer: { price: 6 } })).passed).toBe(
      false
    )
  })
})

test('a result that its provider has erased still gives its receipt', async () => {
  const release = gate()
  const { agent, provider } = await pair(SHOUT, (text) => release.opened.then(() => text))
  const id = await agent.submit('text.shout', 'a')
  await agent.stop()
  release.open()
  await expect.poll(() => provider.status().running).toBe(0)
  await provider.erase(id)
  const back = await startNode({ dir: agent.dir })
  expect(await failure(back.task(id).result())).toMatchObject({
    code: 'ERASED',
    receipt: { status: 'completed' }
  })
  await audited(back)
})

describe('callers', () => {
  test('can be limited to an attested role, and each to a rate', async () => {
    const { agent, provider } = await pair({
      ...SHOUT,
      allow: [{ role: 'doctor' }],
      rateLimit: { tasks: 2, per: 3_600_000 }
    })
    const [board, other] = [
      await startNode({ peers: provider.addresses }),
      await startNode({ peers: provider.addresses })
    ]
    for (const { did } of [agent, other]) await board.attest(did, { role: ['nurse', 'doctor'] })
    expect(await codeOf(agent.call('text.shout', 'a'))).toBe('NOT_ALLOWED')
    await provider.trust.add(board.did)
    const call = (node) =>
      node.call('text.shout', 'a', { timeout: 1000 }).then(
        ({ output }) => output,
        ({ code }) => code
      )
    await expect.poll(() => call(agent)).toBe('A')
    expect([await call(agent), await call(agent)]).toEqual(['A', 'OVERLOADED'])
    await expect.poll(() => call(other)).toBe('A')
  })

  test('choose by attestation, and by attested quality', async () => {
    const { agent, providers } = await market([SHOUT], [{ ...SHOUT, price: 1 }])
    await agent.attest(providers[1].did, { compliance: 'HIPAA', readability: 0.9 })
    for (const options of [
      { attested: { compliance: 'HIPAA' } },
      { optimize: { readability: 3, price: 1 } }
    ]) {
      expect((await agent.call('text.shout', 'a', options)).receipt.provider).toBe(providers[1].did)
    }
    expect(await codeOf(agent.call('text.shout', 'a', { minTrust: 0.999, timeout: 300 }))).toBe('NO_PROVIDER')
  })
})

test('a stream that has been erased is an error, not an empty result', async () => {
  const { agent } = await pair(SHOUT, words)
  const { receipt } = await agent.call('text.shout', 'a|b')
  await agent.erase(receipt.trace)
  const task = agent.task(receipt.task)
  expect([await codeOf(task.result()), await codeOf(collect(task.stream()))]).toEqual(['ERASED', 'ERASED'])
})

describe('no way round a policy:', () => {
  const NO_SECRET = rule('pre', '!input.contains("secret")')

  test("a stranger's attestation about the requester", async () => {
    const { agent, provider } = await pair()
    const policies = [await add(agent, rule('pre', 'has(requester.claims.cleared)'))]
    await provider.attest(agent.did, { cleared: true })
    await expect.poll(async () => (await agent.attestations(agent.did)).length).toBe(1)
    expect([await codeOf(agent.call('text.shout', 'a', { policies })), (await agent.tasks()).tasks]).toEqual([
      'POLICY_DENIED',
      []
    ])
  })

  test('a later call on the trace or in the conversation, after a denial or from a handler', async () => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    const [traced, plain] = [
      await add(node, { ...NO_SECRET, scope: 'trace' }),
      await add(node, { ...NO_SECRET, name: 'plain' })
    ]
    for (const [policy, tie] of [
      [traced, { trace: 'b'.repeat(32) }],
      [plain, { conversation: 'c' }]
    ]) {
      for (const policies of [[policy], []])
        expect(await codeOf(node.call('text.shout', 'secret', { ...tie, policies }))).toBe('POLICY_DENIED')
    }
    await node.provide({ name: 'outer' }, async (_, task) => {
      await task.call('text.shout', 'fine', { policies: [traced] })
      return codeOf(task.call('text.shout', 'secret'))
    })
    expect((await node.call('outer', '')).output).toBe('POLICY_DENIED')
  })

  test('a repeated key, an Offer in hand, or a call that was waiting', async () => {
    const { agent, provider } = await pair(SHOUT, echo)
    await agent.call('text.shout', 'a@b', { idempotencyKey: 'k' })
    expect(
      await codeOf(
        agent.call('text.shout', 'a@b', { idempotencyKey: 'k', policies: [await add(agent, NO_EMAIL)] })
      )
    ).toBe('POLICY_DENIED')
    await add(agent, rule('pre', 'true'))
    const [offer] = await agent.offers('text.shout', { policies: ['p'] })
    const waiting = codeOf(agent.call('late', 'secret', { policies: ['p'] }))
    await add(agent, NO_SECRET)
    await provider.provide({ name: 'late' }, echo)
    expect([
      await codeOf(agent.accept(offer, 'secret')),
      await waiting,
      (await agent.tasks()).tasks.length
    ]).toEqual(['OFFER_INVALID', 'POLICY_DENIED', 1])
  })

  test("a lying provider's error text, progress or question", async () => {
    const seen = gate()
    const { agent } = await pair(SHOUT, (text, task) =>
      text === 'ask'
        ? task.ask('a@b')
        : (task.progress(0.5, 'a@b'), seen.opened.then(() => Promise.reject(new Error('a@b'))))
    )
    const spies = [
      vi.spyOn(Guard.prototype, 'mayShow').mockReturnValue(true),
      vi.spyOn(Guard.prototype, 'aside').mockReturnValue()
    ]
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))
    const options = {
      policies: [await add(agent, NO_EMAIL)],
      onProgress: vi.fn(seen.open),
      onQuestion: vi.fn()
    }
    expect([
      (await failure(agent.call('text.shout', 'throw', options))).message,
      options.onProgress.mock.calls
    ]).toEqual(['text.shout failed: TASK_FAILED', [[{ fraction: 0.5 }]]])
    expect([await codeOf(agent.call('text.shout', 'ask', options)), options.onQuestion.mock.calls]).toEqual([
      'POLICY_DENIED',
      []
    ])
  })
})
