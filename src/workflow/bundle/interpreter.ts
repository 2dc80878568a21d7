import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import { fileURLToPath } from 'node:url'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { Deadline, onAbort, within } from '../../objects/waiting.js'
import { findExecutable, type Program, WINDOWS } from '../../system/executable.js'
import { runProgram } from '../../system/program-run.js'
import { quoted } from '../../text/mistake.js'
import type { Manifest, Module } from './manifest.js'

const PYTHON = WINDOWS ? 'python' : 'python3'
const RUNNER = fileURLToPath(new URL('python/runner.py', import.meta.url))
/** It starts each of the runner's lines. A wrapper or a `sitecustomize` may print before the runner can stop it. */
const MARK = 0x1e
const LINE_FEED = 0x0a

export type Message = Record<string, unknown>

/** A bundle on disk. `top` holds its `workflow.json`. */
export interface Installed {
  top: string
  manifest: Manifest
}

/** One module in a Python process of its own, under its limits. python/runner.py is the other end. */
export class Interpreter {
  /** The end of what it printed. It is known once it has failed and ended. */
  stderr = ''
  readonly #module: Module
  readonly #program: Program
  readonly #life: Deadline
  readonly #stdin = new PassThrough()
  readonly #stdout: AsyncGenerator<Uint8Array>

  /** The process starts with the first request, and is killed when `signal` aborts. */
  constructor({ top, manifest: { text, graph, modules } }: Installed, module: Module, signal?: AbortSignal) {
    const { id, name, folder, limits } = module
    const { PYTHONPATH } = process.env
    this.#module = module
    this.#program = {
      command: [PYTHON, '-B', '-u', '-X', 'utf8', RUNNER],
      cwd: join(top, folder),
      env: PYTHONPATH === undefined ? {} : { PYTHONPATH },
      maxMemory: limits.memoryMiB * 2 ** 20,
      maxTime: Infinity,
      maxOutput: Infinity
    }
    this.#life = new Deadline(Infinity, this.#subject, signal)
    this.#stdout = runProgram(this.#program, this.#stdin, this.#life.signal, (end) => (this.stderr = end))
    const isOutput = id === graph.output
    const others = modules.flatMap((other) => (other === module ? [] : other.id))
    this.#send({
      id,
      name,
      manifest: text,
      isOutput,
      routes: graph.isRouted && isOutput ? others : null,
      cpuSeconds: limits.cpuSeconds,
      messageBytes: BUNDLE_LIMITS.messageBytes
    })
  }

  get hasEnded(): boolean {
    return this.#life.signal.aborted
  }

  get #subject(): string {
    return `Module ${quoted(this.#module.id)}`
  }

  /** Gives the reply, which may report a fault. It throws only when the process is lost or has to be ended. */
  async ask(
    request: Message,
    signal?: AbortSignal,
    onCall?: (call: Message) => Promise<Message>
  ): Promise<Message> {
    const turn = new Deadline(this.#module.limits.timeSeconds * 1000, 'The program', signal)
    onAbort(turn.signal, () => this.#life.abort(turn.signal.reason))
    try {
      for (let next = request; ;) {
        this.#send(next)
        const reply = await this.#receive()
        if (onCall === undefined || !isRecord(reply.call)) return reply
        const { call } = reply
        next = await within(Infinity, this.#subject, [this.#life.signal], () => onCall(call))
      }
    } catch (error) {
      this.#life.end()
      throw await this.#explain(error)
    } finally {
      turn.clear()
    }
  }

  /** Lets Python flush its files, and then leaves nothing of its process group. */
  async close(): Promise<void> {
    this.#stdin.end()
    await within(BUNDLE_LIMITS.exitTime, this.#subject, [], () => this.#receive()).catch(() => {})
    this.#life.end()
  }

  #send(message: Message): void {
    this.#stdin.write(`${JSON.stringify(message)}\n`)
  }

  /** The two ends take turns, so nothing follows a line until it has been answered. */
  async #receive(): Promise<Message> {
    const pieces: Uint8Array[] = []
    for (let size = 0; size <= BUNDLE_LIMITS.messageBytes;) {
      const { done, value } = await this.#stdout.next()
      if (done === true) throw new PervasiveError('TASK_FAILED', 'The program exited without a result')
      const start = value.lastIndexOf(MARK)
      if (start < 0 && pieces.length === 0) continue
      pieces.push(value.subarray(start + 1))
      size += value.length - start - 1
      if (value.at(-1) !== LINE_FEED) continue
      const message: unknown = JSON.parse(Buffer.concat(pieces).toString())
      if (isRecord(message)) return message
    }
    throw new PervasiveError('TOO_LARGE', `The program wrote more than ${BUNDLE_LIMITS.messageBytes} bytes`)
  }

  async #explain(error: unknown): Promise<unknown> {
    if (!hasCode(error, 'TASK_FAILED', 'TIMEOUT', 'TOO_LARGE')) return error
    if ((await findExecutable(this.#program)) === undefined) {
      const advice = 'Install Python 3.8 or later, and start the daemon again.'
      return new PervasiveError(
        'NOT_FOUND',
        `Bundles need ${PYTHON}, which is not on the daemon's PATH. ${advice}`
      )
    }
    const { cpuSeconds, memoryMiB, timeSeconds } = this.#module.limits
    const message = messageOf(error)
    const limit = [
      ['SIGXCPU', `${cpuSeconds} s of CPU time`, 'cpuSeconds'],
      ['of memory', `${memoryMiB} MiB of memory`, 'memoryMiB'],
      ['program took longer', `${timeSeconds} s`, 'timeSeconds']
    ].find(([sign = '']) => message.includes(sign))
    return new PervasiveError(
      error.code,
      limit === undefined
        ? message.replace('The program', () => this.#subject)
        : `${this.#subject} passed its limit of ${limit[1]}. To raise it, set limits.${limit[2]} in workflow.json`
    )
  }
}
