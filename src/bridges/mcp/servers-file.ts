import { homedir } from 'node:os'
import { resolve, sep } from 'node:path'
import { invalidArgument } from '../../objects/arguments.js'
import { isRecord } from '../../objects/data-model.js'
import { type ErrorCode, hasCode, PervasiveError } from '../../objects/errors.js'
import type { Secret } from '../interfaces.js'
import type { McpServerOptions } from './connection.js'

export interface FileContext {
  /** The folder that commands run in, and that `${workspaceFolder}` stands for. Default: this process's. */
  cwd?: string
  /** Default: this process's. */
  env?: Record<string, string | undefined>
}

interface ServersFile {
  servers: { prefix: string; server: McpServerOptions }[]
  leftOut: string[]
}

const VARIABLE = /\$\{([^}]*)\}/g
const FROM_ENVIRONMENT = /^(?:env:)?([A-Za-z_]\w*)(?::-(.*))?$/s
const HTTP_TYPES = ['http', 'streamable-http', 'streamableHttp', 'streamable_http']

/**
 * The enabled servers in the parsed settings of an MCP client, each with its key as its prefix.
 * `leftOut` says which of them need something that is not supported.
 * A value in `env` or `headers` that ends in a variable stays a reference to it. An error quotes no value.
 */
export function readServersFile(
  settings: unknown,
  { cwd = process.cwd(), env = process.env }: FileContext = {}
): ServersFile {
  const top = isRecord(settings) ? settings : {}
  const entries = top.mcpServers ?? top.servers ?? (isRecord(top.mcp) ? top.mcp.servers : undefined)
  if (!isRecord(entries)) throw invalidArgument('The file has no "mcpServers" or "servers" object')
  const file: ServersFile = { servers: [], leftOut: [] }
  for (const [name, entry] of Object.entries(entries)) {
    if (isRecord(entry) && (entry.disabled === true || entry.enabled === false)) continue
    try {
      file.servers.push({ prefix: name, server: new Entry(name, { cwd, env }).read(entry) })
    } catch (error) {
      if (!hasCode(error, 'UNSUPPORTED')) throw error
      file.leftOut.push(error.message)
    }
  }
  if (file.servers.length > 0) return file
  throw invalidArgument(file.leftOut.join(' ') || 'The file has no server that is enabled')
}

class Entry {
  readonly #builtIn: Map<string, string>

  constructor(
    private readonly name: string,
    private readonly context: Required<FileContext>
  ) {
    const known = { workspaceFolder: context.cwd, userHome: homedir(), pathSeparator: sep, '/': sep }
    this.#builtIn = new Map(Object.entries(known))
  }

  read(entry: unknown): McpServerOptions {
    if (!isRecord(entry)) throw this.#fault('must be an object')
    const { type, command, args = [], cwd = '.', url = entry.serverUrl ?? entry.httpUrl } = entry
    if (type !== undefined && type !== 'stdio' && !HTTP_TYPES.includes(String(type))) {
      throw this.#unsupported(
        `has the type ${JSON.stringify(type)}. Only stdio and Streamable HTTP are supported.`
      )
    }
    if (entry.envFile !== undefined)
      throw this.#unsupported('has an envFile, which is not read. Name its variables in env.')
    if ((command === undefined) === (url === undefined)) throw this.#fault('needs either a command or a url')
    if (url !== undefined)
      return { url: this.#text('url', url), headers: this.#secrets('headers', entry.headers) }
    if (!Array.isArray(args)) throw this.#fault('must have a list of strings in args')
    const { PATH, ...env } = this.#secrets('env', entry.env)
    return {
      command: [this.#text('command', command), ...args.map((arg) => this.#text('args', arg))],
      cwd: resolve(this.context.cwd, this.#text('cwd', cwd)),
      path:
        PATH !== undefined && isRecord(entry.env)
          ? this.#text('env.PATH', entry.env.PATH)
          : this.context.env.PATH,
      env
    }
  }

  #secrets(field: string, given: unknown = {}): Record<string, Secret> {
    if (!isRecord(given)) throw this.#fault(`must have an object in ${field}`)
    const set = Object.entries(given).filter(([, value]) => value !== null)
    return Object.fromEntries(set.map(([name, value]) => [name, this.#secret(`${field}.${name}`, value)]))
  }

  #secret(field: string, given: unknown): Secret {
    const value = this.#text(field, given)
    const [, prefix, last = ''] = /^([^$]*)\$\{([^}]*)\}$/.exec(String(given)) ?? []
    const [, variable, fallback] = FROM_ENVIRONMENT.exec(last) ?? []
    if (variable === undefined || fallback !== undefined || this.#builtIn.has(last)) return value
    return { env: variable, ...(prefix && { prefix }) }
  }

  #text(field: string, value: unknown): string {
    if (!['string', 'number', 'boolean'].includes(typeof value))
      throw this.#fault(`must have text in ${field}`)
    return String(value).replace(
      VARIABLE,
      (_, inner: string) => this.#builtIn.get(inner) ?? this.#variable(field, inner)
    )
  }

  #variable(field: string, inner: string): string {
    const [, name, fallback] = FROM_ENVIRONMENT.exec(inner) ?? []
    if (name === undefined) {
      const kind = /^\w+:/.exec(inner)?.[0] ?? ''
      throw this.#unsupported(
        `has \${${kind}…} in ${field}, which only its own client can fill in. Write \${env:NAME}.`
      )
    }
    const set = Object.hasOwn(this.context.env, name) ? this.context.env[name] : undefined
    const value = fallback === undefined ? set : set || fallback
    if (value !== undefined) return value
    throw this.#fault(`needs the variable ${name} for ${field}, and it is not set. Export it.`, 'NOT_FOUND')
  }

  #unsupported(what: string): PervasiveError {
    return this.#fault(`is left out: it ${what}`, 'UNSUPPORTED')
  }

  #fault(what: string, code: ErrorCode = 'INVALID_ARGUMENT'): PervasiveError {
    return new PervasiveError(code, `The server ${JSON.stringify(this.name)} ${what}`)
  }
}
