import type { Command } from 'commander'
import { resolve } from 'node:path'
import { notEmpty } from './not-empty.js'
import { Output } from './output.js'
import { shellWord } from './terminal.js'

/** What every command is given. */
export interface Session {
  /** The data folder, as an absolute path. */
  dir: string
  out: Output
  /** A command line to suggest, for the same folder. */
  suggest(...words: string[]): string
}

export function withCommonOptions(command: Command): Command {
  return command
    .option(
      '--dir <dir>',
      "the data folder (default: $PERVASIVE_DIR, or the platform's data folder)",
      notEmpty
    )
    .option('--json', 'print results and errors as JSON')
}

/** `usage` is the name and the arguments. Each example is what follows `pervasive`. */
export function addCommand(parent: Command, usage: string, description: string, examples: string[]): Command {
  return withCommonOptions(parent.command(usage).description(description)).addHelpText(
    'after',
    `\nExamples:\n${examples.map((example) => `  pervasive ${example}`).join('\n')}`
  )
}

/** An action that gets the session, the options without the common ones, and then the arguments. */
export function action<Options, Arguments extends unknown[]>(
  run: (session: Session, options: Options, ...args: Arguments) => Promise<void>
): (this: Command) => Promise<void> {
  return async function () {
    const { dir: _dir, json: _json, ...options } = this.opts()
    const session = await sessionOf(this)
    // Commander has checked both against the command's definition, but has no types for them.
    await run(session, options as Options, ...(this.processedArgs as Arguments)).finally(() =>
      session.out.progress(undefined)
    )
  }
}

async function sessionOf(command: Command): Promise<Session> {
  const given: string | undefined = innermost(command, 'dir')
  const dir = given ?? (process.env.PERVASIVE_DIR || (await defaultDir()))
  return {
    dir: resolve(dir),
    out: new Output(innermost(command, 'json') === true),
    suggest: (...words) =>
      ['pervasive', ...(given === undefined ? [] : ['--dir', given]), ...words].map(shellWord).join(' ')
  }
}

function innermost<Value>(command: Command | null, option: string): Value | undefined {
  return command === null ? undefined : (command.getOptionValue(option) ?? innermost(command.parent, option))
}

async function defaultDir(): Promise<string> {
  const { default: envPaths } = await import('env-paths')
  return envPaths('pervasive-link', { suffix: '' }).data
}
