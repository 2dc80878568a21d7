// `npm run test:limits`: oversteps the limits of a node and of a daemon that have a small heap. Each must refuse
// with the right code, go on serving, and stay under a ceiling on resident memory. `-- PATTERN` picks checks by name.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'
import { startDaemon } from '../support/daemon.mjs'
import { clientChecks } from './client.mjs'
import { peerChecks } from './peer.mjs'

const HEAP_MIB = 128
const RESIDENT_MIB = 400

const root = scratchFolder()
giveUpAfter(400)

const capped = {
  execArgv: [`--max-old-space-size=${HEAP_MIB}`, '--import', new URL('peak.mjs', import.meta.url).href]
}
const node = startChild(new URL('provider.mjs', import.meta.url), { dir: join(root, 'node') }, capped)
const [address, daemon] = await Promise.all([
  node.nextMessage(),
  startDaemon(join(root, 'daemon'), [], capped)
])

const all = {}
for (const [name, child, { checks, serves }] of [
  ['the node', node, await peerChecks(address)],
  ['the daemon', daemon, await clientChecks(daemon, join(root, 'daemon'))]
]) {
  const died = () => child.exited.then(([code, signal]) => assert.fail(`It ended with ${signal ?? code}`))
  for (const [what, check] of Object.entries(checks))
    all[`${name} refuses ${what}, and still serves`] = () => Promise.race([died(), check().then(serves)])
  all[`${name} stayed under ${RESIDENT_MIB} MiB`] = async () => {
    child.send('peak')
    const { peak } = await child.nextMessage()
    console.log(`        its peak was ${peak} MiB`)
    assert.ok(peak < RESIDENT_MIB)
  }
}
const wanted = new RegExp(process.argv[2] ?? '')
await runChecks(Object.fromEntries(Object.entries(all).filter(([name]) => wanted.test(name))))
