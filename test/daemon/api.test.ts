import { statSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { beforeAll, describe, expect, it } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { EVERY_BYTE, folder, isRunning, sleeper, startDaemon } from '../cli/fixture.js'

const BINARY = 'application/octet-stream'
let daemon
let document

/** With node:http, because fetch cannot set Host. */
function open(method, path, { body, headers, signal } = {}) {
  const all = Object.entries({ Authorization: `Bearer ${daemon.token}`, ...headers }).filter(
    ([, value]) => value
  )
  return new Promise((resolve, reject) =>
    request(daemon.api + path, { method, headers: Object.fromEntries(all), signal, agent: false }, resolve)
      .on('error', reject)
      .end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body)
  )
}

async function send(method, path, options) {
  const response = await open(method, path, options)
  const bytes = await buffer(response)
  const isJson = response.headers['content-type']?.startsWith('application/json')
  return { status: response.statusCode, headers: response.headers, bytes, json: isJson && JSON.parse(bytes) }
}

const post = (path, body) => send('POST', path, { body })
const provide = (name, command, more) => post('/v1/provide', { name, command, cwd: folder(), ...more })
const operations = () =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase()
    }))
  )
const faultsAgainst = (schema, value) => {
  const validate = new Ajv2020({ keywords: ['components'] }).compile({
    ...schema,
    components: document.components
  })
  return validate(value) ? [] : validate.errors
}

beforeAll(async () => {
  daemon = await startDaemon()
  document = (await send('GET', '/openapi.json')).json
  await provide('echo.text', ['cat'])
  await provide('echo.bytes', ['cat'], { input: BINARY, output: BINARY })
})

describe('the guards', () => {
  it('keep the token private and the API on loopback', () => {
    expect(statSync(join(daemon.dir, 'api.token')).mode & 0o777).toBe(0o600)
    expect(daemon.api).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/)
  })

  it('want the token on every route but /healthz', async () => {
    for (const { method, path } of [...operations(), { method: 'GET', path: '/unknown' }]) {
      for (const Authorization of ['', `Bearer ${daemon.token}x`, daemon.token]) {
        const { status, json } = await send(method, path, { headers: { Authorization } })
        expect([path, status, json.error?.code]).toEqual(
          path === '/healthz' ? [path, 200, undefined] : [path, 401, 'UNAUTHORIZED']
        )
      }
    }
  })

  it.each([
    [{ Host: 'example.com' }, 403],
    [{ Host: '127.0.0.1.example.com' }, 403],
    [{ Origin: 'https://example.com' }, 403],
    [{ Origin: 'http://127.0.0.1:1' }, 403],
    [{ Origin: 'null' }, 403],
    [{ Host: 'localhost:8000', Origin: 'http://localhost:8000' }, 200]
  ])('answer %j with %i', async (headers, status) => {
    expect((await send('GET', '/v1/status', { headers })).status).toBe(status)
  })

  it.each([
    ['/v1/call', '{"target":', 400, 'MALFORMED', 'not valid JSON'],
    ['/v1/call', {}, 400, 'INVALID_ARGUMENT', "required property 'target'"],
    ['/v1/call', { target: 'a', maxprice: 1 }, 400, 'INVALID_ARGUMENT', 'Did you mean "maxPrice"?'],
    ['/v1/call', { target: 'a', input: 'a b', encoding: 'base64' }, 400, 'INVALID_ARGUMENT', 'base64'],
    ['/v1/call/a?timeout=soon', '', 400, 'INVALID_ARGUMENT', 'timeout must be integer'],
    ['/v1/call/a?maxPrice=1&maxPrice=2', '', 400, 'INVALID_ARGUMENT', 'more than once'],
    ['/v1/call/echo.text', Buffer.from([0xe9]), 400, 'INVALID_INPUT', 'UTF-8'],
    ['/v1/discover', { query: { tag: ['a'] } }, 400, 'INVALID_ARGUMENT', 'Did you mean "tags"?'],
    ['/v1/discover', { query: 'x'.repeat(2 ** 20) }, 413, 'TOO_LARGE', 'limit'],
    ['/v1/watch', { query: { input: 'nonsense' } }, 400, 'INVALID_ARGUMENT', 'media type'],
    ['/v1/provide', { name: 'a', command: ['cat'], cwd: '.' }, 400, 'INVALID_ARGUMENT', 'absolute'],
    ['/v1/nothing', '', 404, 'NOT_FOUND', '/openapi.json']
  ])('refuse a bad request to %s (%#)', async (path, body, status, code, message) => {
    expect(await post(path, body)).toMatchObject({
      status,
      json: { error: { code, message: expect.stringContaining(message) } }
    })
  })
})

describe('calls', () => {
  it('pass bytes unchanged, bare or in base64', async () => {
    const bare = await post('/v1/call/echo.bytes', EVERY_BYTE)
    expect(bare.bytes).toEqual(EVERY_BYTE)
    expect(bare.headers['content-type']).toBe(BINARY)
    const { json } = await send('GET', `/v1/traces/${bare.headers['pervasive-trace']}`)
    expect(json.tasks[0].receipt.cid).toBe(bare.headers['pervasive-receipt'])

    const input = EVERY_BYTE.toString('base64')
    const wrapped = await post('/v1/call', { target: 'echo.bytes', input, encoding: 'base64' })
    expect(wrapped.json).toMatchObject({ output: input, encoding: 'base64', type: BINARY })
  })

  it('fail with the receipt', async () => {
    await provide('fails', ['false'])
    const { status, json } = await post('/v1/call', { target: 'fails', input: '' })
    expect(status).toBe(502)
    expect(json.error).toMatchObject({ code: 'TASK_FAILED', receipt: { status: 'failed' } })
    expect(faultsAgainst({ $ref: '#/components/schemas/Error' }, json)).toEqual([])
  })

  it('are cancelled when the client goes away', async () => {
    const { command, pid } = sleeper()
    await provide('sleeps', command)
    const client = new AbortController()
    const call = send('POST', '/v1/call/sleeps', { signal: client.signal })
    const child = await pid()
    client.abort()
    await expect(call).rejects.toThrow('aborted')
    await expect.poll(() => isRunning(child)).toBe(false)
    await expect
      .poll(async () => (await send('GET', '/v1/receipts')).json.receipts[0].status)
      .toBe('cancelled')
  })
})

describe('the OpenAPI document', () => {
  it('describes every route as it answers', async () => {
    const { receipt } = (await post('/v1/call', { target: 'echo.text', input: 'a' })).json
    const requests = {
      health: {},
      openapi: {},
      status: {},
      peers: {},
      doctor: {},
      provide: {
        body: { name: 'brief', command: ['cat'], cwd: folder(), input: { type: 'object' }, price: 1 }
      },
      discover: { body: { query: { name: 'brief' } } },
      browse: { body: {} },
      watch: { body: { query: 'brief' } },
      contract: { cid: receipt.capability },
      withdraw: { body: { capability: 'brief' } },
      call: { body: { target: 'echo.text', input: 'a' } },
      callRaw: { name: 'echo.text' },
      receipts: {},
      prove: { cid: receipt.cid },
      trace: { id: receipt.trace },
      exportTrace: { id: receipt.trace },
      listLog: {},
      checkpoint: {},
      verifyLog: { body: {} },
      exportLog: {},
      stop: {}
    }
    expect(
      operations()
        .map(({ operationId }) => operationId)
        .toSorted()
    ).toEqual(Object.keys(requests).toSorted())

    for (const [id, { body, ...parameters }] of Object.entries(requests)) {
      const { method, path, requestBody, responses } = operations().find(
        ({ operationId }) => operationId === id
      )
      if (body) expect(faultsAgainst(requestBody.content['application/json'].schema, body), id).toEqual([])
      const response = await open(
        method,
        path.replace(/{(\w+)}/, (_, name) => parameters[name]),
        { body }
      )
      const [[type, { schema }]] = Object.entries(responses[200].content)
      expect(response.statusCode, id).toBe(200)
      expect(response.headers['content-type'], id).toContain(type === '*/*' ? 'text/plain' : type)

      let text = ''
      if (type.endsWith('car')) await verifyEvidence(await buffer(response))
      else for await (const chunk of response) if ((text += chunk).includes('\n')) break
      if (schema) expect(faultsAgainst(schema, JSON.parse(text.split('\n')[0])), id).toEqual([])
    }
    expect(await daemon.process.ended).toMatchObject({ status: 0 })
  })
})
