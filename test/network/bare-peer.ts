import '../../src/network/polyfills.js'
import { connect, createServer } from 'node:net'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { onTestFinished } from 'vitest'

/** A libp2p node on loopback with none of our code in it. */
export async function barePeer(options = {}) {
  const peer = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    ...options
  })
  onTestFinished(() => peer.stop())
  return peer
}

/** Another loopback address for a network. After `freeze` it passes nothing and closes nothing, like a cut cable. */
export async function cableTo(network) {
  const [address] = network.peers.addresses
  const sockets = []
  const server = createServer((near) => {
    const far = connect(Number(address.split('/')[4]), '127.0.0.1')
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}))
    near.pipe(far).pipe(near)
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return {
    address: address.replace(/tcp\/\d+/, `tcp/${server.address().port}`),
    freeze: () => sockets.forEach((socket) => socket.unpipe())
  }
}
