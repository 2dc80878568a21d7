import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { multiaddr } from '@multiformats/multiaddr'
import { expect, onTestFinished, test, vi } from 'vitest'
import { quickNoise } from '../../src/network/quick-noise.js'
import { barePeer } from './bare-peer.js'

/** Our Noise and the library's own, with `carry` handing on the bytes that go to ours. */
async function pair(carry = (bytes, socket) => socket.write(bytes)) {
  const [ours, theirs] = await Promise.all([barePeer({ connectionEncrypters: [quickNoise] }), barePeer()])
  await ours.handle('/echo', (stream) => stream.addEventListener('message', ({ data }) => stream.send(data)))
  const [address] = ours.getMultiaddrs().map(String)
  const cable = createServer((near) => {
    const far = connect({ port: Number(address.split('/')[4]), host: '127.0.0.1', noDelay: true })
    for (const socket of [near, far]) socket.on('error', () => {}).on('close', () => near.destroy())
    far.pipe(near).on('data', (bytes) => carry(bytes, far))
    near.on('close', () => far.destroy())
  })
  await once(cable.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void cable.close())
  const via = multiaddr(address.replace(/tcp\/\d+/, `tcp/${cable.address().port}`))
  const stream = await theirs.dialProtocol(via, '/echo')
  const echoed = []
  stream.addEventListener('message', ({ data }) => echoed.push(data.subarray()))
  async function echo(bytes) {
    stream.send(bytes)
    await vi.waitUntil(() => Buffer.concat(echoed).length >= bytes.length, { interval: 2, timeout: 20_000 })
    return Buffer.concat(echoed.splice(0))
  }
  return { stream, echo, echoed }
}

test("it speaks with the library's own Noise, and throws nothing as it reads", async () => {
  const { echo } = await pair()
  const thrown = vi.fn((real, _, words) => new real(...words))
  vi.stubGlobal('RangeError', new Proxy(RangeError, { apply: thrown }))
  onTestFinished(() => vi.unstubAllGlobals())
  for (const size of [1, 1199, 1200, 200_000]) {
    const bytes = randomBytes(size)
    expect((await echo(bytes)).equals(bytes)).toBe(true)
  }
  const byLibrary = thrown.mock.calls.length
  const [one, other] = await Promise.all([1, 2].map(() => barePeer({ connectionEncrypters: [quickNoise] })))
  await one.handle('/echo', (stream) => stream.addEventListener('message', ({ data }) => stream.send(data)))
  const stream = await other.dialProtocol(one.getMultiaddrs(), '/echo')
  thrown.mockClear()
  await Promise.all([once(stream, 'message'), stream.send(randomBytes(10))])
  expect([byLibrary > 0, thrown.mock.calls]).toEqual([true, []])
})

test('a message may be cut within its length', async () => {
  let last = Promise.resolve()
  const { echo } = await pair((bytes, socket) => {
    for (const piece of [bytes.subarray(0, 1), bytes.subarray(1)])
      last = last.then(() => socket.write(piece)).then(() => new Promise((resolve) => setTimeout(resolve, 2)))
  })
  expect(String(await echo(Buffer.from('whole')))).toBe('whole')
})

test.for([
  ['a changed byte', (bytes) => bytes.with(-1, bytes.at(-1) ^ 1)],
  ['a message shorter than its tag', () => Buffer.from([0, 3, 1, 2, 3])]
])('%s ends the connection', async ([, spoil]) => {
  let isSpoilt = false
  const { stream, echo, echoed } = await pair((bytes, socket) =>
    socket.write(isSpoilt ? spoil(bytes) : bytes)
  )
  await echo(randomBytes(10))
  isSpoilt = true
  await Promise.all([once(stream, 'close'), stream.send(randomBytes(10))])
  expect(echoed).toEqual([])
})
