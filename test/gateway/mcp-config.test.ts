import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { readMcpConfig } from '../../src/cli/mcp-config.js'
import { file, folder, utf16 } from '../cli/fixture.js'

const SETTINGS = `// A "comment", with a quote
{
  "servers": {
    /* over
       lines */
    "web": { "url": "http://127.0.0.1:1/a//b/*c*/", "headers": { "Key": "Bearer \${env:KEY}", }, },
    "local": { "command": "cat", "args": ["\\",]", "\${workspaceFolder}/é", /* last */ ] }, // and no more
  },
}
`

describe("an MCP client's settings", () => {
  it.each([
    ['UTF-8', SETTINGS],
    ['UTF-16 with CRLF', utf16(SETTINGS.replaceAll('\n', '\r\n'))]
  ])('may have comments and last commas, in %s', async (_, content) => {
    vi.stubEnv('KEY', 'of this shell')
    const project = folder()
    mkdirSync(join(project, '.vscode'))
    writeFileSync(join(project, '.vscode/mcp.json'), content)
    expect(await readMcpConfig(join(project, '.vscode/mcp.json'))).toMatchObject([
      { prefix: 'web', url: 'http://127.0.0.1:1/a//b/*c*/', headers: { Key: 'Bearer of this shell' } },
      { prefix: 'local', command: ['cat', '",]', `${project}/é`], cwd: project }
    ])
  })

  it.each([
    [SETTINGS.replace('"local":', '"local"'), /mcp\.json, line 7: This is not valid JSON/],
    ['{"mcpServers": {"a": {}}}', /mcp\.json: The server "a" needs/]
  ])('are refused with their name (%#)', async (content, message) => {
    await expect(readMcpConfig(file('mcp.json', content))).rejects.toThrow(message)
  })
})
