import type { Match, PervasiveNode } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import type { ServeOptions } from '../../workflow/engine/views.js'
import { admissionOf, isOpenToAll, isSame } from '../registration.js'
import { type Held, type Source, taken } from '../sources.js'
import { type Entry, type Provision, servedAs, titleOf } from './entry.js'
import type { Registry } from './registry.js'

/** Has the engine serve that version. */
export type Serve = (entry: Entry, options: ServeOptions) => Promise<Match>

export interface Provided {
  capability: Match
  warning?: string
}

/** The workflows that a folder serves as capabilities, for good. What is not in turn by itself must be called in turn. */
export class Provisions implements Source {
  /** Why other nodes cannot call a version, by its title. */
  readonly #warnings = new Map<string, string | undefined>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly registry: Registry
  ) {}

  list(): { name: string; warning?: string }[] {
    return this.registry.entries.flatMap((entry) => {
      const name = servedAs(entry)
      return name === undefined ? [] : { name, warning: this.warningOf(entry) }
    })
  }

  held(): Held[] {
    return this.registry.entries.flatMap((entry) => {
      const name = servedAs(entry)
      const restricted = !isOpenToAll(this.node, entry.provided?.allow)
      return name === undefined ? [] : { name, by: 'a workflow', restricted }
    })
  }

  warningOf(entry: Entry): string | undefined {
    return entry.provided && this.#warnings.get(titleOf(entry))
  }

  /** The contract's CID, while it is served. It changes when one of its policies is superseded. */
  contractOf(entry: Entry): string | undefined {
    const name = servedAs(entry)
    if (name === undefined) return undefined
    return this.node.status().capabilities.find((match) => isSame(match, { ...entry, name }))?.cid
  }

  /** One that cannot be served stays registered, and holds up no other. */
  async restore(entry: Entry, serve: Serve): Promise<void> {
    if (entry.provided === undefined) return
    await this.#serve(entry, entry.provided, serve).catch((error: unknown) => {
      const warning = `${servedAs(entry)} is not served until it is provided again. ${messageOf(error)}`
      this.#warnings.set(titleOf(entry), warning)
    })
  }

  /** Serves `entry` on these terms, and stores it in place of `earlier`. That one stays if this fails. */
  async provide(earlier: Entry, entry: Entry, terms: Provision, serve: Serve): Promise<Provided> {
    const { capability: name = entry.name } = terms
    if (this.#named(name).some((other) => other.name !== entry.name)) throw taken(name, 'another workflow')

    const before = this.contractOf(earlier)
    const provided = await this.#serve(entry, terms, serve)
    // A label can pass to an unrelated policy. From a CID, a restart follows the same successors as this run.
    const policies = terms.policies && provided.capability.policy_requirements
    try {
      await this.registry.replace([earlier], [{ ...entry, provided: { ...terms, policies } }])
    } catch (error) {
      await this.node.withdraw(provided.capability.cid)
      await this.restore(earlier, serve)
      throw error
    }
    if (before !== undefined && servedAs(earlier) !== name) await this.node.withdraw(before)
    return provided
  }

  /** In turn. Takes a name, for all its versions, or a contract's CID. The workflow stays registered. */
  withdraw(capability: string): Promise<void> {
    return this.registry.inTurn(async () => {
      const gone = this.#named(capability)
      await this.registry.replace(
        gone,
        gone.map((entry) => ({ ...entry, provided: undefined }))
      )
      await this.end(gone)
    })
  }

  /** In turn. Takes no more calls, for a daemon that is stopping. What is registered stays so. */
  suspend(): Promise<void> {
    return this.registry.inTurn(() => this.end(this.registry.entries))
  }

  /** Stops serving these. Their runs go on. */
  async end(entries: readonly Entry[]): Promise<void> {
    for (const cid of entries.flatMap((entry) => this.contractOf(entry) ?? [])) await this.node.withdraw(cid)
  }

  #named(capability: string): Entry[] {
    return this.registry.entries.filter((entry) =>
      [servedAs(entry), this.contractOf(entry)].includes(capability)
    )
  }

  async #serve(entry: Entry, provided: Provision, serve: Serve): Promise<Provided> {
    const { capability: name = entry.name, inputs: _, ...terms } = provided
    const { version, description, tags } = entry
    const { allow, warning } = admissionOf(this.node, terms.allow, name)
    const capability = await serve(
      { ...entry, provided },
      { ...terms, name, version, description, tags, allow }
    )
    this.#warnings.set(titleOf(entry), warning)
    return { capability, warning }
  }
}
