// `npm run soak [-- MINUTES] [--leak] [--full-limits]`: a provider, a requester and a daemon under a steady load,
// while other peers come and go. After each quarter the load rests, and what they hold is measured. The first
// quarter is the warm-up. `--leak` plants a leak in the provider, to show that the checks can fail.
// `--full-limits` leaves out small-limits.mjs, so that caches are still filling at the end.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { NETWORK_LIMITS } from '../../dist/objects/limits.js'
import { giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'
import { startDaemon } from '../support/daemon.mjs'
import { clientsOf } from './clients.mjs'
import { checksOf, sum, tableOf } from './figures.mjs'

const { values, positionals } = parseArgs({
  options: { leak: { type: 'boolean' }, 'full-limits': { type: 'boolean' } },
  allowPositionals: true
})
const seconds = 60 * Number(positionals[0] ?? 15)
assert.ok(seconds >= 60, 'Give the length in minutes, at least 1')
giveUpAfter(seconds + 480)

const VISIT = 12_000
/** More strangers than a node redials, or tracks under the small limits. */
const CROWD = NETWORK_LIMITS.knownPeers + 16
/** Long enough for libp2p's deadlines to fire, and for idle HTTP connections to close. */
const SETTLING = 12_000
const SAMPLES = 7
const SAMPLE_PAUSE = 1500

const root = scratchFolder()
const here = (file) => new URL(file, import.meta.url)
const limits = values['full-limits'] ? [] : ['--import', here('small-limits.mjs').href]
// V8's young generation would swing by 30 MiB, and hide as much growth. Under so light a load its optimiser is
// still at work after half an hour, and V8 does not count all that this makes as code.
const STEADY = ['--max-semi-space-size=2', '--no-opt', '--no-maglev']
// glibc would keep the pages of each thread's busiest moment.
Object.assign(process.env, { MALLOC_ARENA_MAX: '1', MALLOC_MMAP_THRESHOLD_: String(128 * 1024) })
const measured = { execArgv: [...limits, ...STEADY, '--expose-gc', '--import', here('probe.mjs').href] }

async function startParty(role, folder, peers, options) {
  const party = startChild(
    here('party.mjs'),
    { role, dir: join(root, folder), peers, leak: values.leak },
    options
  )
  return Object.assign(party, await party.nextMessage())
}

const provider = await startParty('provider', 'provider', [], measured)
const daemon = await startDaemon(join(root, 'daemon'), ['--peer', provider.addresses[0]], measured)
const requester = await startParty('requester', 'requester', provider.addresses, measured)
const clients = await clientsOf(daemon.api, readFileSync(join(root, 'daemon/api.token'), 'utf8'))
const stayers = { provider, requester, daemon }
const peers = Object.values(stayers).map(({ addresses }) => addresses[0])
const ask = (party, message) => (party.send(message), party.nextMessage())

let visits = 0

/** Every other visitor is killed. One in three is new, and the others come back with their keys and their open tasks. */
async function churn(duration) {
  for (const end = performance.now() + duration; performance.now() < end; visits++) {
    const folder = visits % 3 === 0 ? `stranger-${visits}` : `regular-${visits % 3}`
    const visitor = await startParty('visitor', folder, peers, { execArgv: limits })
    visitor.send('work')
    await sleep(VISIT)
    if (visits % 2 === 0) visitor.kill()
    else visitor.send('leave')
    assert.deepEqual(await visitor.exited, visits % 2 === 0 ? [null, 'SIGKILL'] : [0, null])
  }
}

/** Gives the tally of all jobs so far. */
async function work(duration) {
  clients.work()
  for (const party of [provider, requester]) party.send('work')
  await churn(duration)
  // The clients' subscriber waits for an event of the provider's.
  const overHttp = await clients.rest()
  const answers = await Promise.all([provider, requester].map((party) => ask(party, 'rest')))
  return Object.assign({}, overHttp, ...answers.map(({ tally }) => tally))
}

async function samplesOf(party) {
  await sleep(SETTLING)
  const samples = []
  while (samples.push((await ask(party, 'sample')).sample) < SAMPLES) await sleep(SAMPLE_PAUSE)
  return samples
}

async function strangers(folder, count) {
  const crowd = startChild(here('crowd.mjs'), { dir: join(root, folder), peers, count })
  assert.deepEqual(await crowd.exited, [0, null])
}

await strangers('crowd', CROWD)

const rests = { provider: [], requester: [], daemon: [] }
let tally
for (let quarter = 0; quarter < 4; quarter++) {
  tally = await work((1000 * seconds) / 4)
  // GossipSub holds on to the latest connection, closed or not. So that is of the same kind at every rest.
  await strangers(`last-${quarter}`, 1)
  await Promise.all(
    Object.entries(stayers).map(async ([name, party]) => rests[name].push(await samplesOf(party)))
  )
}

const jobs = sum(Object.values(tally).map(({ done }) => done))
const cpu = sum(Object.values(rests).map((each) => each.at(-1).at(-1).cpuSeconds))
console.log(
  `${seconds / 60} minutes after ${CROWD} strangers: ${jobs} jobs, and ${visits} visitors of which ` +
    `${Math.ceil(visits / 2)} were killed. The three processes used ${Math.round(cpu)} s of one core.`
)
const checks = {
  // On a busy machine, a bid now and then misses its deadline.
  'of every kind of job, 19 in 20 ended as they should'() {
    for (const [name, { done, failures }] of Object.entries(tally))
      assert.ok(done > 0 && done >= 19 * sum(Object.values(failures)), name)
  }
}
for (const [name, { failures }] of Object.entries(tally))
  for (const [kind, count] of Object.entries(failures)) console.log(`${name}, ${count} times: ${kind}`)
for (const [name, own] of Object.entries(rests)) {
  console.log(`\n${name}: at rest after each quarter, sizes in MiB\n${tableOf(own)}`)
  Object.assign(checks, checksOf(name, own))
}
console.log()
await runChecks(checks)
