// Builds the Python and Go checkers with their drivers. A driver takes one case a line, as JSON with
// a `kind`, and answers each with a result or with `{ code, message }`. Any other failure ends it.
import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { scratchFolder } from '../../support/child.mjs'

// The drivers set this as their limit on memory.
const MEMORY = String(512 * 2 ** 20)
const env = {
  ...process.env,
  GOFLAGS: '-mod=mod',
  GOPROXY: 'off',
  CGO_ENABLED: '0',
  PYTHONDONTWRITEBYTECODE: '1'
}

async function run(cwd, [command, ...args], input = '') {
  const running = promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 28, timeout: 240_000 })
  // A driver that ends early is reported by its exit.
  running.child.stdin.on('error', () => {}).end(input)
  try {
    return (await running).stdout
  } catch (error) {
    throw new Error(`${error.message}${error.stdout?.slice(-2000) ?? ''}`, { cause: error })
  }
}

function laidOut(language, folder, driver) {
  const dir = scratchFolder()
  cpSync(new URL(`../../../src/spec/runtime/${language}/evidence`, import.meta.url), join(dir, folder), {
    recursive: true
  })
  cpSync(new URL(driver, import.meta.url), join(dir, driver))
  return dir
}

const asker = (dir, command) => async (cases) => {
  const output = await run(dir, [...command, MEMORY], cases.map((one) => `${JSON.stringify(one)}\n`).join(''))
  const answers = output.trimEnd().split('\n')
  assert.equal(answers.length, cases.length)
  return answers.map((line) => JSON.parse(line))
}

function python() {
  const dir = laidOut('python', 'evidence', 'driver.py')
  return {
    lint: () => run(dir, ['mypy', '--strict', 'evidence', 'driver.py']),
    ask: asker(dir, [process.env.PYTHON ?? '/usr/bin/python3', 'driver.py'])
  }
}

async function go() {
  const dir = laidOut('go', '.', 'driver_test.go')
  writeFileSync(join(dir, 'go.mod'), 'module evidence\n\ngo 1.19\n')
  await run(dir, ['go', 'test', '-c', '-o', 'driver'])
  return {
    async lint() {
      assert.equal(await run(dir, ['gofmt', '-l', '.']), '')
      await run(dir, ['go', 'vet'])
    },
    ask: asker(dir, [join(dir, 'driver')])
  }
}

export async function buildCheckers() {
  const [inPython, inGo] = [python(), await go()]
  return {
    lint: () => Promise.all([inPython.lint(), inGo.lint()]),
    /** For each case, `{ python, go }`. */
    async ask(cases) {
      assert.ok(cases.length > 0)
      const [first, second] = await Promise.all([inPython.ask(cases), inGo.ask(cases)])
      return cases.map((_, index) => ({ python: first[index], go: second[index] }))
    }
  }
}
