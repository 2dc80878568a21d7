// Bundles as an operator uses them: the built command, a daemon and python3, on Linux. Run `npm run build` first.
import assert from 'node:assert/strict'
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { createNode } from '../../dist/node/index.js'
import { giveUpAfter, runChecks, scratchFolder } from '../support/child.mjs'
import { filesOf, moduleOf, writeFiles, zipOf } from '../workflow/bundle/samples.mjs'
import { LINGER, lingering, MODULE_CHECKS } from './bundle-modules.mjs'

giveUpAfter(900)

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const MAIN = inRepository('dist/cli/main.js')
const EXAMPLES = inRepository('examples/bundles')
const TEXT =
  'Rivers carry water. Large rivers carry water and stones. Birds sing. Stones settle where rivers slow.'

const dir = scratchFolder()
const text = `text=@${join(writeFiles(scratchFolder(), { 'text.txt': TEXT }), 'text.txt')}`
let daemon
process.prependListener('exit', () => daemon?.child.kill('SIGKILL'))

async function startDaemon() {
  const child = spawn(process.execPath, [MAIN, 'start', '--dir', dir], {
    stdio: ['ignore', 'pipe', 'ignore']
  })
  const exited = once(child, 'exit')
  daemon = { child, exited }
  const [line] = await Promise.race([once(child.stdout, 'data'), exited.then(() => ['The daemon ended'])])
  Object.assign(daemon, JSON.parse(line))
}

const pervasive = async (...args) =>
  JSON.parse((await promisify(execFile)(process.execPath, [MAIN, '--dir', dir, '--json', ...args])).stdout)

/** The tasks below a run, from its exported and verified trace. */
async function verifiedTasks({ trace }) {
  const path = join(scratchFolder(), 'trace.car')
  await pervasive('export', trace, '-o', path)
  return (await pervasive('verify', path)).tasks.filter(({ parent }) => parent !== undefined)
}

/** By the very command that the manual gives. */
function codeHash(bundle, id) {
  const [command] = /^find workflow\.json .*/m.exec(readFileSync(inRepository('docs/bundles.md'), 'utf8'))
  const options = { cwd: join(EXAMPLES, bundle), encoding: 'utf8' }
  return `sha256:${execFileSync('sh', ['-c', command.replace('module_split', `module_${id}`)], options).slice(0, 64)}`
}

async function assertRuns(bundle, inputs, expected, modules) {
  const { output, receipt } = await pervasive(
    'workflow',
    'run',
    bundle,
    ...inputs.flatMap((each) => ['--input', each])
  )
  assert.deepEqual(output, expected)
  const tasks = await verifiedTasks(receipt)
  assert.deepEqual(
    tasks.map((task) => [task.capability.name, task.status, task.receipt.code]).sort(),
    modules.map((id) => [`bundle.${bundle}.${id}`, 'completed', codeHash(bundle, id)])
  )
  return tasks
}

// 16 words of 82 letters in 4 sentences: 4.71 × 82/16 + 0.5 × 16/4 − 21.43 = 4.7.
const assertReports = () =>
  assertRuns(
    'text-report',
    [text],
    {
      sentences: 4,
      words: 16,
      grade: 4.7,
      minutes: 1,
      keywords: ['rivers', 'carry', 'water', 'stones', 'large']
    },
    ['keywords', 'readability', 'report', 'split']
  )

const assertSummarises = () =>
  assertRuns(
    'fit-summary',
    [text, 'words=10'],
    { summary: 'Rivers carry water. Large rivers carry water and stones.', words: 9 },
    ['compose', 'compose', 'rank', 'router']
  )

await startDaemon()
await runChecks({
  async 'a DAG bundle runs from a folder that has since gone, with a receipt for each module'() {
    const source = scratchFolder()
    cpSync(join(EXAMPLES, 'text-report'), source, { recursive: true })
    await pervasive('workflow', 'add', source)
    rmSync(source, { recursive: true })
    assert.equal((await pervasive('plan', 'text-report', '--input', text)).ok, true)
    await assertReports()
  },

  async 'a router bundle runs from a ZIP, with a receipt for each call'() {
    const zip = join(scratchFolder(), 'summary.zip')
    execFileSync('python3', ['-m', 'zipfile', '-c', zip, join(EXAMPLES, 'fit-summary')])
    await pervasive('workflow', 'add', zip)
    rmSync(zip)
    await assertSummarises()
  },

  async 'a peer can neither find nor call a module'() {
    const [{ capability }] = await assertReports()
    const peer = await createNode({ peers: daemon.addresses })
    await pervasive('provide', 'text.echo', '--', 'cat')
    assert.equal((await peer.call('text.echo', 'seen')).output, 'seen')
    await assert.rejects(peer.call(capability.cid, {}, { provider: daemon.did, timeout: 2000 }), {
      code: 'NO_PROVIDER'
    })
    await peer.stop()
  },

  async 'both run again after a restart'() {
    await pervasive('stop')
    await daemon.exited
    await startDaemon()
    await assertReports()
    await assertSummarises()
  },

  async 'SIGKILL takes a module and its children along, and the run resumes with that module'() {
    const pids = join(scratchFolder(), 'pids')
    const code = {
      a: moduleOf(
        'open(input_data["pids"] + ".log", "a").write("ran")\nself.state["kept"] = 1\nreturn {"n": 2}'
      ),
      b: moduleOf(
        `import os\nif os.path.exists(input_data["pids"]): return {**earlier["a"], **self.state}\n${LINGER}`
      )
    }
    await pervasive('workflow', 'add', writeFiles(scratchFolder(), filesOf(code, { graph: { a: ['b'] } })))
    const { run: id } = await pervasive('workflow', 'run', 'Sample', '--input', `pids=${pids}`, '--detach')
    const gone = await lingering(pids)
    daemon.child.kill('SIGKILL')
    await gone()
    await startDaemon()
    const { output, receipt } = await pervasive('workflow', 'wait', id)
    assert.deepEqual(output, { n: 2, kept: 1 })
    assert.equal(readFileSync(`${pids}.log`, 'utf8'), 'ran')
    assert.equal((await verifiedTasks(receipt)).filter(({ status }) => status === 'completed').length, 2)
  },

  async "a failed module's traceback can be read"() {
    const failed = await pervasive('workflow', 'run', 'text-report', '--input', 'text=...').catch(
      (error) => error
    )
    assert.match(failed.stdout + failed.stderr, /raised ValueError: the text has no words/)
    const [run] = (await pervasive('workflow', 'runs', 'text-report')).runs
    const [task] = await verifiedTasks(run)
    assert.match((await pervasive('task', 'show', task.id)).stderr, /^Traceback/)
  },

  async 'a small ZIP that unpacks past the limit is refused'() {
    const zip = join(scratchFolder(), 'large.zip')
    writeFileSync(zip, zipOf([['module_a/zeros', Buffer.alloc(129 * 2 ** 20)]]))
    await assert.rejects(pervasive('workflow', 'add', zip), /TOO_LARGE.*unpacks to more than/)
  },

  async 'removing a bundle deletes its copy'() {
    assert.equal(readdirSync(join(dir, 'bundles')).length, 3)
    await pervasive('workflow', 'remove', 'Sample')
    assert.equal(readdirSync(join(dir, 'bundles')).length, 2)
    await pervasive('stop')
  },

  ...MODULE_CHECKS
})
