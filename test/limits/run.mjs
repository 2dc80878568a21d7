// `npm run test:limits`: oversteps the limits of nodes and daemons that have a small heap. Each must refuse with the
// right code, go on serving, stay under a ceiling on resident memory, and keep little. `-- PATTERN` picks checks by name.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { createOverlay } from 'pervasive-link'
import { giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'
import { startDaemon } from '../support/daemon.mjs'
import { apiOf } from './api.mjs'
import { catalogChecks } from './catalog.mjs'
import { clientChecks } from './client.mjs'
import { gatewayChecks } from './gateway.mjs'
import { overlayChecks } from './overlay.mjs'
import { peerChecks } from './peer.mjs'
import { LOWERED, relayChecks } from './relay.mjs'

const HEAP_MIB = 128
const RESIDENT_MIB = 400
const KEPT_MIB = 100

const root = scratchFolder()
giveUpAfter(900)

// Once a large block has been freed, glibc takes others of that size from its arenas, and seldom gives those back.
// That adds 100 to 150 MiB of free memory to the peak, by chance. A fixed threshold, here its default, turns it off.
process.env.MALLOC_MMAP_THRESHOLD_ = String(128 * 1024)
const memory = new URL(`memory.mjs?ceiling=${RESIDENT_MIB}`, import.meta.url)
const capped = { execArgv: [`--max-old-space-size=${HEAP_MIB}`, '--expose-gc', '--import', memory.href] }

async function startNode(name, options) {
  const child = startChild(
    new URL('provider.mjs', import.meta.url),
    { dir: join(root, name), ...options },
    capped
  )
  return Object.assign(child, await child.nextMessage())
}

/** Each starts a process, and gives its checks and one more that shows that it still serves. */
const SUBJECTS = {
  async node() {
    const child = await startNode('node')
    return { child, ...(await peerChecks(child)) }
  },
  async catalog() {
    const child = await startNode('catalog')
    return { child, ...catalogChecks(child) }
  },
  async relay() {
    const child = await startNode('relay', { bootstrap: true, networkLimits: LOWERED })
    return { child, ...relayChecks(child) }
  },
  async daemon() {
    const dir = join(root, 'daemon')
    const child = await startDaemon(dir, [], capped)
    return { child, ...(await clientChecks(apiOf(child, dir), dir)) }
  },
  async gateway() {
    const receiver = createServer((request, response) => request.resume().on('end', () => response.end()))
    await once(receiver.listen(0, '127.0.0.1'), 'listening')
    const [dir, hooks] = [join(root, 'gateway'), `http://127.0.0.1:${receiver.address().port}`]
    const child = await startDaemon(dir, ['--gateway', '127.0.0.1:0', '--push-allow', hooks], capped)
    return { child, ...(await gatewayChecks(child, apiOf(child, dir), dir, hooks)) }
  },
  async curator() {
    const dir = join(root, 'curator')
    await createOverlay(dir, 'limits')
    const child = await startDaemon(dir, [], capped)
    return { child, ...overlayChecks(child, apiOf(child, dir), dir) }
  }
}

const started = await Promise.all(
  Object.entries(SUBJECTS).map(async ([name, start]) => [name, await start()])
)
const all = {}
for (const [name, { child, checks, serves }] of started) {
  const died = () => child.exited.then(([code, signal]) => assert.fail(`It ended with ${signal ?? code}`))
  const collect = () => (child.send('collect'), child.nextMessage())
  // No check's peak depends on the garbage that the one before it has left.
  for (const [what, check] of Object.entries(checks)) {
    all[`the ${name} refuses ${what}, and still serves`] = () =>
      Promise.race([died(), check().then(serves).then(collect)])
  }
  all[`the ${name} stayed under ${RESIDENT_MIB} MiB, and keeps under ${KEPT_MIB} MiB`] = async () => {
    const { peak, kept } = await Promise.race([died(), collect()])
    console.log(`        its peak was ${peak} MiB, and it keeps ${kept} MiB`)
    assert.ok(peak < RESIDENT_MIB && kept < KEPT_MIB)
  }
}
const wanted = new RegExp(process.argv[2] ?? '')
await runChecks(Object.fromEntries(Object.entries(all).filter(([name]) => wanted.test(name))))
