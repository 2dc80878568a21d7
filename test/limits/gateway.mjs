// What the holder of a token can ask of the gateway, in MCP and in A2A.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:net'
import { json, text } from 'node:stream/consumers'
import { A2A_LIMITS, GATEWAY_LIMITS, MCP_LIMITS, TOOL_LIMITS } from '../../dist/objects/limits.js'
import { times } from './dense-json.mjs'

const INITIALIZE = {
  method: 'initialize',
  params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'a', version: '1' } }
}

/** `hooks` is the origin that may get push notifications. */
export async function gatewayChecks({ gateway }, { post }, dir, hooks) {
  await post('/v1/provide', { name: 'cat', command: ['cat'], cwd: dir })
  const newToken = async () => (await post('/v1/tokens', {})).token

  const open = (token, method, path, headers) =>
    request(gateway + path, {
      method,
      agent: false,
      headers: {
        Authorization: `Bearer ${token}`,
        Accept: 'application/json, text/event-stream',
        'Content-Type': 'application/json',
        'A2A-Version': '1.0',
        ...headers
      }
    }).on('error', () => {})
  const responseTo = (outgoing) => new Promise((resolve) => outgoing.on('response', resolve))

  async function rpc(token, path, call, headers) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, ...call })
    const [response] = await once(open(token, 'POST', path, headers).end(body), 'response')
    return {
      status: response.statusCode,
      session: response.headers['mcp-session-id'],
      body: await text(response)
    }
  }

  const ping = async (token, session) =>
    (await rpc(token, '/mcp', { method: 'ping' }, { 'Mcp-Session-Id': session })).status

  /** Runs `work` with a function that opens a session and keeps its stream of notices open. */
  async function withBusySessions(work) {
    const streams = []
    try {
      await work(async (token) => {
        const { session } = await rpc(token, '/mcp', INITIALIZE)
        streams.push(open(token, 'GET', '/mcp', { 'Mcp-Session-Id': session }).end())
        const [response] = await once(streams.at(-1), 'response')
        assert.equal(response.statusCode, 200)
      })
    } finally {
      for (const stream of streams) stream.destroy()
    }
  }

  const getsNoSession = async (token) =>
    assert.match((await rpc(token, '/mcp', INITIALIZE)).body, /"OVERLOADED".*Too many sessions/)

  const a2a = async (token, method, params) => JSON.parse((await rpc(token, '/a2a', { method, params })).body)
  const send = (token, ids) =>
    a2a(token, 'SendMessage', {
      message: {
        messageId: randomUUID(),
        role: 'ROLE_USER',
        parts: [{ text: 'a' }],
        metadata: { skill: 'cat' },
        ...ids
      }
    })
  const isTaken = ({ error }) => assert.equal(error, undefined)
  const isRefused = ({ error }, limit) =>
    assert.match(`${error?.code} ${error?.message}`, new RegExp(`^-32602 .*\\b${limit}\\b`))

  const checks = {
    async 'more open requests than one token may have, but not those of another'() {
      const token = await newToken()
      const unfinished = times(GATEWAY_LIMITS.openRequests + 1, () => open(token, 'POST', '/mcp'))
      for (const outgoing of unfinished) outgoing.write('{')
      const responses = unfinished.map(responseTo)
      assert.equal((await json(await Promise.race(responses))).error.code, 'OVERLOADED')
      isTaken(await send(await newToken()))
      for (const outgoing of unfinished) outgoing.end()
      const statuses = (await Promise.all(responses)).map((response) => response.resume().statusCode)
      assert.equal(statuses.filter((status) => status === 429).length, 1)
    },
    async 'the oldest idle MCP session of a token that has too many'() {
      const token = await newToken()
      const sessions = []
      while (sessions.length <= MCP_LIMITS.guestSessions)
        sessions.push((await rpc(token, '/mcp', INITIALIZE)).session)
      assert.deepEqual([await ping(token, sessions[0]), await ping(token, sessions[1])], [404, 200])
    },
    'more busy MCP sessions than one token may have, and than all may': () =>
      withBusySessions(async (add) => {
        for (let count = 0; count < MCP_LIMITS.sessions; count += MCP_LIMITS.guestSessions) {
          const token = await newToken()
          await Promise.all(times(MCP_LIMITS.guestSessions, () => add(token)))
          await getsNoSession(token)
        }
        await getsNoSession(await newToken())
      }),
    async 'too many patterns of tools'() {
      const query = times(TOOL_LIMITS.patterns + 1, (index) => `expose=a${index}`).join('&')
      const { body } = await rpc(await newToken(), `/mcp?${query}`, INITIALIZE)
      assert.match(body, new RegExp(`"INVALID_ARGUMENT".*${TOOL_LIMITS.patterns}`))
    },
    async 'an A2A id past its length'() {
      const [token, { idLength }] = [await newToken(), A2A_LIMITS]
      isTaken(await send(token, { contextId: 'x'.repeat(idLength) }))
      isRefused(await send(token, { contextId: 'x'.repeat(idLength + 1) }), idLength)
    },
    async 'too large a page of A2A tasks'() {
      const [token, { longestPage }] = [await newToken(), A2A_LIMITS]
      isTaken(await a2a(token, 'ListTasks', { pageSize: longestPage }))
      isRefused(await a2a(token, 'ListTasks', { pageSize: longestPage + 1 }), longestPage)
    },
    async 'too many push notifications for a task, or one past its size'() {
      const [token, { pushesPerTask, pushSettingsBytes }] = [await newToken(), A2A_LIMITS]
      const taskId = (await send(token)).result.task.id
      const set = (id, rest) =>
        a2a(token, 'CreateTaskPushNotificationConfig', { taskId, id, url: hooks, ...rest })
      isRefused(await set('long', { token: 'x'.repeat(pushSettingsBytes) }), pushSettingsBytes)
      for (let count = 0; count < pushesPerTask; count++) isTaken(await set(`p${count}`))
      isRefused(await set('more'), pushesPerTask)
    },
    // It comes last: the listener may still count these for a moment after they have closed.
    async "one connection too many to the gateway's listener"() {
      const { hostname, port } = new URL(gateway)
      const sockets = []
      const add = async () => {
        const socket = connect(Number(port), hostname).on('error', () => {})
        sockets.push(socket)
        await once(socket, 'connect')
      }
      const answerOn = (socket) =>
        text(socket.end('GET /absent HTTP/1.0\r\nHost: localhost\r\n\r\n')).catch(() => '')
      try {
        while (sockets.length <= GATEWAY_LIMITS.connections) await add()
        assert.equal(await answerOn(sockets.at(-1)), '')
        // A few of the places may still have been held by the check before.
        assert.match(await answerOn(sockets.at(-32)), /^HTTP\/1.1 404/)
      } finally {
        for (const socket of sockets) socket.destroy()
      }
    }
  }
  const serves = async () => assert.equal((await post('/v1/call', { target: 'cat', input: 'a' })).output, 'a')
  return { checks, serves }
}
