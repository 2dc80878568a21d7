// `node test/bench/calls.mjs`: 256-byte echo calls between two processes on real data folders, with every
// default: signed, verified, validated, logged and synced on both sides.
import { join } from 'node:path'
import { createNode } from 'pervasive-link'
import { childSettings, giveUpAfter, scratchFolder, startChild } from '../support/child.mjs'

const CAPABILITIES = [{ name: 'idempotent', idempotent: true }, { name: 'not idempotent' }]
const INPUT = 'x'.repeat(256)
const median = (values) => values.toSorted((one, other) => one - other)[Math.floor(values.length / 2)]

async function timed(work) {
  const started = performance.now()
  await work()
  return performance.now() - started
}

async function measure(node, name) {
  const lane = async (calls) => {
    const times = []
    while (times.length < calls) times.push(await timed(() => node.call(name, INPUT)))
    return times
  }
  const rate = async () =>
    (32 * 150 * 1000) / (await timed(() => Promise.all(Array.from({ length: 32 }, () => lane(150)))))
  const rates = []
  await rate()
  while (rates.length < 5) rates.push(Math.round(await rate()))
  const latency = median(await lane(1000)).toFixed(2)
  console.log(
    `${name}: ${latency} ms one at a time; ${median(rates)}/s with 32 in flight (${Math.min(...rates)} to ${Math.max(...rates)})`
  )
}

const settings = childSettings()
if (settings === undefined) {
  giveUpAfter(600)
  const root = scratchFolder()
  const provider = startChild(new URL(import.meta.url), { dir: join(root, 'provider') })
  const node = await createNode({ dir: join(root, 'requester'), peers: await provider.nextMessage() })
  for (const { name } of CAPABILITIES) await measure(node, name)
  await node.stop()
  await provider.kill()
} else {
  const node = await createNode(settings)
  for (const capability of CAPABILITIES) await node.provide(capability, (text) => text)
  process.send(node.addresses)
}
