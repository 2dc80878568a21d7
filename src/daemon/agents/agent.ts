import type { Task } from '../../node/index.js'
import { Bell } from '../../objects/bell.js'
import { PervasiveError } from '../../objects/errors.js'
import { abortError, onAbort } from '../../objects/waiting.js'
import { toJsonValue } from '../call-output.js'
import { AgentTask } from './agent-task.js'
import type { AgentEvent, AgentTerms } from './shapes.js'

const GONE = new PervasiveError('TASK_FAILED', 'The agent that had the task has gone')

/** One connected agent: its open tasks, and the lines that it has yet to read. */
export class Agent {
  readonly #tasks = new Map<string, AgentTask>()
  /** By task. A task has at most one, and one that ends unread has none, so `concurrency` bounds them. */
  readonly #unread = new Map<string, () => AgentEvent>()
  readonly #bell = new Bell()
  #lastWords: PervasiveError | undefined
  #gone = false

  constructor(readonly terms: AgentTerms) {}

  /** Whether it is to get no more tasks. */
  get retired(): boolean {
    return this.#lastWords !== undefined
  }

  task(id: string): AgentTask | undefined {
    return this.#tasks.get(id)
  }

  /** The capability's handler. */
  serve(input: unknown, task: Task): Promise<unknown> {
    if (this.#gone || (this.retired && this.#tasks.size === 0)) throw GONE
    const { id, signal } = task
    const open = new AgentTask(task)
    this.#tasks.set(id, open)
    this.#unread.set(id, () => taskEvent(input, task))
    this.#bell.ring()
    onAbort(signal, () => {
      const { code, message } = abortError(signal)
      const wasRead = !this.#unread.delete(id)
      if (wasRead && !open.closed) this.#unread.set(id, () => ({ event: 'cancel', id, code, message }))
      this.#bell.ring()
    })
    const forget = (): void => {
      this.#tasks.delete(id)
      this.#bell.ring()
    }
    task.ended().then(forget, forget)
    return open.answer()
  }

  /** Its stream ends with `reason` once its open tasks have ended. */
  retire(reason: PervasiveError): void {
    this.#lastWords ??= reason
    this.#bell.ring()
  }

  /** Its stream ends with `reason` now, and its open tasks fail. */
  drop(reason: PervasiveError): void {
    this.#gone = true
    for (const task of this.#tasks.values()) task.abandon(GONE)
    this.retire(reason)
  }

  async *events(): AsyncGenerator<AgentEvent> {
    const isOver = (): boolean => this.#gone || (this.retired && this.#tasks.size === 0)
    for (;;) {
      await this.#bell.until(() => this.#unread.size > 0 || isOver())
      const [next] = this.#unread
      if (next === undefined) throw this.#lastWords
      const [id, event] = next
      this.#unread.delete(id)
      yield event()
    }
  }
}

function taskEvent(given: unknown, task: Task): AgentEvent {
  const { id, trace, requester, inputType: type, features, conversation } = task
  const { value: input, encoding } = toJsonValue(given, type)
  const deadline = task.deadline.toISOString()
  return { event: 'task', id, trace, requester, deadline, type, input, encoding, features, conversation }
}
