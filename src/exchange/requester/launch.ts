import type { CID } from 'multiformats/cid'
import { checkTask, envelopesOf } from '../../evidence/agreement.js'
import { hasCode } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import type { PayloadBlock } from '../../objects/payload.js'
import type { Change } from '../../store/writer.js'
import type { Context } from '../context.js'
import type { Family } from '../family.js'
import { grantFiles } from '../file-transfer.js'
import { keepChild } from '../lineage.js'
import { linksTo } from '../policy/evidence.js'
import type { Policies } from '../policy/policies.js'
import type { Contracts } from './contracts.js'
import type { Experiences } from './experience.js'
import type { Follower } from './follower.js'
import type { Followers } from './followers.js'
import { clear } from './inspection.js'
import { retryPause } from './line.js'
import type { Ranked, Weights } from './scoring.js'

export interface LaunchContext extends Pick<
  Context,
  'notary' | 'store' | 'files' | 'discovery' | 'beliefs' | 'authority'
> {
  policies: Policies
  followers: Followers
  contracts: Contracts
  experiences: Experiences
}

/** `call` waits for the end, `stream` for the first chunk, and `detach` for the provider's acceptance. */
export type Mode = 'call' | 'stream' | 'detach'

export interface Choice {
  chosen: Ranked
  /** Best first, the chosen one among them. */
  ranking: Ranked[]
  weights: Weights
}

export interface TaskPlan {
  mode: Mode
  trace: string
  time: number
  deadline: number
  input: PayloadBlock
  /** The input as rules see it. */
  value: unknown
  keyed: boolean
  conversation: string | undefined
  family: Family | undefined
  /** More to write with the TaskStart. */
  records(task: CID): NonNullable<Change['records']>
}

/** Accepts the chosen Offer: signs a task under it, and sets it on its way. */
export function launch(context: LaunchContext, choice: Choice, plan: TaskPlan): Follower {
  const { bid, experience } = choice.chosen
  const { terms, provider } = bid
  const { mode, trace, time, deadline, input, keyed, conversation, family } = plan
  const depth = family?.admit()
  const credentials = clear(context, bid, { trace, time, depth: depth ?? 0, input, value: plan.value })
  const first = bid.untouched
  const detached = mode === 'detach' || undefined
  const task = context.notary.seal('TaskStart', {
    audience: provider,
    trace,
    time,
    lifetime: LIMITS.requestLifetime,
    links: { offer: terms.offer.cid, parent: family?.parent.task.cid },
    body: {
      ordinal: bid.nextOrdinal(),
      input: input.cid,
      deadline,
      depth,
      attestations: linksTo(credentials),
      conversation,
      durable: keyed || detached,
      detached
    }
  })
  checkTask(task, terms)
  if (first) logChoice(context, choice)
  const replaceable = mode === 'call' && terms.advert.body.capability.idempotent && choice.ranking.length > 1
  const patience = detached ? Infinity : replaceable ? LIMITS.failoverGrace : LIMITS.reconnectGrace
  const records = [...grantFiles(provider, [input]), ...plan.records(task.cid)]
  if (family?.parent.resumable === true) records.push(keepChild(family.parent.task.cid, task.cid))
  const follower = context.followers.launch({ task, credentials, ...terms }, patience, {
    input,
    records,
    paced: mode === 'stream',
    ended(ended) {
      learnFrom(context, ended, choice.chosen)
      enrolled?.(ended.ending)
    }
  })
  const enrolled = family?.enrol(follower.dossier)
  experience.running++
  experience.lastTurn = context.experiences.nextTurn()
  return follower
}

/** Not awaited: the store writes in order, so this is synced no later than the task, and fails with it. */
function logChoice({ notary, store, contracts }: LaunchContext, { chosen, ranking, weights }: Choice): void {
  const { offer } = chosen.bid.terms
  const bids = ranking.map(({ bid, score, scores }) => {
    const { cid, provider, price } = { ...bid.view(), cid: bid.terms.offer.cid }
    return { offer: cid, provider, price, score, scores }
  })
  const selection = notary.seal('Selection', { links: { offer: offer.cid }, body: { weights, bids } })
  const change: Change = {
    log: { peer: offer.sender, envelopes: [...envelopesOf(chosen.bid.terms), selection] },
    blocks: contracts.schemasOf(offer.body.capability),
    records: [{ table: 'selection', name: offer.cid.toString(), value: selection.cid.bytes }]
  }
  store.commit(change).catch(() => {})
}

function learnFrom(
  { notary, discovery, beliefs }: LaunchContext,
  { ending, dossier, fault, cancelled }: Follower,
  { bid, experience }: Ranked
): void {
  experience.running--
  if (ending?.type === 'TaskDone') {
    const { status, error } = ending.body
    if (status === 'completed') experience.completed(notary.now() - dossier.task.time)
    if (status !== 'cancelled')
      beliefs.record(bid.provider, error?.code === 'INVALID_OUTPUT' ? 'let-down' : status)
  } else if (ending?.type === 'OutcomeUnknown') {
    bid.retire()
    beliefs.record(bid.provider, 'let-down')
    if (hasCode(fault, 'UNREACHABLE', 'CONNECTION_LOST')) discovery.reportUnreachable(bid.provider)
  } else if (ending?.body.code === 'OVERLOADED') {
    experience.busyUntil = notary.now() + retryPause(ending.body.retryAfter)
  } else if (cancelled === undefined) bid.retire()
}
