// `node test/bench/history.mjs [FOLDER] [--entries 1000000] [--rounds 5]`: what a long log costs. Two nodes with that
// many entries each are measured in turn with two that begin every round with 10,000. FOLDER is filled as far as it
// needs to be, and kept, so that the next run can start at once. `--rounds 0` only fills it.
import { cpSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { createNode } from 'pervasive-link'
import { verifyEvidence } from 'pervasive-link/verify'
import { openFolder } from '../../dist/node/folder.js'
import { childSettings, giveUpAfter, scratchFolder, startChild } from '../support/child.mjs'
import { figure, median, printMachine, printTable, ratios, spread, timed } from './figures.mjs'
import { ECHO, fill, newInput, SIDES } from './filling.mjs'

const SHORT_LOG = 10_000
const IN_FLIGHT = 32
/** The measured calls fill LevelDB's write buffer four times, so that they pay for a compaction. */
const CALLS = { warmUp: 3200, measured: 12_800 }
const LOOK_UPS = { warmUp: 200, measured: 500 }

const MEASURES = [
  ['rate', `calls a second, ${IN_FLIGHT} in flight`, 0],
  ['requester', "the requester's CPU for a call, µs", 0],
  ['provider', "the provider's CPU for a call, µs", 0],
  ['lookUp', 'look-up of any trace, median, ms', 2],
  ['lookUpCpu', 'its CPU, mean, ms', 2],
  ['lookUpBusy', 'the same look-up right after the calls, ms', 2],
  ['start', '`createNode`, ms', 0],
  ['startCpu', 'its CPU, ms', 0],
  ['resident', 'resident after the calls, MB', 0]
]

function cpu() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

async function inStore(dir, work) {
  const { store } = await openFolder(dir, { create: false })
  try {
    return await work(store)
  } finally {
    await store.close()
  }
}

/** Traces from all over the log. */
function sample(store) {
  const traces = []
  while (traces.length < LOOK_UPS.warmUp + 2 * LOOK_UPS.measured) {
    const { trace } = store.entry(Math.floor(Math.random() * store.head.size))
    if (trace !== null) traces.push(trace)
  }
  return traces
}

/** Once LevelDB's own log is in a table, and so compressed like the rest. */
async function bytesPerCall(dir) {
  const calls = await inStore(dir, (store) => store.flush().then(() => store.head.size / 2))
  const folder = join(dir, 'store')
  return readdirSync(folder).reduce((bytes, name) => bytes + statSync(join(folder, name)).size, 0) / calls
}

async function measure(root) {
  // Opening empties LevelDB's own log, whose length is a matter of chance and not of history.
  const traces = await inStore(join(root, 'requester'), sample)
  await inStore(join(root, 'provider'), () => {})
  const script = new URL(import.meta.url)
  const provider = startChild(script, { dir: join(root, 'provider') })
  const peers = await provider.nextMessage()
  const requester = startChild(script, { dir: join(root, 'requester'), peers, traces })
  const ask = (child) => (child.send('go on'), child.nextMessage())
  const first = await requester.nextMessage()
  const before = await ask(provider)
  const second = await ask(requester)
  const providerCpu = (await ask(provider)) - before
  await Promise.all([requester.kill(), provider.kill()])
  return { ...first, ...second, provider: (1000 * providerCpu) / CALLS.measured }
}

async function request({ dir, peers, traces }) {
  const began = { time: performance.now(), cpu: cpu() }
  const node = await createNode({ dir, peers })
  const [start, startCpu] = [performance.now() - began.time, cpu() - began.cpu]
  const lane = async (calls) => {
    for (let done = 0; done < calls; done++) await node.call(ECHO.name, newInput())
  }
  const call = (calls) => Promise.all(Array.from({ length: IN_FLIGHT }, () => lane(calls / IN_FLIGHT)))
  async function lookUp(count) {
    const [before, times] = [cpu(), []]
    for (const trace of traces.splice(0, count)) times.push(await timed(() => node.trace(trace)))
    return { lookUp: median(times), lookUpCpu: (cpu() - before) / count }
  }
  const [proven] = traces
  await lookUp(LOOK_UPS.warmUp)
  const atRest = await lookUp(LOOK_UPS.measured)
  await call(CALLS.warmUp)
  process.send({ start, startCpu, ...atRest })

  process.once('message', async () => {
    const beforeCalls = cpu()
    const rate = (1000 * CALLS.measured) / (await timed(() => call(CALLS.measured)))
    const requester = (1000 * (cpu() - beforeCalls)) / CALLS.measured
    const resident = process.memoryUsage.rss() / 1e6

    // LevelDB is still compacting what the calls wrote.
    const { lookUp: lookUpBusy } = await lookUp(LOOK_UPS.measured)
    // It throws unless what the folder was filled with is real evidence.
    await verifyEvidence(await node.exportTrace(proven))
    process.send({ rate, requester, resident, lookUpBusy })
  })
}

async function provide({ dir }) {
  const node = await createNode({ dir })
  await node.provide(ECHO, (text) => text)
  process.on('message', () => process.send(cpu()))
  process.send(node.addresses)
}

async function compare() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { entries: { type: 'string', default: '1000000' }, rounds: { type: 'string', default: '5' } }
  })
  const [entries, rounds] = [Number(values.entries), Number(values.rounds)]
  if (!(entries >= SHORT_LOG && rounds >= 0))
    throw new Error(`Give ${SHORT_LOG} entries or more, and 0 rounds or more`)
  giveUpAfter(300 + entries / 500 + 120 * rounds)
  const scratch = scratchFolder()
  const long = resolve(positionals[0] ?? join(scratch, 'long'))
  const [pattern, short] = [join(scratch, 'pattern'), join(scratch, 'short')]
  const sizeOf = (root) => inStore(join(root, 'requester'), (store) => store.head.size)
  if (!existsSync(join(long, 'requester')) || (await sizeOf(long)) < entries) await fill(long, entries)
  const size = await sizeOf(long)

  await fill(pattern, SHORT_LOG)
  const results = { short: [], long: [] }
  for (let round = 0; round < rounds; round++) {
    rmSync(short, { recursive: true, force: true })
    cpSync(pattern, short, { recursive: true })
    const order = Object.entries({ short, long })
    for (const [name, root] of round % 2 === 0 ? order : order.reverse())
      results[name].push(await measure(root))
  }

  printMachine()
  function rowOf([name, title, digits]) {
    const [few, many] = [results.short, results.long].map((all) => all.map((result) => result[name]))
    return [title, spread(few, digits), spread(many, digits), spread(ratios(many, few), 2)]
  }
  if (rounds > 0)
    printTable(['Entries at the start', figure(SHORT_LOG), figure(size), 'Ratio'], MEASURES.map(rowOf))
  const bytes = []
  for (const side of SIDES) bytes.push(figure(await bytesPerCall(join(long, side))))
  printTable(['', ...SIDES], [['disk bytes for a call of 256 random hex digits each way', ...bytes]])
}

const settings = childSettings()
if (settings === undefined) await compare()
else await (settings.peers === undefined ? provide : request)(settings)
