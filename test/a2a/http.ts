import { once } from 'node:events'
import { createServer } from 'node:http'
import { Message } from '@a2a-js/sdk'
import { onTestFinished } from 'vitest'

/** A loopback server, closed when the test ends. */
export async function listen(listener, port = 0) {
  const server = createServer(listener).listen(port, '127.0.0.1')
  await once(server, 'listening')
  const close = () => {
    server.closeAllConnections()
    return new Promise((resolve) => server.close(resolve))
  }
  onTestFinished(close)
  return { server, close, port: server.address().port, url: `http://127.0.0.1:${server.address().port}` }
}

/** A server that keeps what it is sent. */
export async function recorder(answer = (_request, response) => response.end()) {
  const requests = []
  const listening = await listen(async (request, response) => {
    let text = ''
    for await (const piece of request) text += piece
    requests.push({ url: request.url, headers: request.headers, body: text && JSON.parse(text) })
    answer(request, response, requests.at(-1))
  })
  return { ...listening, requests }
}

export function message(parts, fields = {}) {
  const list = typeof parts === 'string' ? [{ text: parts }] : parts
  return Message.fromJSON({ messageId: crypto.randomUUID(), role: 'ROLE_USER', parts: list, ...fields })
}

export const valuesOf = ({ parts }) => parts.map(({ content }) => content.value)

export function keptLog() {
  const lines = []
  const write = (fields, text) => lines.push({ ...fields, text })
  return { lines, debug: write, info: write, warn: write, error: write }
}
