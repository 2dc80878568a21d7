import { basename, dirname, resolve } from 'node:path'
import type { Secret } from '../bridges/interfaces.js'
import { readServersFile } from '../bridges/mcp/servers-file.js'
import { messageOf } from '../objects/errors.js'
import { faultIn } from '../reader/fault.js'
import { parseJson } from '../reader/json.js'
import { readText } from '../reader/text.js'
import { fromShell } from './secret-flags.js'

const STRING = /"(?:[^"\\\n]|\\.)*"/.source
const COMMENT = new RegExp(String.raw`${STRING}|//.*|/\*[^]*?\*/`, 'g')
const LAST_COMMA = new RegExp(String.raw`${STRING}|,(?=\s*[}\]])`, 'g')
/** A file in one of these belongs to the project around it. */
const EDITOR_FOLDERS = ['.vscode', '.cursor']

/** The servers in an MCP client's settings, each as the daemon takes it. `warn` is told of each that is left out. */
export async function readMcpConfig(
  path: string,
  warn: (why: string) => void
): Promise<{ prefix: string }[]> {
  const text = blanked(blanked(await readText(path), COMMENT), LAST_COMMA)
  const settings = parseJson(text, path)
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

/** Spaces take the place of whatever matches and is no string, so that a fault keeps its line. */
function blanked(text: string, pattern: RegExp): string {
  return text.replace(pattern, (found) => (found.startsWith('"') ? found : found.replaceAll(/[^\n]/g, ' ')))
}

function withShellValues(secrets: Record<string, Secret> = {}): Record<string, Secret> {
  return Object.fromEntries(Object.entries(secrets).map(([name, secret]) => [name, fromShell(secret)]))
}
