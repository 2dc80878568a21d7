import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect } from 'vitest'
import { atFileEnd } from '../support/file-end.js'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
export const NODE = process.execPath

const folders = []
let homeFolder
const running = new Set()
const servers = []

atFileEnd(async () => {
  for (const { child } of running) child.kill('SIGKILL')
  await Promise.all([...running].map(({ ended }) => ended))
  for (const server of servers.splice(0)) server.close().closeAllConnections()
  homeFolder = undefined
  for (const dir of folders.splice(0)) rmSync(dir, { recursive: true, force: true })
})

export function folder() {
  folders.push(realpathSync(mkdtempSync(join(tmpdir(), 'pervasive-test-'))))
  return folders.at(-1)
}

/** One folder for the test file, in which its commands run. */
const home = () => (homeFolder ??= folder())

export function file(name, content, options) {
  const path = join(folder(), name)
  writeFileSync(path, content, options)
  return path
}

/** No test uses TLS, and loading certificates is a third of the cost of a short process. */
export const ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, TERM: 'xterm' }

const TERMINAL = 'data:text/javascript,process.stdin.isTTY=process.stdout.isTTY=process.stderr.isTTY=true'

/** Starts the built command. `stdout` and `stderr` give what it has printed so far. A null `input` leaves stdin open. */
export function launch(args, { input = '', cwd = home(), env, terminal = false } = {}) {
  const child = spawn(NODE, [...(terminal ? ['--import', TERMINAL] : []), MAIN, ...args], {
    cwd,
    env: { ...ENV, PERVASIVE_DIR: join(home(), 'default'), ...env }
  })
  const [out, err] = [[], []]
  child.stdout.on('data', (chunk) => out.push(chunk))
  child.stderr.on('data', (chunk) => err.push(chunk))
  child.stdin.on('error', () => {})
  if (input !== null) child.stdin.end(input)
  const stdout = () => Buffer.concat(out).toString()
  const stderr = () => Buffer.concat(err).toString()
  const ended = once(child, 'close').then(([status, signal]) => {
    running.delete(launched)
    return { status, signal, bytes: Buffer.concat(out), stdout: stdout(), stderr: stderr() }
  })
  const launched = { child, ended, stdout, stderr }
  running.add(launched)
  return launched
}

export const run = (args, options) => launch(args, options).ended

/** Commands for one folder. `json` expects success, and `error` failure. */
export function commandsIn(dir) {
  const inDir = (args, options) => run(['--dir', dir, ...args], options)
  return {
    dir,
    run: inDir,
    launch: (args, options) => launch(['--dir', dir, ...args], options),
    async json(args, options) {
      const { status, stdout, stderr } = await inDir(['--json', ...args], options)
      expect(status, stderr).toBe(0)
      return JSON.parse(stdout)
    },
    async error(args, options) {
      const { status, stdout, stderr } = await inDir(['--json', ...args], options)
      expect(stdout).toBe('')
      return { status, ...JSON.parse(stderr).error }
    }
  }
}

export async function startDaemon(args = [], dir = folder(), options) {
  const process = launch(['start', '--dir', dir, '--json', ...args], options)
  await Promise.race([once(process.child.stdout, 'data'), process.ended])
  expect(process.stdout(), process.stderr()).toMatch(/^{.*}\n$/)
  const token = readFileSync(join(dir, 'api.token'), 'utf8')
  const ready = JSON.parse(process.stdout())
  /** Costs no process, so it is for whatever is not the command under test. Gives the answer or the error. */
  const ask = async (path, body) => {
    const response = await fetch(ready.api + path, {
      headers: { Authorization: `Bearer ${token}`, Connection: 'close' },
      ...(body && { method: 'POST', body: JSON.stringify(body) })
    })
    return response.json()
  }
  const provide = async (name, command, more) => {
    const { capability, error } = await ask('/v1/provide', { name, command, cwd: home(), ...more })
    expect(error).toBeUndefined()
    return capability
  }
  return { ...ready, ...commandsIn(dir), process, token, ask, provide }
}

/** What keeps `value` from fitting a schema of the OpenAPI document. */
export function faultsAgainst({ components }, schema, value) {
  const validate = new Ajv2020({ keywords: ['components'] }).compile({ ...schema, components })
  return validate(value) ? [] : validate.errors
}

/** An HTTP server on loopback that holds a port, and keeps the headers of what it is sent. */
export async function occupy(port = 0, answer = (response) => response.end('{}')) {
  const requests = []
  const server = createServer(({ url, headers }, response) => {
    requests.push({ url, headers })
    answer(response, url)
  })
  servers.push(server)
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return { port: server.address().port, requests }
}

/** A zombie counts as ended: in a container, nothing may be there to reap an orphan. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0)
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}

/** A program that never ends by itself, and the pid of the child that it starts, once there is one. */
export function sleeper() {
  const path = file('pid', '')
  return {
    command: ['sh', '-c', 'sleep 120 & echo $! > "$0"; wait', path],
    async pid() {
      await expect.poll(() => readFileSync(path, 'utf8')).toMatch(/\n$/)
      return Number(readFileSync(path, 'utf8'))
    }
  }
}

/** A program that writes `before`, and copies its input only once it is let through. */
export function gated(before = '') {
  const gate = folder()
  const script = 'printf "$1"; : > "$0/began"; until [ -e "$0/open" ]; do sleep 0.05; done; cat'
  return {
    command: ['sh', '-c', script, gate, before],
    began: () => expect.poll(() => existsSync(join(gate, 'began'))).toBe(true),
    open: () => writeFileSync(join(gate, 'open'), '')
  }
}

export const jsonLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))

export const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')
export const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))
