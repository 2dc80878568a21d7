import { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { parseCid } from '../objects/block.js'
import { MESSAGE_TYPES } from '../objects/envelope.js'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { STORE_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { hasShape } from '../objects/shape.js'
import { throwIfAborted } from '../objects/waiting.js'
import { taskOf } from './change.js'
import { stopped } from './database.js'
import { Erasure } from './erasure.js'
import { dueAt } from './expiry.js'
import type { Files } from './files.js'
import { isRunning } from './holdings.js'
import { KEYS, RANGES } from './keys.js'
import { purge } from './purge.js'
import type { Store } from './store.js'
import type { Erasing, ErasureReport } from './views.js'

/** Erases the payloads of tasks: on request, and after `start` also when they are due. */
export class Retention implements Erasing {
  readonly #stopping = new AbortController()
  readonly #turns = new OneAtATime()
  #timer: ReturnType<typeof setTimeout> | undefined
  #nextPurge = 0

  constructor(private readonly context: { store: Store; files: Files; now: Clock; logger: Logger }) {}

  start(): void {
    this.#sweepIn(0)
  }

  /** What is left undone is taken up at the next start. */
  async stop(): Promise<void> {
    this.#stopping.abort(stopped())
    clearTimeout(this.#timer)
    await this.#turns.run(async () => {})
  }

  erase(id: string): Promise<ErasureReport> {
    const { store, files, now } = this.context
    return this.#inTurn(async () => {
      const erasure = new Erasure(store, now)
      const subject = await this.#find(id)
      if (Array.isArray(subject)) {
        const running = subject.find((task) => isRunning(store, task))?.toString()
        if (running !== undefined) {
          const message = `Task ${running} is still running, so nothing was erased. Cancel it, or wait for its end.`
          throw new PervasiveError('CONFLICT', message, { task: running })
        }
        await erasure.ofTasks(subject)
        const [task, ...others] = subject
        if (task !== undefined && others.length === 0)
          await erasure.findCopies(store.envelope(task, ['TaskStart']).trace)
      } else await erasure.ofFile(subject, { disown: true })
      await purge(store, files, this.#stopping.signal)
      return erasure.report
    })
  }

  /** Tasks, or a file. */
  async #find(id: string): Promise<CID[] | CID> {
    const { store, files } = this.context
    const text = String(id).trim()
    const cid = parseCid(text)
    if (cid !== undefined) {
      const envelope = store.findEnvelope(cid, MESSAGE_TYPES)
      const task = envelope && taskOf(envelope)
      if (task !== undefined && store.position(task) !== undefined) return [task]
      if (files.manifest(cid) !== undefined) return cid
    } else if (hasShape('TraceId', text.toLowerCase())) {
      let tasks: CID[] | undefined
      for await (const entry of store.traceEntries(text.toLowerCase())) {
        tasks ??= []
        if (entry.type === 'TaskStart') tasks.push(entry.cid)
      }
      if (tasks !== undefined) return tasks
    } else {
      throw invalidArgument(
        `${JSON.stringify(id)} is neither a trace id (32 hex digits) nor the CID of a task, receipt or file`
      )
    }
    throw new PervasiveError('NOT_FOUND', `This node has no trace, task, receipt or file ${text}`)
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turns.run(() => {
      throwIfAborted(this.#stopping.signal)
      return work()
    })
  }

  #sweepIn(delay: number): void {
    if (this.#stopping.signal.aborted) return
    const sweep = (): void => {
      this.#inTurn(() => this.#sweep()).then(
        (more) => this.#sweepIn(more ? 0 : STORE_LIMITS.expirySweep),
        (error: unknown) => {
          if (hasCode(error, 'STOPPED')) return
          this.context.logger.error({ error: messageOf(error) }, 'Payloads that are due could not be erased')
          this.#sweepIn(STORE_LIMITS.sweepRetry)
        }
      )
    }
    this.#timer = setTimeout(sweep, delay).unref()
  }

  /** Erases one batch. True if more may be due. */
  async #sweep(): Promise<boolean> {
    const { store, files, now, logger } = this.context
    const limit = STORE_LIMITS.erasureBatch
    const range = { ...RANGES.records('expiry', 'due'), lt: KEYS.record('expiry', `${dueAt(now())}0`), limit }
    const erasure = new Erasure(store, now)
    const due: Buffer[] = []
    const tasks = new Map<string, CID>()
    for await (const key of store.keys(range)) {
      const name = key.toString('latin1', key.lastIndexOf('/') + 1)
      const cid = CID.parse(name)
      if (store.position(cid) !== undefined) tasks.set(name, cid)
      else if (files.manifest(cid) !== undefined) await erasure.ofFile(cid, { disown: false })
      // A task's record for time 0 is the erasure's to remove: late data may write it again.
      if (!tasks.has(name) || !key.includes(dueAt(0))) due.push(key)
    }
    if (tasks.size > 0) {
      await erasure.ofTasks([...tasks.values()])
      logger.debug({ tasks: tasks.size }, 'Erased payloads that were due')
    }
    if (due.length > 0) await store.commit({ rows: due.map((key) => [key, undefined]) })

    const started = performance.now()
    if (started >= this.#nextPurge && !store.hasSnapshots) {
      await purge(store, files, this.#stopping.signal)
      const ended = performance.now()
      this.#nextPurge = ended + STORE_LIMITS.purgeRest * (ended - started)
    }
    return tasks.size + due.length >= limit
  }
}
