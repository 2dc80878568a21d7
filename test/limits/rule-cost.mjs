// `node test/limits/rule-cost.mjs [PATTERN]` times each of the slowest known rules until it has used all the steps
// that a stage can have. The prices of protocols/cel.md are set so that none takes much over a second.
import { RULE_LIMITS } from '../../dist/objects/limits.js'
import { Allowance } from '../../dist/policy/allowance.js'
import { compileRule } from '../../dist/policy/rule.js'
import { COSTLY_RULES } from './costly-rules.mjs'

const wanted = new RegExp(process.argv[2] ?? '')
for (const [name, [require, make]] of Object.entries(COSTLY_RULES).filter(([key]) => wanted.test(key))) {
  const rule = await compileRule({ id: 'costly', stage: 'post', require })
  const facts = { output: make(), now: Date.now() }
  const allowance = new Allowance()
  const began = performance.now()
  while (allowance.steps > 0) {
    rule.test(facts, allowance)
    allowance.composed = undefined
  }
  const time = performance.now() - began
  const perStep = ((time * 1e6) / RULE_LIMITS.mostSteps).toFixed(1)
  console.log(`${name.padEnd(32)} ${time.toFixed(0).padStart(5)} ms ${perStep.padStart(5)} ns a step`)
}
