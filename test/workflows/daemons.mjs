// Daemons and commands of the built `pervasive`, for run.mjs. Each process ends with the script.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

const children = new Map()
process.prependListener('exit', () => children.forEach((signal, child) => child.kill(signal)))

/** `printed` grows as the program writes. */
export function launch(command, args, options) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...options?.env }
  const child = spawn(command, args, { ...options, env, stdio: ['ignore', 'pipe', 'pipe'] })
  children.set(child, options?.killSignal ?? 'SIGKILL')
  const printed = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text))
  const ended = once(child, 'close').then(([status]) => {
    children.delete(child)
    return { status, ...printed }
  })
  return { child, printed, ended }
}

export async function until(what, holds) {
  for (const end = Date.now() + 30_000; !(await holds()); await sleep(25))
    assert.ok(Date.now() < end, `Gave up waiting until ${what}`)
}

export class Daemon {
  #process

  constructor(dir) {
    this.dir = dir
  }

  async start(...peers) {
    this.#process = this.launch(
      'start',
      '--json',
      ...peers.flatMap(({ addresses }) => ['--peer', addresses[0]])
    )
    const { child, printed, ended } = this.#process
    await Promise.race([once(child.stdout, 'data'), ended])
    assert.ok(printed.stdout, printed.stderr)
    return Object.assign(this, JSON.parse(printed.stdout))
  }

  async kill() {
    this.#process.child.kill('SIGKILL')
    await this.#process.ended
  }

  launch(...args) {
    return launch(process.execPath, [MAIN, '--dir', this.dir, ...args])
  }

  /** Runs a command that must succeed. */
  async json(...args) {
    const { status, stdout, stderr } = await this.launch('--json', ...args).ended
    assert.equal(status, 0, `${args.join(' ')}: ${stderr}`)
    return JSON.parse(stdout)
  }

  /** Costs no process, so it is for polling. */
  async get(path) {
    const token = readFileSync(join(this.dir, 'api.token'), 'utf8')
    return (
      await fetch(this.api + path, { headers: { Authorization: `Bearer ${token}`, Connection: 'close' } })
    ).json()
  }
}
