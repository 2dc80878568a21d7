import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { httpHandler } from '../../src/bridges/http/http-handler.js'
import { Content, createNode } from '../../src/node/index.js'
import { file, occupy } from '../cli/fixture.js'

const JSON_IO = { input: 'application/json', output: 'application/json' }
let node, base, answer, requests, reasons

const server = createServer(async (request, response) => {
  requests.push({ url: request.url, headers: request.headers, body: String(await buffer(request)) })
  answer(response, requests.at(-1))
})

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  base = `http://127.0.0.1:${server.address().port}`
  node = await createNode()
})
afterAll(async () => {
  server.close().closeAllConnections()
  await node.stop()
})

/** Provides the server, which answers with `respond`. Gives a function whose result is the output or the error. */
async function serve(respond, { input, ...options } = {}) {
  ;[answer, requests, reasons] = [respond, [], []]
  const handler = httpHandler({ url: base, ...options, failed: (_, reason) => reasons.push(reason) })
  await node.provide({ name: 'web', input, output: options.output, streamInput: true }, handler)
  return (value = '', more) =>
    node.call('web', value, more).then(
      ({ output }) => output,
      (error) => error
    )
}

const reply = (status, headers, body) => (response) => response.writeHead(status, headers).end(body)

describe('an HTTP endpoint', () => {
  it("is posted the input's own bytes with their type", async () => {
    const json = await serve(reply(201, { 'Content-Type': 'text/html' }, '{"ok":true}'), JSON_IO)
    expect(await json(new Content(Buffer.from('[9007199254740993]')))).toEqual({ ok: true })
    expect(requests).toMatchObject([
      { body: '[9007199254740993]', headers: { 'content-type': 'application/json' } }
    ])

    const text = await serve((response, { body }) => response.end(body))
    expect(await text('café')).toBe('café')
    expect(requests[0].headers['content-type']).toBe('text/plain; charset=utf-8')
  })

  it.each([
    ['windows-1252', Buffer.from([0xe9, 0x80]), 'é€'],
    ['"UTF-16LE"', Buffer.from('é€', 'utf16le'), 'é€'],
    ['utf-8', Buffer.from([0xe9]), expect.objectContaining({ code: 'INVALID_OUTPUT' })],
    ['klingon', 'a', expect.objectContaining({ code: 'INVALID_OUTPUT' })]
  ])('is read in its charset, %s', async (charset, body, output) => {
    const call = await serve(reply(200, { 'Content-Type': `text/plain; charset=${charset}` }, body))
    expect(await call()).toEqual(output)
  })

  it('fails the task with any status but 2xx, and its secrets stay out of the error', async () => {
    const call = await serve(
      (response, { url, headers }) =>
        response.writeHead(401).end(`${url} ${headers.authorization} ${headers.key}`),
      { url: `${base.replace('//', '//me:pass%20word@')}/a?key=in-query`, headers: { Key: 'in-header' } }
    )
    expect(await call()).toMatchObject({
      code: 'TASK_FAILED',
      message: expect.stringMatching(/status 401: \/a\?\[redacted] \[redacted] \[redacted]$/),
      receipt: { status: 'failed' }
    })
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa('me:pass word')}`)
  })

  it('gets the secret that its file holds now, and only the operator learns of a missing one', async () => {
    const path = file('token', 'first\n')
    const call = await serve((response, { headers }) => response.end(headers.key), {
      headers: { Key: { file: path } }
    })
    expect(await call()).toBe('first')
    writeFileSync(path, 'second\n')
    expect(await call()).toBe('second')
    rmSync(path)
    expect(await call()).toMatchObject({ code: 'TASK_FAILED', message: expect.not.stringContaining(path) })
    expect(reasons).toMatchObject([{ message: expect.stringContaining(path) }])
  })

  it('is followed to another path, and never to another origin', async () => {
    const moved = await serve((response, { url, body }) =>
      url === '/' ? response.writeHead(308, { Location: '/new' }).end() : response.end(body)
    )
    expect(await moved('input')).toBe('input')

    const other = await occupy()
    for (const Location of [`http://127.0.0.1:${other.port}/`, '/']) {
      const call = await serve(reply(307, { Location }), { headers: { Key: 's3cret' } })
      expect((await call()).message).toContain('status 307: a redirect that is not followed')
    }
    expect(other.requests).toEqual([])
  })

  it('is cut off when it says too much, takes too long, or its task is cancelled', async () => {
    let closed
    const endless = (response) => {
      closed = once(response, 'close')
      response.write('12345')
    }
    expect(await (await serve(endless, { maxOutput: 4 }))()).toMatchObject({ code: 'TOO_LARGE' })
    await closed
    expect(await (await serve(endless, { maxTime: 50 }))()).toMatchObject({ code: 'TIMEOUT' })

    const cancel = new AbortController()
    const call = await serve((response) => (endless(response), cancel.abort()))
    expect(await call('', { signal: cancel.signal })).toMatchObject({ code: 'CANCELLED' })
    await closed
  })

  it.each([
    [{ url: 'localhost:80/?s3cret' }, 'http:// or https://'],
    [{ url: 'http://a:s3cret@127.0.0.1/', headers: { authorization: 'b' } }, 'not in both']
  ])('is refused with %j', async (options, message) => {
    const error = await serve(undefined, options).catch((cause) => cause)
    expect(error.message).toContain(message)
    expect(error.message).not.toContain('s3cret')
  })
})
