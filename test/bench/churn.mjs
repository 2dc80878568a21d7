// How soon `discover` reflects nodes that join, restart, withdraw and die. Providers are processes of their own.
// Run `npm run -s build` first. Exits with 1 if the slowest of any kind misses its target.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from '../../dist/node/index.js'

const PROVIDERS = 5
const EACH = 10
const TARGETS_MS = {
  'late joiner sees all': 2000,
  'restarted node sees all': 2000,
  'withdrawal shows': 2000,
  'killed provider leaves': 10_000,
  'killed provider leaves, never connected': 10_000,
  'restarted provider is back once it provides': 2000
}

async function provide(dir, peers) {
  process.on('disconnect', () => process.exit())
  process.on('message', (name) => node.withdraw(name))
  const node = await createNode({ dir, peers })
  for (let index = 0; index < EACH; index++)
    await node.provide({ name: `churn.tool${index}` }, (text) => text)
  process.send(node.did)
}

async function measure() {
  const root = await mkdtemp(join(tmpdir(), 'pervasive-churn-'))
  const hub = await createNode({ bootstrap: true })
  const peers = hub.addresses
  const children = []
  const nodes = [hub]
  const times = Object.fromEntries(Object.keys(TARGETS_MS).map((label) => [label, []]))

  const start = async (options) => {
    nodes.push(await createNode({ peers, ...options }))
    return nodes.at(-1)
  }
  const startProvider = async (index) => {
    const child = fork(import.meta.filename, ['provide', join(root, `provider${index}`), ...peers])
    children.push(child)
    const [did] = await once(child, 'message', { signal: AbortSignal.timeout(60_000) })
    return { child, did }
  }
  const until = async (label, since, node, query, count) => {
    while ((await node.discover(query)).matches.length !== count) {
      if (performance.now() - since > 30_000) throw new Error(`Gave up on: ${label}`)
      await sleep(10)
    }
    times[label].push(performance.now() - since)
  }

  try {
    const providers = []
    for (let index = 0; index < PROVIDERS; index++) providers.push(await startProvider(index))
    const all = PROVIDERS * EACH
    for (const [index, { child, did }] of providers.entries()) {
      const dir = join(root, `agent${index}`)
      let since = performance.now()
      let agent = await start({ dir })
      await until('late joiner sees all', since, agent, 'churn.*', all)
      await agent.stop()
      since = performance.now()
      agent = await start({ dir })
      await until('restarted node sees all', since, agent, 'churn.*', all)

      since = performance.now()
      child.send('churn.tool0')
      await until('withdrawal shows', since, agent, 'churn.*', all - 1)

      // With no DHT it meets only the hub, and has the adverts at second hand.
      const distant = await start({ discovery: { dht: false } })
      for (let tries = 0; distant.status().catalog < all - 1 && tries < 1000; tries++) await sleep(10)
      if (distant.peers().length !== 1 || distant.status().catalog !== all - 1)
        throw new Error('The distant node is not as planned')
      since = performance.now()
      child.kill('SIGKILL')
      await Promise.all([
        once(child, 'exit'),
        until('killed provider leaves', since, agent, 'churn.*', all - EACH),
        until('killed provider leaves, never connected', since, distant, 'churn.*', all - EACH)
      ])

      await startProvider(index)
      await until(
        'restarted provider is back once it provides',
        performance.now(),
        agent,
        { provider: did },
        EACH
      )
      await Promise.all([agent.stop(), distant.stop()])
    }
  } finally {
    const running = children.filter((child) => child.exitCode === null && child.signalCode === null)
    await Promise.all(running.map((child) => (child.kill('SIGKILL'), once(child, 'exit'))))
    await Promise.all(nodes.map((node) => node.stop()))
    await rm(root, { recursive: true })
  }

  const rows = {}
  for (const [label, target] of Object.entries(TARGETS_MS)) {
    const sorted = times[label].map(Math.round).sort((one, other) => one - other)
    rows[label] = {
      'median ms': sorted[sorted.length >> 1],
      'slowest ms': sorted.at(-1),
      'target ms': target
    }
    if (sorted.at(-1) >= target) process.exitCode = 1
  }
  console.table(rows)
}

const [role, dir, ...peers] = process.argv.slice(2)
await (role === 'provide' ? provide(dir, peers) : measure())
