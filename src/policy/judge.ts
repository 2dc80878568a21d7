import type { Envelope } from '../objects/envelope.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Decision, Rule } from '../objects/generated/types.js'
import { RULE_LIMITS } from '../objects/limits.js'
import type { Allowance, Budget } from './allowance.js'
import type { CompiledRule, Facts } from './facts.js'

/** A rule that is ready to be decided, with the policy that it stands in. */
export interface BoundRule extends Rule, CompiledRule {
  policy: Envelope<'Policy'>
}

/** What a decision takes beside the steps of its rule, at the most: when that ends in a fault. */
const DECISION_STEPS = 1024

const compiled = new WeakMap<Envelope<'Policy'>, Promise<BoundRule[]>>()

/** All the rules of these policies. One that does not compile is kept, as a rule that never holds. */
export async function rulesOf(policies: readonly Envelope<'Policy'>[]): Promise<BoundRule[]> {
  const rules = policies.map((policy) => {
    const known = compiled.get(policy) ?? Promise.all(policy.body.rules.map((rule) => bind(rule, policy)))
    compiled.set(policy, known)
    return known
  })
  return (await Promise.all(rules)).flat()
}

async function bind(rule: Rule, policy: Envelope<'Policy'>): Promise<BoundRule> {
  const { compileRule } = await import('./rule.js')
  const { id, stage, require, reason } = rule
  const expression = await compileRule(rule).catch((error: unknown): CompiledRule => ({
    reads: new Set(),
    // It may have been refused only at the end.
    compileSteps: RULE_LIMITS.steps,
    test: () => ({ holds: false, fault: messageOf(error) })
  }))
  return {
    id,
    stage,
    require,
    reason,
    policy,
    reads: expression.reads,
    compileSteps: expression.compileSteps,
    test: (facts, allowance) => expression.test(facts, allowance)
  }
}

/** The decisions of rules on the same facts, in the rules' order. */
export function decideAll(
  rules: readonly BoundRule[],
  facts: Facts,
  budget: Budget
): [BoundRule, Decision][] {
  const decided: [BoundRule, Decision][] = []
  budget.spend((allowance, enforced) =>
    rules.forEach((rule, at) => {
      if (isEnforced(rule) === enforced) decided[at] = [rule, decide(rule, facts, allowance)]
    })
  )
  return decided
}

function decide(rule: BoundRule, facts: Facts, allowance: Allowance): Decision {
  const { policy, id, stage } = rule
  const before = allowance.steps
  const outcome = rule.test(facts, allowance)
  allowance.tally?.add(DECISION_STEPS + before - allowance.steps)
  if (outcome.holds) return { policy: policy.cid, rule: id, stage, result: 'pass' }
  return {
    policy: policy.cid,
    rule: id,
    stage,
    result: isEnforced(rule) ? 'deny' : 'observed',
    reason: reasonOf(rule, outcome.fault)
  }
}

export function reasonOf({ reason = 'The rule does not hold' }: Rule, fault: string | undefined): string {
  return fault === undefined ? reason : `${reason} (${fault.slice(0, 400).toWellFormed()})`
}

export function isEnforced({ policy }: BoundRule): boolean {
  return policy.body.mode === 'enforce'
}

/** A policy forbade something. `decisions` are all that had been made by then. */
export class Denied extends PervasiveError {
  /** Private, since the error reaches users and these are not in the form that they are promised. */
  readonly #decisions: Decision[]

  constructor(rule: BoundRule, { reason }: Decision, decisions: Decision[]) {
    super('POLICY_DENIED', `Rule ${rule.id} of policy ${rule.policy.body.name} denies it: ${reason}`)
    this.#decisions = decisions
  }

  get decisions(): Decision[] {
    return this.#decisions
  }
}
