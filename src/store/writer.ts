import type { Frontier } from '../evidence/merkle.js'
import { Bell } from '../objects/bell.js'
import type { PervasiveError } from '../objects/errors.js'
import type { Clock } from '../objects/notary.js'
import { type Deferred, deferred } from '../objects/waiting.js'
import type { Watcher } from '../objects/watcher.js'
import type { Change } from './change.js'
import { type Database, stopped, writingError } from './database.js'
import { Draft, type LogState, logStateOf } from './draft.js'

export type { Change }

/** One write: changes that arrived together, or a plan for a change. */
interface Turn {
  work: Change[] | (() => Promise<Change>)
  done: Deferred<void>
}

/** The store's only writer. Changes that come while one batch is being synced share the next. */
export class Writer {
  watched: { watcher: Watcher; did: string } | undefined
  readonly #changed = new Bell()
  /** Runs ahead of the disk during a write, and is of no use after one that failed. */
  readonly #state: LogState
  #head: Frontier
  readonly #turns: Turn[] = []
  #writing: Promise<void> | undefined
  #refusal: PervasiveError | undefined

  constructor(
    private readonly database: Database,
    private readonly now: Clock
  ) {
    this.#state = logStateOf(database)
    this.#head = this.#state.tree
  }

  /** The log as far as it is synced. A checkpoint of it survives any crash. */
  get head(): Frontier {
    return this.#head
  }

  /** Resolves once the change is synced to disk, and with it every change committed before. */
  commit(change: Change): Promise<void> {
    const last = this.#turns.at(-1)
    if (this.#refusal !== undefined || !Array.isArray(last?.work)) return this.#enqueue([change])
    last.work.push(change)
    return last.done.promise
  }

  /** `plan` sees all that was committed before, and nothing else is written until its change is. */
  amend(plan: () => Promise<Change>): Promise<void> {
    return this.#enqueue(plan)
  }

  /** Resolves once more than `size` entries are synced. Throws if there will be none. */
  async grownPast(size: number, signal?: AbortSignal): Promise<void> {
    const hasEnded = (): boolean => this.#refusal !== undefined && this.#writing === undefined
    await this.#changed.until(() => this.#head.size > size || hasEnded(), signal)
    if (this.#head.size <= size) throw this.#refusal
  }

  async close(): Promise<void> {
    this.#refusal ??= stopped()
    await this.#writing
    this.#changed.ring()
  }

  #enqueue(work: Turn['work']): Promise<void> {
    if (this.#refusal !== undefined) return Promise.reject(this.#refusal)
    const done = deferred()
    this.#turns.push({ work, done })
    this.#writing ??= this.#drain()
    return done.promise
  }

  async #drain(): Promise<void> {
    // One turn of the event loop lets everything that arrived together go together.
    await new Promise(setImmediate)
    let failure: PervasiveError | undefined
    for (let turn; (turn = this.#turns.shift()) !== undefined;) {
      const { work, done } = turn
      // A plan that fails has written nothing.
      const changes = Array.isArray(work) ? work : await work().then((change) => [change], done.reject)
      if (changes === undefined) continue
      try {
        if (failure !== undefined) throw failure
        await this.#write(changes)
        done.resolve()
      } catch (cause) {
        // The batch may be on disk, or half of it. Only the next start can tell, so nothing follows it.
        failure ??= writingError(cause)
        if (this.#refusal !== failure) this.watched?.watcher.storeFailed(failure)
        this.#refusal = failure
        done.reject(failure)
      }
    }
    this.#writing = undefined
    if (failure !== undefined) this.#changed.ring()
  }

  async #write(changes: Change[]): Promise<void> {
    const draft = new Draft(this.database, this.#state, this.now())
    for (const change of changes) draft.add(change)
    const rows = draft.finish()
    const began = performance.now()
    await this.database.write(rows)
    this.#head = this.#state.tree
    this.#changed.ring()
    this.watched?.watcher.synced(this.watched.did, draft.appended, performance.now() - began)
  }
}
