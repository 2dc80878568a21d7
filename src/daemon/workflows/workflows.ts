import { existsSync } from 'node:fs'
import type { PervasiveNode } from '../../node/index.js'
import type { Logger } from '../../objects/logger.js'
import { keptPath } from '../kept-files.js'
import type { Desk } from './desk.js'
import { Provisions } from './provisions.js'
import { Registry } from './registry.js'

/** A folder's workflows. The language, the engine and bundles are loaded only once they are used. */
export class Workflows {
  readonly registry: Registry
  readonly provisions: Provisions
  #opening: Promise<Desk> | undefined
  #desk: Desk | undefined

  constructor(
    private readonly node: PervasiveNode,
    private readonly dir: string,
    private readonly logger: Logger
  ) {
    this.registry = new Registry(dir)
    this.provisions = new Provisions(node, this.registry)
  }

  /** In a folder that has added or run a workflow: serves what is provided, and resumes the open runs. */
  async restore(): Promise<void> {
    if (!existsSync(keptPath(this.dir, 'workflows'))) return
    await this.registry.read()
    await this.desk()
  }

  desk(): Promise<Desk> {
    const { node, dir, logger, registry, provisions } = this
    return (this.#opening ??= import('./desk.js')
      .then(({ Desk }) => Desk.open({ node, dir, logger, registry, provisions }))
      .then(
        (desk) => (this.#desk = desk),
        (error: unknown) => {
          this.#opening = undefined
          throw error
        }
      ))
  }

  /** The traceback of a bundle's module, if it failed that task lately. */
  stderrOf(task: string): string | undefined {
    return this.#desk?.bundles.stderrOf(task)
  }
}
