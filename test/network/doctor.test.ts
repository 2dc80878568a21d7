import { describe, expect, it } from 'vitest'
import { freePort, joinedNetwork, joinedNetworks } from './fixture.js'

const PLAIN = { gossip: false, dht: false }
const finding = async (network, name) => (await network.doctor()).find(({ check }) => check === name)
const saying = (status, message, advice) => ({
  status,
  message: expect.stringContaining(message),
  advice: expect.stringContaining(advice)
})

describe('doctor', () => {
  it('finds nothing wrong with a healthy node', async () => {
    const [, node] = await joinedNetworks(2, PLAIN)
    const findings = (await node.doctor()).map(({ check, status }) => `${check} ${status}`)
    expect(findings).toEqual(['port ok', 'peers ok', 'overlay ok', 'clock ok'])
  })

  it('says that a node is alone', async () => {
    expect(await finding(await joinedNetwork(PLAIN), 'peers')).toMatchObject(
      saying('warning', 'alone', '--peer')
    )
  })

  it('names a closed port', async () => {
    const address = `/ip4/127.0.0.1/tcp/${await freePort()}`
    const node = await joinedNetwork({ ...PLAIN, peers: [address] })
    expect(await finding(node, 'dial')).toMatchObject(
      saying('problem', address, 'Nothing listens on that port')
    )
  })

  it('says when another node answers at an address', async () => {
    const [first, second] = (await joinedNetworks(2, PLAIN)).map(({ peers }) =>
      peers.addresses[0].split('/p2p')
    )
    const node = await joinedNetwork({ ...PLAIN, peers: [`${first[0]}/p2p${second[1]}`] })
    expect(await finding(node, 'dial')).toMatchObject(saying('problem', first[0], 'Another node answers'))
  })

  it('names the other overlay, on both sides', async () => {
    const blue = await joinedNetwork({ ...PLAIN, overlay: 'blue' })
    const green = await joinedNetwork({ ...PLAIN, overlay: 'green', peers: blue.peers.addresses })
    await expect
      .poll(() => finding(green, 'overlay'))
      .toMatchObject(saying('problem', 'of "blue"', '--overlay'))
    await expect
      .poll(() => finding(blue, 'overlay'))
      .toMatchObject(saying('problem', 'of "green"', '--overlay'))
  })

  it('tells a clock that is wrong from a peer whose clock is', async () => {
    const [right] = await joinedNetworks(3, PLAIN)
    const wrong = await joinedNetwork({
      ...PLAIN,
      peers: right.peers.addresses,
      now: () => Date.now() - 600_000
    })
    expect(await finding(wrong, 'clock')).toMatchObject(saying('problem', 's behind its peers', 'NTP'))
    await expect.poll(() => finding(right, 'clock')).toMatchObject(saying('warning', 'that of 1 peer', 'NTP'))
  })

  it('says that nobody can dial a node with no port and no relay', async () => {
    const node = await joinedNetwork({ ...PLAIN, network: 'lan', listen: [] })
    expect(await finding(node, 'port')).toMatchObject(
      saying('warning', 'no other machine can dial', '--listen')
    )
    expect(await finding(node, 'relay')).toMatchObject(saying('warning', 'no relay', '--bootstrap'))
  })

  it('reports a rendezvous that does not answer', async () => {
    const rendezvous = [`/ip4/127.0.0.1/tcp/${await freePort()}`]
    const node = await joinedNetwork({ ...PLAIN, network: 'public', listen: [], rendezvous })
    await expect
      .poll(() => finding(node, 'rendezvous'))
      .toMatchObject(saying('warning', 'No peer of the DHT', '--peer'))
  })
})
