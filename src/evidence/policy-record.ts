import type { Envelope } from '../objects/envelope.js'
import { invalidEvidence, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { includesLinks, type Terms } from './agreement.js'

// What can be checked of a task's policies without deciding any rule.

/** A policy belongs to no overlay, trace or audience, so that it can go wherever the data does. */
export function checkPolicies(policies: readonly Envelope<'Policy'>[]): void {
  const deny = (why: string): never => {
    throw new PervasiveError('POLICY_DENIED', why)
  }
  for (const { cid, audience, trace, body } of policies) {
    if (audience !== undefined || trace !== undefined) deny(`Policy ${cid} is tied to one audience or trace`)
    if (new Set(body.rules.map(({ id }) => id)).size < body.rules.length)
      deny(`Policy ${cid} has two rules with one id`)
  }
  if (policies.length > LIMITS.policies || policies.flatMap(({ body }) => body.rules).length > LIMITS.rules) {
    deny(`A task may be under ${LIMITS.policies} policies, with ${LIMITS.rules} rules in all`)
  }
}

/** Each decision is of a rule in force. A completed task has one for every rule, and no denial. */
export function checkDecisions(receipt: Envelope<'TaskDone'>, policies: readonly Envelope<'Policy'>[]): void {
  const { status, decisions = [] } = receipt.body
  const undecided = new Map<string, Envelope<'Policy'>['body']['mode']>()
  for (const { cid, body } of policies) {
    for (const { id, stage } of body.rules) undecided.set(`${cid} ${stage} ${id}`, body.mode)
  }
  for (const { policy, rule, stage, result } of decisions) {
    const name = `${policy} ${stage} ${rule}`
    const mode = undecided.get(name)
    undecided.delete(name)
    const possible =
      result === 'pass' ||
      (result === 'observed' ? mode === 'observe' : mode === 'enforce' && status !== 'completed')
    if (mode === undefined || !possible)
      throw invalidEvidence(`TaskDone ${receipt.cid} has a decision on rule ${rule} that it cannot have`)
  }
  if (status === 'completed' && undecided.size > 0)
    throw invalidEvidence(`TaskDone ${receipt.cid} is completed with a rule undecided`)
}

/** What binds delegated work: all that the requester brought, and what is not about the provider or its capability alone. */
export function travellingPolicies({ intent, policies = [] }: Terms): Envelope<'Policy'>[] {
  return policies.filter(
    ({ cid, body }) =>
      includesLinks(intent.body.policies, [cid]) || !['agent', 'capability'].includes(body.scope)
  )
}

/** Milliseconds for which a task's payloads may be kept, if any policy says. */
export function retentionOf({ policies = [] }: Pick<Terms, 'policies'>): number | undefined {
  const periods = policies
    .map(({ body }) => (body.mode === 'enforce' ? body.retention : undefined))
    .filter((period) => period !== undefined)
  return periods.length === 0 ? undefined : Math.min(...periods)
}
