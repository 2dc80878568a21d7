import type { Match, PervasiveNode } from '../../node/index.js'
import { hasShape } from '../../objects/shape.js'
import type { Guest } from '../interfaces.js'
import { checkSelection, type Selection, usableMatches } from '../tools/usable.js'

export type SkillChoice = Pick<Selection, 'expose' | 'provider'>
export type Viewer = Pick<Guest, 'mayCall'>

/** The capabilities that a client may call, of the providers that a call would use. */
export class Skills {
  #listing: Promise<Match[]> | undefined

  constructor(
    private readonly node: PervasiveNode,
    private readonly choice: SkillChoice,
    private readonly closing: AbortSignal
  ) {
    checkSelection(choice)
  }

  /** One for each exposed name. Requests that come together share a search, since the card needs no token. */
  async list(viewer: Viewer): Promise<Match[]> {
    const { expose } = this.choice
    this.#listing ??= this.#search(expose.length === 0 ? ['*'] : expose).finally(
      () => (this.#listing = undefined)
    )
    return (await this.#listing).filter(({ name }) => viewer.mayCall(name))
  }

  /** Also finds what is not in the list. */
  async find(viewer: Viewer, name: string): Promise<Match | undefined> {
    if (!hasShape('CapabilityName', name) || !viewer.mayCall(name)) return undefined
    return (await this.#search([name]))[0]
  }

  #search(expose: string[]): Promise<Match[]> {
    return usableMatches(this.node, { expose, provider: this.choice.provider }, this.closing)
  }
}
