// Nodes on real, separate networks: NAT, a relay, mDNS and a partition.
// Needs root, iproute2, nftables and a build. Usage: node test/netns/run.mjs [PART OF A NAME]
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Lab } from './lab.mjs'

const PATIENCE = 90_000
const SCENARIO_TIMEOUT = 240_000
const PUBLIC = { network: 'public', rendezvous: [] }
const BOOTSTRAP = JSON.parse(readFileSync(new URL('../../bootstrap/settings.json', import.meta.url), 'utf8'))

/** Waits until `read` gives `expected`. */
async function eventually(read, expected) {
  const end = Date.now() + PATIENCE
  for (;;) {
    const actual = await read()
    try {
      return assert.deepEqual(actual, expected)
    } catch (error) {
      if (Date.now() > end) throw error
    }
    await sleep(100)
  }
}

const routeTo = async (from, to) => (await from.ask('routes'))[to.did]
const peersOf = async (node) => Object.keys(await node.ask('routes')).sort()
const verdict = async (node, name) => (await node.ask('doctor')).find(({ check }) => check === name)?.status

/** A relay, and two nodes that are each behind a NAT of their own. */
async function acrossNats(lab, nat, options) {
  const wan = lab.segment('wan')
  const server = lab.machine('relay')
  lab.plug(server, wan, '198.51.100.1')
  const relay = await lab.node(server, BOOTSTRAP)
  const joining = { ...options, peers: ['/ip4/198.51.100.1/tcp/4001'] }
  const [provider, caller] = await Promise.all([
    lab.node(lab.behindNat('a', wan, '198.51.100.2', '192.168.1', nat), joining),
    lab.node(lab.behindNat('b', wan, '198.51.100.3', '192.168.2', nat), joining)
  ])
  await provider.ask('provide', 'bytes.reverse')
  const call = async () => {
    const result = await caller.ask('call', 'bytes.reverse', provider.did, 5_000_000)
    assert.deepEqual(result, { status: 'completed', intact: true })
  }
  return { server, relay, provider, caller, call }
}

/** Machines 1 to `count` of a subnet, on one segment. */
function onOneSegment(lab, subnet, count) {
  const segment = lab.segment('shared')
  return Array.from({ length: count }, (_, index) => {
    const machine = lab.machine(`m${index + 1}`)
    return { machine, move: lab.plug(machine, segment, `${subnet}.${index + 1}`) }
  })
}

async function callThroughRelay(lab, options) {
  const { relay, provider, caller, call } = await acrossNats(lab, { randomPorts: true }, options)
  await call()
  assert.deepEqual([await routeTo(caller, provider), await routeTo(provider, caller)], ['relayed', 'relayed'])
  assert.deepEqual([await verdict(provider, 'relay'), await verdict(relay, 'port')], ['ok', 'ok'])
}

const SCENARIOS = {
  'two nodes that cannot reach each other complete a 5 MB call through the relay': (lab) =>
    callThroughRelay(lab, PUBLIC),

  'so do two local nodes that name the relay': (lab) => callThroughRelay(lab, {}),

  async 'a hole is punched through two NATs, and calls go on without the relay'(lab) {
    const { server, relay, provider, caller, call } = await acrossNats(lab, { randomPorts: false }, PUBLIC)
    await call()
    await eventually(
      async () => [await routeTo(caller, provider), await routeTo(provider, caller)],
      ['direct', 'direct']
    )
    lab.route(server, 'blackhole 198.51.100.0/25')
    await call()
    await eventually(() => routeTo(caller, relay), undefined)
    await call()
  },

  async 'mDNS finds a peer of the same overlay, and no other node'(lab) {
    const machines = onOneSegment(lab, '192.168.7', 4).map(({ machine }) => machine)
    for (const machine of machines) lab.route(machine, '224.0.0.0/4 dev shared')
    const others = await Promise.all([
      lab.node(machines[0], { network: 'lan', overlay: 'other' }),
      lab.node(machines[1], { listen: ['/ip4/0.0.0.0/tcp/0'] })
    ])
    const provider = await lab.node(machines[2], { network: 'lan' })
    await provider.ask('provide', 'bytes.reverse')
    const caller = await lab.node(machines[3], { network: 'lan' })
    assert.equal((await caller.ask('call', 'bytes.reverse', provider.did, 100)).status, 'completed')
    assert.deepEqual(await Promise.all([caller, ...others].map(peersOf)), [[provider.did], [], []])
  },

  async 'a local node dials the host that it was given, and none that it hears of'(lab) {
    const machines = onOneSegment(lab, '192.168.7', 4).map(({ machine }) => machine)
    const peers = ['/ip4/192.168.7.1/tcp/4001']
    const named = await lab.node(machines[0], { network: 'lan', listen: peers })
    const unnamed = await lab.node(machines[1], { network: 'lan', peers })
    await unnamed.ask('provide', 'bytes.reverse')
    const [local, lan] = await Promise.all([
      lab.node(machines[2], { peers }),
      lab.node(machines[3], { network: 'lan', listen: [], peers })
    ])
    const call = (node) => node.ask('call', 'bytes.reverse', unnamed.did, 100)
    assert.equal((await call(lan)).status, 'completed')
    await assert.rejects(call(local), /NO_PROVIDER|UNREACHABLE/)
    assert.deepEqual(await peersOf(local), [named.did])
  },

  async 'catalogs converge after a partition heals'(lab) {
    // With no route for multicast, mDNS cannot be what heals it.
    const machines = onOneSegment(lab, '192.168.7', 4)
    const peers = ['/ip4/192.168.7.1/tcp/4001']
    const nodes = await Promise.all(
      machines.map(({ machine }, index) =>
        lab.node(machine, { network: 'lan', ...(index === 0 ? { listen: peers } : { peers }) })
      )
    )
    const everywhere = (read, ...expected) => eventually(() => Promise.all(nodes.map(read)), expected)
    const catalog = (node) => node.ask('catalog')
    const peerCount = async (node) => (await peersOf(node)).length
    await nodes[1].ask('provide', 'before')
    await everywhere(catalog, ['before'], ['before'], ['before'], ['before'])
    await everywhere(peerCount, 3, 3, 3, 3)

    const island = lab.segment('island')
    for (const { move } of machines.slice(2)) move(island)
    await nodes[1].ask('withdraw', 'before')
    await nodes[1].ask('provide', 'west')
    await nodes[3].ask('provide', 'east')
    await everywhere(peerCount, 1, 1, 1, 1)
    await everywhere(
      async (node) => (await catalog(node)).filter((name) => name !== 'before'),
      ['west'],
      ['west'],
      ['east'],
      ['east']
    )

    for (const { move } of machines.slice(2)) move('shared')
    const both = ['east', 'west']
    await everywhere(catalog, both, both, both, both)
  }
}

try {
  assert.equal(process.getuid(), 0)
  execFileSync('ip', ['-V'])
  execFileSync('nft', ['-v'])
} catch {
  console.error('These tests need root, iproute2 and nftables.')
  process.exit(2)
}

let lab
process.on('exit', () => lab?.remove())
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1))

let passed = 0
let failed = 0
for (const [name, scenario] of Object.entries(SCENARIOS)) {
  if (!name.includes(process.argv[2] ?? '')) continue
  const started = Date.now()
  const tooLong = sleep(SCENARIO_TIMEOUT, undefined, { ref: false }).then(() => assert.fail('It did not end'))
  lab = new Lab()
  try {
    await Promise.race([scenario(lab), tooLong])
    passed++
    console.log(`ok      ${name} (${((Date.now() - started) / 1000).toFixed(1)} s)`)
  } catch (error) {
    failed++
    console.log(`FAILED  ${name}\n${error.stack}`)
  } finally {
    lab.remove()
  }
}
console.log(`${passed} passed, ${failed} failed`)
process.exit(failed === 0 && passed > 0 ? 0 : 1)
