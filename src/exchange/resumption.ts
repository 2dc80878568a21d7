import type { CID } from 'multiformats/cid'
import { includesLinks } from '../evidence/agreement.js'
import type { Dossier } from '../evidence/dossier.js'
import { anyReads } from '../evidence/review.js'
import { PervasiveError } from '../objects/errors.js'
import { onAbort } from '../objects/waiting.js'
import { rulesOf } from '../policy/judge.js'
import type { Store } from '../store/store.js'
import type { Context } from './context.js'
import type { Family } from './family.js'
import { childrenOf, isResumable } from './lineage.js'
import { chunkAt } from './output.js'
import type { Policies } from './policy/policies.js'
import type { Assignment } from './provider/assignment.js'
import type { EarlierQuestion } from './question.js'
import type { Followers } from './requester/followers.js'

/** A stream cannot go on where it was, so a task that has sent a chunk ends like any other. */
export function mayResume({ notary, store }: Pick<Context, 'notary' | 'store'>, { task }: Dossier): boolean {
  return (
    task.audience === notary.did &&
    task.overlay === notary.overlay &&
    isResumable(store, task.cid) &&
    store.holds(task.cid, task.body.input) &&
    chunkAt(store, task.cid, 0) === undefined
  )
}

/** An interrupted task as its provider had accepted it, with what it has done so far. */
export async function reopen(
  { store, policies, followers }: { store: Store; policies: Policies; followers: Followers },
  dossier: Dossier
): Promise<Omit<Assignment, 'service' | 'release'>> {
  const { task, intent, advert, policies: bound = [], credentials = [] } = dossier
  const own = bound.filter(
    ({ cid }) =>
      !includesLinks(intent.body.policies, [cid]) ||
      includesLinks(advert.body.capability.policy_requirements, [cid]) ||
      policies.added.has(cid.toString()) ||
      includesLinks(policies.standing.mandates(), [cid])
  )
  return {
    terms: dossier,
    task,
    credentials,
    input: store.payload(task.cid, task.body.input),
    binding: {
      rules: await rulesOf(bound),
      insistsOnProvider: anyReads(await rulesOf(own), 'provider'),
      revision: policies.revision
    },
    resumable: true,
    past: {
      started: store.entry(store.position(task.cid) ?? 0).time,
      questions: await questionsOf(store, task.cid, task.trace),
      adopt: (family) => adopt(store, followers, family)
    }
  }
}

async function questionsOf(store: Store, task: CID, trace: string): Promise<EarlierQuestion[]> {
  const questions: EarlierQuestion[] = []
  for await (const { type, cid } of store.traceEntries(trace)) {
    if (type !== 'TaskProgress' && type !== 'TaskReply') continue
    const said = store.envelope(cid, ['TaskProgress', 'TaskReply'])
    if (!said.links.task.equals(task)) continue
    if (said.type === 'TaskReply') {
      const asked = questions.find(({ envelope }) => envelope.cid.equals(said.links.question))
      if (asked !== undefined) asked.reply ??= { cid, payload: store.payload(task, said.body.input) }
    } else if (said.body.question !== undefined)
      questions.push({ envelope: said, payload: store.payload(task, said.body.question) })
  }
  return questions
}

/** Enrols the children from before the restart. Those that are still running end with their parent, like any other. */
async function adopt(store: Store, followers: Followers, family: Family): Promise<void> {
  const { task, signal } = family.parent
  for await (const child of childrenOf(store, task.cid)) {
    if (family.suspended) return
    if (child.ending !== undefined) {
      family.enrol(child)(child.ending)
      continue
    }
    const follower = followers.resume(child)
    const ended = family.enrol(child)
    const disown = onAbort(signal, () => {
      if (!family.suspended)
        follower.cancel(new PervasiveError('CANCELLED', 'The task that delegated this one has ended'))
    })
    void follower.done.then(() => {
      disown()
      ended(follower.ending)
    })
  }
}
