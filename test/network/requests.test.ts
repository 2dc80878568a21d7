import { describe, expect, it } from 'vitest'
import { PervasiveError } from '../../src/objects/errors.js'
import { LIMITS } from '../../src/objects/limits.js'
import { deferred } from '../../src/objects/waiting.js'
import { joinedNetwork, joinedNetworks, NEVER, unjoinedNetwork } from './fixture.js'

const PLAIN = { gossip: false, dht: false }

async function pair() {
  const [server, client] = await joinedNetworks(2, PLAIN)
  const ask = (method, body, options = {}) =>
    client.peers.request(server.peers.did, method, body, { signal: NEVER, ...options })
  server.peers.handle('echo', (body) => body)
  return { server, client, ask }
}

/** Registers a method that never answers, and returns the signals of its calls. */
function hold(network, method = 'hold') {
  const signals = []
  network.peers.handle(method, (_body, { signal }) => {
    signals.push(signal)
    return new Promise((resolve) => signal.addEventListener('abort', () => resolve(undefined)))
  })
  return signals
}

describe('requests', () => {
  it('go both ways, and name the caller by its DID', async () => {
    const { server, client, ask } = await pair()
    for (const { peers } of [server, client])
      peers.handle('who', (_body, { peer }) => [peer, peers.route(peer)])
    expect(await ask('who')).toEqual([client.peers.did, 'loopback'])
    expect(await server.peers.request(client.peers.did, 'who', null, { signal: NEVER })).toEqual([
      server.peers.did,
      'loopback'
    ])
    expect(client.list()).toMatchObject([{ did: server.peers.did, address: server.peers.addresses[0] }])
  })

  it('that come in a burst are taken in parts, in order, and all answered', async () => {
    const { server, ask } = await pair()
    const taken = []
    let takenAtOnce
    server.peers.handle('note', (number) => {
      if (taken.push(number) === 1) setImmediate(() => (takenAtOnce = taken.length))
      return number
    })
    const numbers = Array.from({ length: 100 }, (_, number) => number)
    expect(await Promise.all(numbers.map((number) => ask('note', number)))).toEqual(numbers)
    expect(taken).toEqual(numbers)
    expect(takenAtOnce).toBeLessThan(100)
  })

  it('match replies to requests, in whatever order they end', async () => {
    const { server, ask } = await pair()
    const last = deferred()
    server.peers.handle('late', (body) => last.promise.then(() => body))
    const numbers = Array.from({ length: 500 }, (_, index) => index)
    const late = ask('late', 'first')
    expect(await Promise.all(numbers.map((number) => ask('echo', number)))).toEqual(numbers)
    last.resolve()
    expect(await late).toBe('first')
  })

  it('carry many large frames at once, in both directions', async () => {
    const { server, client, ask } = await pair()
    client.peers.handle('echo', (body) => body)
    const data = new Uint8Array(5_000_000).map((_, index) => index % 251)
    const back = () => server.peers.request(client.peers.did, 'echo', data, { signal: NEVER, bulk: true })
    const replies = await Promise.all([1, 2, 3].flatMap(() => [ask('echo', data, { bulk: true }), back()]))
    expect(replies.map((reply) => Buffer.compare(reply, data))).toEqual([0, 0, 0, 0, 0, 0])
  })

  it('let a small frame pass the bulk ones', async () => {
    const { ask } = await pair()
    const order = []
    const data = new Uint8Array(8_000_000)
    await Promise.all([
      ask('echo', data, { bulk: true }).then(() => order.push('bulk')),
      ask('echo', 1).then(() => order.push('small'))
    ])
    expect(order).toEqual(['small', 'bulk'])
  })

  it('refuse a frame that cannot be sent, and lose no other request', async () => {
    const { server, ask } = await pair()
    const held = hold(server)
    ask('hold').catch(() => {})
    server.peers.handle('huge', () => new Uint8Array(LIMITS.frameBytes))
    const deep = Array.from({ length: LIMITS.nesting }).reduce((inner) => [inner], 0)
    await expect(ask('echo', new Uint8Array(LIMITS.frameBytes))).rejects.toMatchObject({ code: 'TOO_LARGE' })
    await expect(ask('huge')).rejects.toMatchObject({ code: 'TOO_LARGE' })
    await expect(ask('echo', deep)).rejects.toMatchObject({ code: 'TOO_DEEP' })
    await expect(ask('echo', NaN)).rejects.toMatchObject({ code: 'MALFORMED' })
    expect(held.map(({ aborted }) => aborted)).toEqual([false])
  })

  it.each(['a peer', 'the node itself'])(
    'pass on only the code and message of an error, to %s',
    async (who) => {
      const { server, client } = await pair()
      const ask = (method, body) =>
        (who === 'a peer' ? client : server).peers.request(server.peers.did, method, body, { signal: NEVER })
      server.peers.handle('refuse', async (code) => {
        throw new PervasiveError(code, 'Not\u001b now', { retryAfter: 12.5, task: 'private' })
      })
      server.peers.handle('crash', () => {
        throw new Error('secret')
      })
      const refusal = await ask('refuse', 'OVERLOADED').catch((error) => error)
      expect(refusal).toMatchObject({ code: 'OVERLOADED', message: 'Not  now', retryAfter: 13 })
      expect(refusal.task).toBeUndefined()
      await expect(ask('crash')).rejects.toMatchObject({
        code: 'INTERNAL',
        message: expect.not.stringContaining('secret')
      })
      await expect(ask('missing')).rejects.toMatchObject({ code: 'UNSUPPORTED' })
      for (const code of ['UNREACHABLE', 'CONNECTION_LOST', 'FROM_THE_FUTURE']) {
        await expect(ask('refuse', code)).rejects.toMatchObject({ code: 'INTERNAL' })
      }
    }
  )

  it.each(['a peer', 'the node itself'])('abort the handler when %s gives up', async (who) => {
    const { server, client } = await pair()
    const held = hold(server)
    const caller = new AbortController()
    const { peers } = who === 'a peer' ? client : server
    const asked = peers.request(server.peers.did, 'hold', null, { signal: caller.signal })
    await expect.poll(() => held.length).toBe(1)
    caller.abort()
    await expect(asked).rejects.toMatchObject({ code: 'CANCELLED' })
    await expect.poll(() => held[0].aborted).toBe(true)
  })

  it('fail with CONNECTION_LOST once sent, and with UNREACHABLE after that', async () => {
    const { server, client, ask } = await pair()
    const held = hold(server)
    const gone = []
    client.peers.on('disconnected', (peer) => gone.push(peer))
    const asked = ask('hold').catch((error) => error)
    await expect.poll(() => held.length).toBe(1)
    await server.stop()
    expect(await asked).toMatchObject({ code: 'CONNECTION_LOST' })
    expect(held[0].aborted).toBe(true)
    await expect.poll(() => gone).toEqual([server.peers.did])
    await expect(ask('echo')).rejects.toMatchObject({ code: 'UNREACHABLE' })
    await client.stop()
    await expect(ask('echo')).rejects.toMatchObject({ code: 'STOPPED' })
  })

  it('deliver a reply that was given just before the node stopped', async () => {
    const { server, ask } = await pair()
    server.peers.handle('last', async () => {
      void server.stop()
      return new Uint8Array(1_000_000)
    })
    expect((await ask('last')).length).toBe(1_000_000)
  })

  it('wait until the node has joined', async () => {
    const server = await unjoinedNetwork(PLAIN)
    const client = await joinedNetwork({ ...PLAIN, peers: server.peers.addresses })
    const ask = (method) => client.peers.request(server.peers.did, method, null, { signal: NEVER })
    const early = ask('late')
    await ask('net.ping')
    server.peers.handle('late', () => 'here')
    server.join()
    expect(await early).toBe('here')
  })

  it('are limited for each peer, in rate and in number', async () => {
    const { server, ask } = await pair()
    const other = await joinedNetwork({ ...PLAIN, peers: server.peers.addresses })
    const askAsOther = (method) => other.peers.request(server.peers.did, method, 1, { signal: NEVER })
    server.peers.handle('rare', () => 'ok', { rate: { perSecond: 0.001, burst: 2 } })
    expect([await ask('rare'), await ask('rare')]).toEqual(['ok', 'ok'])
    const refusal = await ask('rare').catch((error) => error)
    expect(refusal.code).toBe('OVERLOADED')
    expect(refusal.retryAfter).toBeGreaterThan(900_000)
    expect(await askAsOther('rare')).toBe('ok')

    hold(server)
    const caller = new AbortController()
    for (let sent = 0; sent < LIMITS.requestsPerPeer; sent++)
      ask('hold', 1, { signal: caller.signal }).catch(() => {})
    await expect(ask('echo')).rejects.toMatchObject({ code: 'OVERLOADED' })
    expect(await askAsOther('echo')).toBe(1)
    caller.abort()
    await expect.poll(() => ask('echo', 2)).toBe(2)
  })
})
