// The HTTP clients of the soak's daemon.
import assert from 'node:assert/strict'
import { loadOf, unlessGone } from './load.mjs'

const WORKFLOW = `goal: Soak
inputs:
  texts: [a, b]
plan:
  - map: shout(texts[*])
`

export async function clientsOf(api, token) {
  const send = (path, body, signal) =>
    fetch(api + path, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
      signal
    })

  async function ask(path, body) {
    const answer = await (await send(path, body)).json()
    if (answer.error?.code !== undefined) throw Object.assign(new Error(answer.error.message), answer.error)
    return answer
  }

  /** Reads the first piece of a stream, and hangs up. */
  async function hangUp(path, body) {
    const client = new AbortController()
    const response = await send(path, body, client.signal)
    assert.equal(response.status, 200)
    await response.body.getReader().read()
    client.abort()
  }

  const gives = async (target, expected) =>
    assert.equal((await ask('/v1/call', { target, input: 'a' })).output, expected)
  const provide = (name) => ask('/v1/provide', { name, command: ['cat'], cwd: '/' })

  await provide('cat')
  return loadOf(
    {
      'a call over HTTP': () => gives('shout', 'A'),
      'a program': () => gives('cat', 'a'),
      'a failure over HTTP': () => assert.rejects(gives('fail'), { code: 'TASK_FAILED' }),
      'a bad request': () => assert.rejects(ask('/v1/call', { nonsense: 1 }), { code: 'INVALID_ARGUMENT' }),
      async 'a stream over HTTP'() {
        assert.match(await (await send('/v1/stream', { target: 'words', input: 'a b' })).text(), /"done"/)
      },
      'a caller that hangs up': () => hangUp('/v1/stream', { target: 'wait', input: 'a' }),
      'a watcher that hangs up': () => hangUp('/v1/watch', {}),
      'a subscriber that hangs up': () => hangUp('/v1/subscribe?prefix=soak'),
      async 'a workflow'() {
        const { run } = await ask('/v1/runs', { source: WORKFLOW })
        assert.deepEqual((await ask(`/v1/runs/${run}/result`)).output, ['A', 'B'])
      },
      async 'a program that comes and goes'(count) {
        await provide(`program.n${count % 8}`)
        await ask('/v1/withdraw', { capability: `program.n${count % 8}` })
      },
      'a visitor over HTTP': () =>
        unlessGone(ask('/v1/call', { target: 'visitor.slow', input: 'a', timeout: 3000 })),
      'the receipts': () => ask('/v1/receipts?limit=10')
    },
    300
  )
}
