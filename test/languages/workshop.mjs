// Compiles the specs with the built command, builds an agent in each language, and runs it.
import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { scratchFolder } from '../support/child.mjs'

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const MAIN = inRepository('dist/cli/main.js')
/** Debian's, which sees Debian's packages. */
const PYTHON = process.env.PYTHON ?? '/usr/bin/python3'
const ENVIRONMENT = { ...process.env, GOPROXY: 'off', GOFLAGS: '-buildvcs=false', CGO_ENABLED: '0' }
const TSCONFIG = {
  compilerOptions: {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    outDir: 'built',
    strict: true,
    noUncheckedIndexedAccess: true,
    exactOptionalPropertyTypes: true,
    noUnusedLocals: true,
    verbatimModuleSyntax: true,
    erasableSyntaxOnly: true,
    skipLibCheck: true
  }
}

const running = new Set()
process.prependListener('exit', () => running.forEach((child) => child.kill('SIGKILL')))

export const root = scratchFolder()

export function write(path, text) {
  mkdirSync(dirname(join(root, path)), { recursive: true })
  writeFileSync(join(root, path), text)
  return join(root, path)
}

async function tool(folder, program, args, env = {}) {
  const options = { cwd: join(root, folder), env: { ...ENVIRONMENT, ...env } }
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}${error.stdout ?? ''}`.slice(0, 6000))
  })
  return stdout
}

export async function pervasive(dir, ...args) {
  return JSON.parse(await tool('.', process.execPath, [MAIN, '--dir', dir, '--json', ...args]))
}

function launch(folder, program, args) {
  const child = spawn(program, args, { cwd: join(root, folder), env: ENVIRONMENT })
  running.add(child)
  let complaints = ''
  child.stderr.on('data', (data) => (complaints += data))
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  const ended = once(child, 'close')
  async function next() {
    const { value, done } = await lines.next()
    if (done) await ended.then(() => assert.fail(`${program} ended: ${complaints.slice(-3000)}`))
    return JSON.parse(value)
  }
  return { child, next }
}

export async function startDaemon(...flags) {
  const dir = scratchFolder()
  const ready = await launch('.', process.execPath, [MAIN, 'start', '--json', '--dir', dir, ...flags]).next()
  return { ...ready, dir, run: (...args) => pervasive(dir, ...args) }
}

/** Gives a function that has the agent do one thing. An agent's error is thrown with its code. */
function startAgent(folder, program, ...args) {
  const { child, next } = launch(folder, program, args)
  return async (action, order = {}) => {
    const line = JSON.stringify({ ...order, do: action })
    // To readline, these end a line.
    child.stdin.write(
      `${line.replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`)}\n`
    )
    const { result, error } = await next()
    if (error) throw Object.assign(new Error(error.message), { code: error.code })
    return result
  }
}

async function compile(language, specs, agent) {
  for (const [name, file] of Object.entries(specs))
    await pervasive(
      join(root, 'no-daemon'),
      'spec',
      'compile',
      file,
      '--lang',
      language,
      '-o',
      join(language, name)
    )
  copyFileSync(inRepository(`test/languages/agents/${agent}`), join(root, language, agent))
}

export async function buildTypeScript(specs) {
  write('ts/package.json', '{ "type": "module" }')
  write('ts/tsconfig.json', JSON.stringify(TSCONFIG))
  mkdirSync(join(root, 'ts/node_modules'))
  symlinkSync(inRepository(''), join(root, 'ts/node_modules/pervasive-link'))
  symlinkSync(inRepository('node_modules/@types'), join(root, 'ts/node_modules/@types'))
  await compile('ts', specs, 'agent.ts')
  await tool('ts', inRepository('node_modules/.bin/tsc'), [])
  return startAgent('ts', process.execPath, 'built/agent.js')
}

export async function buildPython(specs) {
  await compile('python', specs, 'agent.py')
  await tool('python', PYTHON, ['-m', 'mypy', '--strict', 'agent.py', ...Object.keys(specs)])
  return startAgent('python', PYTHON, '-W', 'error', 'agent.py')
}

export async function buildGo(specs, cases) {
  write('go/go.mod', 'module example.test/agents\n\ngo 1.19\n')
  const validators = Array.from({ length: cases }, (_, index) => `\tverdicts(odd.Case${index}Validator),\n`)
  write(
    'go/validators.go',
    'package main\n\nimport (\n\t"encoding/json"\n\n\t"example.test/agents/odd"\n)\n\n' +
      `var validators = []func([]json.RawMessage) any{\n${validators.join('')}}\n`
  )
  await compile('go', specs, 'agent.go')
  assert.equal(await tool('go', 'gofmt', ['-d', '.']), '')
  await tool('go', 'go', ['vet', './...'])
  await tool('go', 'go', ['build', '-o', 'agent', '.'])
  return startAgent('go', join(root, 'go/agent'))
}
