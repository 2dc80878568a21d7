// The floor: bytes there and back on one long-lived stream over TCP, Noise and yamux. Nothing is signed or stored.
import '../../../dist/network/polyfills.js'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { lpStream } from '@libp2p/utils'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'

const PROTOCOL = '/echo/1.0.0'

const start = (listen) =>
  createLibp2p({
    addresses: { listen },
    transports: [tcp({ dialOpts: { noDelay: true }, listenOpts: { noDelay: true } })],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionMonitor: { enabled: false }
  })

export async function serve() {
  const libp2p = await start(['/ip4/127.0.0.1/tcp/0'])
  await libp2p.handle(PROTOCOL, (stream) =>
    stream.addEventListener('message', ({ data }) => stream.send(data))
  )
  return libp2p.getMultiaddrs()[0].toString()
}

export async function connect(address) {
  const libp2p = await start([])
  const frames = lpStream(await libp2p.dialProtocol(multiaddr(address), PROTOCOL))
  // Replies come in the order of the requests, so each read waits for the one before it.
  let latest = Promise.resolve()
  return async (text) => {
    const reply = (latest = latest.then(() => frames.read()))
    await frames.write(Buffer.from(text))
    return Buffer.from((await reply).subarray()).toString()
  }
}
