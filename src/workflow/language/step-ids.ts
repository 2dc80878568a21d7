import { type Mistake, quoted } from '../../text/mistake.js'
import type { Entry } from '../../text/yaml-entry.js'
import { token, word } from './scalars.js'

type Complaint = (why: string) => Mistake

/** The ids of one plan. It refuses an alias that its writer more likely meant for a step out of reach. */
export class StepIds {
  readonly #all = new Set<string>()
  readonly #given = new Set<string>()
  readonly #enclosed = new Set<string>()
  readonly #aliases = new Map<string, Complaint>()

  constructor(private readonly inputs: readonly string[]) {}

  /** Takes the `id` that is written on a step. */
  give(entry: Entry): string {
    const id = word(token(entry, 'id'), 'a step', entry.offset)
    if (this.#all.has(id)) throw entry.mistake(`Another step has the id ${quoted(id)} too. Rename one.`)
    if (this.inputs.includes(id)) throw entry.mistake(`An input is called ${quoted(id)} too. Rename one.`)
    const premature = this.#aliases.get(id)
    if (premature !== undefined)
      throw premature(
        `The step ${quoted(id)} comes later, and a step reads only those above it. Move one, or rename this.`
      )
    this.#all.add(id)
    this.#given.add(id)
    return id
  }

  /** Makes one for a step that has none. */
  derive(name: string): string {
    const stem = name.replace(/[^\p{L}\p{M}\p{N}_]/gu, '_').replace(/^__proto__$/, 'proto')
    let id = stem
    for (let count = 2; this.#all.has(id); count++) id = `${stem}_${count}`
    this.#all.add(id)
    return id
  }

  isGiven(id: string): boolean {
    return this.#given.has(id)
  }

  /** For a step whose loop has ended. */
  enclose(id: string): void {
    if (this.#given.has(id)) this.#enclosed.add(id)
  }

  /** Notes a name that an argument gave to the result so far. */
  alias(name: string, complain: Complaint): void {
    if (this.#enclosed.has(name))
      throw complain(
        `The step ${quoted(name)} is inside a loop, of which only the result can be read. Give the loop an id.`
      )
    this.#aliases.set(name, complain)
  }
}
