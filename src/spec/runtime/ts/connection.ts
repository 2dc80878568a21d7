import { createHmac, randomUUID } from 'node:crypto'
import { readFile, stat } from 'node:fs/promises'
import { Agent, type IncomingMessage, request, type RequestOptions } from 'node:http'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { buffer, json } from 'node:stream/consumers'
import { type ErrorCode, PervasiveError, type Receipt } from 'pervasive-link'

interface Failure {
  error: { code: ErrorCode; message: string; receipt?: Receipt; task?: string; retryAfter?: number }
}

const HANDSHAKE_TIMEOUT = 10_000
const PROOF_BYTES = 1024
const NEWLINE = 0x0a

/** The HTTP API of a folder's daemon. A request with a body is a POST. */
export class Connection {
  readonly #dir: string

  constructor(dir?: string) {
    this.#dir = dir || process.env['PERVASIVE_DIR'] || defaultDir()
  }

  bytes(path: string, body?: object, signal?: AbortSignal): Promise<Buffer> {
    return buffer(this.#pieces(path, body, signal))
  }

  async json<Answer>(path: string, body?: object, signal?: AbortSignal): Promise<Answer> {
    return JSON.parse((await this.bytes(path, body, signal)).toString())
  }

  async *lines<Item extends object>(path: string, body: object, signal?: AbortSignal): AsyncGenerator<Item> {
    const start: Buffer[] = []
    for await (let piece of this.#pieces(path, body, signal)) {
      for (let end; (end = piece.indexOf(NEWLINE)) >= 0; piece = piece.subarray(end + 1)) {
        const item: Item | Failure = JSON.parse(
          Buffer.concat([...start.splice(0), piece.subarray(0, end)]).toString()
        )
        if ('error' in item) throw errorOf(item)
        yield item
      }
      start.push(piece)
    }
  }

  /** Closing the connection cancels what the request started. */
  async *#pieces(
    path: string,
    body: object | undefined,
    signal: AbortSignal | undefined
  ): AsyncGenerator<Buffer> {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    try {
      const { port, token } = await this.#connect(agent)
      const headers = { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' }
      const method = body === undefined ? 'GET' : 'POST'
      const response = await send({ agent, port, method, path, headers, signal }, JSON.stringify(body))
      if (response.statusCode !== 200) throw errorOf(JSON.parse((await buffer(response)).toString()))
      yield* response
    } catch (cause) {
      if (cause instanceof PervasiveError) throw cause
      if (signal?.aborted === true) throw new PervasiveError('CANCELLED', 'The call was cancelled', { cause })
      throw new PervasiveError('CONNECTION_LOST', 'The daemon went away before it had answered', { cause })
    } finally {
      agent.destroy()
    }
  }

  /** The recorded port may be another program's by now. The token goes only to a listener that has it. */
  async #connect(agent: Agent): Promise<{ port: number; token: string }> {
    const dir = this.#dir
    const absent = (cause?: unknown): PervasiveError =>
      new PervasiveError(
        'NO_DAEMON',
        `No daemon is running in ${dir}. Start one with: pervasive start --dir FOLDER`,
        {
          cause
        }
      )
    const timer = setTimeout(() => agent.destroy(), HANDSHAKE_TIMEOUT)
    try {
      const port = Number(JSON.parse(await readFile(join(dir, 'daemon.json'), 'utf8')).apiPort)
      const token = (await readFile(join(dir, 'api.token'), 'utf8')).trim()
      const { ino } = await stat(dir, { bigint: true })
      const challenge = randomUUID()
      const proof = createHmac('sha256', token).update(`pervasive daemon\n${ino}\n${port}\n${challenge}`)
      const response = await send({ agent, port, path: `/healthz?challenge=${challenge}` })
      const health =
        Number(response.headers['content-length']) <= PROOF_BYTES ? await json(response) : undefined
      if (Object(health).proof !== proof.digest('hex'))
        throw new Error('The listener does not hold the token')
      agent.createConnection = () => {
        throw absent()
      }
      return { port, token }
    } catch (cause) {
      if (Object(cause).code !== 'EACCES') throw absent(cause)
      throw new PervasiveError('UNAUTHORIZED', `Cannot read the API token in ${dir}`, { cause })
    } finally {
      clearTimeout(timer)
    }
  }
}

function send(options: RequestOptions, body?: string): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', ...options }, resolve)
      .on('error', reject)
      .end(body)
  })
}

function errorOf({ error: { code, message, ...details } }: Failure): PervasiveError {
  return new PervasiveError(code, message, details)
}

function defaultDir(): string {
  const { env, platform } = process
  if (platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'pervasive-link')
  if (platform === 'win32')
    return join(env['LOCALAPPDATA'] || join(homedir(), 'AppData', 'Local'), 'pervasive-link', 'Data')
  return join(env['XDG_DATA_HOME'] || join(homedir(), '.local', 'share'), 'pervasive-link')
}
