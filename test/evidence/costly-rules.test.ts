import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { verifyEvidence } from '../../src/evidence/index.js'
import { LIMITS } from '../../src/objects/limits.js'
import { codeOf } from '../support/errors.js'
import { withLimits } from '../support/limits.js'
import { envelope, evidence, requester, task, text } from '../vectors/forge.mjs'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const rulesOf = (stage, count, require) =>
  times(count, (index) => ({ id: `r${index}`, stage, require: require(index) }))

/** Holds, after about a million steps. */
const LOOPS = `"${'a'.repeat(200)}".split("").all(a, "${'a'.repeat(300)}".split("").size() > 0)`

/** A file of `count` tasks whose receipts say that all these rules held. */
function fileOf(count, rules, { mode = 'enforce', chunks = ['HELLO'] } = {}) {
  const body = { schema: 'pl.schema/Policy.v1', name: 'p', version: '1.0.0', scope: 'task', mode, rules }
  const policy = envelope(requester, { type: 'Policy', body })
  const policies = [policy.cid]
  const decisions = rules.map(({ id, stage }) => ({ policy: policy.cid, rule: id, stage, result: 'pass' }))
  const output = []
  for (const chunk of chunks) output.push(text(chunk, output.at(-1)?.cid))
  const ending = {
    output: output.at(-1).cid,
    chunks: chunks.length,
    metrics: { outputSize: chunks.join('').length }
  }
  const tasks = times(count, (ordinal) =>
    task({
      intent: { body: { policies, tasks: count } },
      offer: { body: { policies, tasks: count } },
      start: { body: { ordinal } },
      receipt: { body: { policies, decisions, ...ending } }
    }).envelopes.slice(ordinal === 0 ? 0 : -2)
  )
  return evidence([policy, ...output, ...tasks.flat()])
}

const verifies = async (file, options) => {
  const { tasks } = await verifyEvidence(file, options)
  expect(new Set(tasks.flatMap(({ rechecked }) => rechecked.map(({ result }) => result)))).toEqual(
    new Set(['pass'])
  )
}

test.each(['enforce', 'observe'])('bounds the rules of all tasks together, in the mode %s', async (mode) => {
  withLimits(LIMITS, { evidenceSteps: 2 ** 21, evidenceStepsPerByte: 0 })
  const rules = rulesOf('pre', 1, () => LOOPS)
  await verifies(fileOf(1, rules, { mode }))
  const file = fileOf(4, rules, { mode })
  expect(await codeOf(verifyEvidence(file))).toBe('TOO_LARGE')
  await verifies(file, { maxSteps: 2 ** 23 })
})

test.each([
  [
    'patterns that are compiled and never run',
    () =>
      fileOf(
        1,
        rulesOf('pre', 8, (at) => `true || "".matches(r'(?i)\\pL\\pN${at}')`)
      )
  ],
  [
    'rules that do not compile',
    () =>
      fileOf(
        1,
        rulesOf('pre', 1, () => '1 +'),
        { mode: 'observe' }
      )
  ],
  [
    'many cheap rules on many chunks',
    () =>
      fileOf(
        1,
        rulesOf('run', 64, () => 'chunk != ""'),
        { chunks: times(20, String) }
      )
  ]
])('counts %s', async (_, make) => {
  const file = make()
  expect(await codeOf(verifyEvidence(file, { maxSteps: 2 ** 20 }))).toBe('TOO_LARGE')
  await verifyEvidence(file)
})

test('a task earns ten times what the costliest example policy takes', async () => {
  withLimits(LIMITS, { evidenceSteps: 0, evidenceStepsPerByte: Math.floor(LIMITS.evidenceStepsPerByte / 10) })
  const { rules } = parse(readFileSync('examples/policies/no-personal-data.yaml', 'utf8'))
  await verifies(fileOf(10, rules))
})

test('a stream of single letters earns what that policy takes', async () => {
  withLimits(LIMITS, { evidenceSteps: 0 })
  const { rules } = parse(readFileSync('examples/policies/no-personal-data.yaml', 'utf8'))
  const chunks = ['a'.repeat(LIMITS.ruleWindow), ...times(500, () => 'a')]
  await verifies(fileOf(1, rules, { chunks }))
})

test('the count does not depend on the patterns that the process has compiled before', async () => {
  const file = fileOf(
    2,
    rulesOf('pre', 1, () => `!"".matches(r'\\pL\\pN\\pP' + "once")`)
  )
  for (const _ of ['cold', 'warm']) {
    expect(await codeOf(verifyEvidence(file, { maxSteps: 200_000 }))).toBe('TOO_LARGE')
    await verifies(file, { maxSteps: 300_000 })
  }
})

test.each([0, 1.5, NaN, '9'])('refuses a maxSteps of %s', async (maxSteps) => {
  expect(await codeOf(verifyEvidence(new Uint8Array(), { maxSteps }))).toBe('INVALID_ARGUMENT')
})
