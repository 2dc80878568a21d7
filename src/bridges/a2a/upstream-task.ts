import { randomUUID } from 'node:crypto'
import {
  type Message,
  type Part,
  Role,
  type StreamResponse,
  type Task as AgentTask,
  TaskState,
  type TaskStatus
} from '@a2a-js/sdk'
import { RequestMalformedError, TaskNotFoundError } from '@a2a-js/sdk/errors'
import type { Task } from '../../node/index.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { Deadline, deferred, sleep, within } from '../../objects/waiting.js'
import { Answer } from './answer.js'
import { asideOf, messageWith, partsOf, sizeOf, textIn } from './parts.js'
import { hasEnded, hasHalted } from './states.js'
import type { Agent } from './upstream-card.js'

type News = NonNullable<StreamResponse['payload']>

/** One conversation's `contextId`. It begins as this node's proposal, and the agent may choose another. */
export interface Context {
  id: string
  agreed: boolean
}

const ENDINGS: Partial<Record<TaskState, string>> = {
  [TaskState.TASK_STATE_FAILED]: 'The agent failed',
  [TaskState.TASK_STATE_REJECTED]: 'The agent rejected the task',
  [TaskState.TASK_STATE_CANCELED]: 'The agent cancelled the task',
  [TaskState.TASK_STATE_AUTH_REQUIRED]: 'The agent wants credentials'
}

/** One of this node's tasks, as a task of an A2A agent. */
export class UpstreamTask {
  readonly answer = new Answer()
  /** The agent's latest message, which is its answer if it makes no artifact. */
  said: Part[] = []
  #id = ''
  #status: TaskStatus | undefined
  /** An agent goes on showing a question until it has acted on the reply. */
  #answered: string | undefined
  readonly #named = deferred()
  readonly #requests = new Deadline(Infinity, 'The task')

  constructor(
    private readonly agent: Agent,
    private readonly task: Task,
    private readonly skill: string,
    private readonly context: Context,
    private readonly hide: (part: Part) => Part
  ) {}

  /** Runs until the agent has completed. It yields at each piece of news: true if that was text with more to come. */
  async *run(input: Part[]): AsyncGenerator<boolean> {
    for (let parts = input; ;) {
      yield* this.#turn(parts)
      const { state = TaskState.TASK_STATE_UNSPECIFIED, message } = this.#status ?? {}
      if (state === TaskState.TASK_STATE_COMPLETED) return
      const said = message?.parts.map(this.hide) ?? []
      if (state !== TaskState.TASK_STATE_INPUT_REQUIRED)
        throw new Error([ENDINGS[state], textOf(said)].filter(Boolean).join(': '))
      this.#answered = stampOf(this.#status)
      parts = partsOf(await this.task.ask(asideOf(said)))
      this.#status = undefined
      this.said = []
    }
  }

  /** Ends the requests, and cancels the agent's task unless that has ended. It may not have been named yet. */
  async abandon(): Promise<void> {
    const { cancelTimeout } = A2A_LIMITS
    await within(cancelTimeout, 'Naming the task', [], () => this.#named.promise).catch(() => {})
    this.#requests.end()
    if (this.#id === '' || hasEnded(this.#status?.state)) return
    const request = { tenant: '', id: this.#id, metadata: undefined }
    await within(cancelTimeout, 'Cancelling', [], (signal) =>
      this.agent.client.cancelTask(request, { signal })
    )
  }

  async *#turn(parts: Part[]): AsyncGenerator<boolean> {
    let heard = false
    try {
      for await (const news of this.#send(parts)) {
        heard = true
        yield this.#hear(news)
        if (this.#hasHalted()) return
      }
    } catch (error) {
      if (!heard && /^SSE (line|event data) exceeded/.test(messageOf(error)))
        throw new PervasiveError(
          'TOO_LARGE',
          `The agent's stream began with an event of more than ${A2A_LIMITS.eventBytes} bytes`
        )
      // Some agents take only a contextId of their own making.
      if (
        !heard &&
        error instanceof RequestMalformedError &&
        !this.context.agreed &&
        this.context.id !== ''
      ) {
        this.context.id = ''
        return yield* this.#turn(parts)
      }
      // A stream that breaks has not ended the task.
      if (!heard || isRefused(error)) throw error
    } finally {
      this.#named.resolve()
    }
    if (this.#id === '') throw new Error('The agent gave no answer')
    yield* this.#poll()
  }

  async *#send(parts: Part[]): AsyncGenerator<News> {
    const { card, client } = this.agent
    const options = { signal: this.#requests.signal }
    const request = {
      tenant: '',
      message: messageWith(Role.ROLE_USER, parts, {
        messageId: randomUUID(),
        taskId: this.#id,
        contextId: this.context.id,
        metadata: { skillId: this.skill }
      }),
      metadata: undefined,
      configuration: undefined
    }
    // The first event repeats the input, which grows when it is encoded.
    if (card.capabilities?.streaming === true && sizeOf(parts) < A2A_LIMITS.eventBytes / 2) {
      for await (const { payload } of client.sendMessageStream(request, options)) if (payload) yield payload
      return
    }
    // A task can be cancelled only once it has been named, so it is not waited for here.
    const configuration = {
      returnImmediately: true,
      acceptedOutputModes: [],
      taskPushNotificationConfig: undefined
    }
    const value = await client.sendMessage({ ...request, configuration }, options)
    yield 'messageId' in value ? { $case: 'message', value } : { $case: 'task', value }
  }

  async *#poll(): AsyncGenerator<boolean> {
    const { signal } = this.#requests
    const { pollFirst, pollLongest, pollFailures } = A2A_LIMITS
    for (
      let pause: number = pollFirst, failures = 0;
      !this.#hasHalted();
      pause = Math.min(2 * pause, pollLongest)
    ) {
      await sleep(pause, signal)
      let value: AgentTask
      try {
        value = await this.agent.client.getTask({ tenant: '', id: this.#id }, { signal })
        failures = 0
      } catch (error) {
        if (error instanceof TaskNotFoundError || isRefused(error) || ++failures >= pollFailures) throw error
        continue
      }
      yield this.#hear({ $case: 'task', value })
    }
  }

  #hasHalted(): boolean {
    return hasHalted(this.#status?.state)
  }

  #hear(news: News): boolean {
    if (news.value.contextId) Object.assign(this.context, { id: news.value.contextId, agreed: true })
    this.#id ||= news.$case === 'task' ? news.value.id : news.value.taskId
    if (this.#id !== '') this.#named.resolve()
    if (news.$case === 'artifactUpdate') {
      const { artifact, lastChunk } = news.value
      if (artifact === undefined) return false
      const append = news.value.append || (losesAppend(this.agent) && this.answer.has(artifact))
      this.answer.add({ ...artifact, parts: artifact.parts.map(this.hide) }, append)
      const isPiece = append || (!lastChunk && artifact.parts.length === 1)
      return isPiece && artifact.parts.every((part) => textIn(part) !== undefined)
    }
    if (news.$case === 'message') {
      // In the course of a task a message is only a remark. In place of one it is the whole answer.
      const state = this.#status === undefined ? TaskState.TASK_STATE_COMPLETED : this.#status.state
      this.#hearStatus({ state, message: news.value, timestamp: undefined })
    } else if (news.$case === 'task') this.#hearTask(news.value)
    else this.#hearStatus(news.value.status)
    return false
  }

  #hearTask({ artifacts, history, status }: AgentTask): void {
    for (const artifact of artifacts)
      this.answer.add({ ...artifact, parts: artifact.parts.map(this.hide) }, false)
    const last = history.at(-1)
    if (last?.role === Role.ROLE_AGENT) this.#hearMessage(last)
    const stale = status?.state === TaskState.TASK_STATE_INPUT_REQUIRED && stampOf(status) === this.#answered
    if (!stale) this.#hearStatus(status)
  }

  #hearStatus(status: TaskStatus | undefined): void {
    if (status === undefined) return
    this.#status = status
    if (status.message === undefined || status.message.role === Role.ROLE_USER) return
    this.#hearMessage(status.message)
    if (!this.#hasHalted()) this.task.progress(textOf(this.said))
  }

  #hearMessage({ parts }: Message): void {
    this.said = parts.map(this.hide)
  }
}

/** Whether this node refused what the agent sent. Asking again would bring the same. */
function isRefused(error: unknown): boolean {
  return hasCode(error, 'TOO_LARGE', 'TOO_DEEP', 'INVALID_OUTPUT')
}

/** The SDK's client for 0.3 over HTTP+JSON drops `append`. Agents add to an artifact far more often than they replace it. */
function losesAppend({ client }: Agent): boolean {
  return client.protocolVersion === '0.3' && client.transport.protocolName === 'HTTP+JSON'
}

function textOf(parts: Part[]): string {
  return parts.flatMap((part) => textIn(part) ?? []).join('\n')
}

/** Tells one question from the next. */
function stampOf(status: TaskStatus | undefined): string {
  const stamp = `${status?.message?.messageId ?? ''}${status?.timestamp ?? ''}`
  return stamp === '' ? randomUUID() : stamp
}
