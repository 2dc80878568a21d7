import { decode as decodeCbor } from '@ipld/dag-cbor'
import type { CID } from 'multiformats/cid'
import { type Dossier, neverRan } from '../../evidence/dossier.js'
import { encode } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import { deferred, untilAborted } from '../../objects/waiting.js'
import type { Attendant } from './attendant.js'
import type { Call, CallContext } from './call.js'

/** What ties a call to earlier ones, across restarts too: its idempotency key and its conversation. */
export class Continuity {
  readonly #locks = new Map<string, Promise<void>>()

  constructor(private readonly context: Pick<CallContext, 'store' | 'followers'>) {}

  /** Gives the key's earlier task if there is one that may have run; else `place` starts one, which takes the key. */
  async keyed(call: Call, goal: string, place: () => Promise<Attendant>): Promise<Attendant> {
    const { store, followers } = this.context
    const { idempotencyKey: name, signal } = call.settings
    if (name === undefined) return place()
    const release = await this.#lock(`key/${name}`, signal)
    try {
      const record = store.record('key', name)
      const [task, earlierGoal] = record === undefined ? [] : decodeCbor<[CID, string]>(record)
      const earlier = task && this.#mayHaveRun(task)
      if (earlier !== undefined) {
        if (
          earlierGoal !== goal ||
          !(await call.input.equals(store.payload(earlier.task.body.input), earlier))
        ) {
          const message = `The idempotency key ${JSON.stringify(name)} was used for another capability or input. Use a new key.`
          throw new PervasiveError('CONFLICT', message, { task: earlier.task.cid.toString() })
        }
        const attendant = await call.attend(followers.resume(earlier))
        if (!attendant.follower.neverRan) return attendant
      }
      call.records.push((cid) => ({ table: 'key', name, value: encode([cid, goal]) }))
      return await place()
    } finally {
      release()
    }
  }

  /** `place` is given the conversation's provider. A conversation that has none yet gets the one that takes this task. */
  async conversing(
    call: Call,
    place: (provider: string | undefined) => Promise<Attendant>
  ): Promise<Attendant> {
    const { conversation: name, signal } = call.settings
    if (name === undefined) return place(undefined)
    const release = await this.#lock(`conversation/${name}`, signal)
    try {
      const first = this.context.store.linked('conversation', name)
      const provider = first && this.#mayHaveRun(first)?.task.audience
      if (provider === undefined)
        call.records.push((cid) => ({ table: 'conversation', name, value: cid.bytes }))
      else release()
      return await place(provider)
    } finally {
      release()
    }
  }

  #mayHaveRun(task: CID): Dossier | undefined {
    const dossier = this.context.store.dossier(task)
    return neverRan(dossier?.ending) ? undefined : dossier
  }

  async #lock(name: string, signal: AbortSignal | undefined): Promise<() => void> {
    for (let held; (held = this.#locks.get(name)) !== undefined;) await untilAborted(held, signal)
    const { promise, resolve } = deferred()
    this.#locks.set(name, promise)
    return () => {
      if (this.#locks.get(name) === promise) this.#locks.delete(name)
      resolve()
    }
  }
}
