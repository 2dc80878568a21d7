import { readdirSync, readFileSync, statSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { beforeAll, describe, expect, it } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import {
  EVERY_BYTE,
  faultsAgainst,
  folder,
  isRunning,
  jsonLines,
  sleeper,
  startDaemon,
  utf16
} from '../cli/fixture.js'

const BINARY = 'application/octet-stream'
const STRANGER = 'did:key:z6Mkmez2CkCCEUwrHB9ysYjPXDqk8727MMh5eLTbmzkzzPNv'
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
const provide = (...args) => daemon.provide(...args)
const operations = () =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase()
    }))
  )

beforeAll(async () => {
  daemon = await startDaemon([], folder(), { env: { OF_DAEMON: 'daemon secret', UNASKED: 'a' } })
  document = (await send('GET', '/openapi.json')).json
  await provide('echo.text', ['cat'])
  await provide('echo.bytes', ['cat'], { input: BINARY, output: BINARY })
})

describe('the guards', () => {
  it('keep the token private and the API on loopback', () => {
    expect(statSync(join(daemon.dir, 'api.token')).mode & 0o777).toBe(0o600)
    expect(daemon.api).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/)
  })

  it('want the token on every route but the probes and sign-in', async () => {
    const answers = {
      '/healthz': [200, undefined],
      '/readyz': [200, undefined],
      '/v1/sign-in': [400, 'INVALID_ARGUMENT']
    }
    for (const { method, path } of [...operations(), { method: 'GET', path: '/unknown' }]) {
      for (const Authorization of ['', `Bearer ${daemon.token}x`, daemon.token]) {
        const { status, json } = await send(method, path, { headers: { Authorization } })
        expect([path, status, json.error?.code]).toEqual([path, ...(answers[path] ?? [401, 'UNAUTHORIZED'])])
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
    ['/v1/attestations/revoke', { cid: STRANGER }, 400, 'INVALID_ARGUMENT', "attestation's CID"],
    ['/v1/keys/revoke', { did: 'bafkqaaa' }, 400, 'INVALID_ARGUMENT', 'did:key'],
    ['/v1/provide', { name: 'a', command: ['cat'], cwd: '.' }, 400, 'INVALID_ARGUMENT', 'absolute'],
    ['/v1/call', { target: 'a', input: 'none', encoding: 'file' }, 404, 'NOT_FOUND', 'no file'],
    ['/v1/call', { target: 'a', input: '', parts: [] }, 400, 'INVALID_ARGUMENT', 'not both'],
    [
      '/v1/stream',
      { target: 'a', optimise: { price: 1 } },
      400,
      'INVALID_ARGUMENT',
      'Did you mean "optimize"?'
    ],
    ['/v1/offers/none/accept', {}, 409, 'OFFER_INVALID', 'holds no Offer'],
    ['/v1/tasks/none/cancel', '', 400, 'INVALID_ARGUMENT', 'not a task id'],
    ['/v1/files?type=text/plain', Buffer.from('\ncafé', 'latin1'), 400, 'MALFORMED', 'line 2'],
    ['/v1/files?type=image/*', '', 400, 'INVALID_ARGUMENT', 'one media type'],
    [
      '/v1/provide',
      { name: 'a', command: ['cat'], cwd: '/', env: { UNSET: null } },
      404,
      'NOT_FOUND',
      'UNSET'
    ],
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
    expect(faultsAgainst(document, { $ref: '#/components/schemas/Error' }, json)).toEqual([])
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

describe('a stream', () => {
  it('holds its program back while it is not read, and ends it when the client leaves', async () => {
    await provide('endless', ['sh', '-c', 'echo $$; exec yes'], { stream: true })
    const response = await open('POST', '/v1/stream', { body: { target: 'endless', input: '' } })
    const { value } = await response.iterator().next()
    const pid = Number(/"value":"(\d+)/.exec(value)[1])
    // A program that is held back writes nothing more, however often one looks.
    let [written, unchanged] = ['', 0]
    const stillness = () => {
      const now = /wchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1]
      unchanged = now === written ? unchanged + 1 : 0
      written = now
      return unchanged
    }
    await expect.poll(stillness).toBeGreaterThan(20)
    expect(Number(written)).toBeLessThan(2 ** 26)
    response.destroy()
    await expect.poll(() => isRunning(pid)).toBe(false)
  })

  it('cuts a large chunk into lines, and can be picked up from any chunk', async () => {
    const input = 'é'.repeat(100_000)
    const events = jsonLines(String((await post('/v1/stream', { target: 'echo.text', input })).bytes))
    const chunks = events.filter(({ event }) => event === 'chunk')
    expect(chunks.map(({ index }) => index)).toEqual([0, 0, 0, 0])
    expect(Buffer.concat(chunks.map(({ value, encoding }) => Buffer.from(value, encoding))).toString()).toBe(
      input
    )

    await provide('numbers', ['seq', '3'], { stream: true, output: 'application/json' })
    const { task } = await daemon.ask('/v1/tasks', { target: 'numbers', input: '' })
    expect(jsonLines(String((await send('GET', `/v1/tasks/${task}/stream?from=1`)).bytes))).toMatchObject([
      { index: 1, value: 2 },
      { index: 2, value: 3 },
      { event: 'done', receipt: { task } }
    ])
  })
})

describe('files', () => {
  it('hold text as UTF-8, and nothing of an upload that broke off', async () => {
    await post('/v1/files?type=text/plain&label=a%2Fb', utf16('café'))
    expect(String((await send('GET', '/v1/files/a%2Fb/data')).bytes)).toBe('café')

    const drafts = () => readdirSync(join(daemon.dir, 'files', 'incoming'))
    const headers = { Authorization: `Bearer ${daemon.token}` }
    const upload = request(`${daemon.api}/v1/files?label=part`, { method: 'POST', headers }).on(
      'error',
      () => {}
    )
    upload.write('a start')
    await expect.poll(drafts).toHaveLength(1)
    upload.destroy()
    await expect.poll(drafts).toEqual([])
    expect((await send('GET', '/v1/files/part')).status).toBe(404)
  })
})

describe('a program', () => {
  it('gets only the variables that it was given, and their values go nowhere else', async () => {
    const flags = ['OF_SHELL', 'OF_DAEMON', 'GIVEN=a=given secret'].flatMap((name) => ['--env', name])
    const script = 'echo "$OF_SHELL,$OF_DAEMON,$GIVEN,$UNASKED"'
    const env = { OF_SHELL: 'shell secret', UNASKED: 'b' }
    const match = await daemon.json(['provide', 'env', ...flags, '--', 'sh', '-c', script], { env })
    const { output, receipt } = await daemon.ask('/v1/call', { target: 'env', input: '' })
    expect(output).toBe('shell secret,daemon secret,a=given secret,\n')
    const shown = [match, receipt, await daemon.ask('/v1/status'), daemon.process.stderr()]
    expect(JSON.stringify(shown)).not.toContain('secret')
    expect(receipt.code).toMatch(/^sha256:[0-9a-f]{64}$/)
  })

  it('keeps to the limits that the command gave it', async () => {
    const limits = ['--concurrency', '1', '--max-memory', '32MiB', '--max-output', '1kB']
    await Promise.all([
      daemon.json(['provide', 'limited', ...limits, '--', 'sh']),
      daemon.json(['provide', 'hurried', '--max-time', '50ms', '--', 'sh'])
    ])
    const failure = async (input, more) =>
      (await daemon.ask('/v1/call', { target: 'limited', input, ...more })).error
    expect(await failure('yes')).toMatchObject({
      code: 'TOO_LARGE',
      message: expect.stringContaining('1000 bytes')
    })
    expect((await failure('head -c 500M /dev/zero | tail')).message).toContain('33554432 bytes of memory')
    const { task } = await daemon.ask('/v1/tasks', { target: 'limited', input: 'sleep 120' })
    expect((await failure('', { timeout: 1000 })).code).toBe('OVERLOADED')
    await daemon.ask(`/v1/tasks/${task}/cancel`, {})
    expect((await failure('sleep 120', { target: 'hurried' })).message).toContain('longer than 50 ms')
  })
})

describe('an Offer', () => {
  it('can be countered down to the reserve, accepted and declined', async () => {
    await daemon.json(['provide', 'haggles', '--price', '10', '--reserve', '6', '--', 'cat'])
    const [asked] = (await daemon.ask('/v1/offers', { target: 'haggles' })).offers
    const halfway = await daemon.ask(`/v1/offers/${asked.cid}/counter`, { price: 1 })
    const agreed = await daemon.ask(`/v1/offers/${halfway.cid}/counter`, { price: 6 })
    expect([asked, halfway, agreed].map(({ price }) => price.amount)).toEqual(['10', '8', '6'])
    const accept = () => daemon.ask(`/v1/offers/${agreed.cid}/accept`, { input: 'a' })
    expect(await accept()).toMatchObject({ output: 'a', receipt: { price: agreed.price } })
    await daemon.ask(`/v1/offers/${agreed.cid}/decline`, {})
    expect((await accept()).error.code).toBe('OFFER_INVALID')
  })
})

describe('the OpenAPI document', () => {
  it('describes every route as it answers', async () => {
    const { receipt } = (await post('/v1/call', { target: 'echo.text', input: 'a' })).json
    const call = { body: { target: 'echo.text', input: 'a' } }
    const offer = async () => ({ cid: (await daemon.ask('/v1/offers', { target: 'haggles' })).offers[0].cid })
    const stored = { file: (await post('/v1/files?type=text/plain', 'a')).json.cid }
    const policy = { name: 'short', rules: [{ id: 'a', stage: 'pre', require: 'size(input) < 3' }] }
    const flow = { source: 'goal: Echo\ninputs: { text: a }\nplan:\n  - call: echo.text(text)\n' }
    const run = { id: (await daemon.ask('/v1/runs', flow)).run }
    const waiting = async () => {
      const { run: id } = await daemon.ask('/v1/runs', { source: 'goal: Ask\nplan:\n  - approve: Go on\n' })
      await expect.poll(async () => (await daemon.ask(`/v1/runs/${id}`)).status).toBe('waiting')
      return { id }
    }
    const agent = await open('POST', '/v1/agents', { body: { name: 'hired' } })
    agent.on('error', () => {}).resume()
    const hired = async (body) => {
      const { task: id } = await daemon.ask('/v1/tasks', { target: 'hired', input: 'a' })
      await expect.poll(() => daemon.ask(`/v1/agents/tasks/${id}/progress`, {})).toEqual({})
      return { id, body }
    }
    const streaming = await hired({})
    const tick = { type: 'tick', value: 1 }
    const spec = { source: { name: 'shop', capabilities: { order: { input: { type: 'object' } } } } }
    const claim = { subject: STRANGER, claims: { level: 1 } }
    const requests = {
      connectAgent: { body: { name: 'visitor' } },
      reportAgentProgress: { ...streaming, body: { fraction: 0.5 } },
      delegateAgentTask: { ...streaming, ...call },
      sendAgentChunk: { ...streaming, body: { output: 'a' } },
      endAgentStream: streaming,
      completeAgentTask: await hired({ output: 'a' }),
      failAgentTask: await hired({ message: 'No' }),
      addObject: { body: { value: { type: 'integer' }, label: 'tick' } },
      listObjects: {},
      getObject: { cid: 'tick' },
      sendMessage: { body: tick },
      subscribeMessages: { query: '?type=tick', prompt: () => daemon.ask('/v1/messages', tick) },
      removeObject: { cid: 'tick' },
      labelContract: { cid: receipt.capability, body: { label: 'echoes' } },
      addSpec: { body: spec },
      listSpecs: {},
      getSpec: { spec: 'shop' },
      fetchSpec: { body: { cid: (await daemon.ask('/v1/specs', spec)).cid } },
      diffSpecs: { body: { old: 'shop', new: 'shop@1.0.0' } },
      removeSpec: { spec: 'shop' },
      freezeWorkflow: { body: flow },
      inferSpec: { body: { capability: 'echo.text' } },
      gatherOffers: { body: { target: 'echo.text' } },
      counterOffer: { ...(await offer()), body: { price: 7 } },
      acceptOffer: { ...(await offer()), body: { input: 'a' } },
      declineOffer: await offer(),
      callStream: call,
      callQuorum: { body: { ...call.body, providers: 1 } },
      submitTask: call,
      listTasks: {},
      getTask: { id: receipt.task },
      getTaskResult: { id: receipt.task },
      streamTask: { id: receipt.task },
      // No program asks a question. The tests of the command answer one.
      replyToTask: { id: receipt.task, body: { input: 'a' }, status: 409 },
      cancelTask: { id: receipt.task },
      addWorkflow: { body: { ...flow, tags: ['a'] } },
      // The check of workflows installs a bundle, which takes Python.
      addBundle: { body: { path: 'relative' }, status: 400 },
      provideWorkflow: { name: 'Echo', body: { price: 1 } },
      listWorkflows: {},
      getWorkflow: { name: 'Echo' },
      planWorkflow: { body: { workflow: 'Echo' } },
      removeWorkflow: { name: 'Echo', body: {} },
      publishMacro: { body: { source: 'macro: Ask\nplan:\n  - approve: Go on\n' } },
      startRun: { body: flow },
      listRuns: {},
      watchRuns: {},
      watchRun: run,
      getRunResult: run,
      getRun: await waiting(),
      approveStep: { ...(await waiting()), body: { by: 'a test' } },
      rejectStep: { ...(await waiting()), body: { reason: 'No' } },
      cancelRun: await waiting(),
      putFile: {},
      getFile: stored,
      getFileData: stored,
      publish: { body: { channel: 'a', value: 1 } },
      subscribe: { prompt: () => daemon.ask('/v1/publish', { channel: 'a', value: 1 }) },
      setState: { body: { key: 'a', value: 1 } },
      getState: {},
      watchState: {},
      deleteState: { body: { key: 'a' } },
      getUsage: {},
      getHealth: {},
      getReadiness: {},
      getMetrics: {},
      getActivity: {},
      createSignInLink: {},
      signIn: { body: { code: (await post('/v1/sign-in/link')).json.url.split('=')[1] } },
      signOut: {},
      getOpenApi: {},
      getStatus: {},
      listPeers: {},
      listFindings: {},
      provideProgram: {
        body: { name: 'brief', command: ['cat'], cwd: folder(), input: { type: 'object' }, price: 1 }
      },
      // The tests of the gateway provide servers that answer.
      provideMcp: { body: { command: ['false'], cwd: folder() }, status: 502 },
      provideA2a: { body: { url: 'no URL' }, status: 400 },
      provideHttp: { body: { name: 'web', url: daemon.api } },
      createToken: { body: { name: 'a', allow: ['a.*'], expires: 60_000 } },
      listTokens: {},
      revokeToken: { body: { id: 'a' } },
      discover: { body: { query: { name: 'brief' } } },
      browse: { body: {} },
      watchCatalog: { body: { query: 'brief' } },
      getContract: { cid: receipt.capability },
      withdraw: { body: { capability: 'brief' } },
      call,
      callRaw: { name: 'echo.text' },
      listReceipts: {},
      proveReceipt: { cid: receipt.cid },
      getTrace: { id: receipt.trace },
      exportTrace: { id: receipt.trace },
      listTraces: {},
      exportOtlp: { id: receipt.trace },
      streamLog: {},
      listLogEntries: {},
      followLog: { query: '?from=0' },
      getCheckpoint: {},
      verifyLog: { body: {} },
      exportLog: { type: 'application/vnd.ipld.car' },
      addPolicy: { body: { source: policy } },
      listPolicies: {},
      testPolicy: { body: { policy: 'short', sample: { input: 'long' } } },
      revokePolicy: { body: { policy: 'short' } },
      attest: { body: { subject: STRANGER, claims: { region: 'eu', roles: ['a'] }, expires: 60_000 } },
      listAttestations: {},
      addTrust: { body: { did: STRANGER } },
      listTrusted: {},
      explainTrust: { did: STRANGER },
      removeTrust: { body: { did: STRANGER } },
      revokeAttestation: { body: { cid: (await daemon.ask('/v1/attestations', claim)).cid } },
      revokeKey: { body: { did: STRANGER } },
      // This daemon is in no private overlay. The tests of the command hold these answers to their shapes.
      getOverlay: { status: 404 },
      listMembers: { status: 404 },
      inviteMember: { body: {}, status: 404 },
      revokeMember: { body: { did: STRANGER }, status: 404 },
      amendCurators: { body: { curators: [STRANGER] }, status: 404 },
      witnessLog: { body: { witnesses: ['nobody'] }, status: 400 },
      listForks: {},
      backup: { body: { key: false } },
      erase: { body: { id: receipt.trace } },
      stop: {}
    }
    expect(
      operations()
        .map(({ operationId }) => operationId)
        .toSorted()
    ).toEqual(Object.keys(requests).toSorted())

    for (const [
      id,
      { body, status = 200, prompt, query = '', type: sent = 'text/plain', ...parameters }
    ] of Object.entries(requests)) {
      const { method, path, requestBody, responses } = operations().find(
        ({ operationId }) => operationId === id
      )
      if (body)
        expect(faultsAgainst(document, requestBody.content['application/json'].schema, body), id).toEqual([])
      const response = await open(method, path.replace(/{(\w+)}/, (_, name) => parameters[name]) + query, {
        body
      })
      const [[type, { schema }]] = Object.entries((responses[status] ?? responses.default).content)
      await prompt?.()
      expect(response.statusCode, id).toBe(status)
      expect(response.headers['content-type'], id).toContain(type === '*/*' ? sent : type)

      let text = ''
      if (['exportTrace', 'exportLog'].includes(id)) await verifyEvidence(await buffer(response))
      else for await (const chunk of response) if ((text += chunk).includes('\n')) break
      if (schema) expect(faultsAgainst(document, schema, JSON.parse(text.split('\n')[0])), id).toEqual([])
    }
    expect(await daemon.process.ended).toMatchObject({ status: 0 })
  })
})
