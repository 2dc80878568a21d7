import { expect, test, vi } from 'vitest'
import { committedPayloads } from '../../src/evidence/commitments.js'
import { verifyEvidence } from '../../src/evidence/index.js'
import { withLinked } from '../../src/evidence/links.js'
import { codeOf } from '../support/errors.js'
import { envelope, evidence, requester, task, text } from '../vectors/forge.mjs'

test('reads a chain once, however many tasks commit to it or to a part of it', () => {
  const chain = []
  while (chain.length < 50) chain.push(text('x', chain.at(-1)?.cid))
  const find = vi.fn((cid) => chain.find((block) => block.cid.equals(cid)))
  const measured = new Map()
  const commit = (output, chunks) => {
    const body = { output: output.cid, chunks, metrics: { inputSize: 1, outputSize: chunks } }
    const dossier = { task: { body: { input: chain[0].cid } }, ending: { type: 'TaskDone', body } }
    return committedPayloads(dossier, find, measured)
  }
  for (const length of [20, 50, 50, 35]) expect(commit(chain[length - 1], length).whole).toBe(true)
  expect(find).toHaveBeenCalledTimes(50)
  expect(() => commit(chain[30], 30)).toThrow('does not end a chain of 30')
})

/** A file of `count` tasks with one output, under one rule. */
function sharing(count, require) {
  const rules = [{ id: 'rule', stage: 'post', require }]
  const policy = envelope(requester, {
    type: 'Policy',
    body: {
      schema: 'pl.schema/Policy.v1',
      name: 'p',
      version: '1.0.0',
      scope: 'task',
      mode: 'enforce',
      rules
    }
  })
  const output = text('x'.repeat(500_000))
  const policies = [policy.cid]
  const decisions = [{ policy: policy.cid, rule: 'rule', stage: 'post', result: 'pass' }]
  const blocks = Array.from({ length: count }, (_, ordinal) =>
    task({
      intent: { body: { policies, tasks: count } },
      offer: { body: { policies, tasks: count } },
      start: { body: { ordinal } },
      receipt: { body: { policies, decisions, output: output.cid, metrics: { outputSize: 500_000 } } }
    }).envelopes.slice(ordinal === 0 ? 0 : -2)
  )
  return evidence([policy, output, ...blocks.flat()])
}

test('decides rules again on shared data, until they have read the file 32 times over', async () => {
  const { tasks } = await verifyEvidence(sharing(2, 'size(output) > 0'))
  expect(tasks.map(({ rechecked }) => rechecked[0].result)).toEqual(['pass', 'pass'])
  expect(await codeOf(verifyEvidence(sharing(40, 'size(output) > 0')))).toBe('TOO_LARGE')
})

test('follows a chain of links that is longer than the call stack', () => {
  const load = (cid) => ({ cid, type: cid === 0 ? 'Intent' : 'Negotiate', links: { offer: cid - 1 } })
  const order = withLinked([50_000], load).map(({ cid }) => cid)
  expect(order.every((cid, index) => cid === index) && order.length).toBe(50_001)
})
