import type { Command } from 'commander'
import { API_HOST, readRecord } from '../../daemon/record.js'
import { readToken } from '../../daemon/token.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { repeated } from '../values.js'

export function define(program: Command): void {
  addCommand(program, 'mcp', "be an MCP server on stdio whose tools are the network's capabilities", [
    'mcp',
    "mcp --expose 'text.*' --expose image.shrink"
  ])
    .option(
      '--expose <pattern>',
      "what becomes a tool of its own: a name, or a prefix such as text.*; repeatable (default: the daemon's)",
      repeated
    )
    .action(action(serve))
}

async function serve(session: Session, { expose = [] }: { expose?: string[] }): Promise<void> {
  const client = new Client(session)
  await client.check()
  const { serveStdio } = await import('../../bridges/mcp/stdio-proxy.js')
  await serveStdio({
    url: `http://${API_HOST}/mcp?${new URLSearchParams(expose.map((pattern) => ['expose', pattern]))}`,
    token: await readToken(session.dir),
    // A daemon that was restarted has another port, and its old one may be another program's by now.
    async fetch(target, init) {
      await client.check()
      const url = new URL(target)
      url.port = String((await readRecord(session.dir))?.apiPort)
      return fetch(url, init)
    }
  })
}
