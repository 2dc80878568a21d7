import type { Stage } from '../../objects/generated/types.js'
import { Mistake } from '../../text/mistake.js'
import { Allowance } from '../allowance.js'
import type { CompiledRule, Facts, Variable } from '../facts.js'
import { check } from './check.js'
import { composed, payForComposing } from './composed.js'
import { evaluator, truth } from './evaluate.js'
import { MadeTooMuch, Meter, OverBudget } from './meter.js'
import { readExpression } from './syntax.js'
import { Fault, type Value } from './values.js'
import { isVariable, ONLY_IN, PAYLOADS, valueOf, VARIABLES } from './variables.js'

/** An expression in one of its Unicode forms. */
type Exact = Pick<CompiledRule, 'reads' | 'test'>

/** Throws a Mistake for an expression that protocols/cel.md does not allow at this stage. */
export function compileExpression(text: string, stage: Stage): CompiledRule {
  let compileSteps = 0
  const compile = (form: string): Exact => compileExact(form, stage, (steps) => (compileSteps += steps))
  const written = compile(text)
  if (/^\p{ASCII}*$/u.test(text)) return { compileSteps, ...written }
  const [nfc, nfd] = [text.normalize('NFC'), text.normalize('NFD')]
  const rule = nfc === text ? written : compile(nfc)
  const decomposed = nfd === nfc ? undefined : ifValid(() => compile(nfd))
  return {
    reads: rule.reads,
    compileSteps,
    test(facts, allowance = new Allowance()) {
      let normal = facts
      try {
        for (const name of rule.reads) normal = withComposed(normal, name, allowance)
      } catch (error) {
        return failed(error, allowance)
      }
      const verdict = rule.test(normal, allowance)
      if (!verdict.holds || normal === facts) return verdict
      // Composing can hide what a rule looks for, as "<" and U+0338 become one sign. So the text as it is counts too.
      return decomposed?.test(facts, allowance).holds === true ? verdict : rule.test(facts, allowance)
    }
  }
}

function withComposed(facts: Facts, name: Variable, allowance: Allowance): Facts {
  const value = valueOf(facts, name)
  const known = (allowance.composed ??= new Map())
  if (!known.has(name)) {
    const meter = new Meter([value], allowance)
    try {
      payForComposing(meter, value)
    } finally {
      allowance.steps -= meter.used
    }
    known.set(name, composedOrFault(value))
  }
  const normal = known.get(name)
  if (normal instanceof Fault) throw normal
  return normal === value ? facts : { ...facts, [name]: normal }
}

function composedOrFault(value: Value): Value | Fault {
  try {
    return composed(value)
  } catch (error) {
    if (error instanceof Fault) return error
    throw error
  }
}

/** A range of letters in a pattern may be none once they are decomposed. */
function ifValid(compile: () => Exact): Exact | undefined {
  try {
    return compile()
  } catch (error) {
    if (error instanceof Mistake) return undefined
    throw error
  }
}

function failed(error: unknown, { steps }: Allowance): { holds: false; fault: string } {
  if (error instanceof Fault) return { holds: false, fault: error.reason }
  if (error instanceof MadeTooMuch) return { holds: false, fault: 'the rule made more data than it may' }
  if (error instanceof OverBudget && steps === 0)
    return { holds: false, fault: "the task's rules together ran past their cost bound" }
  if (error instanceof OverBudget) return { holds: false, fault: 'the rule ran past its cost bound' }
  return { holds: false, fault: 'the rule could not be evaluated' }
}

function compileExact(text: string, stage: Stage, compiling: (steps: number) => void): Exact {
  const tree = readExpression(text)
  const withheld = (name: string): string | undefined => {
    const only = (isVariable(name) ? ONLY_IN[name] : undefined) ?? stage
    return only === stage ? undefined : `A ${stage} rule has no ${name}. Use "stage: ${only}" to read it.`
  }
  const named = check(tree, { noun: 'rule', shapes: VARIABLES, withheld, compiling })
  const reads = new Set([...named].filter(isVariable))
  const evaluate = evaluator(tree)
  const payloads = PAYLOADS.filter((name) => reads.has(name))
  return {
    reads,
    test(facts, allowance = new Allowance()) {
      try {
        // A payload that is missing is a fault even where the logic would not have come to it.
        const meter = new Meter(
          payloads.map((name) => valueOf(facts, name)),
          allowance
        )
        const variable = (name: string): Value => (isVariable(name) ? valueOf(facts, name) : null)
        try {
          return { holds: truth(evaluate({ variable, meter, items: [] })) }
        } finally {
          allowance.steps -= meter.used
        }
      } catch (error) {
        return failed(error, allowance)
      }
    }
  }
}
