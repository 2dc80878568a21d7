// Echoes of 256 bytes through each contender, taking turns so that a slow minute falls on all alike.
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { scratchFolder, startChild } from '../support/child.mjs'
import { figure, median, printTable, ratios, spread, sum } from './figures.mjs'

export const CONTENDERS = {
  node: { label: 'This node, idempotent', file: 'node', idempotent: true },
  'node-policy': { label: 'The same, with three rules', file: 'node', idempotent: true, policy: true },
  once: { label: 'This node, not idempotent', file: 'node', idempotent: false },
  'once-policy': { label: 'The same, with three rules', file: 'node', idempotent: false, policy: true },
  a2a: { label: 'A2A SDK', file: 'a2a' },
  mcp: { label: 'MCP SDK', file: 'mcp' },
  ucanto: { label: 'ucanto', file: 'ucanto' },
  sketch: { label: 'A bare libp2p stream, signed and synced', file: 'sketch' },
  libp2p: { label: 'A bare libp2p stream', file: 'libp2p' }
}

const LANES = 32
const FULL = { warmUp: 5000, rounds: 7, leadMs: 1200, rateMs: 1200, latencyMs: 400 }
const QUICK = { warmUp: 500, rounds: 3, leadMs: 100, rateMs: 600, latencyMs: 200 }
const PARTY = new URL('party.mjs', import.meta.url)

export async function measureCalls({ only, quick }) {
  const { warmUp, rounds, leadMs, rateMs, latencyMs } = quick ? QUICK : FULL
  const root = scratchFolder()
  const pairs = []
  for (const name of only) {
    const pair = await startPair(name, root)
    // Both ways, since code that runs once for a batch is compiled only after thousands of lone calls.
    for (const lanes of [LANES, 1]) await ask(pair.client, 'load', { lanes, calls: warmUp })
    pairs.push(pair)
  }
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < pairs.length; turn++) {
      const pair = pairs[(round + turn) % pairs.length]
      // A process that has been idle through the others' turns runs at half its pace for about a second.
      await ask(pair.client, 'load', { lanes: LANES, ms: leadMs })
      const before = await settled(pair)
      const { calls, rate } = await ask(pair.client, 'load', { lanes: LANES, ms: rateMs })
      const [client, server] = (await settled(pair)).map((cpu, side) => (cpu - before[side]) / calls)
      const { latency } = await ask(pair.client, 'load', { lanes: 1, ms: latencyMs })
      await settled(pair)
      pair.rounds.push({ rate, latency, client, server })
    }
  }
  await Promise.all(pairs.flatMap(({ client, server }) => [client.kill(), server.kill()]))

  const of = (name, key) => pairs.find((pair) => pair.name === name).rounds.map((round) => round[key])
  printTable(
    [
      'Contender',
      `Calls a second, ${LANES} in flight`,
      'One at a time, ms',
      'CPU a call, client + server, µs'
    ],
    only.map((name) => [
      CONTENDERS[name].label,
      spread(of(name, 'rate')),
      spread(of(name, 'latency'), 2),
      ['client', 'server'].map((side) => figure(median(of(name, side)))).join(' + ')
    ])
  )
  return [
    { what: 'Calls a second, against the A2A SDK', key: 'rate', other: 'a2a', atLeast: [1, 3] },
    { what: 'Latency, against the A2A SDK', key: 'latency', other: 'a2a', atMost: [2.5, 1] },
    { what: 'Calls a second, against ucanto', key: 'rate', other: 'ucanto', atLeast: [8, 20] }
  ]
    .filter(({ other }) => only.includes('node') && only.includes(other))
    .map(({ key, other, ...target }) => ({
      ...target,
      unit: '×',
      values: ratios(of('node', key), of(other, key))
    }))
}

async function startPair(name, root) {
  const server = startChild(PARTY, { ...CONTENDERS[name], dir: join(root, `${name}-server`) })
  const address = await server.nextMessage()
  const client = startChild(PARTY, { ...CONTENDERS[name], dir: join(root, `${name}-client`), address })
  await client.nextMessage()
  return { name, server, client, rounds: [] }
}

function ask(party, order, details) {
  party.send({ order, ...details })
  return party.nextMessage()
}

/**
 * The CPU time of both sides, once they use under a tenth of a core or two seconds have passed. So what a
 * turn leaves to do, such as a compaction, is charged to it and does not slow the next contender.
 */
async function settled({ client, server }) {
  const read = () => Promise.all([ask(client, 'cpu'), ask(server, 'cpu')])
  let cpu = await read()
  for (let waits = 0; waits < 50; waits++) {
    const before = sum(cpu)
    await sleep(40)
    cpu = await read()
    if (sum(cpu) - before < 4000) break
  }
  return cpu
}
