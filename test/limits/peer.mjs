// What a peer can send to a node. It speaks the wire by hand, since the library would refuse first.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once, setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { multiaddr } from '@multiformats/multiaddr'
import { CID } from 'multiformats/cid'
import { decodeFrame, FrameSplitter } from '../../dist/network/frames.js'
import { nodeOf } from '../../dist/node/create-node.js'
import { startParts } from '../../dist/node/parts.js'
import { blockOf, encode } from '../../dist/objects/block.js'
import { Content } from '../../dist/objects/content.js'
import {
  DISCOVERY_LIMITS,
  LIMITS,
  MESSAGE_LIMITS,
  NETWORK_LIMITS,
  WITNESS_LIMITS
} from '../../dist/objects/limits.js'
import { sealPayload } from '../../dist/objects/payload.js'
import { newTraceId } from '../../dist/objects/random.js'
import { barePeer, PROTOCOL } from './bare-peer.mjs'
import { DENSE_JSON, mostThatFits, records, times } from './dense-json.mjs'
import { repeatedly } from './repeatedly.mjs'

const BATCH = LIMITS.requestsPerPeer / 2
const EACH_SECOND = { burst: LIMITS.intentsPerSecond }
const RATES = {
  ...DISCOVERY_LIMITS.rates,
  ...Object.fromEntries(
    ['intent', 'negotiate', 'offer', 'policy.get', 'task.evidence', 'log.proof'].map((method) => [
      method,
      EACH_SECOND
    ])
  ),
  'dht.provide': NETWORK_LIMITS.dhtRate,
  'dht.providers': NETWORK_LIMITS.dhtRate,
  'net.punch': NETWORK_LIMITS.punchRate,
  'log.cosign': WITNESS_LIMITS.rate,
  'extension.send': MESSAGE_LIMITS.rate,
  'observe.push': LIMITS.spreadRate,
  'trust.push': LIMITS.spreadRate,
  'state.sync': LIMITS.syncRate,
  'trust.sync': LIMITS.syncRate
}

function withCount(head, count) {
  const bytes = Buffer.from([...head, 0, 0, 0, 0])
  bytes.writeUInt32BE(count, head.length)
  return bytes
}

const framed = (bytes) => Buffer.concat([withCount([], bytes.length), bytes])

/** A CBOR list of empty maps. Each byte of it would take 64 in memory. */
const emptyMaps = (count) => Buffer.concat([withCount([0x9a], count), Buffer.alloc(count, 0xa0)])

export async function peerChecks({ did, addresses }) {
  const parts = await startParts({ peers: addresses })
  const [agent, { notary }] = [nodeOf(parts), parts]
  const { matches } = await agent.discover({ input: '*/*' })
  const ask = (method, body) => parts.peers.request(did, method, body, {})
  const bid = (intent, name = 'shout') =>
    ask('intent', { intent, capability: CID.parse(matches.find((match) => match.name === name).cid) })

  const intentOf = (fields, body) =>
    notary.seal('Intent', {
      lifetime: 30_000,
      ...fields,
      body: { goal: 'a', query: {}, tasks: 1000, ...body }
    }).bytes
  const offerOf = async (name, body) => notary.open((await bid(intentOf({}, body), name)).offer, ['Offer'])
  const taskOf = (offer, input, body) =>
    notary.seal('TaskStart', {
      audience: did,
      trace: newTraceId(),
      lifetime: 30_000,
      links: { offer: offer.cid, parent: body?.depth && input.cid },
      body: { ordinal: 0, input: input.cid, deadline: Date.now() + 20_000, ...body }
    })

  /** The code with which the task ends or is turned away. */
  async function start(offer, input, fields) {
    const task = taskOf(offer, input, fields)
    try {
      let state = await ask('task.start', { task: task.bytes, input: input.bytes })
      while (state.ending === undefined) state = await ask('task.poll', { task: task.cid })
      const { body } = notary.open(state.ending, ['TaskDone', 'Refusal'])
      return body.code ?? body.error?.code ?? body.status
    } catch ({ code }) {
      return code
    }
  }

  async function gets(code, name, input, fields) {
    // On a busy machine, making a large input can keep this peer silent until the node drops it. This finds that out.
    await ask('net.ping').catch(() => {})
    assert.equal(await start(await offerOf(name), input, fields), code)
  }
  const json = (text) => sealPayload({ type: 'application/json', data: Buffer.from(text) })

  const text = (data = 'a') => sealPayload({ type: 'text/plain', data: Buffer.from(data) })
  const inParts = (count, type, data) =>
    blockOf(
      encode({ salt: new Uint8Array(16), content: times(count, () => ({ type, data: Buffer.from(data) })) })
    )

  async function withBarePeer(work) {
    const bare = await barePeer()
    try {
      return await work(bare, multiaddr(addresses[0]))
    } finally {
      await bare.stop()
    }
  }

  /** A frame that cannot be read has no id to answer, so its stream is reset. */
  const resets = (bytes) =>
    withBarePeer(async (bare, address) => {
      const stream = await bare.dialProtocol(address, PROTOCOL)
      stream.send(bytes)
      await once(stream, 'close')
      assert.equal(stream.status, 'reset')
    })

  /** Sends requests as fast as they are answered, and gives the first reply that is OVERLOADED, with how many came before it. */
  async function firstOverload(stream, count, request) {
    const splitter = new FrameSplitter()
    let answered = 0
    let sent = 0
    const sendMore = () =>
      stream.send(Buffer.concat(times(BATCH, () => framed(encode({ id: ++sent, ...request })))))
    sendMore()
    for await (const piece of stream) {
      splitter.push(piece.subarray())
      for (let frame; (frame = splitter.next()) !== undefined;) {
        const { id, error } = decodeFrame(frame)
        if (error?.code === 'OVERLOADED') return { ...error, before: id - 1 }
        assert.notEqual(error?.code, 'UNSUPPORTED')
        assert.ok(++answered < count, 'None was refused')
        if (answered === sent) sendMore()
      }
    }
    assert.fail('The stream ended')
  }

  const floodOf = ([method, { burst }]) => [
    `a flood of ${method}`,
    () =>
      withBarePeer(async (bare, address) => {
        const stream = await bare.dialProtocol(address, PROTOCOL)
        const { before, retryAfter, message } = await firstOverload(stream, 20 * burst, { method, body: {} })
        assert.ok(before >= burst && retryAfter > 0 && message.includes(method), `${before}: ${message}`)
      })
  ]

  /** Polls of a task that waits, which are answered only when it ends. */
  async function heldRequests(count, padding) {
    const input = text()
    const task = taskOf(await offerOf('wait'), input, { detached: true })
    const { revision } = await ask('task.start', { task: task.bytes, input: input.bytes })
    const ending = new AbortController()
    setMaxListeners(0, ending.signal)
    const poll = () =>
      parts.peers.request(did, 'task.poll', { task: task.cid, revision, padding }, { signal: ending.signal })
    const polls = times(count, poll)
    await assert.rejects(Promise.race(polls), { code: 'OVERLOADED', message: /too many requests/ })
    ending.abort()
    await Promise.allSettled(polls)
  }

  async function policyOf(stage, require, count = 1) {
    const rules = times(count, (index) => ({ id: `r${index}`, stage, require }))
    return (await agent.policy.add({ name: 'costly', scope: 'task', rules })).cid
  }

  const checks = {
    'an advert past its size': () =>
      assert.rejects(ask('catalog.push', { adverts: [new Uint8Array(DISCOVERY_LIMITS.advertBytes + 1)] }), {
        code: 'TOO_LARGE'
      }),
    'too many adverts at once': () =>
      assert.rejects(
        ask('catalog.push', { adverts: times(DISCOVERY_LIMITS.batch + 1, () => new Uint8Array()) }),
        { code: 'MALFORMED' }
      ),
    'a frame that claims 4 GiB': () => resets(withCount([], 2 ** 32 - 1)),
    'a frame of ten million maps': () => resets(framed(emptyMaps(10_000_000))),
    'a frame that nests too deep': () => resets(framed(Buffer.alloc(300_000, 0x81))),
    'an envelope past its size': () =>
      assert.rejects(bid(new Uint8Array(LIMITS.envelopeBytes + 1)), { code: 'TOO_LARGE' }),
    'an envelope that nests too deep': () =>
      assert.rejects(bid(Buffer.alloc(60_000, 0x81)), { code: 'TOO_DEEP' }),
    'a payload past its size'() {
      const content = { type: 'text/plain', data: new Uint8Array(LIMITS.payloadBytes + 1) }
      return gets('TOO_LARGE', 'shout', blockOf(encode({ salt: new Uint8Array(16), content })))
    },
    'a payload of eight million maps': () => gets('TOO_LARGE', 'shout', blockOf(emptyMaps(8_000_000))),
    'a file past the size that its handler takes': () =>
      gets(
        'TOO_LARGE',
        'shout',
        sealPayload({ type: 'text/plain', file: json('1').cid, size: LIMITS.loadedBytes + 1 })
      ),
    'JSON that nests too deep': () =>
      gets('INVALID_INPUT', 'json', json('['.repeat(100_000) + ']'.repeat(100_000))),
    'JSON of too many lists': () =>
      gets('INVALID_INPUT', 'json', json('['.repeat(2 ** 22) + ']'.repeat(2 ** 22))),
    ...Object.fromEntries(
      Object.entries(DENSE_JSON).map(([what, make]) => [
        `8 MB of JSON that is all ${what}, but not as much of it as fits`,
        async () => {
          const list = make(8_000_000)
          await gets('INVALID_INPUT', 'json', json(list))
          await gets('completed', 'json', json(mostThatFits(list)))
        }
      ])
    ),
    async 'dense JSON that is spread over parts, but not 8 MB of records'() {
      await gets(
        'INVALID_INPUT',
        'parts',
        inParts(1000, 'application/json', DENSE_JSON['numbered keys'](7500))
      )
      await gets('completed', 'json', json(records(8_000_000)))
    },
    async "8 MB of text that is made to defeat a schema's pattern"() {
      const letters = Buffer.from(randomBytes(8_000_000).map((byte) => 0x61 + (byte & 1)))
      await gets('INVALID_INPUT', 'pattern', json(`"${letters}"`))
    },
    async 'to join a stream of dense JSON from a provider'() {
      const chunk = new Content(Buffer.from(DENSE_JSON['numbered keys'](500_000)), 'application/json')
      await agent.provide({ name: 'dense', output: 'application/json' }, async function* () {
        yield* times(10, () => chunk)
      })
      assert.match((await agent.call('relay', 'dense')).output, /^INVALID_OUTPUT .* memory/)
    },
    'delegation without end': async () => assert.equal((await agent.call('deeper', 'a')).output, 'TOO_DEEP'),
    'questions without end': async () =>
      assert.equal((await agent.call('inquire', 'a', { onQuestion: () => 'b' })).output, 'TOO_LARGE'),
    ...Object.fromEntries(Object.entries(RATES).map(floodOf)),
    'more requests at once than one peer may have': () => heldRequests(LIMITS.requestsPerPeer + 1),
    'more bytes of requests at once than one peer may have': () =>
      heldRequests(9, new Uint8Array(NETWORK_LIMITS.requestBytesPerPeer / 8)),
    'one stream too many on a connection': () =>
      withBarePeer(async (bare, address) => {
        const connection = await bare.dial(address)
        const streams = []
        for (let count = 0; count < NETWORK_LIMITS.streamsPerConnection; count++)
          streams.push(await connection.newStream(PROTOCOL))
        await connection.newStream(PROTOCOL).then(
          (extra) => extra.status === 'open' && once(extra, 'close'),
          () => {}
        )
        assert.deepEqual(new Set(streams.map(({ status }) => status)), new Set(['open']))
      }),
    'one connection too many': () =>
      withBarePeer(async (bare, address) => {
        const connect = async () => {
          const connection = await bare.dial(address, { force: true })
          const stream = await connection.newStream(PROTOCOL)
          stream.send(framed(encode({ id: 1, method: 'net.ping' })))
          await Promise.race([once(stream, 'message'), once(stream, 'close')])
          return stream.status
        }
        for (let count = 0; count < NETWORK_LIMITS.connectionsPerPeer; count++)
          assert.equal(await connect(), 'open')
        assert.notEqual(await connect().catch(() => 'refused'), 'open')
      }),
    'an envelope from the future': () =>
      assert.rejects(bid(intentOf({ time: Date.now() + LIMITS.clockSkew + 10_000 })), { code: 'CLOCK_SKEW' }),
    'an envelope that has expired': () =>
      assert.rejects(bid(intentOf({ time: Date.now() - LIMITS.clockSkew - 31_000 })), { code: 'EXPIRED' }),
    'an envelope that claims to last too long': () =>
      assert.rejects(bid(intentOf({ lifetime: LIMITS.envelopeLifetime + 1 })), { code: 'MALFORMED' }),
    async 'a task past those that its Offer covers'() {
      const offer = await offerOf('shout', { tasks: 2 ** 20 })
      assert.equal(await start(offer, text(), { ordinal: LIMITS.offerTasks - 1 }), 'completed')
      assert.equal(await start(offer, text(), { ordinal: LIMITS.offerTasks }), 'OFFER_INVALID')
    },
    async 'a task that too many have overtaken'() {
      const offer = await offerOf('shout', { tasks: 2 ** 20 })
      await repeatedly(LIMITS.ordinalLag, (index) => start(offer, text(), { ordinal: 2 + index }))
      assert.equal(await start(offer, text(), { ordinal: 2 + LIMITS.ordinalLag }), 'completed')
      assert.equal(await start(offer, text(), { ordinal: 0 }), 'OFFER_INVALID')
    },
    async 'a task under an Offer that too many have followed'() {
      const oldest = await offerOf('shout')
      const another = () =>
        offerOf('shout').catch((error) => {
          assert.equal(error.code, 'OVERLOADED')
          return sleep(error.retryAfter).then(another)
        })
      await repeatedly(LIMITS.offersPerPeer, another)
      assert.equal(await start(oldest, text()), 'OFFER_INVALID')
    },
    'a task with too late a deadline': () =>
      gets('TOO_LARGE', 'shout', text(), {
        deadline: Date.now() + LIMITS.longestTask + 10 * LIMITS.clockSkew
      }),
    'a task that claims too many above it': () =>
      gets('TOO_DEEP', 'shout', text(), { depth: LIMITS.delegationDepth + 1 }),
    async 'one part too many'() {
      await gets('completed', 'parts', inParts(LIMITS.parts, 'text/plain', 'a'))
      await gets('MALFORMED', 'parts', inParts(LIMITS.parts + 1, 'text/plain', 'a'))
    },
    async 'to send all of a long error'() {
      const { message } = await agent.call('fail', 'x'.repeat(1_000_000)).catch((error) => error)
      assert.equal(/x{100,}/.exec(message)[0].length, LIMITS.errorText)
    },
    async 'more policies, or more rules, than one task may have'() {
      const add = (length) => (index) =>
        agent.policy.add({
          name: `p${index}`,
          rules: times(length, (id) => ({ id: `r${id}`, stage: 'pre', require: 'true' }))
        })
      for (const [count, length] of [
        [LIMITS.policies + 1, 1],
        [3, LIMITS.rules / 2]
      ]) {
        const policies = (await Promise.all(times(count, add(length)))).map(({ cid }) => CID.parse(cid))
        await assert.rejects(offerOf('shout', { policies }), { code: 'POLICY_DENIED' })
      }
    },
    async 'to hold a stream without end for a rule'() {
      const policies = [await policyOf('post', 'output != "a"')]
      await assert.rejects(agent.call('endless', 'a', { policies }), {
        code: 'TOO_LARGE',
        message: /reads whole/
      })
    },
    async 'costly rules on every chunk of a stream'() {
      const policies = [
        await policyOf('run', 'input.split("").all(a, input.split("").all(b, chunk != "a"))', 2)
      ]
      await assert.rejects(agent.call('endless', 'a'.repeat(200), { policies }), {
        code: 'POLICY_DENIED',
        message: /rules together ran past/
      })
    },
    async 'a rule that makes too much'() {
      const policies = [await policyOf('post', 'output.split("").map(a, {a: a}).size() > 0')]
      await assert.rejects(agent.call('shout', 'x'.repeat(1_000_000), { policies }), {
        code: 'POLICY_DENIED',
        message: /made more data/
      })
    },
    async 'more tasks at once than one requester may hold'() {
      const offer = await offerOf('wait')
      const tasks = Array.from({ length: LIMITS.concurrencyPerPeer + 1 }, (_, ordinal) =>
        start(offer, text(), { ordinal })
      )
      assert.equal(await Promise.race(tasks), 'OVERLOADED')
    },
    async '64 costly rules on 8 MB'() {
      const policies = [await policyOf('post', '!output.matches("A[AB]{60}C")', 64)]
      await assert.rejects(agent.call('shout', 'x'.repeat(8_000_000), { policies }), {
        code: 'POLICY_DENIED',
        message: /rules together ran past/
      })
    }
  }
  return { checks, serves: async () => assert.equal((await agent.call('shout', 'a')).output, 'A') }
}
