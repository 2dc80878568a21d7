import { randomUUID } from 'node:crypto'
import { Agent, type ClientRequest, type IncomingMessage, request, type RequestOptions } from 'node:http'
import { type ErrorBody, fromErrorBody } from '../daemon/error-body.js'
import { API_HOST, readRecord } from '../daemon/record.js'
import { proofOf, readToken, sameSecret } from '../daemon/token.js'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import type { Session } from './command.js'

type Query = Record<string, string | number | boolean | Date | undefined>

export interface Exchange {
  path: string
  query?: Query
  /** Makes it a POST. */
  body?: object
  /** Makes it a POST of these bytes, which are read only as fast as the daemon takes them. */
  upload?: AsyncIterable<Uint8Array>
  /** Called once the daemon has begun to answer. */
  opened?(): void
}

/** The HTTP API of a folder's daemon. It sets no time limit of its own on an answer. */
export class Client {
  constructor(private readonly session: Session) {}

  /** Throws `NO_DAEMON` unless the folder's daemon answers. */
  async check(): Promise<void> {
    const { agent } = await this.#connect()
    agent.destroy()
  }

  async json<Result>(exchange: Exchange): Promise<Result> {
    return JSON.parse((await this.bytes(exchange)).toString())
  }

  bytes(exchange: Exchange): Promise<Buffer> {
    return collect(this.chunks(exchange))
  }

  async *lines<Item extends object>(exchange: Exchange): AsyncGenerator<Item> {
    const decoder = new TextDecoder()
    let rest = ''
    for await (const chunk of this.chunks(exchange)) {
      const [first = '', ...later] = decoder.decode(chunk, { stream: true }).split('\n')
      const lines = [rest + first, ...later]
      rest = lines.pop() ?? ''
      for (const line of lines) {
        const item: Item | ErrorBody = JSON.parse(line)
        if ('error' in item) throw fromErrorBody(item)
        yield item
      }
    }
  }

  async *chunks({ path, query = {}, body, upload, opened }: Exchange): AsyncGenerator<Uint8Array> {
    const { agent, port, token } = await this.#connect()
    try {
      const headers = {
        Authorization: `Bearer ${token}`,
        ...(body && { 'Content-Type': 'application/json' })
      }
      const method = (body ?? upload) === undefined ? 'GET' : 'POST'
      const options = { agent, port, method, path: path + queryString(query), headers }
      const response = await send(options, upload ?? (body && JSON.stringify(body)))
      if (response.statusCode !== 200) throw fromErrorBody(JSON.parse((await collect(response)).toString()))
      opened?.()
      yield* response
    } catch (cause) {
      if (cause instanceof PervasiveError) throw cause
      const advice = `If a call was under way, "${this.session.suggest('task', 'list')}" shows whether it ended.`
      throw new PervasiveError('CONNECTION_LOST', `The daemon went away before it had answered. ${advice}`, {
        cause
      })
    } finally {
      agent.destroy()
    }
  }

  /**
   * The record may be stale, and its port another program's. So the listener must first prove that it
   * holds the token, and the token then goes out on that same connection or not at all.
   */
  async #connect(): Promise<{ agent: Agent; port: number; token: string }> {
    const { dir, suggest } = this.session
    const noDaemon = (): PervasiveError =>
      new PervasiveError('NO_DAEMON', `No daemon is running in ${dir}. Start one with: ${suggest('start')}`)
    const record = await readRecord(dir)
    if (record === undefined || !isAlive(record.pid)) throw noDaemon()

    const { apiPort: port } = record
    const token = await readToken(dir)
    const challenge = randomUUID()
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    const proof = await askProof(agent, port, challenge).catch(() => '')
    if (!sameSecret(proof, await proofOf(token, dir, port, challenge))) {
      agent.destroy()
      throw noDaemon()
    }
    agent.createConnection = () => {
      throw noDaemon()
    }
    return { agent, port, token }
  }
}

async function askProof(agent: Agent, port: number, challenge: string): Promise<string> {
  const timer = setTimeout(() => agent.destroy(), DAEMON_LIMITS.handshakeTimeout)
  try {
    const response = await send({ agent, port, path: `/healthz?challenge=${challenge}` })
    if (!(Number(response.headers['content-length']) <= DAEMON_LIMITS.proofBytes)) return ''
    return String(JSON.parse((await collect(response)).toString()).proof)
  } finally {
    clearTimeout(timer)
  }
}

function send(options: RequestOptions, body?: string | AsyncIterable<Uint8Array>): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const outgoing = request({ host: API_HOST, ...options }, resolve).on('error', reject)
    if (typeof body !== 'object') outgoing.end(body)
    else {
      // Broken off and not ended, so that the daemon does not take a part for the whole.
      writeAll(outgoing, body).catch((error: unknown) => {
        reject(error)
        outgoing.destroy()
      })
    }
  })
}

async function writeAll(outgoing: ClientRequest, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  outgoing.flushHeaders()
  for await (const piece of pieces) {
    await new Promise<void>((resolve, reject) =>
      outgoing.write(piece, (error) => (error ? reject(error) : resolve()))
    )
  }
  outgoing.end()
}

async function collect(source: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks = []
  for await (const chunk of source) chunks.push(chunk)
  return Buffer.concat(chunks)
}

function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, value instanceof Date ? value.toISOString() : String(value)]]
  )
  return pairs.length === 0 ? '' : `?${new URLSearchParams(pairs)}`
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return systemCode(error) === 'EPERM'
  }
}
