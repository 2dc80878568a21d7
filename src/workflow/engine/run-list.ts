import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { LIMITS } from '../../objects/limits.js'
import { RUN } from './request.js'

/** The ids of a node's runs, newest first. */
export class RunList {
  #edition: Edition

  /** After `most` new runs, which by default fill the longest page, all that is held is dropped. */
  constructor(
    private readonly node: PervasiveNode,
    private readonly most: number = LIMITS.receiptPage
  ) {
    this.#edition = new Edition(node)
  }

  /** For a run that is in the log, where the next edition finds it again. */
  add(id: string): void {
    const { fresh } = this.#edition
    if (fresh.size >= this.most && !fresh.has(id)) this.#edition = new Edition(this.node)
    this.#edition.fresh.add(id)
  }

  /** From the run after `cursor`. */
  async *ids(cursor: string | undefined): AsyncGenerator<string> {
    let passed = cursor === undefined
    for await (const id of this.#edition.all()) {
      if (passed) yield id
      passed ||= id === cursor
    }
    if (!passed) throw invalidArgument('cursor must be the next of the page before')
  }
}

/** The list from one moment on. The log is read backwards as far as anyone asks, and only once. */
class Edition {
  /** The runs that have begun since, oldest first. */
  readonly fresh = new Set<string>()
  readonly #logged: string[] = []
  #cursor: string | undefined
  #exhausted = false
  #reading: Promise<void> | undefined

  constructor(private readonly node: PervasiveNode) {}

  async *all(): AsyncGenerator<string> {
    const fresh = new Set([...this.fresh].reverse())
    yield* fresh
    for (let index = 0; index < this.#logged.length || !this.#exhausted;) {
      const id = this.#logged[index]
      if (id === undefined)
        await (this.#reading ??= this.#readPage().finally(() => (this.#reading = undefined)))
      else {
        index++
        if (!fresh.has(id)) yield id
      }
    }
  }

  async #readPage(): Promise<void> {
    const { did } = this.node
    const { tasks, next } = await this.node.tasks({ peer: did, cursor: this.#cursor, limit: LIMITS.pageSize })
    this.#logged.push(...tasks.filter(({ capability }) => capability.name === RUN).map(({ id }) => id))
    this.#cursor = next
    this.#exhausted = next === undefined
  }
}
