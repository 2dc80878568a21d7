import { execFile } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { ERROR_CODES } from '../../src/objects/errors.js'
import { tempFolder } from '../support/folders.js'
import { ownVectors } from '../support/vectors.js'

const project = fileURLToPath(new URL('../..', import.meta.url))
const read = (path) => readFileSync(join(project, path), 'utf8')
const firstExample = (path) => /```js\n(.*?)```/s.exec(read(path))[1]

/** Runs a script in a folder that has the built package installed. It must end by itself. */
async function run(script, flags = [], files = {}) {
  const cwd = tempFolder()
  mkdirSync(join(cwd, 'node_modules'))
  symlinkSync(project, join(cwd, 'node_modules', 'pervasive-link'), 'junction')
  for (const [name, text] of Object.entries({ ...files, 'script.mjs': script }))
    writeFileSync(join(cwd, name), text)
  return promisify(execFile)(process.execPath, [...flags, 'script.mjs'], { cwd, timeout: 50_000 })
}

test("the README's example runs as written", async () => {
  expect(await run(firstExample('README.md'))).toEqual({ stdout: 'HELLO completed\n', stderr: '' })
})

test('the library prints nothing, handles no signals, and lets the process end', async () => {
  const script = `${firstExample('docs/library.md')}
    const stays = await createNode()
    await stays.provide({ name: 'echo' }, (text) => text)
    const busy = await createNode({ peers: stays.addresses })
    const { signal } = new AbortController()
    await Promise.all(Array.from({ length: 200 }, () => busy.call('echo', 'a', { signal })))
    await Promise.all(Array.from({ length: 20 }, (_, index) => busy.discover({ tags: ['tag' + index] }, { signal })))
    await Promise.all([stays, busy].map((node) => node.stop()))
    if (output !== 'HELLO' || process.listenerCount('SIGINT') + process.listenerCount('SIGTERM') > 0) process.exit(1)`
  expect(await run(script)).toEqual({ stdout: '', stderr: '' })
})

test('the verifier needs no libp2p, no native code, no eval and nothing of Node', async () => {
  const hooks = `export async function resolve(specifier, context, next) {
    const resolved = await next(specifier, { ...context, conditions: ['browser', 'import'] })
    if (/^node:|libp2p|sodium|level/.test(resolved.url.replace(${JSON.stringify(project)}, ''))) throw new Error('Loads ' + resolved.url)
    return resolved
  }`
  const script = `
    import { register } from 'node:module'
    register('./hooks.mjs', import.meta.url)
    delete process.getBuiltinModule
    const { verifyEvidence } = await import('pervasive-link/verify')
    const report = await verifyEvidence(Uint8Array.from(atob('${ownVectors('evidence').valid[0].car}'), (char) => char.charCodeAt(0)))
    console.log(report.tasks[0].status)`
  const { stdout } = await run(script, ['--no-addons', '--disallow-code-generation-from-strings'], {
    'hooks.mjs': hooks
  })
  expect(stdout).toBe('completed\n')
})

test('the manual has every error code, and no other', () => {
  expect([...read('docs/errors.md').matchAll(/^\| `(\w+)`/gm)].map(([, code]) => code)).toEqual(ERROR_CODES)
})
