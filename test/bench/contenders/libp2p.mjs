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

async function listen(handler) {
  const libp2p = await start(['/ip4/127.0.0.1/tcp/0'])
  await libp2p.handle(PROTOCOL, handler)
  return libp2p.getMultiaddrs()[0].toString()
}

export const serve = () =>
  listen((stream) => stream.addEventListener('message', ({ data }) => stream.send(data)))

/** `answer` must finish the requests in their order. */
export const serveWith = (answer) =>
  listen(async (stream) => {
    for (const frames = lpStream(stream); ;)
      void answer((await frames.read()).subarray()).then((reply) => frames.write(reply))
  })

export async function open(address) {
  const libp2p = await start([])
  const frames = lpStream(await libp2p.dialProtocol(multiaddr(address), PROTOCOL))
  // Replies come in the order of the requests, so each read waits for the one before it.
  let latest = Promise.resolve()
  return async (request) => {
    const reply = (latest = latest.then(() => frames.read()))
    await frames.write(request)
    return Buffer.from((await reply).subarray())
  }
}

export async function connect(address) {
  const ask = await open(address)
  return async (text) => String(await ask(Buffer.from(text)))
}
