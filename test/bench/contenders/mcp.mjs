// One tool over Streamable HTTP, served by `createMcpHandler` as the SDK's guide has it, with plain JSON replies.
import { getRequestListener } from '@hono/node-server'
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { createMcpHandler, McpServer } from '@modelcontextprotocol/server'
import { z } from 'zod'
import { listen } from './http.mjs'

const IDENTITY = { name: 'echo', version: '1.0.0' }

export function serve() {
  const inputSchema = z.object({ text: z.string() })
  const handler = createMcpHandler(() => {
    const server = new McpServer(IDENTITY)
    server.registerTool('echo', { inputSchema }, ({ text }) => ({ content: [{ type: 'text', text }] }))
    return server
  })
  return listen(getRequestListener((request) => handler.fetch(request)))
}

export async function connect(url) {
  const client = new Client(IDENTITY, { versionNegotiation: { mode: 'auto' } })
  await client.connect(new StreamableHTTPClientTransport(new URL(url)))
  return async (text) => (await client.callTool({ name: 'echo', arguments: { text } })).content[0].text
}
