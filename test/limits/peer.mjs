// What a peer can send to a node. It speaks the wire by hand, since the library would refuse first.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { CID } from 'multiformats/cid'
import { nodeOf } from '../../dist/node/create-node.js'
import { startParts } from '../../dist/node/parts.js'
import { blockOf, encode } from '../../dist/objects/block.js'
import { DISCOVERY_LIMITS, LIMITS } from '../../dist/objects/limits.js'
import { sealPayload } from '../../dist/objects/payload.js'
import { newTraceId } from '../../dist/objects/random.js'

const PROTOCOL = '/pervasive/main/rpc/1'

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

  async function offerOf(name) {
    const intent = notary.seal('Intent', { lifetime: 30_000, body: { goal: name, query: {}, tasks: 1000 } })
    return notary.open((await bid(intent.bytes, name)).offer, ['Offer'])
  }

  /** The code with which the task ends or is turned away. */
  async function start(offer, input, ordinal = 0) {
    const task = notary.seal('TaskStart', {
      audience: did,
      trace: newTraceId(),
      lifetime: 30_000,
      links: { offer: offer.cid },
      body: { ordinal, input: input.cid, deadline: Date.now() + 20_000 }
    })
    try {
      let state = await ask('task.start', { task: task.bytes, input: input.bytes })
      while (state.ending === undefined) state = await ask('task.poll', { task: task.cid })
      const { body } = notary.open(state.ending, ['TaskDone', 'Refusal'])
      return body.code ?? body.error?.code
    } catch ({ code }) {
      return code
    }
  }

  const gets = async (code, name, input) => assert.equal(await start(await offerOf(name), input), code)
  const json = (text) => sealPayload({ type: 'application/json', data: Buffer.from(text) })

  /** A frame that cannot be read has no id to answer, so its stream is reset. */
  async function resets(bytes) {
    const bare = await createLibp2p({
      transports: [tcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()]
    })
    await bare.handle(PROTOCOL, () => {})
    const stream = await bare.dialProtocol(multiaddr(addresses[0]), PROTOCOL)
    stream.send(bytes)
    await once(stream, 'close')
    assert.equal(stream.status, 'reset')
    await bare.stop()
  }

  const checks = {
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
    'delegation without end': async () => assert.equal((await agent.call('deeper', 'a')).output, 'TOO_DEEP'),
    'questions without end': async () =>
      assert.equal((await agent.call('inquire', 'a', { onQuestion: () => 'b' })).output, 'TOO_LARGE'),
    async 'a flood of searches'() {
      const flood = Array.from({ length: 20 * DISCOVERY_LIMITS.rates.discover.burst }, () =>
        ask('discover', {}).catch((error) => error)
      )
      const refused = (await Promise.all(flood)).filter(({ code }) => code === 'OVERLOADED')
      assert.ok(refused.length > flood.length / 2 && refused.every(({ retryAfter }) => retryAfter > 0))
    },
    async 'more tasks at once than one requester may hold'() {
      const offer = await offerOf('wait')
      const tasks = Array.from({ length: LIMITS.concurrencyPerPeer + 1 }, (_, ordinal) =>
        start(offer, sealPayload({ type: 'text/plain', data: Buffer.from('a') }), ordinal)
      )
      assert.equal(await Promise.race(tasks), 'OVERLOADED')
    },
    async '64 costly rules on 8 MB'() {
      const require = '!output.matches("A[AB]{60}C")'
      const rules = Array.from({ length: 64 }, (_, index) => ({ id: `r${index}`, stage: 'post', require }))
      const { cid } = await agent.policy.add({ name: 'costly', scope: 'task', rules })
      await assert.rejects(agent.call('shout', 'x'.repeat(8_000_000), { policies: [cid] }), {
        code: 'POLICY_DENIED',
        message: /rules together ran past/
      })
    }
  }
  return { checks, serves: async () => assert.equal((await agent.call('shout', 'a')).output, 'A') }
}
