import { basename, dirname, resolve } from 'node:path'
import type { Secret } from '../bridges/interfaces.js'
import { readServersFile } from '../bridges/mcp/servers-file.js'
import { messageOf } from '../objects/errors.js'
import { readData } from '../reader/data-file.js'
import { faultIn } from '../reader/fault.js'
import { fromShell } from './secret-flags.js'

/** A file in one of these belongs to the project around it. */
const EDITOR_FOLDERS = ['.vscode', '.cursor']

/** The servers in an MCP client's settings, each as the daemon takes it. `warn` is told of each that is left out. */
export async function readMcpConfig(
  path: string,
  warn: (why: string) => void
): Promise<{ prefix: string }[]> {
  const settings = await readData(path, 'list of servers')
  const folder = dirname(resolve(path))
  const cwd = EDITOR_FOLDERS.includes(basename(folder)) ? dirname(folder) : process.cwd()
  try {
    const { servers, leftOut } = readServersFile(settings, { cwd })
    for (const why of leftOut) warn(why)
    return servers.map(({ prefix, server }) => ({
      prefix,
      ...server,
      ...('url' in server
        ? { headers: withShellValues(server.headers) }
        : { env: withShellValues(server.env) })
    }))
  } catch (error) {
    throw faultIn(path, undefined, messageOf(error))
  }
}

function withShellValues(secrets: Record<string, Secret> = {}): Record<string, Secret> {
  return Object.fromEntries(Object.entries(secrets).map(([name, secret]) => [name, fromShell(secret)]))
}
