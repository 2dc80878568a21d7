// `npm run test:package`: installs the package as a user would, from a tarball and from a git URL, each
// into an empty folder. The git URL gives the last commit. Dependencies come as `npm install` gets them.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { runChecks, scratchFolder } from '../support/child.mjs'

const project = fileURLToPath(new URL('../..', import.meta.url))
const scratch = scratchFolder()

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: 600_000 })
  } catch (error) {
    throw new Error(`${error.message} (${error.signal ?? `status ${error.status}`})\n${error.stdout}`, {
      cause: error
    })
  }
}

const CONSUMER = `
import { createNode, PervasiveError, type Receipt } from 'pervasive-link'
import { verifyEvidence } from 'pervasive-link/verify'
import { z } from 'zod'

const node = await createNode()
await node.provide({ name: 'shout', input: 'text/plain', output: 'text/plain' }, async (text) => text.toUpperCase())
await node.provide({ name: 'add', input: z.object({ a: z.number() }), output: z.number() }, ({ a }) => a + 1)
await node.provide({ name: 'words' }, async function* (text, task) {
  yield* text.split(task.requester)
})
await node.provide({ name: 'size', input: 'image/png', output: { type: 'integer' } }, (bytes) => bytes.byteLength)
await node.provide({ name: 'large', input: '*/*', streamInput: true }, (content) => content)
// @ts-expect-error The input is a string.
await node.provide({ name: 'wrong' }, (text) => text.toFixed())
// @ts-expect-error The output is a number.
await node.provide({ name: 'wrong', output: z.number() }, () => 'one')

const receipt: Receipt = (await node.call('add', { a: 1 })).receipt
const report = await verifyEvidence(await node.exportTrace(receipt.trace))
console.log(report.receipts[0]?.status, new PervasiveError('TIMEOUT', '').code)
await node.stop()
`

function checksFor(name, source) {
  const dir = join(scratch, name)
  return {
    [`from ${name}: it installs`]() {
      mkdirSync(dir)
      writeFileSync(join(dir, 'package.json'), '{ "type": "module" }')
      run(dir, 'npm', 'install', '--prefer-offline', source(), 'zod@4', '@types/node@20')
    },
    [`from ${name}: pervasive demo works`]() {
      assert.match(run(dir, 'npx', '--no', 'pervasive', 'demo'), /bafy/)
    },
    [`from ${name}: the types resolve, and are inferred for handlers`]() {
      writeFileSync(join(dir, 'consumer.ts'), CONSUMER)
      const tsc = join(project, 'node_modules', '.bin', 'tsc')
      run(
        dir,
        tsc,
        '--strict',
        '--module',
        'nodenext',
        '--target',
        'es2022',
        '--types',
        'node',
        'consumer.ts'
      )
      assert.equal(run(dir, process.execPath, 'consumer.js'), 'completed TIMEOUT\n')
    }
  }
}

const pack = () =>
  join(
    scratch,
    run(project, 'npm', 'pack', '--silent', '--pack-destination', scratch).trim().split('\n').at(-1)
  )

await runChecks({
  ...checksFor('a tarball', pack),
  ...checksFor('git', () => `git+${pathToFileURL(project).href.replace(/\/$/, '')}`)
})
