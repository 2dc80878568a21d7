import type { CID } from 'multiformats/cid'
import { type Envelope, isOfType, type MessageType } from '../objects/envelope.js'
import { invalidEvidence } from '../objects/errors.js'
import {
  checkAnswer,
  isDelegatedBy,
  checkDenial,
  checkFollowUp,
  includesLinks,
  checkOffer,
  checkReceipt,
  checkRound,
  checkTask,
  type Terms
} from './agreement.js'
import { type Credential, CREDENTIAL_TYPES } from './claims.js'
import { checkDecisions, checkPolicies, travellingPolicies } from './policy-record.js'

export const ENDINGS = ['TaskDone', 'Refusal', 'OutcomeUnknown'] as const

export type Ending = Envelope<(typeof ENDINGS)[number]>

/** The provider has signed that it never will run the task, or no byte of the task left its requester. */
export function neverRan(ending: Ending | undefined): boolean {
  return (
    ending?.type === 'Refusal' || (ending?.type === 'OutcomeUnknown' && ending.body.code === 'UNREACHABLE')
  )
}

/** All that a set of envelopes says about one task. */
export interface Dossier extends Terms {
  task: Envelope<'TaskStart'>
  /** Absent while the task is open. The provider's word supersedes an unknown outcome. */
  ending?: Ending
  /** Anyone can name anything as a task's parent. That is no fault of the provider's, so it is only not believed. */
  falseParent?: true
  /** The attestations that the task relies on, and those that its Receipt was decided on, where they have been looked up. */
  credentials?: Credential[]
  decidedOn?: Credential[]
  /** The requester's record that the output broke a policy. */
  denial?: Envelope<'Denial'>
  /** The questions and replies on record, where they have been looked for. */
  dialogue?: Envelope<'TaskProgress' | 'TaskReply'>[]
}

/**
 * Sorts envelopes into tasks and checks every link between them. A task's parent may be absent, since
 * a subcontractor never sees it. Its children may be absent only if `children` says so.
 */
export function compileDossiers(
  envelopes: readonly Envelope[],
  children: 'required' | 'optional'
): Dossier[] {
  const index = new Map(envelopes.map((envelope) => [envelope.cid.toString(), envelope]))
  const dossiers = new Map<string, Dossier>()
  const ordinals = new Set<string>()
  const termsByOffer = new Map<Envelope, Terms>()

  function follow<Type extends MessageType>(
    from: Envelope,
    link: CID,
    types: readonly Type[]
  ): Envelope<Type> {
    const target = index.get(link.toString())
    if (target !== undefined && isOfType(target, types)) return target
    const fault = target === undefined ? 'which is missing' : `which is a ${target.type}`
    throw invalidEvidence(`${from.type} ${from.cid} links to ${link} as its ${types.join(' or ')}, ${fault}`)
  }

  function termsOf(offer: Envelope<'Offer'>): Terms {
    const known = termsByOffer.get(offer)
    if (known !== undefined) return known
    const advert = follow(offer, offer.links.advert, ['AdvertiseCapability'])
    const policies = (offer.body.policies ?? []).map((link) => follow(offer, link, ['Policy']))
    const terms = { advert, intent: follow(offer, offer.links.intent, ['Intent']), offer, policies }
    checkOffer(terms)
    checkPolicies(policies)
    if (offer.links.counter !== undefined) {
      const counter = follow(offer, offer.links.counter, ['Negotiate'])
      checkRound(offer, counter, follow(counter, counter.links.offer, ['Offer']))
    }
    termsByOffer.set(offer, terms)
    return terms
  }

  function credentialsOf(envelope: Envelope<'TaskStart'> | Envelope<'TaskDone'>): Credential[] {
    return (envelope.body.attestations ?? []).map((link) => follow(envelope, link, CREDENTIAL_TYPES))
  }

  function dossierOf(task: Envelope<'TaskStart'>): Dossier {
    const known = dossiers.get(task.cid.toString())
    if (known !== undefined) return known
    const dossier: Dossier = {
      ...termsOf(follow(task, task.links.offer, ['Offer'])),
      task,
      credentials: credentialsOf(task)
    }
    checkTask(task, dossier)
    const { offer, parent } = task.links
    // By parent, so that two subcontractors, each sound alone, cannot spoil the tree that holds both.
    const ordinal = `${parent}/${offer}/${task.body.ordinal}`
    if (ordinals.has(ordinal))
      throw invalidEvidence(`TaskStart ${task.cid} uses an ordinal of its Offer again`)
    ordinals.add(ordinal)
    const named = parent && index.get(parent.toString())
    if (named !== undefined && !(named.type === 'TaskStart' && isDelegatedBy(task, named)))
      dossier.falseParent = true
    dossiers.set(task.cid.toString(), dossier)
    return dossier
  }

  function end(ending: Ending): void {
    const dossier = dossierOf(follow(ending, ending.links.task, ['TaskStart']))
    if (ending.type === 'OutcomeUnknown') {
      checkFollowUp(ending, dossier.task)
      dossier.ending ??= ending
      return
    }
    if (ending.type === 'Refusal') checkAnswer(ending, dossier.task)
    else checkReceipt(ending, dossier.task, dossier)
    if (dossier.ending !== undefined && dossier.ending.type !== 'OutcomeUnknown') {
      throw invalidEvidence(
        `The provider ended task ${dossier.task.cid} twice: ${dossier.ending.cid} and ${ending.cid}`
      )
    }
    dossier.ending = ending
    if (ending.type === 'TaskDone') followReceipt(ending, dossier)
  }

  function followReceipt(receipt: Envelope<'TaskDone'>, dossier: Dossier): void {
    checkDecisions(receipt, dossier.policies ?? [])
    dossier.decidedOn = credentialsOf(receipt)
    for (const link of receipt.links.replies ?? [])
      checkFollowUp(follow(receipt, link, ['TaskReply']), dossier.task)
    const inherited = travellingPolicies(dossier).map(({ cid }) => cid)
    for (const link of receipt.links.children ?? []) {
      if (children === 'optional' && !index.has(link.toString())) continue
      const ending = follow(receipt, link, ENDINGS)
      const child = dossierOf(follow(ending, ending.links.task, ['TaskStart']))
      if (!isDelegatedBy(child.task, dossier.task)) {
        throw invalidEvidence(
          `TaskDone ${receipt.cid} links ${link} as a child, which its task did not delegate`
        )
      }
      if (!includesLinks(child.intent.body.policies, inherited)) {
        throw invalidEvidence(`Task ${child.task.cid} was delegated without a policy that binds its parent`)
      }
    }
  }

  function deny(denial: Envelope<'Denial'>): void {
    const dossier = denial.links.task && dossierOf(follow(denial, denial.links.task, ['TaskStart']))
    checkDenial(denial, termsOf(follow(denial, denial.links.offer, ['Offer'])), dossier?.task)
    if (dossier !== undefined) dossier.denial = denial
  }

  function note(message: Envelope<'TaskProgress' | 'TaskReply' | 'TaskCancel'>): void {
    const dossier = dossierOf(follow(message, message.links.task, ['TaskStart']))
    if (message.type === 'TaskProgress') checkAnswer(message, dossier.task)
    else checkFollowUp(message, dossier.task)
    if (message.type === 'TaskReply')
      checkAnswer(follow(message, message.links.question, ['TaskProgress']), dossier.task)
    if (message.type !== 'TaskCancel') (dossier.dialogue ??= []).push(message)
  }

  for (const envelope of envelopes) {
    if (envelope.type === 'Offer') termsOf(envelope)
    else if (envelope.type === 'TaskStart') dossierOf(envelope)
    else if (envelope.type === 'Denial') deny(envelope)
    else if (isOfType(envelope, ENDINGS)) end(envelope)
    else if (isOfType(envelope, ['TaskProgress', 'TaskReply', 'TaskCancel'])) note(envelope)
  }
  return [...dossiers.values()]
}
