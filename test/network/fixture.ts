import { randomBytes } from 'node:crypto'
import { createServer } from 'node:net'
import { onTestFinished } from 'vitest'
import { startNetwork } from '../../src/network/network.js'
import { SILENT } from '../../src/objects/logger.js'

/** A signal for a request that the test never gives up on. */
export const NEVER = new AbortController().signal

export function peerMemory(bytes = undefined) {
  return { read: async () => bytes, write: async (written) => void (bytes = written) }
}

/** A real network on loopback that has not joined yet. It is stopped when the test ends. */
export async function unjoinedNetwork(options = {}) {
  const network = await startNetwork({
    seed: randomBytes(32),
    memory: peerMemory(),
    logger: SILENT,
    now: Date.now,
    gossip: true,
    dht: true,
    ...options
  })
  onTestFinished(() => network.stop())
  return network
}

/** A real network on loopback, once its first dials have ended. It is stopped when the test ends. */
export async function joinedNetwork(options = {}) {
  const network = await unjoinedNetwork(options)
  network.join()
  await network.peers.joined()
  return network
}

/** `count` networks, of which the rest were given the address of the first. */
export async function joinedNetworks(count, options = {}) {
  const networks = [await joinedNetwork(options)]
  while (networks.length < count) {
    networks.push(await joinedNetwork({ ...options, peers: networks[0].peers.addresses }))
  }
  return networks
}

/** A loopback port that was free a moment ago. */
export async function freePort() {
  const server = createServer()
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}
