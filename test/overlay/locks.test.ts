import { preSharedKey } from '@libp2p/pnet'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { byteStream } from '@libp2p/utils'
import { multiaddr } from '@multiformats/multiaddr'
import { describe, expect, it } from 'vitest'
import { readSeed } from '../../src/identity/key-file.js'
import { decodeFrame, joinFrames } from '../../src/network/frames.js'
import { settingsFrom } from '../../src/network/settings.js'
import { createOverlay } from '../../src/node/overlay.js'
import { encode } from '../../src/objects/block.js'
import { readTicket } from '../../src/trust/overlay/ticket.js'
import { barePeer } from '../network/bare-peer.js'
import { NEVER } from '../network/fixture.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { aborted, gate, SHOUT, shout, startNode } from '../support/nodes.js'
import { diagnosis, found, invited, member, run, talks } from './fixture.js'

const inside = ({ did, parts }) => ({ did, peers: parts.peers })

const protocolsOf = (id) => [
  `/pervasive/${id}/rpc/1`,
  `/pervasive/${id}/kad/1`,
  '/meshsub/1.2.0',
  '/ipfs/id/1.0.0',
  '/ipfs/id/push/1.0.0',
  '/ipfs/ping/1.0.0',
  '/libp2p/circuit/relay/0.2.0/hop'
]

/** A plain libp2p node with the network key, which notes every stream that is opened to it. */
async function keyHolder(ticket, id, dir) {
  const psk = Buffer.from(
    `/key/swarm/psk/1.0.0/\n/base16/\n${Buffer.from(readTicket(ticket).key).toString('hex')}`
  )
  const privateKey = dir && (await generateKeyPairFromSeed('Ed25519', await readSeed(dir)))
  const peer = await barePeer({ privateKey, connectionProtector: preSharedKey({ psk }) })
  const offered = []
  await peer.handle(protocolsOf(id), ({ protocol }) => void offered.push(protocol))
  const dial = (node) => peer.dial(multiaddr(node.addresses[0]), { force: true })
  return { dial, offered }
}

/** Opens the protocol, and says whether the node reset it without a byte. */
async function isShut(connection, protocol) {
  const stream = await connection.newStream(protocol).catch((error) => error)
  if (stream instanceof Error) return stream.name === 'StreamResetError' || stream.name === 'StreamStateError'
  if (stream.status !== 'open') return stream.readBufferLength === 0
  return new Promise((resolve) => {
    stream.addEventListener('message', () => resolve(false))
    stream.addEventListener('close', () => resolve(connection.status === 'open'))
    stream.send(
      protocol.endsWith('rpc/1') ? joinFrames([encode({ id: 0, method: 'net.ping' })]) : new Uint8Array(32)
    )
  })
}

async function knock(connection, id, frame) {
  const stream = await connection.newStream(`/pervasive/${id}/join/1`)
  const wire = byteStream(stream)
  stream.send(frame)
  try {
    const length = (await wire.read({ bytes: 4 })).getUint32(0)
    return decodeFrame((await wire.read({ bytes: length })).subarray())
  } finally {
    await stream.close()
  }
}

describe('the two locks', () => {
  it('let members work, and give an outsider, a key holder and a revoked member nothing', async () => {
    const curator = await found()
    const { id } = await curator.overlay.info()
    const provider = await startNode({ dir: (await invited(curator)).dir, bootstrap: true })
    const running = gate()
    await provider.provide(SHOUT, shout)
    await provider.provide({ name: 'wait' }, (_text, task) => (running.open(), aborted(task.signal)))
    await talks(curator, inside(provider))
    const leaver = await invited(curator)
    const agent = await startNode({ dir: leaver.dir })
    expect(agent.status().overlay).toBe(id)
    expect((await agent.call('text.shout', 'hello')).output).toBe('HELLO')

    const outsider = await run(tempFolder(), { overlay: id })
    const turnedAway = await failure(outsider.ask(inside(provider), 'net.ping'))
    expect(turnedAway.code).toBe('UNREACHABLE')

    await agent.submit('wait', '')
    await running.opened
    await curator.overlay.revoke(agent.did)
    expect(curator.peers.connected()).not.toContain(agent.did)
    await expect.poll(() => agent.peers()).toEqual([])
    await expect
      .poll(() => diagnosis(agent))
      .toMatchObject({ status: 'problem', message: expect.stringContaining('revoked') })
    await agent.stop({ drain: 0 })

    const hello = joinFrames([encode({ proof: readTicket(leaver.ticket).proof })])
    for (const [dir, answer] of [
      [undefined, { refused: 'unknown' }],
      [leaver.dir, { refused: 'revoked', proof: [expect.any(Uint8Array)] }]
    ]) {
      const { dial, offered } = await keyHolder(leaver.ticket, id, dir)
      const connection = await dial(provider)
      for (const protocol of protocolsOf(id))
        expect([protocol, await isShut(connection, protocol)]).toEqual([protocol, true])
      expect(await knock(connection, id, hello)).toEqual(answer)
      await expect.poll(() => connection.status).not.toBe('open')
      expect(offered).toEqual([])
    }
    expect(provider.peers().map(({ did }) => did)).toEqual([curator.did])
  })

  it('close a connection whose join frames are not what they should be', async () => {
    const curator = await found()
    const { id } = await curator.overlay.info()
    const { dial } = await keyHolder((await curator.overlay.invite()).ticket, id)
    for (const frame of [
      Uint8Array.of(0, 32, 0, 0),
      Uint8Array.of(0, 0, 0, 1, 0xff),
      joinFrames([encode({ proof: 1 })])
    ]) {
      const connection = await dial(curator.peers)
      await expect(knock(connection, id, frame)).rejects.toThrow()
      await expect.poll(() => connection.status).not.toBe('open')
    }
  })

  it('hold on WebSockets and on circuits, which carry large requests', async () => {
    const relay = await found({}, { bootstrap: true, listen: ['/ip4/127.0.0.1/tcp/0/ws'] })
    const [one, other] = [await member(relay, { listen: [] }), await member(relay, { listen: [] })]
    await expect.poll(() => other.peers.addresses).not.toEqual([])
    const body = new Uint8Array(5_000_000).fill(7)
    expect(Buffer.compare(await one.ask(other, 'echo', body), body)).toBe(0)
    expect(one.peers.route(other.did)).toBe('relayed')

    await relay.overlay.revoke(one.did)
    await expect.poll(() => other.peers.connected()).toEqual([relay.did])
    expect(await codeOf(one.peers.connect(other.did, NEVER))).toBe('UNREACHABLE')
  })
})

describe('a private node', () => {
  it('has no rendezvous, and takes no link-local address from a ticket', () => {
    const addresses = ['/ip4/169.254.1.1/tcp/1', '/ip4/127.0.0.1/tcp/1']
    const privately = { contacts: [{ addresses }] }
    expect(settingsFrom({ network: 'public' }).rendezvous).not.toEqual([])
    expect(settingsFrom({ network: 'public' }, privately).rendezvous).toEqual([])
    expect(() => settingsFrom({ network: 'public', rendezvous: [addresses[1]] }, privately)).toThrow(
      'has none'
    )
    expect(settingsFrom({}, privately).named.map(String)).toEqual([addresses[1]])
  })

  it('forgets the peers of the open overlay that it was in, and cannot be started there again', async () => {
    const stranger = await run(tempFolder())
    const node = await run(tempFolder(), { peers: stranger.peers.addresses })
    expect((await failure(node.overlay.members())).message).toContain('pervasive overlay create')
    await expect.poll(() => node.network.contacts()).toHaveLength(1)
    await node.stop()
    await createOverlay(node.dir, 'clinic')
    expect(await codeOf(run(node.dir, { overlay: 'main' }))).toBe('CONFLICT')
    expect(await (await run(node.dir, { overlay: 'clinic' })).network.contacts()).toEqual([])
  })
})
