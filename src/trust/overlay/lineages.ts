import { OVERLAY_LIMITS } from '../../objects/limits.js'

/** Which key succeeded which. A key has at most one successor and one predecessor: the first that was heard of. */
export class Lineages {
  readonly #successors = new Map<string, string>()
  readonly #predecessors = new Map<string, string>()
  readonly #contested = new Set<string>()

  get size(): number {
    return this.#successors.size
  }

  isRetired(did: string): boolean {
    return this.#successors.has(did)
  }

  /** The key that stands for `did` now. */
  latest(did: string): string {
    const successor = this.#successors.get(did)
    return successor === undefined ? did : this.latest(successor)
  }

  /** `did`, and then the keys that it succeeded. */
  names(did: string): string[] {
    const predecessor = this.#predecessors.get(did)
    return predecessor === undefined ? [did] : [did, ...this.names(predecessor)]
  }

  /** Whether this node has seen the key name a second successor since it started. */
  isContested(did: string): boolean {
    return this.#contested.has(did)
  }

  noteRival(predecessor: string, successor: string): void {
    if ((this.#successors.get(predecessor) ?? successor) !== successor) this.#contested.add(predecessor)
  }

  mayLink(predecessor: string, successor: string): boolean {
    return (
      !this.isRetired(predecessor) &&
      !this.isRetired(successor) &&
      !this.#predecessors.has(successor) &&
      this.names(predecessor).length <= OVERLAY_LIMITS.successionsPerMember
    )
  }

  link(predecessor: string, successor: string): void {
    this.#successors.set(predecessor, successor)
    this.#predecessors.set(successor, predecessor)
  }
}
