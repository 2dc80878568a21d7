import { spawn } from 'node:child_process'
import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { WINDOWS } from './executable.js'

/** Each line lists the groups that are running. Its stdin ends when this process does, however that ends. */
const SCRIPT =
  'while read -r line; do last=$line; done; for group in $last; do kill -s KILL -- "-$group"; done'

const groups = new Set<number>()
let warden: Writable | undefined

/** Has a process group killed if this process dies first. Returns the function that undoes this. */
export function killWithThisProcess(group: number): () => void {
  if (WINDOWS) return () => {}
  const tell = (): void => void (warden ??= startWarden())?.write(`${[...groups].join(' ')}\n`)
  groups.add(group)
  tell()
  return () => {
    groups.delete(group)
    tell()
  }
}

/** One shell for all programs, in a group of its own. If it is lost, the next change starts another. */
function startWarden(): Writable | undefined {
  const child = spawn('/bin/sh', ['-c', SCRIPT], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
    env: {}
  })
  const forget = (): void => (warden = undefined)
  child.on('error', forget).on('exit', forget).unref()
  return child.stdin instanceof Socket ? child.stdin.on('error', () => {}).unref() : undefined
}
