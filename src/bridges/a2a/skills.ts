import type { Match, PervasiveNode } from '../../node/index.js'
import { hasShape } from '../../objects/shape.js'
import { checkSelection, usableMatches } from '../tools/usable.js'

export interface Exposure {
  /** Names, dotted prefixes such as `finance.*`, or `*`. With none: all but what is `restricted`. */
  expose: string[]
  /** Who may be sent a client's input, as for `call`. */
  provider?: string | string[]
  /** Whether this node provides that name only to some callers. A client's tasks are the node's own, and would pass. */
  restricted?: (name: string) => boolean
}

/** The capabilities that clients may call: those that are exposed, of the providers that a call would use. */
export class Skills {
  #listing: Promise<Match[]> | undefined

  constructor(
    private readonly node: PervasiveNode,
    private readonly exposure: Exposure,
    private readonly closing: AbortSignal
  ) {
    checkSelection(exposure)
  }

  /** One for each name. Requests that come together share a search, since the card needs no token. */
  list(): Promise<Match[]> {
    const { expose } = this.exposure
    this.#listing ??= this.#search(expose.length === 0 ? ['*'] : expose).finally(
      () => (this.#listing = undefined)
    )
    return this.#listing
  }

  /** Also finds what is past the end of the list. */
  async find(name: string): Promise<Match | undefined> {
    const { expose } = this.exposure
    const covers = (pattern: string): boolean =>
      pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern
    if (!hasShape('CapabilityName', name) || (expose.length > 0 && !expose.some(covers))) return undefined
    return (await this.#search([name]))[0]
  }

  #search(patterns: string[]): Promise<Match[]> {
    const { expose, provider, restricted } = this.exposure
    const mayCall = (name: string): boolean => expose.length > 0 || restricted?.(name) !== true
    return usableMatches(this.node, { expose: patterns, provider, mayCall }, this.closing)
  }
}
