import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, expect } from 'vitest'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
export const NODE = process.execPath

const root = realpathSync(mkdtempSync(join(tmpdir(), 'pervasive-test-')))
const running = new Set()
const servers = []

afterAll(async () => {
  for (const { child } of running) child.kill('SIGKILL')
  await Promise.all([...running].map(({ ended }) => ended))
  for (const server of servers) server.close().closeAllConnections()
  rmSync(root, { recursive: true, force: true })
})

export const folder = () => mkdtempSync(join(root, 'd-'))

export function file(name, content, options) {
  const path = join(folder(), name)
  writeFileSync(path, content, options)
  return path
}

/** Starts the built command. `stdout` and `stderr` give what it has printed so far. */
export function launch(args, { input = '', cwd = root, env, terminal = false } = {}) {
  const preload = terminal ? ['--import', 'data:text/javascript,process.stdout.isTTY=true'] : []
  const child = spawn(NODE, [...preload, MAIN, ...args], {
    cwd,
    env: { ...process.env, PERVASIVE_DIR: join(root, 'default'), ...env }
  })
  const [out, err] = [[], []]
  child.stdout.on('data', (chunk) => out.push(chunk))
  child.stderr.on('data', (chunk) => err.push(chunk))
  child.stdin.on('error', () => {}).end(input)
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

export async function startDaemon(args = [], dir = folder()) {
  const process = launch(['start', '--dir', dir, '--json', ...args])
  await Promise.race([once(process.child.stdout, 'data'), process.ended])
  expect(process.stdout(), process.stderr()).toMatch(/^{.*}\n$/)
  const token = readFileSync(join(dir, 'api.token'), 'utf8')
  return { ...JSON.parse(process.stdout()), ...commandsIn(dir), process, token }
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

export const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')
export const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))
