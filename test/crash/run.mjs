// `npm run test:crash [-- SEED [KILLS]]`: kills a provider or its requester with SIGKILL at random moments
// under load, then holds both stores against what the two processes noted as they went.
import assert from 'node:assert/strict'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createHash } from 'node:crypto'
import { verifyEvidence } from 'pervasive-link/verify'
import { openHistory } from '../../dist/node/offline.js'
import { giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'

const [seed = '1', kills = '50'] = process.argv.slice(2)
const root = scratchFolder()
giveUpAfter(300 + 15 * Number(kills))

let draws = 0
const random = () => createHash('sha256').update(`${seed}/${draws++}`).digest().readUInt32BE() / 2 ** 32
const sizeOf = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.size ?? 0
const notes = (file) =>
  existsSync(join(root, file))
    ? readFileSync(join(root, file), 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
    : []

/** Keyed jobs that have no receipt yet. An application would try them again, and so does each new requester. */
function unfinished() {
  const done = new Set(notes('acknowledged').map(([job]) => job))
  return [...new Set(notes('begun').map(([job]) => job))].filter(
    (job) => /^(keyed|detached)/.test(job) && !done.has(job)
  )
}

const parties = {}
const addresses = {}
let life = 0

async function start(role) {
  const settings =
    role === 'provider'
      ? { listen: addresses.provider?.map((address) => address.split('/p2p/')[0]) }
      : { peers: addresses.provider, unfinished: unfinished() }
  parties[role] = startChild(new URL('party.mjs', import.meta.url), { role, root, life: life++, ...settings })
  addresses[role] = (await parties[role].nextMessage()).addresses
}

async function underLoad() {
  const before = sizeOf('runs')
  while (sizeOf('runs') === before) await sleep(5)
}

await start('provider')
await start('requester')
const killed = { provider: 0, requester: 0 }
for (let kill = 0; kill < Number(kills); kill++) {
  const role = random() < 0.5 ? 'provider' : 'requester'
  await underLoad()
  await sleep(random() * 250)
  await parties[role].kill()
  killed[role]++
  await start(role)
}
await underLoad()
for (const role of ['requester', 'provider']) {
  parties[role].send('finish')
  assert.deepEqual(await parties[role].exited, [0, null])
}

async function audit(role) {
  const history = await openHistory(join(root, role))
  const pieces = []
  await history.log.verify()
  for await (const piece of history.log.export()) pieces.push(piece)
  await history.close()
  return verifyEvidence(Buffer.concat(pieces))
}

const [acknowledged, runs] = [notes('acknowledged'), notes('runs')]
const logs = {}
const receiptsOf = (role) => new Map(logs[role].receipts.map((receipt) => [receipt.cid, receipt]))
console.log(
  `Seed ${seed}: killed the provider ${killed.provider} times and the requester ${killed.requester} times.`
)
console.log(
  `${acknowledged.length} receipts acknowledged, ${runs.length} runs, ${notes('errors').length} errors without a receipt.`
)

await runChecks({
  async 'both logs verify, on the node and as exported evidence'() {
    for (const role of ['provider', 'requester']) logs[role] = await audit(role)
  },
  'the kills did interrupt tasks'() {
    assert.ok(logs.provider.receipts.some(({ error }) => error === 'OUTCOME_UNKNOWN'))
    assert.ok(new Set(notes('begun').map(([job]) => job)).size > acknowledged.length)
  },
  'every acknowledged receipt is in both logs, and its output was right'() {
    const held = [receiptsOf('provider'), receiptsOf('requester')]
    assert.deepEqual(
      acknowledged.filter(([, cid]) => !held.every((receipts) => receipts.has(cid))),
      []
    )
    assert.deepEqual(
      acknowledged.filter(([job, , output]) => output !== null && output !== job.toUpperCase()),
      []
    )
  },
  'no job that is not idempotent ran twice, and no key gave two receipts'() {
    assert.equal(new Set(runs.map(([job]) => job)).size, runs.length)
    assert.equal(
      new Set(acknowledged.map(([job, cid]) => `${job} ${cid}`)).size,
      new Set(acknowledged.map(([job]) => job)).size
    )
  },
  'every such run has a receipt in both logs'() {
    for (const role of ['provider', 'requester']) {
      const ended = new Set(logs[role].receipts.map(({ task }) => task))
      assert.deepEqual(
        runs.filter(([, task]) => !ended.has(task)),
        [],
        role
      )
    }
  },
  'no task is left open or unknown'() {
    for (const { tasks } of Object.values(logs))
      assert.deepEqual(
        tasks.filter(({ status }) => status === 'open' || status === 'unknown'),
        []
      )
  },
  'every error was a coded one that a crash explains'() {
    assert.deepEqual(
      notes('errors').filter(([, code]) => !['OUTCOME_UNKNOWN', 'NO_PROVIDER'].includes(code)),
      []
    )
  }
})
