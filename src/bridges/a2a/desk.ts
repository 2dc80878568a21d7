import {
  AgentCard,
  type CancelTaskRequest,
  type DeleteTaskPushNotificationConfigRequest,
  type GetTaskPushNotificationConfigRequest,
  type GetTaskRequest,
  type ListTaskPushNotificationConfigsRequest,
  type ListTaskPushNotificationConfigsResponse,
  type ListTasksRequest,
  type ListTasksResponse,
  type Message,
  type SendMessageRequest,
  type StreamResponse,
  type SubscribeToTaskRequest,
  type Task,
  type TaskPushNotificationConfig
} from '@a2a-js/sdk'
import {
  RequestMalformedError,
  TaskNotCancelableError,
  TaskNotFoundError,
  UnsupportedOperationError
} from '@a2a-js/sdk/errors'
import type { A2ARequestHandler } from '@a2a-js/sdk/server'
import type { Logger, Match, PervasiveNode } from '../../node/index.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import type { Guest } from '../interfaces.js'
import { noteFault } from './client-errors.js'
import { digest } from './digest.js'
import { fittingEvents } from './event-size.js'
import { inputFor, messageIn, skillNamedIn } from './intake.js'
import type { OwnCard } from './own-card.js'
import { asideOf, sizeOf } from './parts.js'
import type { Pushes } from './pushes.js'
import type { Skills } from './skills.js'
import { hasEnded } from './states.js'
import type { Entry, PushSetting, TaskBook } from './task-book.js'
import { selectTasks } from './task-list.js'
import { stateOf, TaskView } from './task-view.js'
import type { Turns } from './turns.js'

/** What all requests share. */
export interface Office {
  node: PervasiveNode
  provider: string | string[] | undefined
  skills: Skills
  card: OwnCard
  book: TaskBook
  pushes: Pushes
  turns: Turns
  logger: Logger
}

/** A2A's operations, for one request of one guest. `signal` ends its waits, and never a task. */
export class Desk implements A2ARequestHandler {
  /** Whether an operation that has one answer has begun. */
  asked = false
  /** Why an operation failed. The SDK's JSON-RPC handlers keep too little of it. */
  failure: unknown

  constructor(
    private readonly office: Office,
    private readonly guest: Guest,
    private readonly legacy: boolean,
    private readonly signal: AbortSignal
  ) {}

  async getAgentCard(): Promise<AgentCard> {
    return this.office.card.bare
  }

  getAuthenticatedExtendedAgentCard(): Promise<AgentCard> {
    return this.#answer(async () => {
      const card = AgentCard.fromJSON(await this.office.card.current(await this.#skills()))
      // Turned into 0.3, it is no longer what was signed.
      return this.legacy ? { ...card, signatures: [] } : card
    })
  }

  sendMessage(request: SendMessageRequest): Promise<Task> {
    return this.#answer(async () => {
      const entry = await this.#take(request)
      if (request.configuration?.returnImmediately !== true) {
        await this.#reading(entry, async (view) => {
          for await (const _event of view.events());
        })
      }
      return this.#reading(entry, (view) => view.snapshot())
    })
  }

  async *sendMessageStream(request: SendMessageRequest): AsyncGenerator<StreamResponse, void, undefined> {
    let view: TaskView | undefined
    let before: Task | undefined
    try {
      // What came before a reply is in the Task, and all that comes after it is in the events.
      const entry = await this.#take(request, async (asking) => {
        view = this.#view(asking)
        before = await view.snapshot()
      })
      view ??= this.#view(entry)
      yield* fittingEvents({ payload: { $case: 'task', value: view.opening(before?.artifacts) } })
      for await (const event of view.events()) yield* fittingEvents(event)
    } catch (error) {
      this.#fail(error)
    } finally {
      view?.close()
    }
  }

  async *resubscribe({ id }: SubscribeToTaskRequest): AsyncGenerator<StreamResponse, void, undefined> {
    let view: TaskView | undefined
    try {
      view = this.#view(await this.#entry(id))
      const task = await view.snapshot()
      const ended = hasEnded(task.status?.state)
      if (ended && !this.legacy) throw new UnsupportedOperationError(`Task ${id} has ended. Get it instead.`)
      yield* fittingEvents({ payload: { $case: 'task', value: task } })
      if (!ended) for await (const event of view.events()) yield* fittingEvents(event)
    } catch (error) {
      this.#fail(error)
    } finally {
      view?.close()
    }
  }

  getTask({ id }: GetTaskRequest): Promise<Task> {
    return this.#answer(async () => this.#reading(await this.#entry(id), (view) => view.snapshot()))
  }

  cancelTask({ id }: CancelTaskRequest): Promise<Task> {
    return this.#answer(async () => {
      const entry = await this.#entry(id)
      const report = await this.office.node.task(id).cancel()
      if (hasEnded(stateOf(report)) && report.status !== 'cancelled' && report.status !== 'unknown')
        throw new TaskNotCancelableError(`Task ${id} has ended`)
      return this.#reading(entry, (view) => view.snapshot())
    })
  }

  listTasks(request: ListTasksRequest): Promise<ListTasksResponse> {
    return this.#answer(async () => {
      const { node, book } = this.office
      const { rest, ...sizes } = await selectTasks(
        node,
        await book.latest(this.guest.id, request.contextId),
        request
      )
      const tasks: Task[] = []
      let room: number = A2A_LIMITS.artifactBytes
      for (const { entry } of rest.slice(0, sizes.pageSize)) {
        const task = await this.#reading(entry, (view) =>
          request.includeArtifacts ? view.snapshot() : view.outline()
        )
        tasks.push(task)
        if ((room -= sizeOf(task.artifacts.flatMap(({ parts }) => parts))) < 0) break
      }
      const nextPageToken = tasks.length < rest.length ? (rest[tasks.length - 1]?.place ?? '') : ''
      return { tasks, nextPageToken, ...sizes }
    })
  }

  createTaskPushNotificationConfig(config: TaskPushNotificationConfig): Promise<TaskPushNotificationConfig> {
    return this.#answer(async () => {
      this.office.pushes.checkOffered()
      return configOf(await this.#addPush(await this.#entry(config.taskId), config))
    })
  }

  getTaskPushNotificationConfig({
    taskId,
    id
  }: GetTaskPushNotificationConfigRequest): Promise<TaskPushNotificationConfig> {
    return this.#answer(async () => {
      // In 0.3 the id may be left out.
      const setting = (await this.#pushes(taskId)).find((each) => id === '' || each.id === id)
      if (setting === undefined) throw new TaskNotFoundError(`Task ${taskId} has no such push notification`)
      return configOf(setting)
    })
  }

  listTaskPushNotificationConfigs({
    taskId
  }: Pick<
    ListTaskPushNotificationConfigsRequest,
    'taskId'
  >): Promise<ListTaskPushNotificationConfigsResponse> {
    return this.#answer(async () => ({
      configs: (await this.#pushes(taskId)).map(configOf),
      nextPageToken: ''
    }))
  }

  deleteTaskPushNotificationConfig({ taskId, id }: DeleteTaskPushNotificationConfigRequest): Promise<void> {
    return this.#answer(async () => {
      const { pushes, turns } = this.office
      const setting = (await this.#pushes(taskId)).find((each) => each.id === id)
      if (setting !== undefined) await turns.take(taskId, () => pushes.remove(setting))
    })
  }

  /** Starts a task, or replies to one. A message that has been taken before only finds its task. */
  async #take(request: SendMessageRequest, beforeReply?: (entry: Entry) => Promise<void>): Promise<Entry> {
    const { book, pushes, turns } = this.office
    const message = messageIn(request)
    const push = request.configuration?.taskPushNotificationConfig
    if (push !== undefined) pushes.check(this.guest.id, push)
    const entry = await turns.take(digest(this.guest.id, message.messageId), async () => {
      const known = await book.taskOfMessage(this.guest.id, message.messageId)
      if (known !== undefined) return known
      return message.taskId === '' ? this.#start(request, message) : this.#reply(message, beforeReply)
    })
    if (push !== undefined) await this.#addPush(entry, push)
    return entry
  }

  /** If the node dies before the task is in the book, the key finds it when the message is sent again. */
  async #start(request: SendMessageRequest, { messageId, contextId: given, parts }: Message): Promise<Entry> {
    const { node, book, provider } = this.office
    const guest = this.guest.id
    const contextId = given || digest('context', guest, messageId)
    const match = await this.#choose(
      skillNamedIn(request) ?? (await book.latest(guest, contextId, 1))[0]?.skill
    )
    const skill = match.name
    const id = await node.submit({ name: skill }, inputFor(match, parts), {
      provider,
      timeout: A2A_LIMITS.taskTimeout,
      idempotencyKey: `a2a/${digest(guest, messageId)}`,
      // A conversation stays with one provider, who may not have the context's other skills.
      conversation: `a2a/${digest(guest, contextId, skill)}`
    })
    const entry = { id, guest, contextId, skill }
    await book.add(entry, messageId)
    return entry
  }

  /** The message is in the book first, so that it can never answer a later question too. */
  async #reply(
    { messageId, taskId, contextId, parts }: Message,
    before?: (entry: Entry) => Promise<void>
  ): Promise<Entry> {
    const { node, book } = this.office
    const entry = await this.#entry(taskId)
    if (contextId !== '' && contextId !== entry.contextId)
      throw new RequestMalformedError(`Task ${taskId} belongs to another context`)
    const task = node.task(taskId)
    if ((await task.status()).status !== 'input-required')
      throw new UnsupportedOperationError(
        `Task ${taskId} is not waiting for input. To go on, send only its contextId.`
      )
    await before?.(entry)
    await book.addReply(entry, messageId)
    await task.reply(asideOf(parts)).catch(async (error: unknown) => {
      await book.dropReply(entry, messageId)
      throw error
    })
    return entry
  }

  async #choose(name: string | undefined): Promise<Match> {
    const named = name === undefined ? undefined : await this.office.skills.find(this.guest, name)
    if (named !== undefined) return named
    const skills = await this.#skills()
    const [only] = skills
    if (name === undefined && only !== undefined && skills.length === 1) return only
    const list = skills.map((skill) => skill.name).join(', ') || 'none'
    const fault = name === undefined ? 'Name a skill' : 'That skill is not offered. Name another'
    throw new RequestMalformedError(`${fault} in the message's metadata, as "skill". The skills are: ${list}`)
  }

  #skills(): Promise<Match[]> {
    return this.office.skills.list(this.guest)
  }

  /** Another guest's task is no different from one that does not exist. */
  async #entry(id: unknown): Promise<Entry> {
    if (typeof id !== 'string' || id === '') throw new RequestMalformedError('The request names no task')
    const entry = await this.office.book.task(this.guest.id, id)
    if (entry === undefined) throw new TaskNotFoundError()
    return entry
  }

  async #pushes(taskId: string): Promise<PushSetting[]> {
    this.office.pushes.checkOffered()
    return this.office.book.pushes(await this.#entry(taskId))
  }

  #addPush(entry: Entry, config: TaskPushNotificationConfig): Promise<PushSetting> {
    return this.office.turns.take(entry.id, () => this.office.pushes.add(entry, config, this.legacy))
  }

  #view(entry: Entry): TaskView {
    return new TaskView(entry, this.office.node.task(entry.id), this.signal)
  }

  #reading<Result>(entry: Entry, read: (view: TaskView) => Promise<Result>): Promise<Result> {
    const view = this.#view(entry)
    return read(view).finally(() => view.close())
  }

  #answer<Result>(work: () => Promise<Result>): Promise<Result> {
    this.asked = true
    return work().catch((error: unknown) => this.#fail(error))
  }

  #fail(error: unknown): never {
    noteFault(error, this.office.logger)
    this.failure = error
    throw error
  }
}

function configOf({ task, id, url, token, authentication }: PushSetting): TaskPushNotificationConfig {
  return { tenant: '', taskId: task.id, id, url, token, authentication }
}
