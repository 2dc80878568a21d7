import {
  type Client,
  type FetchLike,
  ProtocolError,
  SdkHttpError,
  type Tool
} from '@modelcontextprotocol/client'
import type { Server } from '@modelcontextprotocol/server'
import { serveStdio as serveOnStdio, StdioServerTransport } from '@modelcontextprotocol/server/stdio'
import { isRecord } from '../../objects/data-model.js'
import { knownCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { HttpTransport, NO_TIMEOUT } from './http-transport.js'
import { listeningClient } from './listening-client.js'
import { failedResult } from './tool-results.js'
import { bareServer, progressSender } from './tool-server.js'

export interface StdioOptions {
  /** Of the endpoint, with any `expose` parameters. */
  url: string | URL
  token: string
  fetch?: FetchLike
}

/**
 * Serves an endpoint on stdin and stdout, in whichever revision the client speaks, until stdin ends.
 * It holds no session with the endpoint, so it goes on working when that has been restarted.
 */
export async function serveStdio({ url, token, fetch }: StdioOptions): Promise<void> {
  let server: Server | undefined
  const transport = new HttpTransport(url, async () => ({ authorization: `Bearer ${token}` }), fetch)
  const changed = (): void => void server?.sendToolListChanged().catch(() => {})
  const client = await listeningClient(transport, { mode: 'auto', changed }).catch((error: unknown) =>
    Promise.reject(coded(error))
  )
  // The SDK adds listeners for each answer that waits for the pipe.
  process.stdout.setMaxListeners(0)
  await new Promise<void>((resolve) => {
    const stdio = new StdioServerTransport(undefined, undefined, { maxBufferSize: MCP_LIMITS.messageBytes })
    serveOnStdio(() => (server = relay(client)), { transport: stdio })
    const { onclose } = stdio
    stdio.onclose = () => {
      onclose?.()
      resolve()
    }
  })
  await client.close()
}

function relay(client: Client): Server {
  const server = bareServer()
  let listed: Tool[] = []
  server.setRequestHandler('tools/list', async (_, { mcpReq: { signal } }) => {
    const { tools } = await client
      .listTools(undefined, { signal, cacheMode: 'bypass' })
      .catch((error: unknown) => Promise.reject(new Error(coded(error).message)))
    return { tools: (listed = tools) }
  })
  server.setRequestHandler('tools/call', async ({ params: { name, arguments: args } }, context) => {
    const options = {
      signal: context.mcpReq.signal,
      onprogress: progressSender(context),
      timeout: NO_TIMEOUT
    }
    try {
      const result = await client.callTool({ name, arguments: args }, options)
      return server.projectCallToolResult(result, listed.find((tool) => tool.name === name)?.outputSchema)
    } catch (error) {
      if (error instanceof ProtocolError) throw error
      return failedResult(coded(error))
    }
  })
  return server
}

function coded(error: unknown): PervasiveError {
  if (error instanceof PervasiveError) return error
  if (error instanceof Error && error.cause instanceof PervasiveError) return error.cause
  if (!(error instanceof SdkHttpError)) {
    return new PervasiveError(
      'NO_DAEMON',
      `The daemon does not answer (${messageOf(error)}). Run pervasive start.`
    )
  }
  const { code, message = `The daemon answered HTTP ${error.status}` } = refusalIn(error.data.text)
  return new PervasiveError(
    knownCode(String(code), error.status === 401 ? 'UNAUTHORIZED' : 'INTERNAL'),
    String(message)
  )
}

function refusalIn(text: unknown): Record<string, unknown> {
  try {
    const body: unknown = JSON.parse(String(text))
    return isRecord(body) && isRecord(body.error) ? body.error : {}
  } catch {
    return {}
  }
}
