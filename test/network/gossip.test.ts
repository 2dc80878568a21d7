import { describe, expect, it } from 'vitest'
import { peerIdOf } from '../../src/network/peer-ids.js'
import { NETWORK_LIMITS } from '../../src/objects/limits.js'
import { joinedNetwork } from './fixture.js'

/** Subscribes, and collects the texts that arrive. A text's first word is its verdict. */
function listen(network) {
  const heard = []
  network.gossip.subscribe('news', (bytes, from) => {
    const text = Buffer.from(bytes).toString()
    heard.push({ text, from })
    return text.split(' ')[0]
  })
  return heard
}

const say = (network, text) => network.gossip.publish('news', Buffer.from(text))

/** Publishes until a message gets through, which is once the mesh has formed. */
async function gossipArrives(network, heard) {
  const mark = `accept ${Math.random()}`
  let sent = 0
  await expect
    .poll(() => say(network, `${mark} ${sent++}`).then(() => heard.some(({ text }) => text.startsWith(mark))))
    .toBe(true)
}

/** Three nodes of which only the middle one is connected to both others. */
async function chain() {
  const middle = await joinedNetwork({ dht: false })
  const [first, last] = await Promise.all(
    [1, 2].map(() => joinedNetwork({ dht: false, peers: middle.peers.addresses }))
  )
  const [, atMiddle, atLast] = [first, middle, last].map(listen)
  await gossipArrives(first, atLast)
  return { first, middle, last, atMiddle, atLast }
}

describe('gossip', () => {
  it('does nothing when nobody listens', async () => {
    await expect(say(await joinedNetwork(), 'accept')).resolves.toBeUndefined()
  })

  it('forwards only what is accepted, and once', async () => {
    const { first, middle, atMiddle, atLast } = await chain()
    for (const text of ['ignore me', 'accept me', 'accept me', 'reject me']) await say(first, text)
    await expect.poll(() => atMiddle.filter(({ text }) => text.endsWith('me')).length).toBe(3)
    await gossipArrives(middle, atLast)
    expect(atLast.filter(({ text }) => text.endsWith('me'))).toEqual([
      { text: 'accept me', from: middle.peers.did }
    ])
  })

  it('goes on after more was published at once than a stream holds', async () => {
    const { first, middle, atMiddle } = await chain()
    const atFirst = listen(first)
    const large = ' '.repeat(NETWORK_LIMITS.gossipBytes / 4)
    for (let index = 0; index < 8; index++) await say(first, `ignore ${index}${large}`)
    await gossipArrives(first, atMiddle)
    expect(atMiddle.filter(({ text }) => text.startsWith('ignore')).length).toBeLessThan(8)
    await gossipArrives(middle, atFirst)
  })

  it('keeps nothing of a message on a topic to which it has not subscribed', async () => {
    const [network, other] = [await joinedNetwork(), await joinedNetwork()]
    const { service } = network.gossip
    listen(other)
    const [topic] = other.gossip.service.getTopics()
    const rpc = { subscriptions: [], messages: [{ topic, data: Buffer.from('accept me') }] }
    await service.handleReceivedRpc(peerIdOf(other.peers.did), rpc)
    await new Promise(setImmediate)
    const heard = listen(network)
    await service.handleReceivedRpc(peerIdOf(other.peers.did), rpc)
    await expect.poll(() => heard).toEqual([{ text: 'accept me', from: other.peers.did }])
  })

  it('stops hearing a peer that keeps sending what is rejected', async () => {
    const { first, last, atMiddle } = await chain()
    let sent = 0
    const unheard = async () => {
      await say(first, `reject ${sent++}`)
      return sent - atMiddle.filter(({ text }) => text.startsWith('reject')).length
    }
    await expect.poll(unheard).toBeGreaterThan(20)
    await gossipArrives(last, atMiddle)
  })

  it('takes only so much from one peer, and still hears the others', async () => {
    const { first, last, atMiddle } = await chain()
    const flood = 4 * NETWORK_LIMITS.gossipRate.burst
    for (let index = 0; index < flood; index++) await say(first, `ignore ${index}`)
    await gossipArrives(last, atMiddle)
    await gossipArrives(first, atMiddle)
    const taken = atMiddle.filter(({ text }) => text.startsWith('ignore')).length
    expect(taken).toBeGreaterThan(NETWORK_LIMITS.gossipRate.burst / 2)
    expect(taken).toBeLessThan(flood)
  })
})
