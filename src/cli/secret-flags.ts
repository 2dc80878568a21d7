import { homedir } from 'node:os'
import { resolve } from 'node:path'
import type { Secret } from '../bridges/interfaces.js'
import { invalidArgument } from '../objects/arguments.js'

// How --env and --header are written. Commander quotes a value that its parser refuses, so these are not its parsers.

/** `NAME`, `NAME=VALUE` or `NAME=@FILE`. */
export function variablesOf(settings: string[] | undefined): Record<string, Secret> | undefined {
  const variables = settings?.map((setting) => {
    const [, name, value] = /^([A-Za-z_]\w*)(?:=(.*))?$/s.exec(setting) ?? []
    if (name === undefined) throw invalidArgument('--env takes NAME, NAME=VALUE or NAME=@FILE')
    return [name, value === undefined ? fromShell({ env: name }) : fileOrText('', value)] as const
  })
  return variables && Object.fromEntries(variables)
}

/** `Name: VALUE`. The value, or what follows its first word, may be `$VARIABLE` or `@FILE`. */
export function headersOf(settings: string[] | undefined): Record<string, Secret> | undefined {
  const headers = settings?.map((setting) => {
    const [, name, prefix = '', rest = ''] = /^ *([\w.-]+) *: *([^$@\s]\S* +)?(.*?)\s*$/s.exec(setting) ?? []
    if (name === undefined) throw invalidArgument("--header takes 'Name: VALUE'")
    const [, bare, braced] = /^\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})$/.exec(rest) ?? []
    const env = bare ?? braced
    if (env !== undefined) return [name, fromShell({ env, prefix })] as const
    if (rest !== '') return [name, fileOrText(prefix, rest)] as const
    throw invalidArgument(
      `The header ${name} has no value. If a variable was meant to give it, that is not set.`
    )
  })
  return headers && Object.fromEntries(headers)
}

/** A variable has this shell's value, or else the daemon's. */
export function fromShell(secret: Secret): Secret {
  if (typeof secret === 'string' || !('env' in secret)) return secret
  const value = process.env[secret.env]
  return value === undefined ? secret : (secret.prefix ?? '') + value
}

/** `@@` stands for a value that starts with `@`. No shell expands a `~` that follows the `@`. */
function fileOrText(prefix: string, value: string): Secret {
  if (!/^@[^@]/.test(value)) return prefix + value.replace(/^@@/, '@')
  return { file: resolve(value.slice(1).replace(/^~(?=\/)/, homedir)), prefix }
}
