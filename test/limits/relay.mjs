// What members can ask of a relay. They speak Circuit Relay v2 by hand, since its client keeps to limits of its own.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { lpStream } from '@libp2p/utils'
import { multiaddr } from '@multiformats/multiaddr'
import { NETWORK_LIMITS } from '../../dist/objects/limits.js'
import { barePeer, PROTOCOL } from './bare-peer.mjs'

/** The relay is given these limits. The real ones take half a minute to start the peers, and most of the ceiling on memory. */
export const LOWERED = { reservations: 24, relayBytes: 48 * 2 ** 20 }

const [HOP, STOP] = ['hop', 'stop'].map((name) => `/libp2p/circuit/relay/0.2.0/${name}`)
const [OK, RESERVATION_REFUSED] = [100, 200]

// Protocol Buffers: HopMessage of the types RESERVE and CONNECT, and StopMessage of the type STATUS.
const RESERVE = Uint8Array.of(0x08, 0)
const connectTo = (id) => Uint8Array.of(0x08, 1, 0x12, id.length + 2, 0x0a, id.length, ...id)
const ACCEPT = Uint8Array.of(0x08, 1, 0x20, OK)
/** A HopMessage ends in its status, which takes two bytes from 128 on. */
const statusOf = (bytes) => (bytes.at(-2) < 128 ? bytes.at(-1) : bytes.at(-2) - 128 + 128 * bytes.at(-1))

export function relayChecks({ addresses: [address] }) {
  /** Runs `work` with a function that connects a new member, which takes every circuit and reads nothing from it. */
  async function withMembers(work) {
    const peers = []
    try {
      await work(async () => {
        const peer = await barePeer()
        peers.push(peer)
        const accept = async (stream) => {
          const messages = lpStream(stream)
          await messages.read()
          await messages.write(ACCEPT)
          messages.unwrap().pause()
        }
        await peer.handle(STOP, accept, { maxInboundStreams: Infinity })
        const connection = await peer.dial(multiaddr(address))
        await connection.newStream(PROTOCOL)
        async function hop(message) {
          const messages = lpStream(await connection.newStream(HOP, { maxOutboundStreams: Infinity }))
          await messages.write(message)
          return { status: statusOf((await messages.read()).subarray()), stream: messages.unwrap() }
        }
        return { id: peer.peerId.toMultihash().bytes, hop }
      })
    } finally {
      await Promise.all(peers.map((peer) => peer.stop()))
    }
  }

  async function reserved(member) {
    assert.equal((await member.hop(RESERVE)).status, OK)
    return member
  }

  /** Sends until the circuit ends or has taken `most` bytes, and gives how many it took. */
  async function fill(stream, most) {
    const piece = new Uint8Array(65_536)
    let wake
    for (const event of ['drain', 'close']) stream.addEventListener(event, () => wake?.())
    let sent = 0
    for (; stream.status === 'open' && sent < most; sent += piece.length)
      if (!stream.send(piece)) await new Promise((resolve) => (wake = resolve))
    return sent
  }

  const checks = {
    'one circuit too many': () =>
      withMembers(async (join) => {
        const [source, first, second] = [
          await join(),
          await reserved(await join()),
          await reserved(await join())
        ]
        for (let count = 0; count < NETWORK_LIMITS.circuitsPerPeer; count++)
          assert.equal((await source.hop(connectTo(first.id))).status, OK)
        const opens = (from, to) =>
          from.hop(connectTo(to.id)).then(
            ({ status }) => status === OK,
            () => false
          )
        assert.deepEqual(
          [await opens(source, second), await opens(second, first), await opens(first, second)],
          [false, false, true]
        )
      }),
    'to hold without end what one end of a circuit does not read': () =>
      withMembers(async (join) => {
        const [source, target] = [await join(), await reserved(await join())]
        const { stream } = await source.hop(connectTo(target.id))
        const sent = await fill(stream, 4 * NETWORK_LIMITS.circuitBytes)
        assert.notEqual(stream.status, 'open')
        assert.ok(sent > NETWORK_LIMITS.circuitBytes, `It ended after ${sent} bytes`)
      }),
    'to hold for many circuits what it would hold for each, and spares one that holds little': () =>
      withMembers(async (join) => {
        const [source, target] = [await join(), await reserved(await join())]
        const share = NETWORK_LIMITS.circuitBytes / 2
        const streams = []
        for (const bytes of [2 ** 21, ...Array(8).fill(share)]) {
          streams.push((await source.hop(connectTo(target.id))).stream)
          await fill(streams.at(-1), bytes)
        }
        const open = streams.filter(({ status }) => status === 'open')
        assert.equal(open[0], streams[0])
        // The ends' own windows hold some of it.
        assert.ok(
          open.length >= 3 && (open.length - 1) * share <= 2 * LOWERED.relayBytes,
          `${open.length} are open`
        )
      }),
    'one reservation too many': () =>
      withMembers(async (join) => {
        for (let count = 0; count < LOWERED.reservations; count++) await reserved(await join())
        assert.equal((await (await join()).hop(RESERVE)).status, RESERVATION_REFUSED)
      })
  }
  const serves = () =>
    withMembers(async (join) => {
      const [source, target] = [await join(), await join()]
      // It may not yet have seen all the members of the check go.
      while ((await target.hop(RESERVE)).status === RESERVATION_REFUSED) await sleep(50)
      assert.equal((await source.hop(connectTo(target.id))).status, OK)
    })
  return { checks, serves }
}
