// `node test/bench/network.mjs [SIZE…]`: one network on loopback grows to 10, 50 and 100 nodes, each with one
// capability. At each size: what a join, an advert, a DHT look-up and doing nothing cost. Build first.
import { setTimeout as sleep } from 'node:timers/promises'
import { giveUpAfter, startChild } from '../support/child.mjs'
import { figure, median, printMachine, printTable, spread, sum } from './figures.mjs'

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10, 50, 100]
const PROCESSES = 4
const [JOINS, ADVERTS, LOOKUPS] = [2, 8, 20]
/** One period of the pings on a quiet connection, and about three of the catalog's upkeep. */
const IDLE_MS = 16_000
/** What goes on when there is nothing to do. */
const ROUTINE = ['bytes', 'ms', 'peers', 'catalog.list', 'trust.sync', 'state.sync']

if (!SIZES.every((size, index) => Number.isInteger(size) && size > (SIZES[index - 1] ?? 0) + JOINS)) {
  console.error(`Give sizes that rise by more than ${JOINS}, such as: 10 50 100`)
  process.exit(2)
}
giveUpAfter(1200)
printMachine()

const hosts = Array.from({ length: PROCESSES }, () =>
  startChild(new URL('network-host.mjs', import.meta.url), {})
)
await Promise.all(hosts.map((host) => host.nextMessage()))
const ask = (host, order, details) => (host.send({ order, ...details }), host.nextMessage())
const askNode = (id, order, details) => ask(hosts[id % PROCESSES], order, { id, ...details })
const askAll = (order, details) => Promise.all(hosts.map((host) => ask(host, order, details)))

let entry
let nodes = 0
const adverts = []

async function provide(id) {
  const name = `bench.tool${adverts.length}`
  adverts.push({ id, name, ...(await askNode(id, 'provide', { name })) })
  return adverts.at(-1)
}

/** Every node is told of the first one alone. */
async function join() {
  const addresses = await askNode(nodes, 'start', { peers: entry })
  entry ??= addresses
  await provide(nodes++)
}

/** The totals of the whole network so far. */
async function counts() {
  const totals = { ms: performance.now() }
  for (const each of await askAll('counts'))
    for (const [kind, count] of Object.entries(each)) totals[kind] = (totals[kind] ?? 0) + count
  return totals
}

const since = (before, after) =>
  Object.fromEntries(Object.entries(after).map(([kind, count]) => [kind, count - (before[kind] ?? 0)]))

/** The totals, once nothing but routine has happened for that long. */
async function quiet(ms = 1500) {
  let after = await counts()
  while (true) {
    const before = after
    await sleep(ms)
    after = await counts()
    if (Object.entries(since(before, after)).every(([kind, count]) => count === 0 || ROUTINE.includes(kind)))
      return after
  }
}

/** What one `step` adds to the totals on average. Between the steps nothing is waited for. */
async function cost(times, step) {
  const before = await counts()
  const results = []
  while (results.length < times) results.push(await step(results.length))
  const added = since(before, await quiet())
  return {
    results,
    ...Object.fromEntries(Object.entries(added).map(([kind, count]) => [kind, count / times]))
  }
}

async function measure(size) {
  while (nodes < size - JOINS) {
    await join()
    await askAll('hold', { adverts: adverts.length })
  }
  await quiet()
  const joining = await cost(JOINS, join)
  const before = await quiet()
  await sleep(IDLE_MS)
  const after = await counts()
  const idle = since(before, after)

  const advertising = await cost(ADVERTS, async (turn) => {
    const { at, bytes } = await provide(Math.floor((turn * size) / ADVERTS))
    const times = (await askAll('hold', { adverts: adverts.length })).flat().map((time) => time - at)
    await quiet(200)
    return { bytes, half: median(times), all: Math.max(...times) }
  })
  const looking = await cost(LOOKUPS, (turn) => {
    const { id, name, did } = adverts[(turn * 7) % adverts.length]
    return askNode((id + 1 + ((turn * 13) % (size - 1))) % size, 'lookUp', { name, did })
  })

  const kilobytes = ({ bytes, ms }) => (bytes - (ms * idle.bytes) / idle.ms) / 1000
  const of = ({ results }, key) => results.map((result) => result[key])
  const perNodeAndSecond = (count) => (1000 * count) / idle.ms / size
  const sent = (totals, ...kinds) => sum(kinds.map((kind) => totals[kind] ?? 0))
  return {
    'Peers of a node': figure(after.peers / size, 1),
    'Idle: bytes a second, for each node': figure(perNodeAndSecond(idle.bytes)),
    'Idle: catalog reads a second, for each node': figure(perNodeAndSecond(sent(idle, 'catalog.list')), 2),
    'A join with one advert: kB in all': figure(kilobytes(joining)),
    'A join: connections': figure(joining.sockets / 2, 1),
    'An advert: bytes': figure(median(of(advertising, 'bytes'))),
    'An advert: kB in all': figure(kilobytes(advertising)),
    'An advert: kB for each node': figure(kilobytes(advertising) / size, 1),
    'An advert: gossip copies for each node': figure(sent(advertising, 'gossip') / (size - 1), 1),
    'An advert: direct pushes': figure(sent(advertising, 'catalog.push'), 1),
    'An advert: requests that store DHT records': figure(sent(advertising, 'dht.provide'), 1),
    'An advert: ms until half of the nodes have it': spread(of(advertising, 'half')),
    'An advert: ms until all have it': spread(of(advertising, 'all')),
    'A look-up: kB in all': figure(kilobytes(looking)),
    'A look-up: peers asked for records': figure(sent(looking, 'dht.providers'), 1),
    'A look-up: ms to the provider': spread(of(looking, 'first')),
    'A look-up: ms to the end of the walk': spread(of(looking, 'whole'))
  }
}

const columns = []
for (const size of SIZES) {
  columns.push(await measure(size))
  console.error(`${size} nodes are measured, after ${figure(performance.now() / 1000)} s`)
}
console.log(
  'Bytes are those written to TCP, less the idle rate. Times are the median, the lowest and the highest.'
)
printTable(
  ['Nodes', ...SIZES],
  Object.keys(columns[0]).map((row) => [row, ...columns.map((column) => column[row])])
)
await Promise.all(hosts.map((host) => host.kill()))
