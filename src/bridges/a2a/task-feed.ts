import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Progress, TaskHandle, TaskStream } from '../../node/index.js'
import { Bell } from '../../objects/bell.js'
import { Deadline } from '../../objects/waiting.js'

export interface Chunk {
  value: unknown
  type: string
}

export type Update =
  | { kind: 'chunk'; chunk: Chunk }
  | { kind: 'progress'; progress: Progress }
  | { kind: 'question'; question: unknown }
  | { kind: 'end'; error?: unknown }

/** All that happens to a task, in order, from its first chunk. It only listens. Always `close()` it. */
export class TaskFeed {
  readonly #bell = new Bell()
  readonly #open: Deadline
  readonly #stream: TaskStream
  readonly #updates: Update[] = []
  #reading = false

  constructor(task: TaskHandle, signal: AbortSignal) {
    this.#open = new Deadline(Infinity, 'The feed', signal)
    this.#stream = task.stream({
      signal: this.#open.signal,
      onProgress: (progress) => this.#add({ kind: 'progress', progress }),
      // The stream goes on by itself once a reply has come from elsewhere.
      onQuestion: (question) => new Promise(() => this.#add({ kind: 'question', question }))
    })
  }

  /** The end is given again and again. */
  async next(): Promise<Update> {
    this.#read()
    await this.#bell.until(() => this.#updates.length > 0, this.#open.signal)
    return this.take()
  }

  /** What comes next, if this node has it already. */
  async peek(): Promise<Update | undefined> {
    this.#read()
    if (this.#updates.length === 0) await nextTurn()
    return this.#updates[0]
  }

  /** Takes what `peek` has shown. */
  take(): Update {
    const [update = { kind: 'end' }] = this.#updates
    if (update.kind !== 'end') this.#updates.shift()
    return update
  }

  close(): void {
    this.#open.end()
  }

  /** One chunk at a time, so that a slow client costs no memory. */
  #read(): void {
    if (this.#reading || this.#updates.length > 0) return
    this.#reading = true
    void this.#stream
      [Symbol.asyncIterator]()
      .next()
      .then(
        ({ done, value }): Update =>
          done === true
            ? { kind: 'end' }
            : { kind: 'chunk', chunk: { value, type: this.#stream.type ?? '' } },
        (error: unknown): Update => ({ kind: 'end', error })
      )
      .then((update) => {
        this.#reading = false
        this.#add(update)
      })
  }

  #add(update: Update): void {
    if (update.kind === 'progress' && this.#updates.at(-1)?.kind === 'progress') this.#updates.pop()
    this.#updates.push(update)
    this.#bell.ring()
  }
}
