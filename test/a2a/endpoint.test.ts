import { createPublicKey } from 'node:crypto'
import { TaskState, verifyAgentCardSignature } from '@a2a-js/sdk'
import { AgentCardResolver } from '@a2a-js/sdk/client'
import { ContentTypeNotSupportedError, TaskNotFoundError } from '@a2a-js/sdk/errors'
import { expect, onTestFinished, test, vi } from 'vitest'
import { provideA2a } from '../../src/bridges/a2a/provide-a2a.js'
import { Content } from '../../src/node/index.js'
import { publicKeyFromDid } from '../../src/objects/did.js'
import { tempFolder } from '../support/folders.js'
import { collect, pair, SHOUT, shout, startNode } from '../support/nodes.js'
import { ask, connect, startGateway, stateOf, WIRES } from './gateway.js'
import { keptLog, recorder, valuesOf } from './http.js'

const skillsOf = ({ skills }) => skills.map(({ id }) => id).sort()
const outputOf = ({ artifacts }) => artifacts.flatMap(valuesOf)

test('the card is signed with the key in the DID, and lists what is exposed', async () => {
  const { provider, agent: node } = await pair()
  await provider.provide({ name: 'text.count' }, (text) => String(text.length))
  await node.provide({ name: 'own' }, shout)
  await node.provide({ name: 'secret', allow: [] }, shout)
  const gateway = await startGateway(node)
  const debug = vi.spyOn(console, 'debug').mockImplementation(() => {})
  onTestFinished(() => debug.mockRestore())
  const verify = verifyAgentCardSignature(async (kid) => {
    expect(kid).toBe(node.did)
    const x = Buffer.from(publicKeyFromDid(kid)).toString('base64url')
    return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } })
  })
  const read = async (headers) =>
    (await fetch(`${gateway.url}/.well-known/agent-card.json`, { headers })).json()

  const [current, legacy] = [await read({ 'a2a-version': '1.0' }), await read({})]
  for (const card of [current, legacy, await AgentCardResolver.default.resolve(gateway.url)]) {
    expect(skillsOf(card)).toEqual(['own', 'text.count', 'text.shout'])
    await verify(card)
    await expect(verify({ ...card, skills: card.skills.slice(1) })).rejects.toThrow('No valid signatures')
  }
  expect(current.securitySchemes.bearer.httpAuthSecurityScheme.scheme).toBe('bearer')
  expect(legacy).toMatchObject({
    url: `${gateway.url}/a2a`,
    security: [{ bearer: [] }],
    capabilities: { pushNotifications: false }
  })

  for (const wire of WIRES) {
    const narrow = await connect(gateway, ...wire, 'narrow')
    expect(skillsOf(await narrow.getAgentCard())).toEqual(['text.shout'])
    expect(outputOf(await narrow.sendMessage(ask(undefined, 'the only one')))).toEqual(['THE ONLY ONE'])
    await expect(narrow.sendMessage(ask('own', 'x'))).rejects.toThrow(/The skills are: text.shout$/)
  }
  const client = await connect(gateway)
  await client.getAgentCard(undefined, verify)
  await expect(client.sendMessage(ask(undefined, 'x'))).rejects.toThrow(
    'The skills are: own, text.count, text.shout'
  )
  for (const name of ['secret', 'text.*'])
    await expect(client.sendMessage(ask(name, 'x'))).rejects.toThrow('not offered')
  expect(
    outputOf(await client.sendMessage({ ...ask(undefined, 'abc'), metadata: { skillId: 'text.count' } }))
  ).toEqual(['3'])
  const push = { taskPushNotificationConfig: { url: (await recorder()).url } }
  await expect(client.sendMessage(ask('own', 'x', {}, push))).rejects.toThrow('not supported')

  // The node's own bridge checks the same signature, and calls through the endpoint.
  const headers = { authorization: 'Bearer bridge' }
  const bridge = await provideA2a(provider, {
    url: gateway.url,
    headers,
    prefix: 'via',
    skills: ['own'],
    terms: {},
    logger: keptLog()
  })
  expect((await provider.call('via.own', 'there and back')).output).toBe('THERE AND BACK')
  await bridge.close()

  await gateway.stop()
  for (const [options, skills] of [
    [{ expose: ['text.*', 'secret'] }, ['text.count', 'text.shout']],
    [{ expose: ['*'], provider: node.did }, ['own']]
  ]) {
    const chosen = await startGateway(node, options)
    const client = await connect(chosen)
    expect(skillsOf(await client.getAgentCard())).toEqual(skills)
    const hidden = skills.includes('own') ? 'text.shout' : 'secret'
    await expect(client.sendMessage(ask(hidden, 'x'))).rejects.toThrow('not offered')
    await chosen.stop()
  }
  await expect(startGateway(node, { pushAllow: ['hooks.example'] })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT'
  })
})

test('text, data and file parts, failures and erasure', async () => {
  const node = await startNode()
  const sum = { type: 'object', properties: { a: { type: 'number' } }, required: ['a'] }
  await node.provide(SHOUT, shout)
  await node.provide({ name: 'double', input: sum, output: sum }, ({ a }) => ({ a: 2 * a }))
  await node.provide(
    { name: 'flip', input: 'image/*', output: 'image/*' },
    (bytes, task) => new Content(bytes.toReversed(), task.inputType)
  )
  await node.provide({ name: 'swap', input: 'multipart/mixed', output: 'multipart/mixed' }, (parts) =>
    parts.toReversed()
  )
  await node.provide({ name: 'fail' }, () => Promise.reject(new Error('out of ink')))
  const gateway = await startGateway(node)
  const files = await recorder()
  const image = { raw: 'AAH/', mediaType: 'image/png' }

  for (const wire of WIRES) {
    const client = await connect(gateway, ...wire)
    const send = (...request) => client.sendMessage(ask(...request))
    expect(outputOf(await send('double', [{ data: { a: 2 } }]))).toEqual([{ a: 4 }])
    expect(outputOf(await send('double', '{"a": 3}'))).toEqual([{ a: 6 }])
    await expect(send('double', [{ data: { a: 'two' } }])).rejects.toThrow('INVALID_INPUT')
    const [flipped] = (await send('flip', [image])).artifacts[0].parts
    expect([flipped.mediaType, flipped.content.value]).toEqual(['image/png', Buffer.of(255, 1, 0)])
    const swapped = await send('swap', [{ text: 'a' }, { data: { b: 1 } }, image, { url: files.url }])
    expect(outputOf(swapped)).toEqual([files.url, Buffer.of(0, 1, 255), { b: 1 }, 'a'])
    await expect(send('text.shout', [{ url: files.url }])).rejects.toThrow(ContentTypeNotSupportedError)
    await expect(send('text.shout', [{ text: 'a' }, image])).rejects.toThrow('takes one part')

    const failed = await send('fail', 'x')
    expect([stateOf(failed), valuesOf(failed.status.message)]).toEqual([
      'FAILED',
      ['fail failed: out of ink']
    ])
    expect(failed.metadata).toMatchObject({ error: 'TASK_FAILED', receipt: { status: 'failed' } })
  }
  expect(files.requests).toEqual([])

  const client = await connect(gateway)
  const { id } = await client.sendMessage(ask('text.shout', 'forget me'))
  await node.erase(id)
  const erased = await client.getTask({ id })
  expect([stateOf(erased), erased.artifacts, erased.metadata.error]).toEqual(['COMPLETED', [], 'ERASED'])
})

test('guests have their own tasks, message ids and conversations', async () => {
  const node = await startNode()
  let runs = 0
  await node.provide(SHOUT, shout)
  await node.provide({ name: 'chat' }, async (text, task) => {
    runs++
    return [...(await task.history()).map(({ input }) => input), text].join()
  })
  const gateway = await startGateway(node, { pushAllow: [(await recorder()).url] })
  const [ada, bo] = [await connect(gateway), await connect(gateway, '1.0', 'HTTP+JSON', 'bo')]

  const opening = ask('chat', 'a')
  const [first, repeated] = await Promise.all([ada.sendMessage(opening), ada.sendMessage(opening)])
  expect([repeated.id, runs]).toEqual([first.id, 1])
  const { id, contextId } = first
  const second = await ada.sendMessage(ask(undefined, 'b', { contextId }))
  expect(outputOf(second)).toEqual(['a,b'])
  const other = await bo.sendMessage(ask('chat', 'c', { contextId, messageId: opening.message.messageId }))
  expect(outputOf(other)).toEqual(['c'])

  for (const attempt of [
    () => bo.getTask({ id }),
    () => bo.cancelTask({ id }),
    () => collect(bo.resubscribeTask({ id })),
    () => bo.sendMessage(ask('chat', 'x', { taskId: id })),
    () => bo.listTaskPushNotificationConfig({ taskId: id }),
    () => bo.createTaskPushNotificationConfig({ taskId: id, url: gateway.url })
  ])
    await expect(attempt()).rejects.toThrow(TaskNotFoundError)

  const third = await ada.sendMessage(ask('text.shout', 'elsewhere'))
  const list = (client, request) => client.listTasks({ status: 0, ...request })
  const idsOf = ({ tasks }) => tasks.map((task) => task.id)
  expect(idsOf(await list(bo))).toEqual([other.id])
  for (const client of [ada, await connect(gateway, '1.0', 'HTTP+JSON')]) {
    const page = await list(client, { pageSize: 2 })
    expect([idsOf(page), page.totalSize, page.tasks[0].artifacts]).toEqual([[third.id, second.id], 3, []])
    const last = await list(client, { pageToken: page.nextPageToken, includeArtifacts: true })
    expect([last.tasks.map(outputOf), last.nextPageToken]).toEqual([[['a']], ''])
    expect(idsOf(await list(client, { contextId }))).toEqual([second.id, id])
    expect(idsOf(await list(client, { status: TaskState.TASK_STATE_WORKING }))).toEqual([])
    expect(idsOf(await list(client, { statusTimestampAfter: third.status.timestamp }))).toEqual([third.id])
    await expect(list(client, { pageSize: 101 })).rejects.toThrow('pageSize')
  }
})

test('bad requests get the errors that A2A gives them, and 0.3 streams have their flags', async () => {
  const node = await startNode()
  await node.provide({ name: 'ask' }, (_text, task) => task.ask('Why?'))
  const { url } = await startGateway(node)
  const post = (path, body, headers) =>
    fetch(`${url}/a2a${path}`, {
      method: 'POST',
      headers: { authorization: 'Bearer ada', 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body)
    })
  const call = (method, params) => ({ jsonrpc: '2.0', id: 7, method, params })
  const codeOf = async (...request) => (await (await post('', ...request)).json()).error.code
  const current = { 'a2a-version': '1.0' }
  const saying = (parts, messageId = 'm') => ({
    message: { kind: 'message', role: 'user', messageId, parts }
  })

  expect(await codeOf('{', current)).toBe(-32700)
  expect(await codeOf([], {})).toBe(-32600)
  expect(await codeOf(call('GetTask', { id: 'x' }), {})).toBe(-32601)
  expect(await codeOf(call('GetTask', { id: 'x' }), current)).toBe(-32001)
  expect(await codeOf(call('GetTask', { id: 'x' }), { 'a2a-version': '2.0' })).toBe(-32009)
  expect(await codeOf(call('SendMessage', {}), current)).toBe(-32602)
  expect(await codeOf(call('SendMessage', {}), { 'content-type': 'text/plain' })).toBe(-32005)
  for (const params of [
    saying([]),
    saying([{ kind: 'text', text: 5 }]),
    saying([{ kind: 'text', text: '' }], 5)
  ])
    expect(await codeOf(call('message/send', params), {})).toBe(-32602)
  expect(await codeOf('['.repeat(1000) + ']'.repeat(1000), current)).toBe(-32602)
  expect((await post('/message:send', '{')).status).toBe(400)
  expect((await post('/v1/message:send', { message: { content: 5 } })).status).toBe(400)
  expect((await post('/elsewhere', {})).status).toBe(404)

  const stream = await (await post('', call('message/stream', saying([{ kind: 'text', text: 'x' }])))).text()
  expect(JSON.parse(stream.trim().split('data: ').at(-1))).toMatchObject({
    id: 7,
    result: { final: true, status: { state: 'input-required' } }
  })
  await node.provide({ name: 'twice' }, async function* (text) {
    yield* [text, text]
  })
  const message = {
    message_id: 'n',
    role: 'ROLE_USER',
    content: [{ text: 'x' }],
    metadata: { skill: 'twice' }
  }
  const events = (await (await post('/v1/message:stream', { message })).text()).split('data: ').slice(2)
  expect(events.map((event) => JSON.parse(event))).toMatchObject([
    { artifactUpdate: { append: false } },
    { artifactUpdate: { append: true } },
    { statusUpdate: { final: true } }
  ])
})

test('what the SDK would misread, print or take for its own fault is refused, and no task starts', async () => {
  const node = await startNode()
  await node.provide({ name: 'echo', input: ['text/plain', '*/*'] }, () => 'ran')
  const hook = await recorder()
  const [plain, pushing] = [
    await startGateway(node),
    await startGateway(node, { pushAllow: [hook.url], dir: tempFolder() })
  ]
  const rest = (path, body, version = '1.0', { url } = plain) =>
    fetch(`${url}/a2a${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { authorization: 'Bearer ada', 'content-type': 'application/json', 'a2a-version': version },
      body: JSON.stringify(body)
    })
  const rpc = (method, params, gateway) =>
    rest('', { jsonrpc: '2.0', id: 1, method, params }, method.includes('/') ? '0.3' : '1.0', gateway)
  const codeOf = async (...request) => (await (await rpc(...request)).json()).error?.code
  const saying = (part, more) => ({ message: { messageId: 'm', role: 'user', parts: [part], ...more } })

  const bytes = [{ length: 8 }, 5, 'data:image/png;base64,AAH/']
  for (const params of [
    ...bytes.map((raw) => saying({ raw })),
    saying(null),
    saying({ text: { a: 1 } }),
    saying({ text: 'x' }, { messageId: { a: 1 } }),
    saying({ text: 'x', filename: { toString: 1 } })
  ]) {
    expect(await codeOf('SendMessage', params)).toBe(-32602)
    expect(await codeOf('SendStreamingMessage', params)).toBe(-32602)
    expect((await rest('/message:send', params)).status).toBe(400)
  }
  for (const given of bytes) {
    expect(await codeOf('message/send', saying({ kind: 'file', file: { bytes: given } }))).toBe(-32602)
    const message = { messageId: 'm', content: [{ file: { fileWithBytes: given } }] }
    expect((await rest('/v1/message:send', { message }, '0.3')).status).toBe(400)
  }
  expect(await codeOf('message/send', saying({ kind: 'file' }))).toBe(-32602)
  expect(await codeOf('tasks/pushNotificationConfig/set', { taskId: 'x' })).toBe(-32602)
  for (const method of ['GetTask', 'CancelTask', 'tasks/get']) expect(await codeOf(method, {})).toBe(-32602)
  for (const verb of ['Create', 'Get', 'Delete'])
    expect(await codeOf(`${verb}TaskPushNotificationConfig`, { taskId: 'x', id: 'y' })).toBe(-32003)
  expect(await codeOf('ListTaskPushNotificationConfigs', { taskId: 'x' })).toBe(-32003)
  const lost = await rpc('tasks/resubscribe', { id: 'x' })
  expect(lost.headers.get('content-type')).toBe('text/event-stream')
  expect(await lost.text()).toMatch(/^event: error\ndata: .*"code":-32001/)
  expect((await node.receipts()).receipts).toEqual([])

  const warn = vi.spyOn(console, 'warn')
  const authentication = { schemes: ['Bearer', 'Basic'], credentials: 'word' }
  const configuration = { blocking: true, pushNotificationConfig: { url: hook.url, authentication } }
  const sent = await rpc('message/send', { ...saying({ kind: 'text', text: 'x' }), configuration }, pushing)
  const { id } = (await sent.json()).result
  await expect.poll(() => hook.requests[0]?.headers.authorization).toBe('Bearer word')
  expect(warn).not.toHaveBeenCalled()
  expect((await rest(`/tasks/${id}/pushNotificationConfigs`, { url: hook.url }, '1.0', pushing)).status).toBe(
    201
  )

  await node.erase(id)
  const query = 'includeArtifacts=true&pageSize=&status=&statusTimestampAfter='
  const listed = await (await rest(`/tasks?${query}`, undefined, '1.0', pushing)).json()
  expect(listed.tasks).toMatchObject([{ id, artifacts: [] }])
})

test('text that is too long for one event reaches the official client in several', async () => {
  const node = await startNode()
  // Escaped, it has over 4 MiB, and the first cut falls within a character.
  const text = `${'\u0001'.repeat(688_127)}😀${'\u0001'.repeat(20_000)}`
  await node.provide({ name: 'long' }, async function* (_, task) {
    yield text
    yield await task.ask('More?')
  })
  const client = await connect(await startGateway(node))
  const updatesOf = (events) =>
    events.flatMap(({ payload }) => (payload.$case === 'artifactUpdate' ? [payload.value] : []))

  const sent = await collect(client.sendMessageStream(ask('long', 'x')))
  const taskId = sent[0].payload.value.id
  const replied = await collect(client.sendMessageStream(ask('long', '.', { taskId })))
  for (const [events, whole, appends] of [
    [sent, text, [false, true]],
    [replied, `${text}.`, [false, true, true]]
  ]) {
    const pieces = updatesOf(events).flatMap(({ artifact }) => valuesOf(artifact))
    expect(updatesOf(events).map(({ append }) => append)).toEqual(appends)
    expect([pieces.join('') === whole, pieces.every((piece) => piece.isWellFormed())]).toEqual([true, true])
  }
})
