import { readFileSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { ERROR_CODES, PervasiveError } from '../../src/objects/errors.js'
import { SHOUT, shout, startNode } from '../support/nodes.js'
import { ask, connect, startGateway, WIRES } from './gateway.js'

const MANUAL = readFileSync(new URL('../../docs/a2a.md', import.meta.url), 'utf8')
const ROWS = [...MANUAL.matchAll(/^\| (.+) \| (\d{3}) \| (-\d+) \|$/gm)]

/** A gateway whose node refuses every task with the error that `refuse` was last given. */
async function refusingGateway() {
  const node = await startNode()
  await node.provide(SHOUT, shout)
  const submit = vi.spyOn(node, 'submit')
  const gateway = await startGateway(node)
  async function post(path, version, body) {
    const headers = {
      authorization: 'Bearer ada',
      'content-type': 'application/json',
      'a2a-version': version
    }
    const response = await fetch(`${gateway.url}/a2a${path}`, {
      method: 'POST',
      headers,
      body: JSON.stringify(body)
    })
    return { status: response.status, wait: response.headers.get('retry-after'), body: await response.json() }
  }
  const parts = [{ kind: 'text', text: 'x' }]
  const params = { message: { kind: 'message', messageId: 'm', role: 'user', parts, content: parts } }
  return {
    ...gateway,
    refuse: (error) => submit.mockRejectedValue(error),
    rest: (path) => post(path, path.startsWith('/v1') ? '0.3' : '1.0', params),
    rpc: (method) => post('', method.includes('/') ? '0.3' : '1.0', { jsonrpc: '2.0', id: 1, method, params })
  }
}

test('each code has the status and the JSON-RPC code that the manual gives it', async () => {
  const { refuse, rest, rpc, logger } = await refusingGateway()
  for (const given of ERROR_CODES) {
    const row = ROWS.find(([, codes]) => codes.includes(`\`${given}\``)) ?? ROWS.at(-1)
    const [status, number] = row.slice(2).map(Number)
    const isHidden = /^(STORE_|INTERNAL)/.test(given)
    const code = isHidden ? 'INTERNAL' : given
    const message = expect.stringMatching(isHidden ? /^INTERNAL: The node failed/ : `^${code}: Because$`)
    const details = [{ metadata: { code } }]
    const legacy = { code: number, message, data: { code } }
    refuse(new PervasiveError(given, 'Because'))
    logger.lines.length = 0
    expect(
      await Promise.all([
        rest('/message:send'),
        rest('/v1/message:send'),
        rpc('SendMessage'),
        rpc('message/send')
      ])
    ).toMatchObject([
      { status, wait: null, body: { error: { code: status, message, details } } },
      { status, body: legacy },
      { status: 200, body: { id: 1, error: { code: number, message, data: details } } },
      { status: 200, body: { id: 1, error: legacy } }
    ])
    expect(logger.lines).toHaveLength(isHidden ? 4 : 0)
  }
})

test('an overload says when to try again, also to a client that asked for a stream', async () => {
  const { refuse, rest, rpc, ...gateway } = await refusingGateway()
  refuse(new PervasiveError('OVERLOADED', 'Busy', { retryAfter: 1500 }))
  const details = [
    { reason: 'OVERLOADED', domain: 'pervasive-link' },
    { '@type': 'type.googleapis.com/google.rpc.RetryInfo', retryDelay: '1.5s' }
  ]
  const legacy = { data: { retryAfter: 1500 } }
  for (const [verb, method] of [
    ['send', 'SendMessage'],
    ['stream', 'SendStreamingMessage']
  ]) {
    expect(
      await Promise.all([
        rest(`/message:${verb}`),
        rest(`/v1/message:${verb}`),
        rpc(method),
        rpc(`message/${verb}`)
      ])
    ).toMatchObject([
      { status: 429, wait: '2', body: { error: { status: 'RESOURCE_EXHAUSTED', details } } },
      { status: 429, wait: '2', body: legacy },
      { wait: '2', body: { error: { data: details } } },
      { wait: '2', body: { error: legacy } }
    ])
  }
  for (const wire of WIRES) {
    const client = await connect(gateway, ...wire)
    await expect(client.sendMessage(ask('text.shout', 'x'))).rejects.toThrow('OVERLOADED: Busy')
  }
})
