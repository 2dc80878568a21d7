import { invalidArgument } from '../objects/arguments.js'
import type { Rule } from '../objects/generated/types.js'
import { Mistake } from '../text/mistake.js'
import type { CompiledRule } from './facts.js'
import { inTurn } from './turns.js'

/** Checks a rule and makes it ready to run. CEL and RE2 are loaded on first use. */
export async function compileRule(rule: Rule): Promise<CompiledRule> {
  const { compileExpression } = await import('./cel/expression.js')
  try {
    return await inTurn(() => compileExpression(rule.require, rule.stage))
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    throw invalidArgument(
      `Rule ${JSON.stringify(rule.id)}, at character ${error.offset + 1}: ${error.message}`
    )
  }
}
