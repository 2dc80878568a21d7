import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'

export function tooMuchEvidence(): PervasiveError {
  return new PervasiveError(
    'TOO_LARGE',
    `The evidence of all the work under one task may have ${LIMITS.delegatedEvidenceBytes} bytes`
  )
}

/** The evidence that a task's children bring of their own delegated work. It is bounded for all of them together. */
export class EvidenceRoom {
  readonly #taken = new LRUCache<string, number>({ max: LIMITS.remembered })

  /** What `fetch` takes is given back if it fails. A task with no parent has a room to itself. */
  async lend<Result>(
    parent: CID | undefined,
    fetch: (take: (bytes: number) => void) => Promise<Result>
  ): Promise<Result> {
    if (parent === undefined) return fetch(() => {})
    const name = parent.toString()
    let own = 0
    try {
      return await fetch((bytes) => {
        own += bytes
        if (this.#add(name, bytes) > LIMITS.delegatedEvidenceBytes) throw tooMuchEvidence()
      })
    } catch (error) {
      this.#add(name, -own)
      throw error
    }
  }

  #add(name: string, bytes: number): number {
    const total = Math.max(0, (this.#taken.get(name) ?? 0) + bytes)
    this.#taken.set(name, total)
    return total
  }
}
