import { readFileSync } from 'node:fs'

const { name, version } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'))

/** How this package names itself to MCP clients and servers. */
export const IMPLEMENTATION = { name: String(name), version: String(version) }
