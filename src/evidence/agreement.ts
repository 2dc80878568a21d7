import type { CID } from 'multiformats/cid'
import { encodeBlock } from '../objects/block.js'
import type { Envelope } from '../objects/envelope.js'
import { type ErrorCode, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { isFree, samePrice, withinPrice } from '../objects/price.js'

// How the envelopes of one task must agree. The parties run these checks as the task goes, and the
// verifier runs the same ones afterwards, so what a node logs is what a stranger will accept.
// None looks at the clock: evidence is judged as of the time of the task.

/** An Offer with the envelopes that it rests on. */
export interface Terms {
  advert: Envelope<'AdvertiseCapability'>
  intent: Envelope<'Intent'>
  offer: Envelope<'Offer'>
  /** The Offers and counters that led to this one, oldest first, while they are in memory. */
  rounds?: Envelope[]
  /** Those that the Offer binds, where they have been looked up. */
  policies?: Envelope<'Policy'>[]
}

/** In the order in which they are logged. */
export function envelopesOf({ advert, intent, rounds = [], policies = [], offer }: Terms): Envelope[] {
  return [...policies, advert, intent, ...rounds, offer]
}

function checker(code: ErrorCode, { type, cid }: Envelope): (holds: boolean, fault: string) => void {
  return (holds, fault) => {
    if (!holds) throw new PervasiveError(code, `${type} ${cid} ${fault}`)
  }
}

export function includesLinks(list: readonly CID[] | undefined, wanted: readonly CID[] | undefined): boolean {
  return (wanted ?? []).every((cid) => list?.some((each) => each.equals(cid)))
}

export function checkOffer({ advert, intent, offer }: Terms): void {
  const check = checker('OFFER_INVALID', offer)
  const { capability, features, tasks, policies = [] } = offer.body
  const { query } = intent.body
  const asked = query.features ?? []
  check(offer.links.intent.equals(intent.cid), 'answers another Intent')
  check(offer.audience === intent.sender, "is not addressed to the Intent's sender")
  check(offer.links.advert.equals(advert.cid), 'rests on another advert')
  check(offer.sender === advert.sender, "is not signed by the advert's provider")
  check(advert.body.withdrawn !== true, 'rests on a withdrawal')
  check(capability.equals(encodeBlock(advert.body.capability).cid), 'is for another contract than its advert')
  check(query.capability?.equals(capability) ?? true, 'is for another contract than the Intent names')
  check(query.providers?.includes(offer.sender) ?? true, 'is from a provider that the Intent rules out')
  const required = [...(intent.body.policies ?? []), ...advert.body.capability.policy_requirements]
  check(includesLinks(policies, required), 'lacks a policy that the Intent or the contract requires')
  check(new Set(policies.map(String)).size === policies.length, 'binds a policy twice')
  check(tasks <= intent.body.tasks, 'covers more tasks than the Intent asks for')
  check(includesAll(advert.body.features, features), 'has a feature that its advert lacks')
  check(
    includesAll(features, asked) && includesAll(asked, features),
    'has other features than the Intent asks for'
  )
  check(
    [advert, intent, offer].every(({ trace }) => trace === undefined),
    'is tied to one trace'
  )
}

function includesAll(list: readonly string[], items: readonly string[]): boolean {
  return items.every((item) => list.includes(item))
}

/** For an Offer that answers a counter to an earlier one. */
export function checkRound(
  offer: Envelope<'Offer'>,
  counter: Envelope<'Negotiate'>,
  earlier: Envelope<'Offer'>
): void {
  const check = checker('OFFER_INVALID', offer)
  check(offer.links.counter?.equals(counter.cid) === true, 'answers another counter')
  check(
    counter.sender === offer.audience && counter.trace === undefined,
    "answers a counter that is not its requester's"
  )
  const same = earlier.sender === offer.sender && earlier.body.capability.equals(offer.body.capability)
  check(same && earlier.links.intent.equals(offer.links.intent), 'goes on from another negotiation')
}

export function checkTask(task: Envelope<'TaskStart'>, { intent, offer }: Terms): void {
  const check = checker('OFFER_INVALID', task)
  const { maxPrice } = intent.body.query
  check(task.links.offer.equals(offer.cid), 'accepts another Offer')
  check(task.sender === offer.audience, 'accepts an Offer that was made to someone else')
  check(task.audience === offer.sender, "is not addressed to the Offer's provider")
  check(task.body.ordinal < offer.body.tasks, 'is past the number of tasks that its Offer covers')
  check(task.time >= offer.time - LIMITS.clockSkew, 'is dated before its Offer')
  check(task.time <= offer.expiry, 'is dated after its Offer expired')
  check(task.body.deadline >= task.time, 'has a deadline before its start')
  check(
    (task.links.parent === undefined) === (task.body.depth === undefined),
    'needs a parent and a depth, or neither'
  )
  check(
    maxPrice === undefined || withinPrice(offer.body.price, maxPrice),
    "accepts more than the Intent's price limit"
  )
}

/** For whatever a provider says about a task. */
export function checkAnswer(
  answer: Envelope<'TaskDone' | 'Refusal' | 'TaskProgress'>,
  task: Envelope<'TaskStart'>
): void {
  const check = checker('INVALID_EVIDENCE', answer)
  check(answer.links.task.equals(task.cid), 'is about another task')
  check(answer.sender === task.audience, "is not signed by the task's provider")
  check(answer.audience === task.sender, "is not addressed to the task's requester")
  check(answer.trace === task.trace, 'is on another trace than its task')
}

export function checkReceipt(
  receipt: Envelope<'TaskDone'>,
  task: Envelope<'TaskStart'>,
  { offer }: Terms
): void {
  checkAnswer(receipt, task)
  const check = checker('INVALID_EVIDENCE', receipt)
  const { status, capability, price, input, output, chunks, error, started, ended } = receipt.body
  check(receipt.links.offer.equals(offer.cid), 'names another Offer than its task')
  check(capability.equals(offer.body.capability), 'names another contract than its Offer')
  check(samePrice(price, offer.body.price), 'names another price than its Offer')
  const { policies } = receipt.body
  check(
    includesLinks(policies, offer.body.policies) && includesLinks(offer.body.policies, policies),
    'names other policies than its Offer'
  )
  check(input.equals(task.body.input), 'commits to another input than its task')
  check(started <= ended, 'ends before it starts')
  check(
    (status === 'completed') === (error === undefined),
    'must have an error exactly if it is not completed'
  )
  const hasOutput = chunks === undefined ? status === 'completed' : chunks > 0
  check(
    hasOutput === (output !== undefined),
    hasOutput ? 'lacks an output' : 'has an output that it cannot have'
  )
}

/** For whatever a requester says about its own task, after the start. */
export function checkFollowUp(
  message: Envelope<'OutcomeUnknown' | 'TaskCancel' | 'TaskReply'>,
  task: Envelope<'TaskStart'>
): void {
  const check = checker('INVALID_EVIDENCE', message)
  check(message.links.task.equals(task.cid), 'is about another task')
  check(message.sender === task.sender, "is not signed by the task's requester")
  check((message.audience ?? task.audience) === task.audience, "is not addressed to the task's provider")
  check(message.trace === task.trace, 'is on another trace than its task')
}

export function checkDenial(
  denial: Envelope<'Denial'>,
  { offer }: Terms,
  task: Envelope<'TaskStart'> | undefined
): void {
  const check = checker('INVALID_EVIDENCE', denial)
  check(denial.sender === offer.audience, "is not signed by the Offer's requester")
  check(
    task === undefined || (task.links.offer.equals(offer.cid) && task.trace === denial.trace),
    'names a task of another Offer or trace'
  )
  check(
    denial.body.decisions.some(({ result }) => result === 'deny'),
    'denies nothing'
  )
  check(
    includesLinks(
      offer.body.policies,
      denial.body.decisions.map(({ policy }) => policy)
    ),
    'names a policy that its Offer does not bind'
  )
}

export function isDelegatedBy(child: Envelope<'TaskStart'>, parent: Envelope<'TaskStart'>): boolean {
  return (
    parent.cid.equals(child.links.parent) &&
    child.sender === parent.audience &&
    child.trace === parent.trace &&
    child.body.depth === (parent.body.depth ?? 0) + 1
  )
}

/** Running such a task again costs nothing and harms nothing, so neither side need wait for the disk first. */
export function mayRunUnsynced({ advert, offer }: Terms, { body }: Envelope<'TaskStart'>): boolean {
  return advert.body.capability.idempotent && isFree(offer.body.price) && body.durable !== true
}
