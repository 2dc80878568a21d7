import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { startDaemon } from '../../src/daemon/daemon.js'
import { commandsIn, folder } from '../cli/fixture.js'

/** A daemon in this process, which keeps what it logs at every level. */
export async function watchedDaemon(settings = {}, dir = folder()) {
  const logged = []
  const logger = Object.fromEntries(
    ['debug', 'info', 'warn', 'error'].map((level) => [
      level,
      (fields, msg) => void logged.push({ level, ...fields, msg })
    ])
  )
  const started = await startDaemon(dir, settings, logger)
  const token = readFileSync(join(dir, 'api.token'), 'utf8')
  const open = (path, { body, method = body ? 'POST' : 'GET', bearer = token, headers } = {}) =>
    new Promise((resolve, reject) => {
      const all = { ...(bearer && { Authorization: `Bearer ${bearer}` }), ...headers }
      request(started.api, { path, method, headers: all, agent: false }, resolve)
        .on('error', reject)
        .end(typeof body === 'object' ? JSON.stringify(body) : body)
    })
  async function send(path, options) {
    const response = await open(path, options)
    return { status: response.statusCode, headers: response.headers, text: await text(response) }
  }
  const ask = async (path, body, options) => JSON.parse((await send(path, { body, ...options })).text)
  async function lines(path, options) {
    const response = await open(path, options)
    const all = createInterface(response)
      .on('error', () => {})
      [Symbol.asyncIterator]()
    return { response, next: async () => JSON.parse((await all.next()).value) }
  }
  const provide = (name, command, more) => ask('/v1/provide', { name, command, cwd: dir, ...more })
  const code = async () => (await ask('/v1/sign-in/link', {})).url.split('#code=')[1]
  const signIn = async (given) =>
    (await ask('/v1/sign-in', { code: given ?? (await code()) }, { bearer: '' })).token
  return { ...started, ...commandsIn(dir), token, logged, send, ask, lines, provide, code, signIn }
}
