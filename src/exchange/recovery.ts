import type { CID } from 'multiformats/cid'
import type { Dossier } from '../evidence/dossier.js'
import { sizeOf } from '../objects/payload.js'
import type { Store } from '../store/store.js'
import type { Context } from './context.js'
import { storedChunks } from './output.js'
import { withAttachments } from './policy/attachments.js'
import { retain } from './policy/retention.js'
import { NOT_RESUMED } from './provider/assignment.js'
import { sealReceipt } from './provider/receipts.js'

/** The tasks that the log leaves open, the deepest first, so that a parent's receipt can link its children's. */
export async function interruptedTasks(store: Store): Promise<Dossier[]> {
  const open: Dossier[] = []
  for await (const dossier of store.openTasks()) open.push(withAttachments(store, dossier))
  return open.sort(({ task: one }, { task: other }) => (other.body.depth ?? 0) - (one.body.depth ?? 0))
}

/** Ends, as failed, a task that was running when this node died. Whatever its handler did is not done twice. */
export async function closeInterrupted(
  { notary, store }: Pick<Context, 'notary' | 'store'>,
  dossier: Dossier
): Promise<void> {
  const { task } = dossier
  const stream = storedChunks(store, task.cid)
  const children: CID[] = []
  const replies: CID[] = []
  for await (const { type, cid } of store.traceEntries(task.trace)) {
    if (type === 'TaskReply' && store.envelope(cid, ['TaskReply']).links.task.equals(task.cid))
      replies.push(cid)
    const child = type === 'TaskStart' ? store.dossier(cid) : undefined
    const own = child?.task.sender === notary.did && child.task.links.parent?.equals(task.cid) === true
    if (own && child.ending !== undefined) children.push(child.ending.cid)
  }
  const { receipt, payloads } = sealReceipt(notary, task, dossier, {
    failure: NOT_RESUMED,
    started: store.entry(store.position(task.cid) ?? 0).time,
    inputSize: sizeOf(store.payload(task.cid, task.body.input)),
    outputSize: stream.size,
    stream: stream.count > 0 ? stream : undefined,
    children,
    replies
  })
  await store.commit({
    log: { peer: task.sender, envelopes: [receipt] },
    blocks: payloads,
    records: retain(dossier, task, notary.now())
  })
}

/** Records that this node will not learn how a task that it requested ended, so that it can be erased like any other. */
export async function abandon(
  { notary, store }: Pick<Context, 'notary' | 'store'>,
  dossier: Dossier
): Promise<void> {
  const { task, ending } = dossier
  if (task.sender !== notary.did || ending !== undefined) return
  const unknown = notary.seal('OutcomeUnknown', {
    trace: task.trace,
    links: { task: task.cid },
    body: { code: 'STOPPED' }
  })
  await store.commit({
    log: { peer: task.audience, envelopes: [unknown] },
    records: retain(dossier, task, notary.now())
  })
}
