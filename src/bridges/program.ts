import { type ChildProcess, spawn } from 'node:child_process'
import { access, constants, stat } from 'node:fs/promises'
import { delimiter, resolve, sep } from 'node:path'
import { Readable } from 'node:stream'
import type { Task } from '../node/index.js'
import { Content } from '../objects/content.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { deferred, onAbort, abortError, throwIfAborted } from '../objects/waiting.js'
import { BRIDGE_LIMITS } from './limits.js'

export interface Program {
  /** The executable and its arguments. No shell reads them. */
  command: string[]
  /** The absolute path of the folder to run in. */
  cwd: string
  /** The `PATH` to run with. Default: this process's. */
  path?: string
}

const WINDOWS = process.platform === 'win32'

/** How to provide a program. It gets its input's own bytes, since parsing JSON would round large numbers. */
export const PROGRAM_OPTIONS = {
  streamInput: true,
  maxInputSize: LIMITS.loadedBytes,
  concurrency: BRIDGE_LIMITS.programConcurrency
} as const

/** Throws unless the executable can be found the way that `spawn` will look for it. */
export async function checkProgram({ command: [name = ''], cwd, path }: Program): Promise<void> {
  if (!(await stat(cwd).catch(() => undefined))?.isDirectory()) {
    throw new PervasiveError('NOT_FOUND', `The folder ${cwd}, in which ${name} is to run, does not exist`)
  }
  const isPath = name.includes('/') || name.includes(sep)
  const folders = isPath ? [''] : (path ?? process.env.PATH ?? '').split(delimiter)
  for (const folder of folders) {
    for (const suffix of WINDOWS ? ['', '.com', '.exe'] : ['']) {
      if (await isExecutable(resolve(cwd, folder, name + suffix))) return
    }
  }
  const fault = isPath
    ? `${resolve(cwd, name)} is not an executable file. Check the path and the file's mode, or name its interpreter first.`
    : `There is no program ${JSON.stringify(name)} on the PATH. For one in this folder, write ./${name}.`
  const shell = /[\s|<>;]/.test(name) ? " No shell is used: for a command line, write -- sh -c '…'." : ''
  throw new PervasiveError('NOT_FOUND', fault + shell)
}

async function isExecutable(file: string): Promise<boolean> {
  try {
    await access(file, constants.X_OK)
    return (await stat(file)).isFile()
  } catch {
    return false
  }
}

/**
 * Runs the program once for each task, with the input on its stdin and the output from its stdout.
 * The requester learns how it ended and no more: its stderr and its path go only to `logger`.
 */
export function programHandler(
  program: Program,
  logger: Logger
): (input: Content, task: Task) => Promise<Content> {
  const [name = '', ...args] = program.command
  const env = { ...process.env, PATH: program.path ?? process.env.PATH }

  return async (input, task) => {
    throwIfAborted(task.signal)
    if (Array.isArray(input))
      throw new PervasiveError('INVALID_INPUT', 'A program takes one input, not several parts')
    const failure = (how: string, details: Record<string, unknown>): PervasiveError => {
      logger.warn({ trace: task.trace, program: name, ...details }, `The program ${how}`)
      return new PervasiveError('TASK_FAILED', `The program ${how}. The provider's log has the details.`)
    }
    let ending: Ending
    try {
      // `detached` gives it a process group of its own, so that its children can be ended with it.
      const child = spawn(name, args, { cwd: program.cwd, env, detached: !WINDOWS, windowsHide: true })
      ending = await supervise(child, input, task.signal)
    } catch (error) {
      throw error instanceof PervasiveError
        ? error
        : failure('could not be started', { cause: messageOf(error) })
    }
    const { status, signal, stdout, stderr } = ending
    if (status === 0) return new Content(stdout)
    throw failure(signal === null ? `exited with status ${status}` : `was ended by ${signal}`, { stderr })
  }
}

interface Ending {
  status: number | null
  signal: NodeJS.Signals | null
  stdout: Uint8Array
  stderr: string
}

async function supervise(child: ChildProcess, input: Content, signal: AbortSignal): Promise<Ending> {
  const ended = deferred<Ending>()
  const stop = (reason: Error): void => {
    kill(child)
    ended.reject(reason)
  }
  const chunks: Buffer[] = []
  let size = 0
  let stderr = Buffer.alloc(0)

  child.on('error', ended.reject)
  child.on('close', (status, signal) =>
    ended.resolve({ status, signal, stdout: Buffer.concat(chunks), stderr: stderr.toString() })
  )
  child.stdout?.on('data', (chunk: Buffer) => {
    size += chunk.length
    if (size <= LIMITS.loadedBytes) chunks.push(chunk)
    else stop(new PervasiveError('TOO_LARGE', `The program wrote more than ${LIMITS.loadedBytes} bytes`))
  })
  child.stderr?.on('data', (chunk: Buffer) => {
    stderr = Buffer.concat([stderr, chunk]).subarray(-BRIDGE_LIMITS.programStderrBytes)
  })
  // A program need not read its input, so only a failure to produce that input counts.
  const source = Readable.from(input).on('error', (error) => stop(error))
  if (child.stdin) source.pipe(child.stdin.on('error', () => {}))

  const forget = onAbort(signal, () => stop(abortError(signal)))
  return ended.promise.finally(() => {
    forget()
    source.destroy()
  })
}

function kill(child: ChildProcess): void {
  try {
    if (child.pid !== undefined) process.kill(WINDOWS ? child.pid : -child.pid, 'SIGKILL')
  } catch {
    // The whole group has ended already.
  }
  // A descendant that left the group may still hold the pipes, and must not keep this process alive.
  for (const stream of child.stdio) stream?.destroy()
}
