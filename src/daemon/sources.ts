import type { PervasiveNode } from '../node/index.js'
import { PervasiveError } from '../objects/errors.js'

/** A name that is registered, whether or not it is served just now. */
export interface Held {
  name: string
  /** Completes "It is provided by …". */
  by: string
  /** Whether it is served to some callers only. */
  restricted: boolean
}

/** One kind of thing that a daemon serves: programs, bridges, agents or workflows. */
export interface Source {
  held(): Held[]
  /** Whether it can withdraw by a word that is neither a name that it holds nor a contract's CID. */
  answersTo?(word: string): boolean
  /** Takes a name, for all its versions, or a contract's CID. Gives the names that went, where that may be others too. */
  withdraw(word: string): Promise<string[] | void>
  /** Takes no more tasks, for a daemon that is stopping. What is registered stays so. */
  suspend(): Promise<unknown>
}

/** All that a daemon serves. A name belongs to one kind at a time, so that none withdraws what another provided. */
export class Sources {
  readonly #claims = new Set<{ source: Source; name: string }>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly all: Source[]
  ) {}

  /** Runs `provide` unless another kind has the name, and keeps the others from it meanwhile. */
  async claim<Result>(source: Source, name: string, provide: () => Promise<Result>): Promise<Result> {
    const others = this.all.filter((other) => other !== source)
    const holder = others.flatMap((other) => other.held()).find((held) => held.name === name)
    if (holder !== undefined) throw taken(name, holder.by)
    if ([...this.#claims].some((other) => other.name === name && other.source !== source))
      throw taken(name, 'something of another kind that is starting')
    const claim = { source, name }
    this.#claims.add(claim)
    try {
      return await provide()
    } finally {
      this.#claims.delete(claim)
    }
  }

  held(): Held[] {
    return this.all.flatMap((source) => source.held())
  }

  /** A capability is served a moment before it is registered, and counts as restricted until it is. */
  restricted(): string[] {
    const held = this.held()
    const registered = new Set(held.map(({ name }) => name))
    return [
      ...held.filter(({ restricted }) => restricted),
      ...this.node.status().capabilities.filter(({ name }) => !registered.has(name))
    ].map(({ name }) => name)
  }

  /** A name comes before a bridge's prefix. With nothing of that name registered, it is for the node to say so. */
  withdraw(word: string): Promise<string[] | void> {
    const name = this.node.status().capabilities.find(({ cid }) => cid === word)?.name ?? word
    const source =
      this.all.find((each) => each.held().some((held) => held.name === name)) ??
      this.all.find((each) => each.answersTo?.(word))
    return (source ?? this.node).withdraw(word)
  }

  suspend(): Promise<unknown> {
    return Promise.allSettled(this.all.map((source) => source.suspend()))
  }
}

export function taken(name: string, holder: string): PervasiveError {
  const message = `${name} is provided here already, by ${holder}. Withdraw it, or choose another name.`
  return new PervasiveError('CONFLICT', message)
}
