// `node test/faults/run.mjs [part of a check's name]`: real full disks and failed writes, each followed by a check
// that nothing acknowledged was lost. It needs Linux with unshare, mount and prlimit, and mounts its disks in a
// namespace of its own.
import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { createNode, restoreBackup, rotateKey } from 'pervasive-link'
import { verifyEvidence } from 'pervasive-link/verify'
import { TaskBook } from '../../dist/bridges/a2a/task-book.js'
import { giveUpAfter, runChecks, scratchFolder } from '../support/child.mjs'
import { startDaemon } from '../support/daemon.mjs'
import { diskOfFewFiles, fileSizeLimit, smallDisk } from './disks.mjs'

const [, script, only = '', inside] = process.argv
if (inside === undefined) {
  // Through pipes, which no limit on a file's size applies to.
  const child = spawn('unshare', ['--map-root-user', '--mount', process.execPath, script, only, 'inside'])
  child.stdout.pipe(process.stdout)
  child.stderr.pipe(process.stderr)
  const [status] = await once(child, 'close')
  process.exit(status ?? 1)
}
process.stdin.on('end', () => process.exit(1)).resume()
giveUpAfter(300)

const ECHO = { name: 'text.echo' }
const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const WORKFLOW = fileURLToPath(new URL('../../examples/workflows/digest.yaml', import.meta.url))
const root = scratchFolder()
const newText = () => randomBytes(128).toString('hex')
const failsAsFull = (work, { says }) => assert.rejects(work, { code: 'STORE_FAILED', message: says })
const filesIn = (dir) =>
  readdirSync(dir, { recursive: true }).filter((name) => statSync(join(dir, name)).isFile())

let disks = 0
function on(kind, check) {
  return async () => {
    const disk = kind(join(root, String(disks++)))
    await check(disk).finally(disk.makeRoom)
  }
}

async function withNode(options, work) {
  const node = await createNode(options)
  try {
    await node.provide(ECHO, (text) => text)
    return await work(node)
  } finally {
    await node.stop({ drain: 0 })
  }
}

async function assertHolds(node, results) {
  await node.log.verify()
  for (const { receipt } of results) {
    const { tasks } = await verifyEvidence(await node.exportTrace(receipt.cid))
    assert.deepEqual(
      tasks.map(({ status, payloads }) => [status, payloads]),
      [['completed', 'included']]
    )
  }
}

/** The other side is in memory, so that the fault is this side's alone. */
function duringCalls(side) {
  return (disk) =>
    withNode({}, async (other) => {
      const options = { dir: disk.dir, peers: other.addresses }
      const results = []
      const call = async (node) => {
        const [from, to] = side === 'requester' ? [node, other] : [other, node]
        const provider = to.did
        await from.discover({ name: ECHO.name, provider })
        return () => from.call({ name: ECHO.name, provider }, newText(), { timeout: 3000 })
      }
      await withNode(options, async (node) => {
        const next = await call(node)
        results.push(await next())
        disk.fill(150_000)
        const lane = async () => {
          for (;;) results.push(await next())
        }
        const errors = await Promise.all(Array.from({ length: 8 }, () => lane().catch((error) => error)))
        assert.ok(results.length > 8, 'The disk was full too soon')
        for (const error of errors) {
          if (side === 'provider') assert.match(error.code, /^(OUTCOME_UNKNOWN|STORE_FAILED)$/)
          else await failsAsFull(Promise.reject(error), disk)
        }
        disk.makeRoom()
        await failsAsFull(node.state.set('later', 1), disk)
      })
      disk.fill()
      await failsAsFull(createNode(options), disk)
      disk.makeRoom()
      await withNode(options, async (node) => {
        results.push(await (await call(node))())
        for (const each of [node, other]) await assertHolds(each, results)
      })
    })
}

function duringPut(disk) {
  const data = randomBytes(3_000_000)
  return withNode({ dir: disk.dir }, async (node) => {
    disk.fill(1_500_000)
    await failsAsFull(node.put(data), disk)
    assert.deepEqual(filesIn(join(disk.dir, 'files')), [])
    disk.makeRoom()
    const { cid } = await node.put(data)
    assert.ok(data.equals(await buffer(await node.get(cid))))
    await node.log.verify()
  })
}

/** Wherever the room ends: in the format, in LevelDB's first files, in the key or in the first write. */
async function duringFirstStart(disk) {
  let failures = 0
  for (let left = 0, started = false; !started; left += 4096) {
    const dir = join(disk.dir, String(left))
    disk.fill(left)
    started = await withNode({ dir }, () => true).catch(async (error) => {
      await failsAsFull(Promise.reject(error), disk)
      failures++
      return false
    })
    disk.makeRoom()
    await withNode({ dir }, async (node) => assertHolds(node, [await node.call(ECHO.name, 'a')]))
    assert.deepEqual(readdirSync(dir).sort(), ['identity.key', 'store'])
  }
  assert.ok(failures > 3)
}

async function duringRotation(disk) {
  const results = [await withNode({ dir: disk.dir }, (node) => node.call(ECHO.name, 'a'))]
  let did = await withNode({ dir: disk.dir }, (node) => node.did)
  for (let left = 0, rotation; rotation === undefined; left += 4096) {
    disk.fill(left)
    rotation = await rotateKey(disk.dir).catch((error) => failsAsFull(Promise.reject(error), disk))
    assert.ok(left > 0 || rotation === undefined)
    disk.makeRoom()
    did = await withNode({ dir: disk.dir }, (node) => assertHolds(node, results).then(() => node.did))
    assert.equal(did, rotation?.successor ?? did)
  }
}

async function duringErasure(disk) {
  const secret = randomBytes(300).toString('base64')
  const isOnDisk = () =>
    filesIn(disk.dir).some((name) => readFileSync(join(disk.dir, name)).includes(secret.slice(100, 130)))
  const { receipt } = await withNode({ dir: disk.dir }, async (node) => {
    const result = await node.call(ECHO.name, secret)
    disk.fill()
    await assert.rejects(node.erase(result.receipt.cid), { code: 'STORE_FAILED' })
    assert.ok(isOnDisk())
    return result
  })
  disk.makeRoom()
  await withNode({ dir: disk.dir }, (node) => node.erase(receipt.cid).then(() => node.log.verify()))
  assert.ok(!isOnDisk())
}

async function duringRestore(disk) {
  const passphrase = 'a long passphrase'
  const [result, backup] = await withNode({}, async (node) => {
    await node.put(randomBytes(1_000_000))
    return [await node.call(ECHO.name, 'a'), await buffer(node.backup({ passphrase }))]
  })
  for (const left of [0, 20_000, 500_000]) {
    disk.fill(left)
    await failsAsFull(restoreBackup(disk.dir, backup, { passphrase }), disk)
    assert.ok(!existsSync(disk.dir))
    disk.makeRoom()
  }
  await restoreBackup(disk.dir, backup, { passphrase })
  await withNode({ dir: disk.dir }, (node) => assertHolds(node, [result]))
}

async function duringA2aTasks(disk) {
  const entry = (id) => ({ id: String(id), guest: 'guest', contextId: 'context', skill: 'echo' })
  const book = await TaskBook.open(disk.dir)
  let added = 0
  const addAll = async () => {
    for (; ; added++) await book.add(entry(added), String(added))
  }
  disk.fill(20_000)
  await failsAsFull(addAll(), disk)
  disk.makeRoom()
  await failsAsFull(book.add(entry('later'), 'later'), disk)
  await book.close()
  const again = await TaskBook.open(disk.dir)
  assert.ok(added > 0)
  for (let id = 0; id < added; id++) assert.deepEqual(await again.task('guest', String(id)), entry(id))
  await again.close()
}

async function duringRegistrations(disk) {
  const { dir } = disk
  const command = (...words) =>
    new Promise((resolve) =>
      execFile(process.execPath, [COMMAND, '--dir', dir, '--json', ...words], (error, out, text) =>
        resolve({ ok: error === null, text: out + text })
      )
    )
  const changes = (name) => [
    ['provide', name, '--', 'cat'],
    ['provide', `${name}.web`, '--http', 'http://127.0.0.1:9/'],
    ['token', 'create', name, '--allow', name],
    ['workflow', 'add', WORKFLOW, '--name', `${name}.digest`]
  ]
  const kept = () =>
    filesIn(dir)
      .filter((name) => !name.startsWith('store'))
      .map((name) => [name, readFileSync(join(dir, name), 'utf8')])
  const succeeds = async (words) => {
    const { ok, text } = await command(...words)
    assert.ok(ok, text)
    return text
  }

  const daemon = await startDaemon(dir, ['--api-port', '0'])
  for (const words of changes('first')) await succeeds(words)
  const before = kept()
  disk.fill()
  for (const words of changes('second')) {
    const { ok, text } = await command(...words)
    assert.match(`${ok} ${text}`, /^false .*STORE_FAILED.*no space left/is)
  }
  assert.deepEqual(kept(), before)
  assert.doesNotMatch(await succeeds(['status']), /second/)
  await daemon.kill()
  assert.match((await command('start', '--api-port', '0')).text, /STORE_FAILED.*no space left/is)
  disk.makeRoom()
  const again = await startDaemon(dir, ['--api-port', '0'])
  assert.match(await succeeds(['call', 'first', 'hello']), /hello/)
  for (const words of [...changes('second'), ['log', 'verify']]) await succeeds(words)
  await again.kill()
}

const checks = Object.entries({
  "the requester's disk fills": on(smallDisk, duringCalls('requester')),
  "the provider's disk fills": on(smallDisk, duringCalls('provider')),
  "the requester's files reach a size limit": on(fileSizeLimit, duringCalls('requester')),
  "the provider's files reach a size limit": on(fileSizeLimit, duringCalls('provider')),
  'a file does not fit': on(smallDisk, duringPut),
  'a file passes a size limit': on(fileSizeLimit, duringPut),
  'the first start has no room': on(smallDisk, duringFirstStart),
  'a new key has no room': on(smallDisk, duringRotation),
  'an erasure has no room': on(smallDisk, duringErasure),
  'an erasure can make no file': on(diskOfFewFiles, duringErasure),
  'a restore has no room': on(smallDisk, duringRestore),
  "the A2A endpoint's list has no room": on(smallDisk, duringA2aTasks),
  "a daemon's registries have no room": on(diskOfFewFiles, duringRegistrations)
})
const chosen = checks.filter(([name]) => name.includes(only))
assert.ok(chosen.length > 0, `No check has ${only} in its name`)
await runChecks(Object.fromEntries(chosen))
