import { LIMITS } from '../objects/limits.js'
import { Collection } from './collection.js'
import type { Context } from './context.js'
import { FileTransfer } from './file-transfer.js'
import { Policies } from './policy/policies.js'
import { Provider } from './provider/provider.js'
import { abandon, closeInterrupted, interruptedTasks } from './recovery.js'
import { Requester } from './requester/requester.js'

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

  /** Ends the tasks that this node was running when it died, and picks up those that it had requested. */
  async recover(): Promise<void> {
    const { notary, store } = this.context
    await this.policies.start()
    for (const dossier of await interruptedTasks(store)) {
      const { sender, audience, body, overlay } = dossier.task
      if (audience === notary.did) await closeInterrupted({ notary: notary.in(overlay), store }, dossier)
      else if (
        sender === notary.did &&
        overlay === notary.overlay &&
        notary.now() < body.deadline + LIMITS.longestTask
      )
        this.requester.followers.resume(dossier)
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
