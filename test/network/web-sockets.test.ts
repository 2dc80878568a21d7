import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { describe, expect, it, onTestFinished } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { NETWORK_LIMITS, WEB_SOCKET_LIMITS } from '../../src/objects/limits.js'
import { withLimits } from '../support/limits.js'
import { joinedNetwork, NEVER, unjoinedNetwork } from './fixture.js'

const PLAIN = { gossip: false, dht: false }
/** A frame with an opcode that is reserved. */
const INVALID_FRAME = Uint8Array.of(0x83, 0x80, 0, 0, 0, 0)

const closed = (socket) => new Promise((resolve) => socket.on('error', () => {}).once('close', resolve))

async function listening() {
  const network = await joinedNetwork({ ...PLAIN, listen: ['/ip4/127.0.0.1/tcp/0/ws'] })
  network.peers.handle('echo', (body) => body)
  return { network, port: Number(network.peers.addresses[0].split('/')[4]) }
}

async function upgraded(port) {
  const client = new WebSocket(`ws://127.0.0.1:${port}`)
  onTestFinished(() => client.terminate())
  const [[{ socket }]] = await Promise.all([once(client, 'upgrade'), once(client, 'open')])
  return { client, socket }
}

/** A node that has begun to dial `server`. */
async function dialling(server) {
  await once(server, 'listening')
  onTestFinished(() => void server.close())
  const peers = [`/ip4/127.0.0.1/tcp/${server.address().port}/ws`]
  const network = await unjoinedNetwork({ ...PLAIN, peers })
  network.join()
  return network
}

describe('a WebSocket listener', () => {
  it('drops a client that sends an invalid frame or too large a message, and serves on', async () => {
    const { network, port } = await listening()
    const [invalid, large] = [await upgraded(port), await upgraded(port)]
    invalid.socket.write(INVALID_FRAME)
    large.client.send(new Uint8Array(WEB_SOCKET_LIMITS.messageBytes + 1))
    expect(await Promise.all([closed(invalid.client), closed(large.client)])).toEqual([1002, 1009])
    const { peers } = await joinedNetwork({ ...PLAIN, peers: network.peers.addresses })
    expect(await peers.request(network.peers.did, 'echo', 1, { signal: NEVER })).toBe(1)
  })

  it('stops although a client has sent nothing', async () => {
    const { network, port } = await listening()
    withLimits(NETWORK_LIMITS, { dialTimeout: 3_600_000 })
    const silent = closed(connect(port, '127.0.0.1').resume())
    await upgraded(port)
    await Promise.all([network.stop(), silent])
    await expect(once(connect(port, '127.0.0.1'), 'connect')).rejects.toThrow('ECONNREFUSED')
  })

  it('drops a client that does not finish its upgrade, and keeps one that has', async () => {
    const { port } = await listening()
    withLimits(NETWORK_LIMITS, { dialTimeout: 1000 })
    const { client } = await upgraded(port)
    const [silent, slow] = [1, 2].map(() => connect(port, '127.0.0.1').resume())
    slow.write('GET / HTTP/1.1\r\n')
    await Promise.all([silent, slow].map(closed))
    expect(client.readyState).toBe(WebSocket.OPEN)
  })
})

describe('a WebSocket dial', () => {
  it('fails at an invalid frame', async () => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 })
    server.on('connection', (client, { socket }) => client.once('message', () => socket.write(INVALID_FRAME)))
    const { peers } = await dialling(server)
    await peers.joined()
    expect(peers.connected()).toEqual([])
  })

  it.each([
    ['before', () => createServer((socket) => socket.resume()).listen(0, '127.0.0.1'), 'data'],
    ['after', () => new WebSocketServer({ host: '127.0.0.1', port: 0 }), 'message']
  ])('closes its socket when it is given up %s the upgrade', async (_, serve, heard) => {
    const server = serve()
    const spoken = new Promise((resolve) =>
      server.once('connection', (socket) => socket.once(heard, () => resolve(socket)))
    )
    const network = await dialling(server)
    const ending = closed(await spoken)
    await network.stop()
    await expect(ending).resolves.toBeDefined()
  })
})
