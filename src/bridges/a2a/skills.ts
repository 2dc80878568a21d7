import type { Match, PervasiveNode } from '../../node/index.js'
import { A2A_LIMITS } from './limits.js'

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
  ) {}

  /** One for each name. Requests that come together share a search, since the card needs no token. */
  list(): Promise<Match[]> {
    const { expose } = this.exposure
    return (this.#listing ??= this.#search(expose.length === 0 ? ['*'] : expose).finally(
      () => (this.#listing = undefined)
    ))
  }

  /** Also finds what a list is too short to hold. */
  async find(name: string): Promise<Match | undefined> {
    const { expose } = this.exposure
    const covers = (pattern: string): boolean =>
      pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern
    if (name.includes('*') || (expose.length > 0 && !expose.some(covers))) return undefined
    return (await this.#search([name]))[0]
  }

  async #search(patterns: string[]): Promise<Match[]> {
    const { expose, restricted } = this.exposure
    const groups = await this.#providerGroups()
    const found = await Promise.all(
      groups.flatMap((provider) => patterns.map((pattern) => this.#pages(pattern, provider)))
    )
    const skills = new Map<string, Match>()
    for (const match of found.flat()) {
      const withheld = expose.length === 0 && restricted?.(match.name) === true
      if (!withheld && !skills.has(match.name)) skills.set(match.name, match)
    }
    return [...skills.values()].slice(0, A2A_LIMITS.skills)
  }

  async #pages(pattern: string, provider: string[] | undefined): Promise<Match[]> {
    const query = { name: pattern === '*' ? undefined : pattern, provider }
    const matches: Match[] = []
    let cursor: string | undefined
    for (let page = 0; page < A2A_LIMITS.searchPages && (page === 0 || cursor !== undefined); page++) {
      const result = await this.node.discover(query, {
        cursor,
        signal: this.closing,
        timeout: A2A_LIMITS.searchTimeout
      })
      matches.push(...result.matches)
      cursor = result.next
    }
    return matches
  }

  /** Providers are named in the query, so that strangers cannot crowd them out. Undefined stands for anyone. */
  async #providerGroups(): Promise<(string[] | undefined)[]> {
    const { node } = this
    const named = [this.exposure.provider ?? []].flat()
    if (named.includes('anyone') || (named.length === 0 && node.status().private)) return [undefined]
    const local = node.peers().filter(({ route }) => route === 'loopback')
    const trusted = (await node.trust.list()).filter(({ retired }) => !retired)
    const dids = [...new Set(named.length > 0 ? named : [node, ...local, ...trusted].map(({ did }) => did))]
    const size = A2A_LIMITS.searchProviders
    return Array.from({ length: Math.ceil(dids.length / size) }, (_, index) =>
      dids.slice(index * size, (index + 1) * size)
    )
  }
}
