import type { ChildProcessWithoutNullStreams } from 'node:child_process'
import {
  deserializeMessage,
  type JSONRPCMessage,
  serializeMessage,
  type Transport
} from '@modelcontextprotocol/client'
import { isTooDense, TOO_DENSE } from '../../objects/json-room.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { within } from '../../objects/waiting.js'
import { type Program, WINDOWS } from '../../system/executable.js'
import { startGroup } from '../../system/warden.js'
import { Lines } from '../lines.js'

/**
 * The SDK's stdio transport, but for a server in a process group of its own. The SDK's ends only the
 * process that it started, which for `npx` or `uvx` is not the server.
 */
export class ChildTransport implements Transport {
  onclose?: () => void
  onerror?: (error: Error) => void
  onmessage?: (message: JSONRPCMessage) => void
  /** How the process ended, once it has. */
  ending: string | undefined
  readonly #lines = new Lines()
  #child: ChildProcessWithoutNullStreams | undefined
  #ended: Promise<void> = Promise.resolve()
  #stderr = Buffer.alloc(0)
  #stderrCut = false

  constructor(private readonly program: Program) {}

  /** The last whole lines. A part of a line could hold a part of a secret, which would not be recognised. */
  get lastWords(): string {
    const text = this.#stderr.toString()
    return this.#stderrCut ? text.replace(/^.*/, '') : text
  }

  async start(): Promise<void> {
    const { child, unguard } = await startGroup(this.program)
    this.#child = child
    for (const source of [child, child.stdin, child.stdout, child.stderr]) source.on('error', () => {})
    child.stdout.on('data', (piece: Buffer) => this.#read(piece))
    child.stderr.on('data', (piece: Buffer) => {
      const all = Buffer.concat([this.#stderr, piece])
      this.#stderrCut ||= all.length > MCP_LIMITS.stderrBytes
      this.#stderr = all.subarray(-MCP_LIMITS.stderrBytes)
    })
    this.#ended = this.#follow(child, unguard)
  }

  send(message: JSONRPCMessage): Promise<void> {
    // A write fails only when the process is gone, and its exit then says more than the pipe does.
    return new Promise((resolve) => this.#child?.stdin.write(serializeMessage(message), () => resolve()))
  }

  /** In the order that MCP gives: the end of stdin, SIGTERM, SIGKILL. */
  async close(): Promise<void> {
    this.#child?.stdin.end()
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      if (!(await inTime(this.#ended))) this.#signal(signal)
    }
    await this.#ended
  }

  async #follow(child: ChildProcessWithoutNullStreams, unguard: () => void): Promise<void> {
    const drained = new Promise((resolve) => child.once('close', resolve))
    await new Promise((resolve) => child.once('exit', resolve))
    const { exitCode, signalCode } = child
    this.ending ??= signalCode === null ? `exited with status ${exitCode}` : `was ended by ${signalCode}`
    this.#signal('SIGKILL')
    this.#child = undefined
    unguard()
    // A descendant that left the group may still hold the pipes.
    await inTime(drained)
    for (const stream of child.stdio) stream?.destroy()
    this.onclose?.()
  }

  #read(piece: Buffer): void {
    const tooLong = `has more than ${MCP_LIMITS.messageBytes} bytes`
    for (const line of this.#lines.take(piece)) {
      if (line.length > MCP_LIMITS.messageBytes) return this.#refuse(tooLong)
      const json = line.toString()
      if (isTooDense(json)) return this.#refuse(TOO_DENSE)
      try {
        this.onmessage?.(deserializeMessage(json))
      } catch {
        // Servers print logs to stdout by mistake. The line is passed over.
      }
    }
    if (this.#lines.size > MCP_LIMITS.messageBytes) this.#refuse(tooLong)
  }

  /** Which call the message answers is not known, so only the server's end can fail that call. */
  #refuse(fault: string): void {
    this.ending ??= `sent a message that ${fault}`
    this.#lines.end()
    this.#signal('SIGKILL')
  }

  #signal(signal: NodeJS.Signals): void {
    const pid = this.#child?.pid
    try {
      if (pid !== undefined) process.kill(WINDOWS ? pid : -pid, signal)
    } catch {
      // Nothing of the group is left.
    }
  }
}

function inTime(work: Promise<unknown>): Promise<boolean> {
  return within(MCP_LIMITS.exitWait, 'The exit', [], () => work).then(
    () => true,
    () => false
  )
}
