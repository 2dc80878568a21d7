import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'

/** A client of a daemon's HTTP API. `refused` makes a check. */
export function apiOf({ api }, dir) {
  const token = readFileSync(join(dir, 'api.token'), 'utf8')

  /** The answer may come before all of the body has gone. */
  async function post(path, body, headers) {
    const outgoing = request(api + path, {
      method: 'POST',
      agent: false,
      headers: {
        Authorization: `Bearer ${token}`,
        'Content-Type': 'application/json',
        Connection: 'keep-alive',
        ...headers
      }
    })
    Readable.from(body.constructor === Object ? JSON.stringify(body) : body).pipe(outgoing)
    const [response] = await once(outgoing, 'response')
    const answer = await text(response)
    outgoing.on('error', () => {}).destroy()
    return { status: response.statusCode, ...JSON.parse(answer || '{}') }
  }

  const refused = (code, why, path, body) => async () => {
    const { error } = await post(path, typeof body === 'function' ? body() : body)
    assert.match(`${error?.code} ${error?.message}`, new RegExp(`^${code} .*${why}`, 's'))
  }
  const get = async (path) =>
    (await fetch(api + path, { headers: { Authorization: `Bearer ${token}` } })).json()

  return { get, post, refused }
}
