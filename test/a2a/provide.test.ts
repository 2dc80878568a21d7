import { generateKeyPairSync } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { generateAgentCardSignature, Part } from '@a2a-js/sdk'
import { FlattenedSign } from 'jose'
import { expect, onTestFinished, test } from 'vitest'
import { provideA2a } from '../../src/bridges/a2a/provide-a2a.js'
import { Content } from '../../src/node/index.js'
import { jsonKey } from '../../src/schema/json-key.js'
import { tempFolder } from '../support/folders.js'
import { collect, gate, startNode, verified } from '../support/nodes.js'
import { startAgent } from './agent.js'
import { WIRES } from './gateway.js'
import { keptLog, recorder, valuesOf } from './http.js'

async function bridged(node, { url }, options) {
  const bridge = await provideA2a(node, { url, terms: {}, logger: keptLog(), ...options })
  onTestFinished(() => bridge.close())
  return bridge
}

const echo = ({ parts }, { say }) => say(parts.map(Part.toJSON))

/** A skill that makes a task, and completes it after `work`. */
const working = (work) => async (message, agent) => {
  agent.begin()
  agent.status('WORKING')
  await work(message, agent)
  agent.status('COMPLETED')
}

test('an official agent is called, streamed, asked and cancelled, in each version and binding', async () => {
  const node = await startNode()
  const caller = await startNode({ peers: node.addresses })
  const wires = [...WIRES.map(([version, binding]) => ({ version, binding })), { streaming: false }]
  for (const [index, wire] of wires.entries()) {
    const [more, hanging] = [gate(), gate()]
    const agent = await startAgent(
      {
        echo,
        artifact: working(({ parts }, { artifact }) => artifact(parts.map(Part.toJSON), { lastChunk: true })),
        status: (_message, { begin, status }) => (begin(), status('COMPLETED', 'in the status')),
        words: working(async (_message, { artifact, status }) => {
          status('WORKING', 'thinking')
          artifact([{ text: 'one ' }])
          await more.opened
          artifact([{ text: 'one more' }], { append: true, lastChunk: true })
        }),
        greet(message, { begin, status, isReply }) {
          begin()
          if (isReply) status('COMPLETED', `Hello, ${valuesOf(message)}`)
          else status('INPUT_REQUIRED', 'Who are you?')
        },
        hang: (_message, { begin, status }) => (begin(), status('WORKING', 'stuck'), hanging.opened),
        fail: (message, { begin, status }) => (begin(), status(valuesOf(message)[0], 'out of ink'))
      },
      wire
    )
    const prefix = `agent${index}`
    const bridge = await bridged(node, agent, { prefix, terms: { price: 2, tags: ['bridged'] } })
    expect(bridge.capabilities[0]).toMatchObject({
      name: `${prefix}.echo`,
      version: '2.1.0',
      description: 'Does echo',
      tags: ['bridged', 'test'],
      price: { amount: '2' }
    })
    const call = (skill, ...rest) => caller.call(`${prefix}.${skill}`, ...rest)

    const { output, receipt } = await call('echo', 'hello')
    expect(output).toBe('hello')
    await verified(caller, receipt.cid)
    expect((await call('artifact', 'hello')).output).toBe('hello')
    expect((await call('status', '')).output).toBe('in the status')

    if (wire.streaming !== false) {
      const [chunks, reports] = [[], []]
      for await (const chunk of caller.stream(`${prefix}.words`, '', {
        onProgress: ({ message }) => reports.push(message)
      })) {
        chunks.push(chunk)
        more.open()
      }
      expect([chunks, reports]).toEqual([['one ', 'one more'], ['thinking']])
      expect((await call('words', '')).output).toBe('one one more')
    }

    const onQuestion = (question) => (question === 'Who are you?' ? 'Ada' : 'nobody')
    expect((await call('greet', 'hi', { onQuestion })).output).toBe('Hello, Ada')

    const giveUp = new AbortController()
    const stuck = call('hang', '', { signal: giveUp.signal, onProgress: () => giveUp.abort() })
    await expect(stuck).rejects.toMatchObject({ code: 'CANCELLED' })
    await expect.poll(() => agent.cancelled).toHaveLength(1)
    hanging.open()

    for (const state of ['FAILED', 'REJECTED']) {
      const failure = {
        code: 'TASK_FAILED',
        message: expect.stringContaining('out of ink'),
        receipt: { status: 'failed' }
      }
      await expect(call('fail', state)).rejects.toMatchObject(failure)
    }
    await bridge.close()
    expect(node.status().capabilities).toEqual([])
  }
})

test('an input or artifact too large for an event of a stream passes, and such a message is TOO_LARGE', async () => {
  const node = await startNode()
  const large = 'x'.repeat(4_200_000)
  const agent = await startAgent({
    count: working(({ parts }, { artifact }) =>
      artifact([{ text: `${parts[0].content.value.length}` }], { lastChunk: true })
    ),
    make: working((_message, { artifact }) => artifact([{ text: large }], { lastChunk: true })),
    say: (_message, { say }) => say([{ text: large }])
  })
  await bridged(node, agent, { prefix: 'big' })
  expect((await node.call('big.count', large)).output).toBe('4200000')
  expect((await node.call('big.make', '')).output.length).toBe(large.length)
  await expect(node.call('big.say', '')).rejects.toMatchObject({ code: 'TOO_LARGE' })
})

test('parts map to values, and nothing is lost or said twice', async () => {
  const node = await startNode()
  const files = await recorder()
  const cut = gate()
  const agent = await startAgent({
    echo,
    kinds: ({ parts }, { say }) => say(parts.map(({ content }) => content.$case).join()),
    link: (_message, { say }) => say([{ url: files.url, mediaType: 'image/png' }]),
    undeclared: (_message, { say }) => say([{ raw: 'AAH/', mediaType: 'application/pdf' }]),
    recap: working((_message, { artifact }) => {
      artifact([{ text: 'one ' }])
      artifact([{ text: 'one two' }], { lastChunk: true })
      artifact([{ data: { words: 2 } }], { lastChunk: true }, 'b')
    }),
    broken: working(async (_message, { artifact }) => {
      artifact([{ text: 'one ' }])
      await cut.opened
      artifact([{ text: 'two' }], { append: true })
    })
  })
  await bridged(node, agent)
  const bytes = Uint8Array.of(0, 1, 255)
  const texts = [
    { type: 'text/plain', value: 'a' },
    { type: 'application/json', value: { b: 1 } }
  ]

  expect(await node.call('echo', { a: [1] })).toMatchObject({ output: { a: [1] }, type: 'application/json' })
  const image = await node.call('echo', new Content(bytes, 'image/png'))
  expect([[...image.output], image.type]).toEqual([[...bytes], 'image/png'])
  expect(await node.call('echo', texts)).toMatchObject({ output: texts, type: 'multipart/mixed' })
  expect((await node.call('kinds', [...texts, { type: 'image/png', value: bytes }])).output).toBe(
    'text,data,raw'
  )
  expect((await node.call('kinds', new Content(Buffer.from('as the command sends it')))).output).toBe('text')
  expect((await node.call('link', '')).output).toBe(files.url)
  expect(files.requests).toEqual([])
  expect((await node.call('undeclared', '')).output).toMatchObject([{ type: 'application/pdf' }])
  expect(await node.call('recap', '')).toMatchObject({
    output: ['one ', 'two', { words: 2 }],
    type: 'application/json'
  })

  const chunks = []
  for await (const chunk of node.stream('broken', '')) {
    if (chunks.push(chunk) === 1) agent.server.closeAllConnections()
    cut.open()
  }
  expect(chunks).toEqual(['one ', 'two'])
})

test('each requester and conversation has its own context, also after a restart of the bridge', async () => {
  const node = await startNode()
  const other = await startNode({ peers: node.addresses })
  const agent = await startAgent({ context: (_message, { say, contextId }) => say(contextId) })
  const bridge = await bridged(node, agent)
  const contextOf = async (caller, conversation) =>
    (await caller.call('context', '', { conversation })).output
  const turns = [[node, 'a'], [node, 'b'], [other, 'a'], [node], [node]]
  const contexts = await Promise.all(turns.map((turn) => contextOf(...turn)))
  expect(new Set(contexts).size).toBe(turns.length)
  expect(await contextOf(other, 'a')).toBe(contexts[2])
  await bridge.close()
  await bridged(node, agent)
  expect(await contextOf(node, 'a')).toBe(contexts[0])

  const made = new Set([undefined])
  const screen = ({ body: { id, params } }, response, next) =>
    made.has(params.message.contextId)
      ? next()
      : response.json({ jsonrpc: '2.0', id, error: { code: -32602, message: 'No such context' } })
  const context = (_message, { say, contextId }) => (made.add(contextId), say(contextId))
  await bridged(node, await startAgent({ context }, { screen }), { prefix: 'strict' })
  const strict = async (caller) => (await caller.call('strict.context', '', { conversation: 'a' })).output
  const [mine, theirs] = [await strict(node), await strict(other)]
  expect([await strict(node), await strict(other), made.size]).toEqual([mine, theirs, 3])
})

test('a task that is cancelled before the agent has named it is cancelled there too', async () => {
  const node = await startNode()
  const [arrived, slow, hanging] = [gate(), gate(), gate()]
  const screen = async (_request, _response, next) => {
    arrived.open()
    await slow.opened
    next()
  }
  const agent = await startAgent({ hang: (_message, { begin }) => (begin(), hanging.opened) }, { screen })
  await bridged(node, agent)
  const id = await node.submit('hang', '')
  await arrived.opened
  expect((await node.task(id).cancel()).status).toBe('cancelled')
  slow.open()
  await expect.poll(() => agent.cancelled).toHaveLength(1)
  hanging.open()
})

test('a card whose signature does not hold is refused', async () => {
  const node = await startNode()
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'one' }]
  const keySet = await recorder((_request, response) => response.end(JSON.stringify({ keys })))
  const header = { alg: 'ES256', typ: 'JOSE', kid: 'one', jku: keySet.url }
  const sign = generateAgentCardSignature(privateKey, header)
  const signWhole = async (card) => ({
    ...card,
    signatures: [
      await new FlattenedSign(Buffer.from(jsonKey(card))).setProtectedHeader(header).sign(privateKey)
    ]
  })
  const provide = async (options) =>
    bridged(node, await startAgent({ echo }, options), { headers: { 'x-key': 'sesame' } })

  await (await provide({ edit: sign })).close()
  await (await provide({ version: '0.3', edit: signWhole })).close()
  for (const options of [
    { edit: async (card) => ({ ...(await sign(card)), description: 'Changed' }) },
    { edit: generateAgentCardSignature(privateKey, { ...header, kid: node.did }) },
    { edit: generateAgentCardSignature(privateKey, { ...header, jku: undefined }) },
    { version: '0.3', edit: async (card) => ({ ...(await signWhole(card)), url: keySet.url }) }
  ])
    await expect(provide(options)).rejects.toMatchObject({ code: 'BAD_SIGNATURE' })
  expect(node.status().capabilities).toEqual([])
  expect(new Set(keySet.requests.map(({ headers }) => headers['x-key']))).toEqual(new Set([undefined]))
})

test('credentials go to the named origin alone, and reach no advert, output, error or log', async () => {
  const node = await startNode()
  const file = join(tempFolder(), 'key')
  writeFileSync(file, 'first-sesame\n')
  const headers = { 'x-key': { file } }
  const logger = keptLog()
  const keyOf = (server) => server.requests.at(-1).headers['x-key']
  const agent = await startAgent(
    {
      leak: (_message, { say }) => say([{ data: { key: keyOf(agent) } }]),
      fail: (_message, { begin, status }) => (begin(), status('FAILED', `bad key ${keyOf(agent)}`))
    },
    {
      edit: (card) => ({
        ...card,
        skills: card.skills.map((skill) => ({ ...skill, description: `For ${keyOf(agent)}` }))
      })
    }
  )
  const bridge = await bridged(node, agent, { headers, logger })
  expect(bridge.capabilities[0].description).toBe('For [redacted]')
  writeFileSync(file, 'second-sesame\n')
  expect((await node.call('leak', '')).output).toEqual({ key: '[redacted]' })
  expect(keyOf(agent)).toBe('second-sesame')
  await expect(node.call('fail', '')).rejects.toThrow('bad key [redacted]')
  expect(Buffer.concat(await collect(node.log.export({ payloads: true }))).includes('sesame')).toBe(false)
  expect(JSON.stringify(logger.lines)).not.toContain('sesame')

  // The card is behind a redirect to another origin, and points there too.
  const elsewhere = await startAgent({ echo })
  const front = await recorder((request, response) =>
    response.writeHead(307, { location: elsewhere.url + request.url }).end()
  )
  await bridged(node, front, { headers })
  expect((await node.call('echo', 'hi')).output).toBe('hi')
  expect(keyOf(front)).toBe('second-sesame')
  expect(elsewhere.requests.map((request) => request.headers['x-key'])).toEqual([undefined, undefined])
})

test('an agent that is down, too large or in the way gives a coded error, and a patient bridge waits', async () => {
  const node = await startNode()
  const refusal = async (server, options) =>
    (await bridged(node, server, options).catch((error) => error)).code
  const answering = (status, body) => recorder((_request, response) => response.writeHead(status).end(body))
  expect(await refusal({ url: 'agent.example' })).toBe('INVALID_ARGUMENT')
  expect(await refusal(await answering(404))).toBe('NOT_FOUND')
  expect(await refusal(await answering(401))).toBe('UNAUTHORIZED')
  expect(await refusal(await answering(200, '{}'))).toBe('UNSUPPORTED')
  expect(await refusal(await answering(200, ' '.repeat(2 ** 20 + 1)))).toBe('TOO_LARGE')

  const agent = await startAgent({ echo, other: echo })
  let down = true
  const front = await recorder((request, response) =>
    down ? response.destroy() : response.writeHead(307, { location: agent.url + request.url }).end()
  )
  expect(await refusal(front)).toBe('UNREACHABLE')
  const bridge = await bridged(node, front, { patient: true, skills: ['echo', 'absent'] })
  expect([bridge.capabilities, bridge.warning]).toEqual([[], expect.stringContaining('cannot be reached')])
  down = false
  await expect.poll(() => bridge.warning).toBe('The agent has no skill "absent"')
  expect(bridge.capabilities.map(({ name }) => name)).toEqual(['echo'])
  expect(await refusal(agent, { skills: ['echo'] })).toBe('CONFLICT')
  expect((await node.call('echo', 'still here')).output).toBe('still here')
})

test("a skill whose policy has been superseded is still the bridge's, and goes with it", async () => {
  const node = await startNode()
  const policy = (require) => ({
    name: 'house',
    scope: 'capability',
    rules: [{ id: 'one', stage: 'pre', require, reason: 'No.' }]
  })
  const first = await node.policy.add(policy('input != "a"'))
  const bridge = await bridged(node, await startAgent({ echo }), { terms: { policies: [first.cid] } })
  const second = await node.policy.add(policy('input != "b"'), { supersedes: first.cid })
  await expect.poll(() => node.status().capabilities).toMatchObject([{ policy_requirements: [second.cid] }])
  expect(bridge.capabilities).toEqual(node.status().capabilities)
  await bridge.close()
  expect(node.status().capabilities).toEqual([])
})
