// `node test/bench/memory.mjs`: resident memory of a provider and a requester, each in its own process on
// a real data folder, while a 1 GiB input passes and while a slow reader reads a fast stream.
import { createHash, randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'pervasive-link'
import { childSettings, giveUpAfter, scratchFolder, startChild } from '../support/child.mjs'

const MiB = 1024 * 1024
const INPUT_MIB = 1024
const STREAM = { chunk: 4096, seconds: 60, pause: 1 }
const megabytes = (bytes) => Math.round(bytes / 1e6)

async function provide(node) {
  await node.provide(
    { name: 'digest', input: 'application/octet-stream', streamInput: true },
    async (content) => {
      const hash = createHash('sha256')
      for await (const piece of content) hash.update(piece)
      return hash.digest('hex')
    }
  )
  await node.provide({ name: 'flood', output: 'application/octet-stream' }, async function* () {
    while (true) yield randomBytes(STREAM.chunk)
  })
}

const WORK = {
  async input(node) {
    const hash = createHash('sha256')
    async function* data() {
      for (let count = 0; count < INPUT_MIB; count++) {
        const piece = randomBytes(MiB)
        hash.update(piece)
        yield piece
      }
    }
    const file = await node.put(data())
    const started = performance.now()
    const { output } = await node.call('digest', file)
    if (output !== hash.digest('hex')) throw new Error('The provider read other bytes')
    return `${INPUT_MIB} MiB input, sent and read in ${((performance.now() - started) / 1000).toFixed(1)} s`
  },
  async stream(node) {
    const until = performance.now() + STREAM.seconds * 1000
    let size = 0
    for await (const chunk of node.stream('flood', '')) {
      size += chunk.length
      await sleep(STREAM.pause)
      if (performance.now() > until) break
    }
    return `an endless stream, of which a slow reader took ${megabytes(size)} MB in ${STREAM.seconds} s`
  }
}

async function runChild({ dir, peers }) {
  const node = await createNode({ dir, peers })
  if (peers === undefined) await provide(node)
  const samples = []
  setInterval(() => samples.push(process.memoryUsage.rss()), 200)
  process.on('message', async (work) => {
    if (work in WORK) return process.send(await WORK[work](node))
    const quarter = (index) =>
      megabytes(Math.max(...samples.slice((index * samples.length) / 4, ((index + 1) * samples.length) / 4)))
    return process.send(
      `peak ${megabytes(process.resourceUsage().maxRSS * 1024)} MB; by quarter ${[0, 1, 2, 3].map(quarter).join(', ')}`
    )
  })
  process.send(node.addresses)
}

async function measure(work) {
  const root = scratchFolder()
  const ask = (child, message) => (child.send(message), child.nextMessage())
  const provider = startChild(new URL(import.meta.url), { dir: join(root, 'provider') })
  const requester = startChild(new URL(import.meta.url), {
    dir: join(root, 'requester'),
    peers: await provider.nextMessage()
  })
  await requester.nextMessage()
  console.log(await ask(requester, work))
  for (const [name, child] of Object.entries({ requester, provider }))
    console.log(`  ${name}: ${await ask(child, 'report')}`)
  await Promise.all([provider.kill(), requester.kill()])
}

const settings = childSettings()
if (settings === undefined) {
  giveUpAfter(600)
  for (const work of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORK)) await measure(work)
} else await runChild(settings)
