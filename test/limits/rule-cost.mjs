// `node test/limits/rule-cost.mjs [PATTERN]` times each of the slowest known rules until it has used all the steps
// that a stage can have. The prices of protocols/cel.md are set so that each takes about a second.
import { RULE_LIMITS } from '../../dist/objects/limits.js'
import { Allowance } from '../../dist/policy/allowance.js'
import { compileRule } from '../../dist/policy/rule.js'
import { COSTLY_RULES } from './costly-rules.mjs'

const wanted = new RegExp(process.argv[2] ?? '')
for (const [name, [require, make]] of Object.entries(COSTLY_RULES).filter(([key]) => wanted.test(key))) {
  const rule = await compileRule({ id: 'costly', stage: 'post', require })
  const facts = { output: make(), now: Date.now() }
  const allowance = new Allowance()
  const [began, used] = [performance.now(), process.cpuUsage()]
  while (allowance.steps > 0) {
    rule.test(facts, allowance)
    allowance.composed = undefined
  }
  const { user, system } = process.cpuUsage(used)
  // The clock also counts other processes, and the processor's time the collector's threads.
  const time = Math.min(performance.now() - began, (user + system) / 1000)
  const perStep = ((time * 1e6) / RULE_LIMITS.mostSteps).toFixed(1)
  console.log(`${name.padEnd(32)} ${time.toFixed(0).padStart(5)} ms ${perStep.padStart(5)} ns a step`)
}
