import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { once } from 'node:events'
import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { environmentOf, type Program, WINDOWS } from './executable.js'

/** Each line lists the groups that are running. Its stdin ends when this process does, however that ends. */
const SCRIPT =
  'while read -r line; do last=$line; done; for group in $last; do kill -s KILL -- "-$group"; done'

const groups = new Set<number>()
let warden: Writable | undefined

export interface Group {
  child: ChildProcessWithoutNullStreams
  pid: number
  /** To be called once the group has been ended. */
  unguard(): void
}

/**
 * Starts a program in a session and a process group of its own, so that its children can be ended with it.
 * The group is killed if this process dies first, unless that happens between the start and the next write.
 */
export async function startGroup(program: Program): Promise<Group> {
  const [name = '', ...args] = program.command
  // Starting the warden takes time, in which the program would run unguarded.
  tellWarden()
  const options = { cwd: program.cwd, env: environmentOf(program), detached: !WINDOWS, windowsHide: true }
  const child = spawn(name, args, options)
  const { pid } = child
  if (pid === undefined) throw (await once(child, 'error'))[0]
  groups.add(pid)
  tellWarden()
  return {
    child,
    pid,
    unguard() {
      groups.delete(pid)
      tellWarden()
    }
  }
}

function tellWarden(): void {
  if (!WINDOWS) (warden ??= startWarden())?.write(`${[...groups].join(' ')}\n`)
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
