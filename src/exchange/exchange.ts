import type { Dossier } from '../evidence/dossier.js'
import { LIMITS } from '../objects/limits.js'
import { Collection } from './collection.js'
import type { Context } from './context.js'
import { FileTransfer } from './file-transfer.js'
import { wasAccepted } from './lineage.js'
import { Policies } from './policy/policies.js'
import { Provider } from './provider/provider.js'
import { abandon, closeInterrupted, interruptedTasks } from './recovery.js'
import { Requester } from './requester/requester.js'
import { mayResume, reopen } from './resumption.js'

/** Negotiation and tasks, as requester and as provider. */
export class Exchange {
  readonly requester: Requester
  readonly provider: Provider
  readonly policies: Policies
  readonly #shutdown = new AbortController()

  constructor(private readonly context: Context) {
    const collection = new Collection()
    const transfer = new FileTransfer(context, collection)
    const policies = (this.policies = new Policies(context, this.#shutdown.signal))
    const requester = new Requester({ ...context, transfer, policies })
    this.requester = requester
    this.provider = new Provider({
      ...context,
      transfer,
      collection,
      policies,
      delegate: (...call) => requester.delegate(...call)
    })
  }

  /** Ends or resumes the tasks that this node was running when it died, and picks up those that it had requested. */
  async recover(): Promise<void> {
    const { notary, store } = this.context
    const {
      policies,
      requester: { followers }
    } = this
    await policies.start()
    const interrupted = await interruptedTasks(store)
    const resumed = new Set(
      interrupted.filter((dossier) => mayResume(this.context, dossier)).map(({ task }) => task.cid.toString())
    )
    const isAwaited = ({ task, ending }: Dossier): boolean =>
      task.sender === notary.did &&
      task.body.durable === true &&
      ending === undefined &&
      resumed.has(String(task.links.parent))
    for (const dossier of interrupted) {
      const { cid, sender, audience, body, overlay } = dossier.task
      if (resumed.has(cid.toString())) {
        this.provider.resume(await reopen({ store, policies, followers }, dossier))
        if (sender === notary.did) followers.resume(dossier, isAwaited(dossier))
      } else if (audience === notary.did && (!isAwaited(dossier) || wasAccepted(store, cid)))
        await closeInterrupted({ notary: notary.in(overlay), store }, dossier)
      else if (
        sender === notary.did &&
        overlay === notary.overlay &&
        notary.now() < body.deadline + LIMITS.longestTask
      )
        followers.resume(dossier, isAwaited(dossier))
      else await abandon({ notary: notary.in(overlay), store }, dossier)
    }
  }

  /** Running tasks go first, since they may be waiting for work that they delegated. */
  async stop(drain: number): Promise<void> {
    await this.provider.stop(drain)
    await this.requester.stop()
    this.#shutdown.abort()
  }
}
