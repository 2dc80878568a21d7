import type { Stage } from '../../objects/generated/types.js'
import type { CompiledRule } from '../facts.js'
import { check } from './check.js'
import { evaluator, truth } from './evaluate.js'
import { Meter, OverBudget } from './meter.js'
import { readExpression } from './syntax.js'
import { Fault, type Value } from './values.js'
import { isVariable, ONLY_IN, PAYLOADS, valueOf, VARIABLES } from './variables.js'

/** Throws a Mistake for an expression that protocols/cel.md does not allow at this stage. */
export function compileExpression(text: string, stage: Stage): CompiledRule {
  const tree = readExpression(text)
  const withheld = (name: string): string | undefined => {
    const only = (isVariable(name) ? ONLY_IN[name] : undefined) ?? stage
    return only === stage ? undefined : `A ${stage} rule has no ${name}. Use "stage: ${only}" to read it.`
  }
  const reads = new Set([...check(tree, { noun: 'rule', shapes: VARIABLES, withheld })].filter(isVariable))
  const evaluate = evaluator(tree)
  const payloads = PAYLOADS.filter((name) => reads.has(name))
  return {
    reads,
    test(facts) {
      try {
        // A payload that is missing is a fault even where the logic would not have come to it.
        const meter = new Meter(payloads.map((name) => valueOf(facts, name)))
        const variable = (name: string): Value => (isVariable(name) ? valueOf(facts, name) : null)
        return truth(evaluate({ variable, meter, items: [] })) ? { holds: true } : { holds: false }
      } catch (error) {
        if (error instanceof Fault) return { holds: false, fault: error.reason }
        if (error instanceof OverBudget) return { holds: false, fault: 'the rule ran past its cost bound' }
        return { holds: false, fault: 'the rule could not be evaluated' }
      }
    }
  }
}
