// `npm run soak [-- MINUTES] [--leak]`: a provider, a requester and a daemon under a steady load, while other
// peers come and go. What they hold must be the same in the last quarter of the run as in the second; the
// first is the warm-up. `--leak` plants a leak in the provider, to show that the checks can fail.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'
import { startDaemon } from '../support/daemon.mjs'
import { startClients } from './clients.mjs'

const { values, positionals } = parseArgs({ options: { leak: { type: 'boolean' } }, allowPositionals: true })
const seconds = 60 * Number(positionals[0] ?? 15)
assert.ok(seconds >= 60, 'Give the length in minutes, at least 1')
giveUpAfter(seconds + 180)

/** How far the median of each figure may rise, with sizes in MiB. A node redials up to 64 departed peers, on a timer each. */
const SLACK = { heap: 2, buffers: 2, resident: 24, handles: 4, descriptors: 6, timers: 16, listeners: 48 }
const SAMPLES_A_QUARTER = Math.min(15, Math.ceil(seconds / 20))
const VISIT = 12_000

const root = scratchFolder()
const measured = { execArgv: ['--expose-gc', '--import', new URL('probe.mjs', import.meta.url).href] }

async function startParty(role, folder, peers, options) {
  const settings = { role, dir: join(root, folder), peers, leak: values.leak }
  const party = startChild(new URL('party.mjs', import.meta.url), settings, options)
  return Object.assign(party, await party.nextMessage())
}

const provider = await startParty('provider', 'provider', [], measured)
const daemon = await startDaemon(join(root, 'daemon'), ['--peer', provider.addresses[0]], measured)
const requester = await startParty('requester', 'requester', provider.addresses, measured)
const stopClients = await startClients(daemon.api, readFileSync(join(root, 'daemon/api.token'), 'utf8'))
const stayers = { provider, requester, daemon }
const began = performance.now()
const elapsed = () => (performance.now() - began) / 1000

const visits = { killed: 0, stopped: 0 }

/** Every other visitor is killed. One in three is new, and the others come back with their keys and their open tasks. */
async function churn() {
  const peers = Object.values(stayers).map(({ addresses }) => addresses[0])
  for (let visit = 0; elapsed() < seconds; visit++) {
    const visitor = await startParty(
      'visitor',
      visit % 3 === 0 ? `stranger-${visit}` : `regular-${visit % 3}`,
      peers
    )
    await sleep(VISIT)
    if (visit % 2 === 0) visitor.kill()
    else visitor.send('leave')
    assert.deepEqual(await visitor.exited, visit % 2 === 0 ? [null, 'SIGKILL'] : [0, null])
    visits[visit % 2 === 0 ? 'killed' : 'stopped']++
  }
}

const ask = (party, message) => (party.send(message), party.nextMessage())
const samples = { provider: [], requester: [], daemon: [] }

async function measure() {
  for (let taken = 1; taken <= 4 * SAMPLES_A_QUARTER; taken++) {
    await sleep(Math.max(0, (taken * seconds) / (4 * SAMPLES_A_QUARTER) - elapsed()) * 1000)
    for (const [name, party] of Object.entries(stayers))
      samples[name].push((await ask(party, 'sample')).sample)
  }
}

function quarters(name, figure) {
  return [0, 1, 2, 3].map((quarter) => {
    const part = samples[name].slice(quarter * SAMPLES_A_QUARTER, (quarter + 1) * SAMPLES_A_QUARTER)
    return part.map((sample) => sample[figure]).sort((a, b) => a - b)[part.length >> 1]
  })
}

await Promise.all([churn(), measure()])
const tally = {
  ...(await stopClients()),
  ...(await ask(requester, 'finish')).tally,
  ...(await ask(provider, 'finish')).tally
}

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0)
const jobs = sum(Object.values(tally).map(({ done }) => done))
const cpu = sum(Object.values(samples).map((each) => each.at(-1).cpuSeconds))
console.log(
  `${seconds / 60} minutes: ${jobs} jobs, ${visits.killed} visitors killed and ${visits.stopped} stopped. ` +
    `The three processes used ${Math.round((100 * cpu) / seconds)}% of one core.`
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
for (const name of Object.keys(stayers)) {
  console.log(`\n${name}: medians by quarter, sizes in MiB`)
  for (const [figure, slack] of Object.entries(SLACK)) {
    const medians = quarters(name, figure)
    const shown = medians.map((median) => String(Math.round(median * 10) / 10).padStart(9))
    console.log(`  ${figure.padEnd(12)}${shown.join('')}`)
    checks[`${name}: ${figure} flat`] = () => {
      assert.ok(medians[3] > 0, 'The probe counted none')
      assert.ok(medians[3] - medians[1] <= slack, `It rose by more than ${slack}`)
    }
  }
}
console.log()
await runChecks(checks)
