import { Socket } from 'node:net'
import { expect, test, vi } from 'vitest'
import { joinedNetworks, NEVER } from './fixture.js'

async function pair() {
  const [server, client] = await joinedNetworks(2, { gossip: false, dht: false })
  const ask = (method, body) => client.peers.request(server.peers.did, method, body, { signal: NEVER })
  return { server, ask }
}

test('a request and its reply are one write each', async () => {
  const { server, ask } = await pair()
  server.peers.handle('echo', (body) => body)
  const body = new Uint8Array(2000)
  await ask('echo', body)
  const write = vi.spyOn(Socket.prototype, 'write')
  for (let count = 0; count < 100; count++) await ask('echo', body)
  // The rest is room for identify and for pings.
  expect(write.mock.calls.length).toBeLessThan(200 + 50)
})

test('a sender is not left waiting for credit by a peer that sends nothing back', async () => {
  const { server, ask } = await pair()
  let heard = 0
  server.peers.handle('hold', () => new Promise(() => heard++))
  // Each is small enough for its credit to be held, and together they are four windows.
  for (let sent = 1; sent <= 64; sent++) {
    ask('hold', new Uint8Array(16 * 1024)).catch(() => {})
    await vi.waitUntil(() => heard === sent, { interval: 1, timeout: 20_000 })
  }
  expect(heard).toBe(64)
})
