// What a node costs before it has work: the time to its first result, a light command, and an idle daemon.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { scratchFolder, startChild } from '../support/child.mjs'
import { printTable, ratios, spread, timed } from './figures.mjs'

const run = promisify(execFile)
const beside = (path) => fileURLToPath(new URL(path, import.meta.url))
const MAIN = beside('../../dist/cli/main.js')

const running = new Set()
process.prependListener('exit', () => running.forEach((child) => child.kill('SIGKILL')))

/** Starts Node, and times it from before the process exists to the first line that it prints. */
async function untilFirstLine(args) {
  const started = performance.now()
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] })
  running.add(child)
  let stderr = ''
  child.stderr.on('data', (data) => (stderr += data))
  const closed = once(child, 'close').finally(() => running.delete(child))
  const [line] = await Promise.race([
    once(createInterface(child.stdout), 'line'),
    closed.then(() => Promise.reject(new Error(`${args[0]} printed nothing\n${stderr}`)))
  ])
  return { line, ms: performance.now() - started, pid: child.pid, closed, stop: () => (child.kill(), closed) }
}

const startDaemon = (dir, ...flags) => untilFirstLine([MAIN, 'start', '--dir', dir, ...flags])

export async function measureFirstResult({ quick }) {
  const root = scratchFolder()
  const provider = startChild(beside('party.mjs'), { file: 'node', dir: join(root, 'provider') })
  const peers = await provider.nextMessage()
  const [fresh, again] = [[], []]
  for (let round = 0; round < (quick ? 3 : 7); round++) {
    for (const times of [fresh, again]) {
      const { line, ms, closed } = await untilFirstLine([
        beside('first-result.mjs'),
        join(root, `${round}`),
        ...peers
      ])
      if (line !== 'hello' || (await closed)[0] !== 0) throw new Error(`The call failed, and printed ${line}`)
      times.push(ms / 1000)
    }
  }
  await provider.kill()
  printTable(
    ['From the start of the process to the first result', 'Seconds'],
    [
      ['A new folder and key', spread(fresh, 2)],
      ['The same folder again', spread(again, 2)]
    ]
  )
  return [{ what: 'From starting a node to the first result', unit: ' s', values: fresh, atMost: [1.5, 0.5] }]
}

export async function measureStatus({ quick }) {
  const dir = scratchFolder()
  const daemon = await startDaemon(dir)
  const { did } = JSON.parse(daemon.line)
  const askStatus = async () => {
    const { stdout } = await run(process.execPath, [MAIN, 'status', '--dir', dir])
    if (!stdout.includes(did)) throw new Error(`The status is not the daemon's:\n${stdout}`)
  }
  await askStatus()
  const [bare, status] = [[], []]
  while (status.length < (quick ? 7 : 21)) {
    bare.push(await timed(() => run(process.execPath, ['-e', '0'])))
    status.push(await timed(askStatus))
  }
  await daemon.stop()
  printTable(
    ['Command', 'Milliseconds'],
    [
      ['`node -e 0`', spread(bare)],
      ['`pervasive status`', spread(status)]
    ]
  )
  const what = '`pervasive status`, against `node -e 0`'
  return [{ what, unit: '×', values: ratios(status, bare), atMost: [4, 2] }]
}

/** Three daemons, of which two have joined the first. Each has answered a command, as one in use will have. */
export async function measureIdle({ quick }) {
  const root = scratchFolder()
  const daemons = [await startDaemon(join(root, '0'))]
  const [peer] = JSON.parse(daemons[0].line).addresses
  while (daemons.length < 3) daemons.push(await startDaemon(join(root, `${daemons.length}`), '--peer', peer))
  const resident = () => Promise.all(daemons.map(({ pid }) => residentMegabytes(pid)))
  const seconds = quick ? 10 : 20
  for (const index of daemons.keys()) {
    const status = [MAIN, 'status', '--json', '--dir', join(root, `${index}`)]
    while (JSON.parse((await run(process.execPath, status)).stdout).peers === 0) await sleep(100)
  }
  const ready = await resident()
  await sleep(seconds * 1000)
  const idle = await resident()
  await Promise.all(daemons.map(({ stop }) => stop()))
  printTable(
    ['A daemon', 'Resident MB'],
    [
      ['Just started', spread(ready)],
      [`After ${seconds} s with no work`, spread(idle)]
    ]
  )
  return [{ what: 'An idle daemon, resident', unit: ' MB', digits: 0, values: idle, atMost: [150, 90] }]
}

/** In millions of bytes, with the pages of Node's own program that all its processes share. */
async function residentMegabytes(pid) {
  const { stdout } = await run('ps', ['-o', 'rss=', '-p', String(pid)])
  return (Number(stdout) * 1024) / 1e6
}
