import type { CID } from 'multiformats/cid'
import type { Terms } from '../evidence/agreement.js'
import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'

/** A running task as the parent of delegated ones. The requester's side enrols each child here. */
export class Family {
  readonly #endings: Promise<CID | undefined>[] = []

  /** `signal` aborts when the parent ends, however it does. `deadline` is by this node's clock. */
  constructor(
    readonly parent: Envelope<'TaskStart'>,
    readonly terms: Terms,
    readonly signal: AbortSignal,
    readonly deadline: number
  ) {}

  /** The depth of a new child. Throws if there may be none. */
  admit(): number {
    const depth = (this.parent.body.depth ?? 0) + 1
    if (depth > LIMITS.delegationDepth) {
      throw new PervasiveError('TOO_DEEP', `Work may be delegated ${LIMITS.delegationDepth} levels deep`)
    }
    if (this.#endings.length >= LIMITS.children) {
      throw new PervasiveError('TOO_LARGE', `A task may delegate ${LIMITS.children} others`)
    }
    return depth
  }

  /** `ending` gives the CID of what was logged as the child's end, and never rejects. */
  enrol(ending: Promise<CID | undefined>): void {
    this.#endings.push(ending)
  }

  /** Call it once `signal` has aborted, which cancels the children that are left. */
  async endings(): Promise<CID[]> {
    return (await Promise.all(this.#endings)).filter((cid) => cid !== undefined)
  }
}
