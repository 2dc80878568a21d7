import { CID } from 'multiformats/cid'
import type { Dossier } from '../../evidence/dossier.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { Roster } from '../../objects/roster.js'
import type { Context } from '../context.js'
import { withAttachments } from '../policy/attachments.js'
import { Follower, type FollowerContext, type Launch } from './follower.js'

/** The tasks that this node has requested and not seen the end of. It keeps asking until a receipt comes. */
export class Followers {
  readonly #active = new Roster<string, Follower>()
  /** Tasks whose outcome is unknown, and when to ask again. */
  readonly #lost = new Map<string, { provider: string; next: number; wait: number }>()
  #sweeper: ReturnType<typeof setInterval> | undefined
  #stopped: PervasiveError | undefined

  constructor(private readonly context: FollowerContext & Pick<Context, 'logger'>) {
    context.peers.on('connected', (peer) => this.#retry(({ provider }) => provider === peer))
  }

  launch(dossier: Dossier, patience: number, launch: Launch): Follower {
    return this.#track(dossier, patience, launch)
  }

  /** For a task in the log. One that has ended gives a Follower that is over. `awaited`: its parent goes on. */
  resume(dossier: Dossier, awaited = false): Follower {
    const { task, ending } = dossier
    const active = this.#active.get(task.cid.toString())
    if (active !== undefined) return active
    const { notary } = this.context
    if (
      (ending?.type ?? 'OutcomeUnknown') === 'OutcomeUnknown' &&
      (task.sender !== notary.did || task.overlay !== notary.overlay)
    ) {
      const message = `Task ${task.cid} has no receipt, and only ${task.sender} in overlay ${task.overlay} can ask for one`
      throw new PervasiveError(task.audience === notary.did ? 'NOT_ALLOWED' : 'OUTCOME_UNKNOWN', message, {
        task: task.cid.toString()
      })
    }
    const patient = task.body.detached === true && ending === undefined
    const follower = this.#track(
      withAttachments(this.context.store, dossier),
      patient ? Infinity : LIMITS.reconnectGrace
    )
    // Its parent was ended when this node came back, and nothing waits for it any more.
    if (
      !awaited &&
      task.links.parent !== undefined &&
      this.context.store.record('said', task.cid.toString()) === undefined
    ) {
      follower.cancel(new PervasiveError('CANCELLED', 'The task that delegated this one has ended'))
    }
    return follower
  }

  /** A task that has started but may not be in the log yet is found too. */
  find(id: CID): Dossier | undefined {
    return this.#active.get(id.toString())?.dossier ?? this.context.store.dossier(id)
  }

  /** A plain call ends with its caller, so it is cancelled. A keyed or detached task goes on without this node. */
  async stop(reason: PervasiveError): Promise<void> {
    this.#stopped = reason
    clearInterval(this.#sweeper)
    const active = [...this.#active.values()]
    for (const follower of active) {
      if (follower.launched && follower.dossier.task.body.durable !== true) follower.cancel(reason)
      else follower.halt(reason)
    }
    await Promise.all(active.map((follower) => follower.bell.until(() => follower.over || follower.overdue)))
    for (const follower of active) follower.halt(reason)
    await Promise.all(active.map(({ done }) => done))
  }

  #track(dossier: Dossier, patience: number, launch?: Launch): Follower {
    if (this.#stopped !== undefined) throw this.#stopped
    const follower = new Follower(this.context, dossier, patience, launch)
    if (follower.over) return follower
    const id = dossier.task.cid.toString()
    this.#active.set(id, follower)
    void follower.done.then(() => {
      this.#active.delete(id)
      if (follower.ending?.type === 'OutcomeUnknown') this.#keepAsking(dossier)
      else this.#lost.delete(id)
    })
    return follower
  }

  #keepAsking({ task }: Dossier): void {
    const id = task.cid.toString()
    const now = this.context.notary.now()
    const wait = Math.min(2 * (this.#lost.get(id)?.wait ?? LIMITS.lostSweep), LIMITS.lostLongest)
    if (now > task.body.deadline + LIMITS.longestTask || this.#stopped !== undefined)
      return void this.#lost.delete(id)
    this.#lost.set(id, { provider: task.audience, next: now + wait, wait })
    this.#sweeper ??= setInterval(
      () => this.#retry(({ next }) => next <= this.context.notary.now()),
      LIMITS.lostSweep
    ).unref()
  }

  #retry(due: (lost: { provider: string; next: number }) => boolean): void {
    if (this.#stopped !== undefined) return
    for (const [id, lost] of this.#lost) {
      if (!due(lost) || this.#active.has(id)) continue
      try {
        const dossier = this.context.store.dossier(CID.parse(id))
        if (dossier === undefined || this.resume(dossier).over) this.#lost.delete(id)
      } catch (error) {
        this.#lost.delete(id)
        this.context.logger.error({ task: id, error: messageOf(error) }, 'A task could not be picked up')
      }
    }
  }
}
