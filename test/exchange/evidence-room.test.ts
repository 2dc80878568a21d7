import { CID } from 'multiformats/cid'
import { expect, onTestFinished, test } from 'vitest'
import { LIMITS } from '../../src/objects/limits.js'
import { codeOf, failure } from '../support/errors.js'
import { SHOUT, shout, startNode } from '../support/nodes.js'

test("the evidence of a task's children is bounded in all, when it is taken and when it is served", async () => {
  const usual = LIMITS.delegatedEvidenceBytes
  LIMITS.delegatedEvidenceBytes = 8000
  onTestFinished(() => void (LIMITS.delegatedEvidenceBytes = usual))
  const middle = await startNode()
  await middle.provide(SHOUT, shout)
  await middle.provide({ name: 'middle' }, async (text, task) => (await task.call('text.shout', text)).output)
  const top = await startNode({ peers: middle.addresses })
  await top.provide({ name: 'top' }, async (text, task) => {
    for (let done = 0; done < 20; done++) {
      const error = await task.call('middle', text).then(
        () => undefined,
        (refusal) => refusal
      )
      if (error !== undefined) return `${done} ${error.message}`
    }
    return 'no end'
  })
  // Each parent has a room of its own.
  for (const text of ['a', 'b'])
    expect((await top.call('top', text)).output).toMatch(/^[3-9] .*under one task may have 8000 bytes/)

  const { task } = await failure(middle.call('top', 'c'))
  const request = { task: CID.parse(task), from: 0 }
  expect(await codeOf(middle.parts.peers.request(top.did, 'task.evidence', request, {}))).toBe('TOO_LARGE')
})
