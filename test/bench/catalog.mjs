// The time that `discover` takes on a node whose catalog holds 100,000 capabilities of live providers.
// Run `npm run -s build` first. Exits with 1 unless every median by name, by type and by tag is under 5 ms.
import { fork } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Discovery } from '../../dist/discovery/discovery.js'
import { ed25519 } from '../../dist/identity/native-ed25519.js'
import { startNetwork } from '../../dist/network/network.js'
import { createNode } from '../../dist/node/index.js'
import { SILENT } from '../../dist/objects/logger.js'
import { Notary } from '../../dist/objects/notary.js'
import { FREE } from '../../dist/objects/price.js'

const CAPABILITIES = 100_000
const PROVIDERS = 20
const RUNS = 200
const TARGET_MS = 5
const TYPES = ['text/plain', 'application/json', 'image/png', 'text/csv', 'audio/wav', 'text/*']
const VERBS = ['Summarises', 'Translates', 'Classifies', 'Renders', 'Checks', 'Merges', 'Prices']

const nameOf = (index) => `field${index % 10}.topic${index % 1000}.tool${index}`

// The last column: whether the target applies.
const QUERIES = [
  ['name', (run) => nameOf(run * 499), true],
  ['name prefix, 100 match', (run) => `field${run % 10}.topic${run}.*`, true],
  ['name prefix, 10,000 match', (run) => `field${run % 10}.*`, true],
  ['input type, 33,000 match', () => ({ input: 'text/plain' }), true],
  ['input type, all match', () => ({ input: '*/*' }), true],
  ['output type, 17,000 match', () => ({ output: 'image/*' }), true],
  ['tag, 200 match', (run) => ({ tags: [`team${run}`] }), true],
  ['tag, all match', () => ({ tags: ['public'] }), true],
  ['type and tag', (run) => ({ input: 'application/json', tags: [`region${run % 7}`] }), false],
  ['free text, 14,000 match', () => ({ text: 'translate' }), false]
]

async function startDiscovery(sync) {
  const seed = randomBytes(32)
  const memory = { read: async () => undefined, write: async () => {} }
  const network = await startNetwork({
    seed,
    memory,
    logger: SILENT,
    now: Date.now,
    gossip: false,
    dht: false
  })
  const notary = new Notary(ed25519.signer(seed), ed25519.verify, network.overlay)
  const discovery = new Discovery({ notary, peers: network.peers, sync, logger: SILENT })
  network.join()
  return { discovery, addresses: network.peers.addresses }
}

/** Real providers, and one peer that has all their adverts. They do not sync, which would only slow the set-up. */
async function serve() {
  process.on('disconnect', () => process.exit())
  const hub = await startDiscovery(true)
  const providers = await Promise.all(Array.from({ length: PROVIDERS }, () => startDiscovery(false)))
  for (let index = 0; index < CAPABILITIES; index++) {
    const contract = {
      schema: 'pl.schema/Capability.v1',
      name: nameOf(index),
      version: '1.0.0',
      description: `${VERBS[index % 7]} the documents of topic ${index % 1000}, and reports what it changed.`,
      io: {
        input: [{ type: TYPES[index % 6] }],
        output: [{ type: TYPES[Math.floor(index / 6) % 6].replace('*', 'html') }]
      },
      policy_requirements: [],
      idempotent: true
    }
    const tags = ['public', `team${index % 500}`, `region${index % 7}`]
    const { discovery } = providers[Math.floor((index * PROVIDERS) / CAPABILITIES)]
    const { advert, provider } = await discovery.advertise({
      contract,
      schemas: [],
      price: FREE,
      tags,
      features: []
    })
    hub.discovery.accept(advert.bytes, provider)
  }
  process.send(hub.addresses)
}

async function measure() {
  const network = fork(import.meta.filename, ['serve'])
  const ready = await Promise.race([once(network, 'message'), once(network, 'exit').then(() => undefined)])
  if (ready === undefined) throw new Error('The providers did not start')
  const started = performance.now()
  const node = await createNode({ peers: ready[0] })
  try {
    while (node.status().catalog < CAPABILITIES) {
      if (performance.now() - started > 300_000)
        throw new Error(`Only ${node.status().catalog} adverts arrived`)
      await sleep(100)
    }
    const seconds = ((performance.now() - started) / 1000).toFixed(1)
    console.log(
      `Synced ${CAPABILITIES} adverts in ${seconds} s; ${Math.round(process.memoryUsage().rss / 2 ** 20)} MB resident`
    )
    const rows = {}
    for (const [label, queryOf, targeted] of QUERIES) {
      const times = []
      for (let run = 0; run < (targeted ? RUNS : RUNS / 10); run++) {
        const start = performance.now()
        const { matches } = await node.discover(queryOf(run))
        times.push(performance.now() - start)
        if (matches.length !== (label === 'name' ? 1 : 100))
          throw new Error(`${label}: ${matches.length} matches`)
      }
      const sorted = times.toSorted((one, other) => one - other)
      const at = (share) => Number(sorted[Math.floor(share * sorted.length)].toFixed(2))
      rows[label] = { 'median ms': at(0.5), 'p95 ms': at(0.95), 'first ms': Number(times[0].toFixed(2)) }
      if (targeted && at(0.5) >= TARGET_MS) process.exitCode = 1
    }
    console.table(rows)
  } finally {
    await node.stop()
    network.kill()
  }
}

await (process.argv[2] === 'serve' ? serve() : measure())
