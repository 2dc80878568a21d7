// `node --expose-gc test/bench/workflow.mjs [ITEMS]`: a map of 256-byte items against as many plain calls, 32 at once,
// between two processes on real data folders. Then the run's trace is exported and verified.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { createNode } from 'pervasive-link'
import { verifyEvidence } from 'pervasive-link/verify'
import { openEngine } from '../../dist/workflow/engine/index.js'
import { parseWorkflow } from '../../dist/workflow/language/index.js'
import { childSettings, giveUpAfter, scratchFolder, startChild } from '../support/child.mjs'

const CAPABILITIES = [{ name: 'idempotent', idempotent: true }, { name: 'once' }]
const LANES = 32
const SAMPLES = 5
const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1)
const itemsOf = (count) => Array.from({ length: count }, (_, index) => String(index).padEnd(256, 'x'))

/** Items a second, and milliseconds of this process's CPU for each. */
async function timed(items, work) {
  const [started, used] = [performance.now(), process.cpuUsage()]
  const result = await work()
  const { user, system } = process.cpuUsage(used)
  return {
    result,
    rate: (1000 * items.length) / (performance.now() - started),
    cpu: (user + system) / 1000 / items.length
  }
}

function callAll(node, name, items) {
  const queue = items.values()
  const lane = async () => {
    for (const item of queue) await node.call(name, item)
  }
  return Promise.all(Array.from({ length: LANES }, lane))
}

async function startMap(engine, name, items) {
  const workflow = await parseWorkflow(`goal: Echo\ninputs: { items: }\nplan: [map: ${name}(items)]`)
  return engine.start(workflow, { inputs: { items } })
}

async function compare(node, engine, name, items) {
  const map = async (list) => engine.result(await startMap(engine, name, list))
  await callAll(node, name, items.slice(0, 2000))
  await map(items.slice(0, 2000))
  const plain = await timed(items, () => callAll(node, name, items))
  const mapped = await timed(items, () => map(items))
  assert.deepEqual(mapped.result.output, items)
  const show = ({ rate, cpu }) => `${Math.round(rate)}/s, ${cpu.toFixed(2)} ms of CPU each`
  console.log(
    `${name}: plain calls ${show(plain)}; map ${show(mapped)}; ` +
      `${(mapped.rate / plain.rate).toFixed(2)} of the rate, ${(plain.cpu / mapped.cpu).toFixed(2)} by CPU`
  )
  return mapped.result.receipt
}

/** In a run of its own, since collecting garbage takes time. The outputs so far are part of what is live. */
async function watchMemory(engine, items) {
  const id = await startMap(engine, 'once', items)
  const samples = []
  for await (const { steps, status } of engine.watch(id)) {
    const done = steps[0].tasks.completed
    if (status !== 'running' || done < ((samples.length + 0.5) * items.length) / SAMPLES) continue
    globalThis.gc()
    const { heapUsed, arrayBuffers, rss } = process.memoryUsage()
    samples.push(`${megabytes(heapUsed + arrayBuffers)} (${megabytes(rss)}) at ${done}`)
  }
  console.log(`MiB live (and resident) during a map: ${samples.join(', ')}`)
}

async function verify(node, receipt, items) {
  const exported = await timed(items, () => node.exportTrace(receipt.trace))
  const verified = await timed(items, () => verifyEvidence(exported.result))
  assert.deepEqual(
    [receipt.children.length, verified.result.receipts.length],
    [items.length, items.length + 1]
  )
  const seconds = ({ rate }) => (items.length / rate).toFixed(1)
  console.log(
    `trace: ${megabytes(exported.result.length)} MiB, exported in ${seconds(exported)} s, verified in ${seconds(verified)} s`
  )
}

const settings = childSettings()
if (settings === undefined) {
  assert.ok(globalThis.gc, 'Run it with node --expose-gc')
  giveUpAfter(1800)
  const items = itemsOf(Number(process.argv[2] ?? 10_000))
  const root = scratchFolder()
  const provider = startChild(new URL(import.meta.url), { dir: join(root, 'provider') })
  const node = await createNode({ dir: join(root, 'requester'), peers: await provider.nextMessage() })
  const engine = await openEngine(node)
  let receipt
  for (const { name } of CAPABILITIES) receipt = await compare(node, engine, name, items)
  await watchMemory(engine, items)
  await verify(node, receipt, items)
  await node.stop()
  await provider.kill()
} else {
  const node = await createNode(settings)
  for (const capability of CAPABILITIES) await node.provide(capability, (text) => text)
  process.send(node.addresses)
}
