import type { Task, TaskPushNotificationConfig } from '@a2a-js/sdk'
import { V03PushNotificationSerializer } from '@a2a-js/sdk/compat/v0_3/server'
import { PushNotificationNotSupportedError, RequestMalformedError } from '@a2a-js/sdk/errors'
import { V1PushNotificationSerializer } from '@a2a-js/sdk/server'
import { type Logger, PervasiveError, type PervasiveNode } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { Deadline, sleep, within } from '../../objects/waiting.js'
import { digest } from './digest.js'
import { hasEnded, hasHalted } from './states.js'
import type { Entry, PushSetting, TaskBook } from './task-book.js'
import { TaskFeed } from './task-feed.js'
import { TaskView } from './task-view.js'

interface Context {
  node: PervasiveNode
  book: TaskBook
  admits(guest: string): boolean
  logger: Logger
  closing: AbortSignal
}

interface Watch {
  guest: string
  lifetime: Deadline
  done: Promise<void>
}

const watchKey = ({ task, id }: PushSetting): string => digest(task.id, id)

/** Posts a task to its client when it asks a question and when it ends. The SDK's sender prints, and follows redirects. */
export class Pushes {
  readonly #watches = new Map<string, Watch>()

  constructor(
    private readonly context: Context,
    private readonly origins: Set<string>
  ) {}

  async resume(): Promise<void> {
    for (const setting of await this.context.book.owedPushes()) this.#watch(setting)
  }

  /** Resolves once `closing` has ended every delivery. */
  async ended(): Promise<void> {
    await Promise.all(Array.from(this.#watches.values(), ({ done }) => done))
  }

  checkOffered(): void {
    if (this.origins.size === 0) throw new PushNotificationNotSupportedError()
  }

  check(guest: string, config: TaskPushNotificationConfig): void {
    this.checkOffered()
    if (!this.#allows(config.url))
      throw new RequestMalformedError("The push URL's origin is not one that this node's operator allows")
    const { id, token, authentication } = config
    const texts = [id, token, authentication?.scheme ?? '', authentication?.credentials ?? '']
    if (
      texts.some((text) => typeof text !== 'string' || /[^ -~]/.test(text)) ||
      JSON.stringify(config).length > A2A_LIMITS.pushSettingsBytes
    )
      throw new RequestMalformedError(
        `A push notification's id, token and credentials must be ASCII text, of ${A2A_LIMITS.pushSettingsBytes} bytes in all`
      )
    if (
      [...this.#watches.values()].filter((watch) => watch.guest === guest).length >= A2A_LIMITS.pushesPerGuest
    )
      throw new PervasiveError(
        'OVERLOADED',
        `A client may wait for ${A2A_LIMITS.pushesPerGuest} push notifications`
      )
  }

  /** One with the same id, or with none and the same URL, is replaced. Calls for one task must take turns. */
  async add(task: Entry, config: TaskPushNotificationConfig, legacy: boolean): Promise<PushSetting> {
    const { book } = this.context
    this.check(task.guest, config)
    const { url, token, authentication } = config
    const setting = { task, id: config.id || digest(url), url, token, authentication, legacy }
    if ((await book.pushes(task)).filter(({ id }) => id !== setting.id).length >= A2A_LIMITS.pushesPerTask)
      throw new RequestMalformedError(`A task may have ${A2A_LIMITS.pushesPerTask} push notifications`)
    await this.#unwatch(setting)
    await book.addPush(setting)
    this.#watch(setting)
    return setting
  }

  async remove(setting: PushSetting): Promise<void> {
    await this.#unwatch(setting)
    await this.context.book.dropPush(setting)
  }

  #allows(text: unknown): boolean {
    const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined
    return url !== undefined && this.origins.has(url.origin) && url.href.startsWith(`${url.origin}/`)
  }

  #watch(setting: PushSetting): void {
    const lifetime = new Deadline(Infinity, 'The watch', this.context.closing)
    const done = this.#follow(setting, lifetime.signal)
      .catch((error: unknown) => {
        if (!lifetime.signal.aborted) this.#warn(setting, messageOf(error))
      })
      .finally(() => {
        lifetime.clear()
        this.#watches.delete(watchKey(setting))
      })
    this.#watches.set(watchKey(setting), { guest: setting.task.guest, lifetime, done })
  }

  async #unwatch(setting: PushSetting): Promise<void> {
    const watch = this.#watches.get(watchKey(setting))
    watch?.lifetime.end()
    await watch?.done
  }

  async #follow(setting: PushSetting, signal: AbortSignal): Promise<void> {
    const handle = this.context.node.task(setting.task.id)
    const feed = new TaskFeed(handle, signal)
    try {
      while (true) {
        const { kind } = await feed.next()
        if (kind !== 'question' && kind !== 'end') continue
        const view = new TaskView(setting.task, handle, signal)
        const task = await view.snapshot().finally(() => view.close())
        if (hasHalted(task.status?.state)) await this.#deliver(setting, task, signal)
        if (hasEnded(task.status?.state)) return await this.context.book.settlePush(setting)
        // The node is stopping. The next start takes it up.
        if (kind === 'end') return
      }
    } finally {
      feed.close()
    }
  }

  async #deliver(setting: PushSetting, task: Task, parent: AbortSignal): Promise<void> {
    const { url, token, authentication, legacy } = setting
    // The list may be shorter than when the URL was set.
    if (!this.#allows(url)) return this.#warn(setting, 'Its origin is no longer allowed')
    const serializer = legacy ? new V03PushNotificationSerializer() : new V1PushNotificationSerializer()
    const { body, contentType } = serializer.serialize({ payload: { $case: 'task', value: task } }, task)
    const headers = {
      'content-type': contentType,
      ...(token !== '' && { 'x-a2a-notification-token': token }),
      ...(authentication?.credentials && {
        authorization: `${authentication.scheme} ${authentication.credentials}`
      })
    }
    for (let attempt = 1; this.context.admits(setting.task.guest); attempt++) {
      const status = await within(A2A_LIMITS.pushTimeout, 'The push', [parent], async (signal) => {
        const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal })
        await response.body?.cancel()
        return response.status
      }).catch(() => undefined)
      if (status !== undefined && status < 300) return
      const passing = status === undefined || status === 429 || status >= 500
      if (!parent.aborted && (!passing || attempt === A2A_LIMITS.pushAttempts))
        return this.#warn(setting, status === undefined ? 'It cannot be reached' : `It answers ${status}`)
      await sleep(A2A_LIMITS.pushPause * 2 ** (attempt - 1), parent)
    }
  }

  #warn({ task, url }: PushSetting, reason: string): void {
    this.context.logger.warn(
      { task: task.id, origin: new URL(url).origin, reason },
      'A push notification was not delivered'
    )
  }
}
