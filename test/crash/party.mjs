// One side of the crash test, in a process that will be killed. What it writes with `note` reaches the
// kernel before it goes on, so those lines survive SIGKILL and tell what it had done and been told.
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'pervasive-link'
import { childSettings } from '../support/child.mjs'

const { role, root, listen, peers, unfinished = [], life } = childSettings()
const note = (file, ...fields) => appendFileSync(join(root, file), `${JSON.stringify(fields)}\n`)
const node = await createNode({ dir: join(root, role), listen, peers })

async function provide() {
  const work = async (job, task) => {
    note('runs', job, task.id)
    await sleep(job.length % 5)
    return job.toUpperCase()
  }
  await node.provide({ name: 'once' }, work)
  await node.provide({ name: 'repeatable', idempotent: true }, (job) => job.toUpperCase())
  await node.provide({ name: 'stream' }, async function* (job, task) {
    yield* await work(job, task)
  })
}

const WAYS = {
  plain: (job) => node.call('once', job),
  keyed: (job) => node.call('once', job, { idempotencyKey: job }),
  detached: async (job) => node.task(await node.submit('once', job, { idempotencyKey: job })).result(),
  streamed: (job) => node.call('stream', job),
  repeatable: (job) => node.call('repeatable', job)
}

async function run(job) {
  note('begun', job)
  try {
    const { output, receipt } = await WAYS[job.split(' ')[0]](job)
    note('acknowledged', job, receipt.cid, output)
  } catch (error) {
    if (error.receipt === undefined) note('errors', job, error.code ?? error.stack)
    else note('acknowledged', job, error.receipt.cid, null)
  }
}

let loaded = true
async function load(lane) {
  const ways = Object.keys(WAYS)
  for (let count = 0; loaded; count++)
    await run(`${ways[(lane + count) % ways.length]} ${life}.${lane}.${count}`)
}

if (role === 'provider') await provide()
const working =
  role === 'requester' ? [...unfinished.map(run), ...Array.from({ length: 10 }, (_, lane) => load(lane))] : []
process.send({ addresses: node.addresses })

async function openTasks() {
  const open = []
  for (let cursor, more = true; more; more = cursor !== undefined) {
    const page = await node.tasks({ limit: 1000, cursor })
    open.push(...page.tasks.filter(({ status }) => status === 'open' || status === 'unknown'))
    cursor = page.next
  }
  return open
}

process.on('message', async () => {
  loaded = false
  await Promise.all(working)
  // Nothing is asked for here: the node must pick up the receipts that it lacks by itself.
  for (let tries = 0; tries < 60 && (await openTasks()).length > 0; tries++) await sleep(500)
  await node.stop()
  process.exit(0)
})
