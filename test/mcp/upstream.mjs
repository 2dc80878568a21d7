// An MCP server to bridge. As a program it serves stdio, and with --current only the current revision.
import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { Server } from '@modelcontextprotocol/server'
import { serveStdio } from '@modelcontextprotocol/server/stdio'

const say = (text) => ({ content: [{ type: 'text', text: String(text) }] })
export const tool = (name, more) => ({ name, inputSchema: { type: 'object' }, ...more })

/** It lists two tools to a page. */
export function upstream(state) {
  const server = new Server(
    { name: 'upstream', version: '1.0.0' },
    { capabilities: { tools: { listChanged: true } } }
  )
  const handlers = {
    async wait(_, { mcpReq }) {
      const params = { progressToken: mcpReq._meta.progressToken, progress: 1, total: 4, message: 'waiting' }
      await mcpReq.notify({ method: 'notifications/progress', params })
      await new Promise((resolve) => mcpReq.signal.addEventListener('abort', resolve))
      state.cancelled = true
      return say('')
    },
    state: () =>
      say(JSON.stringify({ pid: process.pid, cancelled: state.cancelled, env: Object.keys(process.env) })),
    leak: () => ({
      ...say(JSON.stringify({ key: process.env.KEY })),
      structuredContent: { key: process.env.KEY }
    }),
    length: () => say(process.env.KEY.length),
    fail: () => ({ ...say(`No luck with ${process.env.KEY}`), isError: true }),
    spawn: () => say(spawn('sleep', ['600'], { stdio: 'ignore' }).pid),
    crash(input) {
      process.stderr.write(`Dying with ${process.env.KEY} on ${JSON.stringify(input)}\n`, () =>
        process.exit(3)
      )
      return new Promise(() => {})
    },
    async relist({ tools }) {
      state.tools = tools
      await server.sendToolListChanged()
      return say('')
    }
  }
  server.setRequestHandler('tools/list', ({ params }) => {
    const tools =
      state.tools ?? Object.keys(handlers).map((name) => tool(name, { description: `${process.env.KEY}` }))
    const from = Number(params?.cursor ?? 0)
    return {
      tools: tools.slice(from, from + 2),
      ...(from + 2 < tools.length && { nextCursor: String(from + 2) })
    }
  })
  server.setRequestHandler('tools/call', ({ params }, context) =>
    (handlers[params.name] ?? (() => say(params.name)))(params.arguments, context)
  )
  return server
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log('A banner\n{"level":"info"}')
  const state = {}
  serveStdio(() => upstream(state), { legacy: process.argv.includes('--current') ? 'reject' : 'serve' })
}
