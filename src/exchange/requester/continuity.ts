import type { CID } from 'multiformats/cid'
import { type Dossier, neverRan } from '../../evidence/dossier.js'
import { encode, encodeBlock } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import { deferred, untilAborted } from '../../objects/waiting.js'
import { keyPlace, readKey } from '../lineage.js'
import type { Attendant } from './attendant.js'
import type { Call, CallContext } from './call.js'
import type { Order } from './order.js'

/** What ties a call to earlier ones, across restarts too: its idempotency key and its conversation. */
export class Continuity {
  readonly #locks = new Map<string, Promise<void>>()

  constructor(private readonly context: Pick<CallContext, 'store' | 'followers'>) {}

  /** Gives the key's earlier task if there is one that may have run; else `place` starts one, which takes the key. */
  async keyed(call: Call, { search, policies }: Order, place: () => Promise<Attendant>): Promise<Attendant> {
    const { store, followers } = this.context
    const { idempotencyKey: key, family } = call.settings
    if (key === undefined) return place()
    const { table, name } = keyPlace(key, family?.parent.task.cid)
    // Who provides it and at what price may differ from one try to the next.
    const target = encodeBlock({ ...search.query, providers: undefined }).cid
    const release = await this.#lock(`${table}/${name}`, call)
    try {
      const record = store.record(table, name)
      const [task, earlierTarget] = record === undefined ? [] : readKey(record)
      const earlier = task && this.#mayHaveRun(task)
      if (earlier !== undefined) {
        const input = store.findPayload(earlier.task.cid, earlier.task.body.input)
        if (!target.equals(earlierTarget) || (input && !(await call.input.equals(input, earlier)))) {
          const message = `The idempotency key ${JSON.stringify(key)} was used for another capability or input. Use a new key.`
          throw new PervasiveError('CONFLICT', message, { task: earlier.task.cid.toString() })
        }
        if (!policies.areBoundBy(earlier)) {
          const message = `The key's task, ${earlier.task.cid}, did not run under all the policies of this call. It is not run again.`
          throw new PervasiveError('POLICY_DENIED', message, { task: earlier.task.cid.toString() })
        }
        const attendant = await call.rejoin(followers.resume(earlier))
        if (!attendant.follower.neverRan) return attendant
      }
      call.records.push((cid) => ({ table, name, value: encode([cid, target]) }))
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
    const { conversation: name } = call.settings
    if (name === undefined) return place(undefined)
    const release = await this.#lock(`conversation/${name}`, call)
    try {
      const first = this.context.store.linked('conversation', name)
      const provider = first && this.#mayHaveRun(first)?.task.audience
      if (provider === undefined)
        call.records.push((cid) => ({ table: 'conversation', name, value: cid.bytes }))
      else release()
      call.onAccepted = release
      return await place(provider)
    } finally {
      release()
    }
  }

  #mayHaveRun(task: CID): Dossier | undefined {
    const dossier = this.context.store.dossier(task)
    return neverRan(dossier?.ending) ? undefined : dossier
  }

  async #lock(name: string, call: Call): Promise<() => void> {
    for (let held; (held = this.#locks.get(name)) !== undefined;) {
      const waiting = call.deadline()
      await untilAborted(held, waiting.signal).finally(() => waiting.clear())
    }
    const { promise, resolve } = deferred()
    this.#locks.set(name, promise)
    return () => {
      if (this.#locks.get(name) === promise) this.#locks.delete(name)
      resolve()
    }
  }
}
