import { access, constants, stat } from 'node:fs/promises'
import { delimiter, resolve, sep } from 'node:path'
import { PervasiveError } from '../objects/errors.js'

export interface Program {
  /** The executable and its arguments. No shell reads them. */
  command: string[]
  /** The absolute path of the folder to run in. */
  cwd: string
  /** The `PATH` to run with. Default: this process's. */
  path?: string
  /** More of its environment. */
  env?: Record<string, string>
  /** Milliseconds for one run. */
  maxTime?: number
  /** Bytes, for all the processes of one run. */
  maxMemory?: number
  /** Bytes on stdout. */
  maxOutput?: number
}

export const WINDOWS = process.platform === 'win32'

/** All that a program gets of this process's environment unasked. */
const INHERITED = WINDOWS
  ? /^(PATHEXT|SYSTEMROOT|COMSPEC|TEMP|TMP|USERPROFILE)$/i
  : /^(HOME|USER|LOGNAME|LANG|LC_[A-Z]+|TZ|TMPDIR)$/

export function environmentOf({ path, env = {} }: Program): NodeJS.ProcessEnv {
  return Object.fromEntries([
    ...Object.entries(process.env).filter(([name]) => INHERITED.test(name)),
    ['PATH', path ?? process.env.PATH],
    ...Object.entries(env)
  ])
}

/** Looks for the executable the way that `spawn` will. */
export async function findExecutable(program: Program): Promise<string | undefined> {
  const [name = ''] = program.command
  for (const folder of isPath(name) ? [''] : (environmentOf(program).PATH ?? '').split(delimiter)) {
    for (const suffix of WINDOWS ? ['', '.com', '.exe'] : ['']) {
      const file = resolve(program.cwd, folder, name + suffix)
      if (await isExecutable(file)) return file
    }
  }
  return undefined
}

/** Throws unless the program can be run as it is described. */
export async function checkProgram(program: Program): Promise<void> {
  const { cwd, maxMemory } = program
  const [name = ''] = program.command
  if (!(await stat(cwd).catch(() => undefined))?.isDirectory()) {
    throw new PervasiveError('NOT_FOUND', `The folder ${cwd}, in which ${name} is to run, does not exist`)
  }
  if (maxMemory !== undefined && process.platform !== 'linux') {
    throw new PervasiveError('UNSUPPORTED', "A limit on a program's memory can be enforced only on Linux")
  }
  if ((await findExecutable(program)) !== undefined) return
  const fault = isPath(name)
    ? `${resolve(cwd, name)} is not an executable file. Check the path and the file's mode, or name its interpreter first.`
    : `There is no program ${JSON.stringify(name)} on the PATH. For one in this folder, write ./${name}.`
  const shell = /[\s|<>;]/.test(name) ? " No shell is used: for a command line, write -- sh -c '…'." : ''
  throw new PervasiveError('NOT_FOUND', fault + shell)
}

const isPath = (name: string): boolean => name.includes('/') || name.includes(sep)

async function isExecutable(file: string): Promise<boolean> {
  try {
    await access(file, constants.X_OK)
    return (await stat(file)).isFile()
  } catch {
    return false
  }
}
