import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { LIMITS } from '../../objects/limits.js'
import { RUN } from './request.js'

/** The ids of a node's runs, newest first. The log is read backwards as far as anyone asks, and only once. */
export class RunList {
  /** Those that the node has entered since it started, oldest first. */
  readonly #fresh = new Set<string>()
  readonly #logged: string[] = []
  #cursor: string | undefined
  #exhausted = false
  #reading: Promise<void> | undefined

  constructor(private readonly node: PervasiveNode) {}

  add(id: string): void {
    this.#fresh.add(id)
  }

  /** From the run after `cursor`. */
  async *ids(cursor: string | undefined): AsyncGenerator<string> {
    let passed = cursor === undefined
    for await (const id of this.#all()) {
      if (passed) yield id
      passed ||= id === cursor
    }
    if (!passed) throw invalidArgument('cursor must be the next of the page before')
  }

  async *#all(): AsyncGenerator<string> {
    const fresh = new Set([...this.#fresh].reverse())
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
