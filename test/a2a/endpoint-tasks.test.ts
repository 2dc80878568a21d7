import { TaskNotCancelableError, UnsupportedOperationError } from '@a2a-js/sdk/errors'
import { expect, test } from 'vitest'
import { aborted, collect, gate, restart, startNode, verified } from '../support/nodes.js'
import { ask, connect, startGateway, stateOf, WIRES } from './gateway.js'
import { recorder, valuesOf } from './http.js'

/** `steps` gives a chunk, and waits for the gate that its input names. `greet` asks a question between two chunks. */
async function setUp(options) {
  const gates = new Map()
  const runs = []
  const provider = await startNode()
  await provider.provide({ name: 'steps' }, async function* (name, task) {
    runs.push(name)
    gates.set(name, gate())
    task.progress(0.5, 'halfway')
    yield 'one '
    await Promise.race([gates.get(name).opened, aborted(task.signal)])
    yield 'two'
  })
  await provider.provide({ name: 'greet' }, async function* (greeting, task) {
    yield `${greeting}, `
    yield await task.ask('Who are you?')
  })
  const node = await startNode({ peers: provider.addresses })
  return { provider, node, gates, runs, gateway: await startGateway(node, options) }
}

const shown = ({ payload: { $case, value } }) =>
  $case === 'artifactUpdate'
    ? `${value.append ? '+' : '='}${valuesOf(value.artifact)}`
    : [$case, stateOf(value), ...(value.artifacts ?? []).flatMap(valuesOf)].join(':')

/** Reads up to the first chunk, and leaves the stream open. */
async function begin(stream) {
  const events = []
  while (events.at(-1)?.payload.$case !== 'artifactUpdate') events.push((await stream.next()).value)
  return { events, id: events[0].payload.value.id }
}

test('the official client streams, cancels and resumes a remote task, in each version and binding', async () => {
  const { provider, node, gates, gateway } = await setUp()
  for (const [version, binding] of WIRES) {
    const client = await connect(gateway, version, binding)
    const name = (what) => `${what} ${version} ${binding}`
    // This one of the SDK's transports drops `append`.
    const adds = version === '0.3' && binding === 'HTTP+JSON' ? '=' : '+'
    expect([client.protocolVersion, client.transport.protocolName]).toEqual([version, binding])

    const stream = client.sendMessageStream(ask('steps', name('stream')))
    const { events, id } = await begin(stream)
    gates.get(name('stream')).open()
    events.push(...(await collect(stream)))
    const progress = events.find((event) => shown(event) === 'statusUpdate:WORKING').payload.value
    expect([valuesOf(progress.status.message), progress.metadata]).toEqual([['halfway'], { progress: 0.5 }])
    expect(events.map(shown).filter((text) => text !== 'statusUpdate:WORKING')).toEqual([
      'task:WORKING',
      '=one ',
      `${adds}two`,
      'statusUpdate:COMPLETED'
    ])
    const { receipt } = events.at(-1).payload.value.metadata
    expect(receipt).toMatchObject({ task: id, provider: provider.did, status: 'completed', chunks: 2 })
    await verified(node, receipt.cid)
    const task = await client.getTask({ id })
    expect([task.artifacts.map(valuesOf), task.metadata.receipt]).toEqual([[['one two']], receipt])
    await expect(client.cancelTask({ id })).rejects.toThrow(TaskNotCancelableError)
    const late = collect(client.resubscribeTask({ id }))
    if (version === '1.0') await expect(late).rejects.toThrow(UnsupportedOperationError)
    else expect((await late).map(shown)).toEqual(['task:COMPLETED:one two'])

    const doomed = client.sendMessageStream(ask('steps', name('cancel')))
    const cancelled = await client.cancelTask({ id: (await begin(doomed)).id })
    expect([stateOf(cancelled), cancelled.metadata.receipt.status]).toEqual(['CANCELED', 'cancelled'])
    expect((await collect(doomed)).map(shown).at(-1)).toBe('statusUpdate:CANCELED')

    const dropped = client.sendMessageStream(ask('steps', name('drop')))
    const begun = await begin(dropped)
    await dropped.return()
    const resumed = client.resubscribeTask({ id: begun.id })
    expect(shown((await resumed.next()).value)).toBe('task:WORKING:one ')
    gates.get(name('drop')).open()
    expect((await collect(resumed)).map(shown).slice(-2)).toEqual([`${adds}two`, 'statusUpdate:COMPLETED'])

    const asking = await collect(client.sendMessageStream(ask('greet', 'Hello')))
    expect(asking.map(shown)).toEqual(['task:WORKING', '=Hello, ', 'statusUpdate:INPUT_REQUIRED'])
    const { taskId, status } = asking.at(-1).payload.value
    expect(valuesOf(status.message)).toEqual(['Who are you?'])
    const reply = ask(undefined, 'Ada', { taskId })
    const answered = await collect(client.sendMessageStream(reply))
    expect(answered.map(shown)).toEqual(['task:WORKING:Hello, ', `${adds}Ada`, 'statusUpdate:COMPLETED'])
    expect((await client.sendMessage(reply)).artifacts.map(valuesOf)).toEqual([['Hello, Ada']])
    await expect(client.sendMessage(ask(undefined, 'Bo', { taskId }))).rejects.toThrow(
      'not waiting for input'
    )
  }
  expect(gateway.logger.lines).toEqual([])
})

test('tasks, questions, message ids and push notifications survive a restart', async () => {
  const [allowed, dropped] = [await recorder(), await recorder()]
  const { provider, node, gates, runs, gateway } = await setUp({ pushAllow: [allowed.url, dropped.url] })
  const wires = []
  for (const wire of WIRES) {
    const client = await connect(gateway, ...wire)
    const request = ask('steps', wire.join(), {}, { returnImmediately: true })
    const { id } = await client.sendMessage(request)
    for (const { url } of [allowed, dropped])
      await client.createTaskPushNotificationConfig({ taskId: id, url, id: '', token: '' })
    const asking = await client.sendMessage(ask('greet', 'Hi'))
    expect(stateOf(asking)).toBe('INPUT_REQUIRED')
    wires.push({ client, request, id, taskId: asking.id, name: wire.join() })
  }

  const { addresses } = node
  await gateway.stop()
  await node.stop()
  const again = await restart(node, addresses, { peers: provider.addresses })
  const { logger } = await startGateway(again, { port: gateway.port, pushAllow: [allowed.url] })

  for (const { client, request, id, taskId, name } of wires) {
    expect((await client.sendMessage(request)).id).toBe(id)
    const resumed = client.resubscribeTask({ id })
    const first = (await resumed.next()).value
    gates.get(name).open()
    const events = [first, ...(await collect(resumed))].map(({ payload }) => payload.value)
    const artifacts = events.flatMap((event) => event.artifacts ?? event.artifact ?? [])
    expect([artifacts.flatMap(valuesOf).join(''), stateOf(events.at(-1))]).toEqual(['one two', 'COMPLETED'])

    expect(valuesOf((await client.getTask({ id: taskId })).status.message)).toEqual(['Who are you?'])
    const greeted = await client.sendMessage(ask(undefined, 'Ada', { taskId }))
    expect(greeted.artifacts.map(valuesOf)).toEqual([['Hi, Ada']])
  }
  expect(runs).toEqual(wires.map(({ name }) => name))
  await expect
    .poll(() => allowed.requests.map(({ body }) => (body.task ?? body).id).sort())
    .toEqual(wires.map(({ id }) => id).sort())
  await expect.poll(() => logger.lines.map(({ origin }) => origin)).toEqual(wires.map(() => dropped.url))
  expect(dropped.requests).toEqual([])
})

test('push notifications go only to allowed origins, follow no redirect, and are tried again', async () => {
  const other = await recorder()
  const hook = await recorder((request, response) => {
    const isFirstTry = hook.requests.filter(({ url }) => url === request.url).length === 1
    if (request.url === '/moved') response.writeHead(307, { location: other.url })
    if (request.url === '/shaky' && isFirstTry) response.writeHead(503)
    response.end()
  })
  const { gateway } = await setUp({ pushAllow: [hook.url] })
  const pushing = (url, more) => ({ taskPushNotificationConfig: { id: '', token: '', url, ...more } })
  const sentTo = (path) => hook.requests.filter(({ url }) => url === path)

  for (const [index, wire] of WIRES.entries()) {
    const client = await connect(gateway, ...wire)
    for (const url of [other.url, `${hook.url}@${other.url.slice(7)}`, `blob:${hook.url}/x`, 'nonsense'])
      await expect(client.sendMessage(ask('greet', 'Hi', {}, pushing(url)))).rejects.toThrow('not one that')

    const url = `${hook.url}/${index}`
    const settings = {
      id: 'a hook',
      token: 'shibboleth',
      authentication: { scheme: 'Bearer', credentials: 'key' }
    }
    const { id: taskId } = await client.sendMessage(ask('greet', 'Hi', {}, pushing(url, settings)))
    await expect(
      client.createTaskPushNotificationConfig({ taskId, ...settings, url: other.url })
    ).rejects.toThrow('not one that')
    expect(await client.getTaskPushNotificationConfig({ taskId, id: 'a hook' })).toMatchObject({
      url,
      ...settings
    })
    await expect.poll(() => sentTo(`/${index}`).length).toBe(1)
    await client.sendMessage(ask(undefined, 'Ada', { taskId }))
    await expect
      .poll(() => sentTo(`/${index}`).map(({ body }) => (wire[0] === '1.0' ? body.task : body).status.state))
      .toEqual(
        wire[0] === '1.0'
          ? ['TASK_STATE_INPUT_REQUIRED', 'TASK_STATE_COMPLETED']
          : ['input-required', 'completed']
      )
    expect(sentTo(`/${index}`)[1].headers).toMatchObject({
      'x-a2a-notification-token': 'shibboleth',
      authorization: 'Bearer key'
    })
    expect((await client.listTaskPushNotificationConfig({ taskId })).configs).toHaveLength(1)
    await client.deleteTaskPushNotificationConfig({ taskId, id: 'a hook' })
    expect((await client.listTaskPushNotificationConfig({ taskId })).configs).toEqual([])
  }

  const client = await connect(gateway)
  expect((await client.listTasks({ status: 0 })).totalSize).toBe(WIRES.length)
  for (const path of ['/moved', '/shaky'])
    await client.sendMessage(ask('greet', 'Hi', {}, pushing(hook.url + path)))
  await expect.poll(() => sentTo('/shaky').length).toBe(2)
  await expect.poll(() => gateway.logger.lines).toMatchObject([{ reason: 'It answers 307' }])
  expect(other.requests).toEqual([])
})
