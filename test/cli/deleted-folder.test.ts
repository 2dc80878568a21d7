import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { ENV, file, folder, MAIN, NODE } from './fixture.js'

/** Runs the command in a folder that has just been deleted. */
function runNowhere(...args) {
  const script = 'rmdir "$PWD" && exec "$@"'
  const { status, stderr } = spawnSync('sh', ['-c', script, 'sh', NODE, MAIN, '--json', ...args], {
    cwd: folder(),
    env: { ...ENV, PERVASIVE_DIR: folder() },
    timeout: 30_000,
    killSignal: 'SIGKILL',
    encoding: 'utf8'
  })
  return { status, ...(status === 1 && JSON.parse(stderr).error) }
}

test('a command that needs the deleted working folder says so, and any other works', () => {
  const spec = file('spec.yaml', 'name: a\nversion: 1.0.0\ncapabilities:\n  a.b: { input: text/plain }\n')
  const compile = ['spec', 'compile', spec, '--lang', 'dsl', '-o']
  const refusal = {
    status: 1,
    code: 'NOT_FOUND',
    message: expect.stringContaining('folder has been deleted')
  }
  expect(runNowhere(...compile, './out/steps')).toEqual(refusal)
  expect(runNowhere('spec', 'infer', 'a.b', '-o', 'draft.yaml')).toEqual(refusal)
  expect(runNowhere(...compile, join(folder(), 'out'))).toEqual({ status: 0 })
})

test('the library refuses a data folder in there too', () => {
  const program = `
    const { createNode } = await import(${JSON.stringify(new URL('../node/index.js', pathToFileURL(MAIN)))})
    const folder = process.cwd()
    await (await import('node:fs/promises')).rmdir(folder)
    await createNode({ dir: './data' }).catch(({ code }) => console.log(code))`
  const options = { cwd: folder(), timeout: 30_000, killSignal: 'SIGKILL', encoding: 'utf8' }
  expect(spawnSync(NODE, ['--input-type=module', '-e', program], options).stdout).toBe('STORE_FAILED\n')
})
