// One spec in TypeScript, Python and Go: each passes its compiler, calls the others through two daemons, and
// checks their receipts. Run `npm run build` first. It needs go, mypy and PyNaCl, and stays on loopback.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { validatorOf } from 'pervasive-link/verify'
import { giveUpAfter, runChecks } from '../support/child.mjs'
import { VALUES } from './schema-cases.mjs'
import { CASES, ODD, shop } from './specs.mjs'
import { buildGo, buildPython, buildTypeScript, root, startDaemon, write } from './workshop.mjs'

giveUpAfter(600)

const policy = (name, rule) =>
  JSON.stringify({ name, scope: 'task', rules: [{ id: 'only', stage: 'pre', require: rule }] })
const bytes = (data) => ({ $bytes: Buffer.from(data).toString('base64') })
const KiB = 1024

const ENTRIES = [
  { id: 1, due: null },
  { id: -(2 ** 53 - 1), due: '2024-02-29', note: '', owner: null, tags: [], data: null },
  {
    id: 1e18,
    due: null,
    owner: 'Zoë <😀> \0\u2028',
    tags: ['new', 'sold'],
    data: { deep: [1.5, false, {}] },
    parts: [{ id: 0, due: null, unknown: [null] }],
    'a,"b`': 1e-7,
    shape: { kind: 'square', side: 2, radius: 'unknown to a square' },
    ID: 'another field'
  }
]
const PARTS = [
  { type: 'text/plain', value: 'plain' },
  { type: 'text/markdown', value: '# marked' },
  { type: 'application/json', value: { a: 1 } },
  { type: 'image/png', value: bytes([0x89, 0, 0xff]) },
  { type: 'image/svg+xml', value: '<svg/>' },
  { type: 'multipart/mixed', value: [{ type: 'text/plain', value: 'alone' }] },
  {
    type: 'multipart/mixed',
    value: [
      { type: 'application/json', value: [1] },
      { type: 'image/png', value: bytes([1, 2]) }
    ]
  }
]

const seller = await startDaemon()
const buyer = await startDaemon('--peer', seller.addresses[0])
const { cid: bound } = await seller.run(
  'policy',
  'add',
  write('bound.json', policy('bound', 'input.id != 13'))
)
await seller.run('policy', 'add', write('lax.json', policy('house-rules', 'true')))
const STRICT = policy('house-rules', 'input != "secret"')
await buyer.run('policy', 'add', write('strict.json', STRICT))

const SHOP = shop(bound)
const specs = { shop: write('shop.json', JSON.stringify(SHOP)), odd: write('odd.json', JSON.stringify(ODD)) }
const [ts, python, go] = await Promise.all([
  buildTypeScript(specs),
  buildPython(specs),
  buildGo(specs, CASES.schemas.length)
])
console.log('ok      the generated code passes tsc, mypy --strict, gofmt and go vet')

const AGENTS = { TypeScript: ts, Python: python, Go: go }
const embedded = await ts('start', { peers: [...seller.addresses, ...buyer.addresses] })
await ts('label', { policy: STRICT })

const clientOf = (agent, dir) => (provider) => (name, input, more) =>
  agent('call', { dir, provider, name, input, timeout: 60_000, ...more })
const CLIENTS = {
  Go: clientOf(go, buyer.dir),
  TypeScript: clientOf(ts, buyer.dir),
  Python: clientOf(python, buyer.dir),
  'embedded TypeScript': clientOf(ts, 'embedded')
}

const refused = (work, code, message) => assert.rejects(work, { code, ...(message && { message }) })

async function withEach(table, check) {
  for (const [name, item] of Object.entries(table)) await check(item, name)
}

async function eventually(check) {
  const deadline = Date.now() + 60_000
  while (!(await check())) {
    assert(Date.now() < deadline, `It never came true: ${check}`)
    await pause(20)
  }
}

async function whileServing(agent, work) {
  await agent('serve', { dir: seller.dir })
  try {
    await work(agent === ts ? embedded : seller.did)
  } finally {
    await agent('stop')
  }
}

async function exchange(call, providing) {
  const gives = async (name, input, output) => assert.deepEqual((await call(name, input)).output, output)
  for (const entry of ENTRIES) await gives('entry.echo', entry, entry)
  for (const part of PARTS) await gives('any.echo', part, part)
  await gives('text.shout', '\ufeffé\r\n', '\ufeffÉ\r\n')
  await gives('text.shout', '', '')
  for (const data of [randomBytes(100 * KiB), Buffer.alloc(0)])
    await gives('bytes.reverse', bytes(data), bytes(data.toReversed()))

  assert.deepEqual((await call('numbers.count', { to: 2 })).chunks, [{ number: 0 }, { number: 1 }])
  assert.deepEqual((await call('numbers.count', { to: 0 })).chunks, [])
  const sizes = [1, 64 * KiB, 128 * KiB, 128 * KiB, 64 * KiB + 1, 2, 192 * KiB]
  const { chunks } = await call('text.fill', sizes)
  assert.deepEqual(
    chunks.map((chunk) => Buffer.byteLength(chunk)),
    sizes
  )
  // It could never end, so the chunks come while the handler runs, and only a cancellation stops that.
  assert.equal((await call('numbers.count', { to: 1e15 }, { take: 3 })).chunks.length, 3)
  await eventually(async () => (await providing('counting')) === 0)

  await refused(call('text.shout', 'crash'), 'TASK_FAILED', /out of stock/)
  await refused(call('text.shout', 'reject'), 'INVALID_INPUT', /not that/)
  await refused(call('text.shout', 'a'.repeat(21)), 'INVALID_OUTPUT', /more than 20 characters/)
  await refused(call('entry.echo', { id: 13, due: null }), 'POLICY_DENIED')
  // The caller's own policy behind the label binds, though the provider's may allow anything.
  assert.match((await call('text.guard', 'hello')).output, /^did:key:/)
  await refused(call('text.guard', 'secret'), 'POLICY_DENIED')
}

/** Real receipts of the Python provider, with what their callers hold. */
const claims = {}
async function gatherClaims(provider) {
  const calls = {
    entry: ['entry.echo', ENTRIES[2]],
    sparse: ['entry.echo', ENTRIES[0]],
    text: ['text.shout', 'hello'],
    stream: ['numbers.count', { to: 3 }],
    empty: ['numbers.count', { to: 0 }],
    large: ['text.fill', [128 * KiB, 1]],
    bytes: ['bytes.reverse', bytes([1, 2])],
    labelled: ['text.guard', 'hello'],
    ...Object.fromEntries(PARTS.map((part, index) => [`part${index}`, ['any.echo', part]]))
  }
  for (const [key, [name, input]] of Object.entries(calls))
    claims[key] = { name, input, provider, ...(await CLIENTS.Go(provider)(name, input)) }
  claims.labelled.dir = buyer.dir
}

async function checkReceipts(agent, withoutPayloads) {
  for (const claim of Object.values(claims)) assert.equal(await agent('check', claim), claim.receipt)
  const { entry, sparse, text, stream, part0, labelled } = claims
  const changed = (claim, change, message) =>
    refused(agent('check', { ...claim, ...change }), 'INVALID_EVIDENCE', message)
  await changed(entry, { output: { ...entry.output, ID: 'changed' } }, /another output/)
  await changed(sparse, { input: { ...sparse.input, owner: null } }, /another input/)
  await changed(stream, { chunks: stream.chunks.slice(0, 2) }, /another output/)
  await changed(stream, { chunks: stream.chunks.toReversed() }, /another output/)
  await changed(part0, { output: { ...part0.output, type: 'text/markdown' } }, /another output/)
  await changed(entry, { provider: buyer.did }, /signed by/)
  await changed(entry, { receipt: sparse.receipt }, /not in the evidence/)
  await changed(entry, { receipt: '' }, /not in the evidence/)
  await changed(entry, { maxPrice: { amount: '0.249', unit: 'credit' } }, /price/)
  await changed(labelled, { name: 'text.shout', dir: undefined }, /for the contract/)
  await refused(agent('check', { ...labelled, dir: undefined }), 'INVALID_ARGUMENT', /label/)

  const file = Buffer.from(text.car.$bytes, 'base64')
  for (const word of ['completed', 'HELLO', 'hello', seller.did]) {
    const car = Buffer.from(file)
    assert(car.includes(word))
    car[car.lastIndexOf(word)] ^= 1
    await changed(text, { car: bytes(car) })
  }
  await refused(agent('check', { ...text, car: withoutPayloads }), 'NOT_FOUND')
}

async function checkOffers(agent, offer) {
  const faults = (change, more) =>
    agent('judge', { name: 'entry.echo', offer: { ...offer, ...change }, ...more })
  const price = (amount, unit = 'credit') => ({ amount, unit })
  const [port] = offer.io.input
  assert.deepEqual(await faults({}), [])
  assert.deepEqual(await faults({ price: price('0', 'USD'), slo: { latency: 1, availability: 1 } }), [])
  assert.deepEqual(await faults({ price: price('10') }, { maxPrice: price('10.0') }), [])
  const wrong = [
    [{ price: price('0.250000000000000001') }, /price/],
    [{ price: price('0.25', 'USD') }, /price/],
    [{ slo: { latency: 2001, availability: 0.99 } }, /latency/],
    [{ slo: { latency: 2000 } }, /availability/],
    [{ policies: [] }, /does not bind the policy/],
    [{ io: { ...offer.io, input: [{ type: port.type }] } }, /its input/],
    [{ io: { ...offer.io, output: [{ ...port, type: 'text/plain' }] } }, /its output/],
    [{ capability: { ...offer.capability, cid: bound } }, /for the contract/]
  ]
  for (const [change, reason] of wrong) {
    const found = await faults(change)
    assert(found.length === 1 && reason.test(found[0]), `${JSON.stringify(change)} gave ${found}`)
  }
}

async function agreeWithNode(agent) {
  const values = [...VALUES, ...CASES.values]
  const differences = []
  for (const [index, schema] of CASES.schemas.entries()) {
    const validate = await validatorOf(schema)
    const verdicts = await agent('validate', { schema: index, values })
    assert(
      verdicts.some(({ fault }) => fault) && verdicts.some(({ fault }) => !fault),
      `Schema ${index} tells nothing apart`
    )
    for (const [at, value] of values.entries()) {
      const [expected, verdict] = [validate(value), verdicts[at]]
      try {
        if (expected === undefined) assert.deepEqual(verdict, { value })
        else assert.match(verdict.fault, /^The input does not fit its schema: /)
      } catch {
        differences.push(JSON.stringify({ schema, value, expected, verdict }).slice(0, 400))
      }
    }
  }
  assert.equal(differences.length, 0, differences.slice(0, 20).join('\n'))
}

const checks = {}
for (const [language, agent] of Object.entries(AGENTS)) {
  checks[`${language}: validators agree with the node, and valid values round-trip`] = () =>
    agreeWithNode(agent)
  checks[`${language}: a spec's text stays text`] = async () =>
    assert.equal(await agent('describe'), SHOP.capabilities['entry.echo'].description)
  for (const [name, client] of Object.entries(CLIENTS)) {
    checks[`the ${name} client calls the ${language} provider`] = () =>
      whileServing(agent, (provider) => exchange(client(provider), agent))
  }
}

await runChecks({
  ...checks,

  'each checker accepts the real receipts, and refuses changed ones': () =>
    whileServing(python, async (provider) => {
      await gatherClaims(provider)
      const file = join(root, 'bare.car')
      await buyer.run('export', claims.text.receipt, '--no-payloads', '-o', file)
      await withEach(AGENTS, (agent) => checkReceipts(agent, bytes(readFileSync(file))))
    }),

  'each negotiation check names what is wrong with an Offer': () =>
    whileServing(go, async () => {
      const [offer] = (await buyer.run('offers', 'entry.echo')).offers
      const { io } = await buyer.run('contract', offer.capability.cid)
      await withEach(AGENTS, (agent) => checkOffers(agent, { ...offer, io }))
    }),

  'no input leaves that is invalid, or for a provider that is too dear': () =>
    whileServing(python, async (provider) => {
      const tasks = async () => (await seller.run('status')).log
      const before = await tasks()
      await withEach(CLIENTS, async (client) => {
        const echo = (input, more) => client(provider)('entry.echo', input, more)
        await refused(echo({ id: 1, due: 'soon' }), 'INVALID_INPUT', /due must match format "date"/)
        await refused(
          echo({ id: { $digits: '9007199254740993' }, due: null }),
          'INVALID_INPUT',
          /2\^53|BigInt/
        )
        const cheap = { maxPrice: { amount: '0.1', unit: 'credit' } }
        await refused(echo(ENTRIES[0], cheap), 'NO_PROVIDER', /0.25 credit/)
      })
      assert.equal(await tasks(), before)
    }),

  async 'a provider of the same name and other types is passed over, with the reason'() {
    await seller.run('provide', 'bytes.reverse', '--', process.execPath, '-e', '')
    // The search for the reason is brief, and on a busy machine may find none.
    const explained = (name) =>
      CLIENTS[name](seller.did)('bytes.reverse', bytes([1]), { timeout: 5000 }).then(
        () => assert.fail('It was called'),
        ({ code, message }) =>
          code === 'NO_PROVIDER' && message.includes('its input is text/plain, not application/octet-stream')
      )
    await Promise.all(Object.keys(AGENTS).map((name) => eventually(() => explained(name))))
    await seller.run('withdraw', 'bytes.reverse')
  },

  async 'text that a provider streams is one value to a call, and to its checker'() {
    const program = ['--', process.execPath, '-e', 'process.stdin.pipe(process.stdout)']
    await seller.run('provide', 'text.guard', '--stream', '--policy', 'house-rules', ...program)
    const claim = { name: 'text.guard', input: 'é'.repeat(100 * KiB), provider: seller.did, dir: buyer.dir }
    await withEach(AGENTS, async (agent, name) => {
      const result = await CLIENTS[name](seller.did)(claim.name, claim.input)
      assert.equal(result.output, claim.input)
      assert.equal(await agent('check', { ...claim, ...result }), result.receipt)
      await refused(
        agent('check', { ...claim, ...result, output: 'é' }),
        'INVALID_EVIDENCE',
        /another output/
      )
    })
    await seller.run('withdraw', 'text.guard')
  },

  'data too large for a payload arrives whole, and its receipt is not passed unseen': () =>
    whileServing(python, async (provider) => {
      const data = randomBytes(8 * KiB * KiB + 1)
      const claim = { name: 'bytes.reverse', input: bytes(data), provider }
      const result = await CLIENTS.Go(provider)(claim.name, claim.input)
      assert(result.output.$bytes === bytes(data.toReversed()).$bytes)
      await withEach(AGENTS, (agent) => refused(agent('check', { ...claim, ...result }), 'NOT_FOUND'))
    }),

  async 'the token is not sent to another program that has the port'() {
    const requests = []
    const server = createServer((request, response) => {
      requests.push(request.headers.authorization)
      response.end('{"status":"ok","proof":"00"}')
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    write('stale/daemon.json', JSON.stringify({ pid: process.pid, apiPort: server.address().port }))
    write('stale/api.token', randomBytes(32).toString('hex'))
    await withEach(AGENTS, (agent) =>
      refused(clientOf(agent, join(root, 'stale'))(seller.did)('text.shout', 'hello'), 'NO_DAEMON')
    )
    server.close()
    assert.deepEqual(requests, [undefined, undefined, undefined])
  },

  async 'a provider learns that its daemon has stopped, and a client that there is none'() {
    await python('serve', { dir: seller.dir })
    await go('serve', { dir: buyer.dir })
    await Promise.all([seller.run('stop'), buyer.run('stop')])
    for (const agent of [python, go]) await refused(agent('wait'), 'STOPPED')
    for (const name of ['Go', 'Python', 'TypeScript'])
      await refused(CLIENTS[name](seller.did)('text.shout', 'hello'), 'NO_DAEMON')
  }
})
