import type { Receipt, Task } from '../../node/index.js'
import { Bell } from '../../objects/bell.js'
import { knownCode, PervasiveError } from '../../objects/errors.js'
import { deferred, untilAborted } from '../../objects/waiting.js'

/** One task in the hands of an agent: turns its requests into what a handler returns, yields or throws. */
export class AgentTask {
  readonly #answer = deferred<unknown>()
  readonly #bell = new Bell()
  #streams = false
  /** The chunk that the node has not finished taking. */
  #chunk: { value: unknown } | undefined
  #closed = false
  #failure: PervasiveError | undefined

  constructor(readonly task: Task) {}

  /** Whether the agent has said its last word. */
  get closed(): boolean {
    return this.#closed
  }

  /** What the handler returns. */
  answer(): Promise<unknown> {
    return untilAborted(this.#answer.promise, this.task.signal)
  }

  async result(value: unknown): Promise<Receipt> {
    this.#checkIdle()
    if (this.#streams) throw conflict('has sent chunks, so it ends with "end" and not with "result"')
    this.#closed = true
    this.#answer.resolve(value)
    return this.#completion()
  }

  /** Resolves when the next chunk may be sent. */
  async chunk(value: unknown): Promise<void> {
    this.#checkIdle()
    this.#chunk = { value }
    this.#stream()
    await this.#bell.until(() => this.#chunk === undefined, this.task.signal).catch(() => this.#completion())
  }

  async end(): Promise<Receipt> {
    this.#checkIdle()
    this.#closed = true
    this.#stream()
    return this.#completion()
  }

  async fail(failure: PervasiveError): Promise<Receipt> {
    this.#checkOpen()
    this.abandon(failure)
    return (await this.task.ended()).receipt
  }

  /** Fails the task, unless the agent has ended it already. */
  abandon(failure: PervasiveError): void {
    if (this.#closed) return
    this.#closed = true
    this.#failure = failure
    if (this.#streams) this.#bell.ring()
    else this.#answer.reject(failure)
  }

  #stream(): void {
    if (!this.#streams) this.#answer.resolve(this.#chunks())
    this.#streams = true
    this.#bell.ring()
  }

  async *#chunks(): AsyncGenerator<unknown> {
    for (;;) {
      await this.#bell.until(() => this.#chunk !== undefined || this.#closed, this.task.signal)
      if (this.#chunk === undefined) break
      // The node comes back for more only when the requester has room.
      yield this.#chunk.value
      this.#chunk = undefined
      this.#bell.ring()
    }
    if (this.#failure !== undefined) throw this.#failure
  }

  async #completion(): Promise<Receipt> {
    const { receipt, reason = 'The task failed' } = await this.task.ended()
    if (receipt.status === 'completed') return receipt
    throw new PervasiveError(knownCode(receipt.error ?? '', 'TASK_FAILED'), reason, {
      receipt,
      task: receipt.task
    })
  }

  #checkOpen(): void {
    if (this.#closed || this.task.signal.aborted) throw taskOver(this.task.id)
  }

  #checkIdle(): void {
    this.#checkOpen()
    if (this.#chunk !== undefined) throw conflict('has a chunk on its way. Wait for the answer to that')
  }
}

export function taskOver(id: string): PervasiveError {
  return new PervasiveError(
    'NOT_FOUND',
    `No agent has an open task ${JSON.stringify(id)}. It may have ended.`
  )
}

function conflict(why: string): PervasiveError {
  return new PervasiveError('CONFLICT', `The task ${why}.`)
}
