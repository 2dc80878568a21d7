import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { inspect } from 'node:util'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { openServer } from '../../src/daemon/api-server.js'
import { Activity } from '../../src/daemon/monitor/activity.js'
import { Libp2pMetrics } from '../../src/daemon/monitor/libp2p-metrics.js'
import { callerIn } from '../../src/daemon/traceparent.js'
import { OPERATIONS_LIMITS } from '../../src/objects/limits.js'
import { gated, jsonLines, NODE, occupy } from '../cli/fixture.js'
import { beforeWrites } from '../support/syncs.js'
import { watchedDaemon } from './fixture.js'

const MCP_SERVER = fileURLToPath(new URL('../mcp/upstream.mjs', import.meta.url))
const PARENT = '00f067aa0ba902b7'
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736'
const flow = (name) => `goal: Echo\ninputs: { text: a }\nplan:\n  - call: ${name}(text)\n`
let provider
let agent

const call = (target, input = 'a', more = {}, options = {}) =>
  agent.ask('/v1/call', { target, input, ...more }, options)

async function metricsOf(daemon) {
  const lines = (await daemon.send('/metrics')).text.split('\n').filter((line) => /^[^#]/.test(line))
  for (const line of lines) expect(line).toMatch(/^[a-z]\w*({\w+="[^"]*"(,\w+="[^"]*")*})? -?\d[\d.e+-]*$/)
  const pairs = lines.map((line) => line.split(/ (?=\S+$)/)).map(([name, value]) => [name, Number(value)])
  expect(new Map(pairs).size).toBe(pairs.length)
  return Object.fromEntries(pairs)
}

beforeAll(async () => {
  provider = await watchedDaemon()
  await provider.provide('echo', ['cat'])
  await provider.provide('fails', ['sh', '-c', 'cat >&2; exit 1'])
  await provider.provide('rationed', ['cat'], { rateLimit: { tasks: 1, per: 3_600_000 } })
  agent = await watchedDaemon({ peers: provider.addresses })
})
afterAll(() => Promise.all([agent.stop(), provider.stop()]))

describe('metrics', () => {
  test("count each node's own calls and refusals, under no name that anyone chose", async () => {
    for (const name of ['echo', 'echo', 'fails', 'rationed']) await call(name)
    const [offer] = (await agent.ask('/v1/offers', { target: 'rationed' })).offers
    const { error } = await agent.ask(`/v1/offers/${offer.cid}/accept`, { input: 'a' })
    expect(error.code).toBe('OVERLOADED')
    const [served, asked] = [await metricsOf(provider), await metricsOf(agent)]
    expect(served).toMatchObject({
      'pervasive_calls_total{side="provider",status="completed"}': 3,
      'pervasive_calls_total{side="provider",status="failed"}': 1,
      'pervasive_calls_total{side="requester",status="completed"}': 0,
      'pervasive_call_duration_seconds_bucket{side="provider",le="+Inf"}': 4,
      'pervasive_refusals_total{of="task",code="OVERLOADED"}': 1,
      pervasive_peers: 1,
      pervasive_capabilities: 3,
      pervasive_tasks_running: 0,
      pervasive_log_entries: (await provider.ask('/v1/status')).log
    })
    expect(asked).toMatchObject({
      'pervasive_calls_total{side="requester",status="completed"}': 3,
      'pervasive_calls_total{side="requester",status="refused"}': 1,
      'pervasive_calls_total{side="provider",status="completed"}': 0,
      'pervasive_call_duration_seconds_count{side="requester"}': 5,
      'pervasive_api_errors_total{code="TASK_FAILED"}': 1,
      'libp2p_connection_manager_connections{libp2p_connection_manager_connections="outbound"}': 1
    })
    for (const name of [
      'pervasive_store_sync_duration_seconds_sum',
      'process_resident_memory_bytes',
      'libp2p_data_transfer_bytes_total{protocol="global sent"}',
      'libp2p_data_transfer_bytes_total{protocol="global received"}'
    ])
      expect(asked[name], name).toBeGreaterThan(0)
    expect(Object.keys({ ...served, ...asked }).join()).not.toMatch(/echo|rationed|did:key|12D3/)

    const { total, errors, series } = await agent.ask('/v1/activity')
    expect([total, series.length]).toMatchObject([{ calls: 5, errors: 2 }, 60])
    expect(errors).toContainEqual({ code: 'TASK_FAILED', count: 1 })
  })

  test("bound the values of libp2p's labels", async () => {
    const metrics = new Libp2pMetrics()
    const errors = metrics.registerCounterGroup('errors_total', { label: 'error' })
    for (let index = 0; index < 1000; index++) errors.increment({ [`error ${index}`]: true })
    const { values } = (await metrics.families()).find(({ name }) => name === 'errors_total')
    expect(values).toHaveLength(OPERATIONS_LIMITS.labelValues + 1)
    expect(values.at(-1)).toEqual({ labels: { error: 'other' }, value: 1000 - OPERATIONS_LIMITS.labelValues })
  })

  test('of recent calls give quantiles to within 5%, and forget after ten minutes', () => {
    const activity = new Activity()
    for (let ms = 1; ms <= 1000; ms++) activity.record(5000, ms, ms % 10 === 0 ? 'TIMEOUT' : undefined)
    const { total, series } = activity.view(599_999)
    expect(series[0]).toEqual({ time: '1970-01-01T00:00:00.000Z', ...total, calls: 1000, errors: 100 })
    expect(Math.max(Math.abs(total.p50 / 500 - 1), Math.abs(total.p95 / 950 - 1))).toBeLessThan(0.05)
    expect(activity.view(600_000).total).toEqual({ calls: 0, errors: 0 })
  })
})

describe('traceparent', () => {
  test.for([
    [`00-${TRACE}-${PARENT}-00`, TRACE],
    [`01-${TRACE}-${PARENT}-01-more`, TRACE],
    [`00-${TRACE}-${PARENT}-01-more`],
    [`ff-${TRACE}-${PARENT}-01`],
    [`00-${TRACE.toUpperCase()}-${PARENT}-01`],
    [`00-${'0'.repeat(32)}-${PARENT}-01`],
    [`00-${TRACE}-${'0'.repeat(16)}-01`],
    [`00-${TRACE}-${PARENT}-01, 00-${TRACE}-${PARENT}-01`],
    [TRACE]
  ])('%s gives %s', ([header, trace]) => expect(callerIn(header)?.trace).toBe(trace))

  test('is joined wherever work starts, unless it is invalid or the request names a trace', async () => {
    const headers = { traceparent: `00-${TRACE}-${PARENT}-01` }
    const body = { target: 'echo', input: 'a' }
    const [offer] = (await agent.ask('/v1/offers', { target: 'echo' })).offers
    const post = (path, sent) => agent.send(path, { body: sent, headers })
    await post('/v1/call', body)
    await post('/v1/call/echo', 'a')
    await post('/v1/stream', body)
    await post('/v1/tasks', body)
    await post('/v1/quorum', { ...body, providers: 1 })
    await post(`/v1/offers/${offer.cid}/accept`, { input: 'a' })
    for (const text of ['one', 'two']) {
      const { run } = JSON.parse((await post('/v1/runs', { source: flow('echo'), inputs: { text } })).text)
      expect(await agent.ask(`/v1/runs/${run}/result`)).toMatchObject({
        output: text,
        receipt: { trace: TRACE }
      })
    }
    expect((await agent.ask(`/v1/traces/${TRACE}`)).tasks).toHaveLength(6 + 2 * 2)
    const parents = (await agent.ask(`/v1/traces/${TRACE}/otlp`)).resourceSpans.flatMap(({ scopeSpans }) =>
      scopeSpans[0].spans.map(({ parentSpanId }) => parentSpanId)
    )
    expect(parents).not.toContain(undefined)
    expect(parents.filter((id) => id === PARENT)).toHaveLength(6 + 2)
    expect((await agent.send(`/v1/traces/${TRACE}`)).text).not.toContain(PARENT)

    const named = await call('echo', 'a', { trace: 'a'.repeat(32), idempotencyKey: 'k' }, { headers })
    expect(named.receipt.trace).toBe('a'.repeat(32))
    expect((await agent.send(`/v1/traces/${'a'.repeat(32)}/otlp`)).text).not.toContain(PARENT)
    // A client's retry has a new trace.
    expect((await call('echo', 'a', { idempotencyKey: 'k' }, { headers })).receipt).toEqual(named.receipt)
    const ignored = await call('echo', 'a', {}, { headers: { traceparent: `00-${TRACE}` } })
    expect(ignored.receipt.trace).not.toBe(TRACE)
  })
})

describe('OTLP', () => {
  const spansOf = ({ resourceSpans }) =>
    resourceSpans.flatMap(({ resource, scopeSpans: [{ spans }] }) =>
      spans.map((span) => ({ ...span, node: resource.attributes.at(-1).value.stringValue }))
    )

  test('nests delegated work, marks failures, and gives both nodes the same ids', async () => {
    const { run } = await agent.ask('/v1/runs', { source: flow('fails'), inputs: { text: 'payload' } })
    const { trace } = (await agent.ask(`/v1/runs/${run}/result`)).error.receipt
    const document = await agent.ask(`/v1/traces/${trace}/otlp`)
    const spans = spansOf(document)
    const chain = []
    for (let span; (span = spans.find(({ parentSpanId }) => parentSpanId === chain.at(-1)?.spanId));)
      chain.push(span)
    expect(chain.map(({ kind, node }) => [kind, node])).toEqual([
      [3, agent.did],
      [2, agent.did],
      [3, agent.did],
      [2, provider.did]
    ])
    for (const span of spans) {
      expect(span).toMatchObject({
        traceId: trace,
        spanId: expect.stringMatching(/^[\da-f]{16}$/),
        startTimeUnixNano: expect.stringMatching(/^\d{19}$/),
        status: { code: 2, message: 'TASK_FAILED' }
      })
      expect(BigInt(span.endTimeUnixNano)).toBeGreaterThanOrEqual(BigInt(span.startTimeUnixNano))
    }
    expect(chain[3].attributes).toContainEqual({ key: 'pervasive.input_size', value: { intValue: '7' } })
    expect(JSON.stringify(document)).not.toContain('payload')
    expect(spansOf(await provider.ask(`/v1/traces/${trace}/otlp`))).toMatchObject([
      { spanId: chain[2].spanId, parentSpanId: chain[1].spanId },
      chain[3]
    ])
  })
})

describe('the log of the daemon', () => {
  test('names traces, and holds no payload and no secret', async () => {
    const [secret, input] = ['CANARY-secret', 'CANARY-input']
    const web = await occupy(0, (response, url) =>
      response.writeHead(url.includes('bad') ? 500 : 200).end(input)
    )
    for (const name of ['good', 'bad']) {
      const url = `http://me:${secret}@127.0.0.1:${web.port}/${name}?key=${secret}`
      await provider.ask('/v1/provide/http', { name, url, headers: { 'X-Key': secret } })
    }
    const server = { command: [NODE, MCP_SERVER], cwd: provider.dir, env: { KEY: secret }, prefix: 'up' }
    await provider.ask('/v1/provide/mcp', server)
    await provider.ask('/v1/provide/a2a', { url: `http://127.0.0.1:${web.port}/bad?key=${secret}` })
    await provider.provide('json', ['echo', input], { output: { type: 'object' } })
    const hired = await provider.lines('/v1/agents', { body: { name: 'hired' } })
    await hired.next()

    const endings = []
    for (const name of ['echo', 'fails', 'json', 'good', 'bad']) endings.push(await call(name, input))
    for (const name of ['up.leak', 'up.fail', 'up.crash']) endings.push(await call(name, { input }))
    for (const [verb, body] of Object.entries({ result: { output: input }, fail: { message: input } })) {
      const answer = call('hired', input)
      await provider.ask(`/v1/agents/tasks/${(await hired.next()).id}/${verb}`, body)
      endings.push(await answer)
    }
    hired.response.destroy()
    for (const name of ['echo', 'fails']) {
      const { run } = await agent.ask('/v1/runs', { source: flow(name), inputs: { text: input } })
      endings.push(await agent.ask(`/v1/runs/${run}/result`))
    }
    await call('echo', { [input]: input })
    await agent.send(`/v1/call/echo?${secret}`, { body: input, bearer: secret })
    await agent.send('/v1/call', { body: `{"input": ${input}` })
    const code = await agent.code()
    const signedIn = await agent.signIn(code)
    await agent.signIn(code)
    await agent.send('/v1/backup', { body: { passphrase: secret }, bearer: signedIn })

    await expect.poll(() => provider.logged.map(({ msg }) => msg)).toContain('An MCP server is down')
    const receipts = endings.map((ending) => (ending.error ?? ending).receipt)
    expect(receipts.map(({ status }) => status[0]).join('')).toBe('cffcfcffcfcf')
    for (const { logged, token } of [agent, provider]) {
      for (const { trace, status } of receipts)
        expect(logged).toContainEqual(expect.objectContaining({ msg: 'A task ended', trace, status }))
      const all = inspect(logged, { depth: null, maxArrayLength: null, maxStringLength: null })
      for (const hidden of ['CANARY', btoa(`me:${secret}`), token, code, signedIn])
        expect(all).not.toContain(hidden)
    }
  })
})

describe('events', () => {
  test('are followed from any index with none missed, and are there once the daemon has stopped', async () => {
    const daemon = await watchedDaemon()
    onTestFinished(daemon.stop)
    await daemon.provide('echo', ['cat'])
    const echo = async (headers) =>
      (await daemon.ask('/v1/call', { target: 'echo', input: 'a' }, { headers })).receipt
    const first = await echo({ traceparent: `00-${TRACE}-${PARENT}-01` })
    const follower = daemon.launch(['events', '--follow', '--type', 'TaskDone', '--json'])
    await expect.poll(follower.stdout).toContain(first.cid)
    const [fromTwo, fromNow] = [
      await daemon.lines('/v1/log/follow?from=2'),
      await daemon.lines('/v1/log/follow')
    ]
    const { log: size } = await daemon.ask('/v1/status')
    const later = await Promise.all(Array.from({ length: 10 }, echo))
    const all = jsonLines((await daemon.send('/v1/log')).text)
    for (const entry of all.slice(2)) expect(await fromTwo.next()).toEqual(entry)
    expect(await fromNow.next()).toEqual(all[size])
    for (const query of [`from=${all.length + 1}`, 'from=-1', 'type=Done'])
      expect((await daemon.send(`/v1/log/follow?${query}`)).status).toBe(400)
    await expect.poll(() => jsonLines(follower.stdout())).toHaveLength(1 + later.length)
    const otlp = await daemon.ask(`/v1/traces/${first.trace}/otlp`)

    await daemon.stop()
    expect(await fromTwo.next()).toMatchObject({ error: { code: 'STOPPED' } })
    const { status, stdout, stderr } = await follower.ended
    expect(jsonLines(stdout)).toEqual(all.filter(({ type }) => type === 'TaskDone'))
    expect([status, stderr]).toEqual([1, expect.stringContaining(`--from ${all.length} --type TaskDone`)])
    expect(jsonLines((await daemon.run(['events', '--json'])).stdout)).toEqual(all.slice(-20))
    const path = `${daemon.dir}/trace.json`
    await daemon.json(['export', first.cid, '--format', 'otlp', '-o', path])
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(otlp)
    expect(JSON.stringify(otlp)).toContain(PARENT)
    expect(JSON.stringify(await daemon.json(['trace', TRACE]))).not.toContain(PARENT)
  })
})

describe('a daemon is not ready', () => {
  const probes = (daemon) =>
    Promise.all(['/healthz', '/readyz'].map(async (path) => (await daemon.send(path, { bearer: '' })).status))

  test('before it serves', async () => {
    const server = await openServer({ host: '127.0.0.1', port: 0, flag: '--api-port' })
    onTestFinished(server.close)
    const ask = async () => (await fetch(`http://127.0.0.1:${server.port}/readyz`)).status
    expect(await ask()).toBe(503)
    server.serve((_, response) => response.end())
    expect(await ask()).toBe(200)
  })

  test('after its store has failed', async () => {
    expect(await probes(agent)).toEqual([200, 200])
    beforeWrites(({ location }) => {
      if (location.startsWith(agent.dir)) throw new Error('No space left on device')
    })
    expect((await call('echo')).error.code).toBe('STORE_FAILED')
    expect(await probes(agent)).toEqual([200, 503])
    expect((await metricsOf(agent)).pervasive_store_failed).toBe(1)
    expect(agent.logged.filter(({ msg }) => msg === 'The store has failed')).toHaveLength(1)
  })

  test('while it drains', async () => {
    const program = gated()
    await provider.provide('slow', program.command)
    const answer = provider.ask('/v1/call', { target: 'slow', input: 'a' })
    await program.began()
    expect((await metricsOf(provider)).pervasive_tasks_running).toBe(1)
    const stopped = provider.stop()
    expect(await probes(provider)).toEqual([200, 503])
    program.open()
    await Promise.all([answer, stopped])
  })
})
