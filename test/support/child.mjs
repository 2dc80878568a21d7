import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

// For the scripts that run nodes in processes of their own. Every child and folder goes with the script.

const cleanUps = []
process.on('exit', () => cleanUps.reverse().forEach((cleanUp) => cleanUp()))
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))

export function scratchFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'pervasive-'))
  cleanUps.push(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }))
  return dir
}

/** Ends the script as failed if it is still running after that long. */
export function giveUpAfter(seconds) {
  setTimeout(() => {
    console.error(`Still running after ${seconds} s`)
    process.exit(1)
  }, seconds * 1000).unref()
}

/** Runs `script` again as a child, which reads `settings` with `childSettings`. */
export function startChild(script, settings, options = {}) {
  return adopt(
    fork(script, [JSON.stringify(settings)], { ...options, env: { ...process.env, IS_CHILD: '1' } })
  )
}

/** Takes charge of a forked process. */
export function adopt(child) {
  cleanUps.push(() => child.kill('SIGKILL'))
  const exited = once(child, 'exit')
  return {
    exited,
    send: (message) => child.send(message),
    onMessage: (listener) => child.on('message', listener),
    nextMessage: () =>
      Promise.race([
        once(child, 'message').then(([message]) => message),
        exited.then(([code, signal]) => Promise.reject(new Error(`The child ended with ${signal ?? code}`)))
      ]),
    kill: () => (child.kill('SIGKILL'), exited)
  }
}

/** Undefined in the parent. A child ends when its parent does. */
export function childSettings() {
  if (process.env.IS_CHILD !== '1') return undefined
  process.on('disconnect', () => process.exit(1))
  return JSON.parse(process.argv[2])
}

/** Runs named checks, prints a line for each and the total, and sets the exit status. */
export async function runChecks(checks) {
  let failed = 0
  for (const [name, check] of Object.entries(checks)) {
    try {
      await check()
      console.log(`ok      ${name}`)
    } catch (error) {
      failed++
      console.log(`FAILED  ${name}\n${error.stack}`)
    }
  }
  console.log(`${Object.keys(checks).length - failed} passed, ${failed} failed`)
  process.exit(failed === 0 ? 0 : 1)
}
