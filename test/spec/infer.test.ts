import fc from 'fast-check'
import { expect, test } from 'vitest'
import { validatorOf } from '../../src/schema/validator-of.js'
import { inferSpec } from '../../src/spec/infer.js'
import { sketch } from '../../src/spec/sketch.js'
import { codeOf } from '../support/errors.js'
import { collect, startNode } from '../support/nodes.js'
import { specOf } from './spec-fixture.js'

test('a sketch takes every sample', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.jsonValue({ maxDepth: 3 }), { minLength: 1 }), async (values) => {
      const samples = JSON.parse(JSON.stringify(values))
      const check = await validatorOf(sketch(samples))
      expect(samples.map(check).filter(Boolean)).toEqual([])
    }),
    { numRuns: 30 }
  )
})

test('a sketch has no value, and no key that is data', () => {
  const samples = [
    {
      status: 'gold',
      line2: 7341,
      byMail: { 'ann@example.org': 1, '2031-05-06': 2.5, user_8812: 3 },
      byName: { ann: true }
    },
    { status: 'gold', line2: null, byMail: {}, byName: { bob: true }, note: ['x'] }
  ]
  expect(sketch(samples)).toEqual({
    type: 'object',
    required: ['byMail', 'byName', 'line2', 'status'],
    properties: {
      byMail: { type: 'object', additionalProperties: { type: 'number' } },
      byName: { type: 'object', additionalProperties: { type: 'boolean' } },
      line2: { type: ['null', 'integer'] },
      note: { type: 'array', items: { type: 'string' } },
      status: { type: 'string' }
    }
  })
})

test('a draft rests on completed tasks whose data is still here, on either side', async () => {
  const provider = await startNode()
  const json = { input: 'application/json', output: 'application/json' }
  await provider.provide({ name: 'total', ...json }, (order) => ({ total: order.count.toFixed(1) }))
  await provider.provide({ name: 'count', output: 'application/json' }, async function* () {
    yield* [{ at: 1 }, { at: 2, last: true }]
  })
  const agent = await startNode({ peers: provider.addresses })
  const { receipt } = await agent.call('total', { count: 1, erased: true })
  await agent.erase(receipt.trace)
  expect(await codeOf(inferSpec(agent, 'total'))).toBe('NOT_FOUND')
  await agent.call('total', { count: 2 })
  await agent.call('total', { count: 3, gift: true })
  await codeOf(agent.call('total', { failed: true }))
  await collect(agent.stream('count', 'plain words'))

  const { draft, ...counts } = await inferSpec(agent, 'total')
  expect(counts).toEqual({ samples: 2, passedOver: 1 })
  expect(draft.capabilities.total).toEqual({
    input: {
      type: 'object',
      required: ['count'],
      properties: { count: { type: 'integer' }, gift: { type: 'boolean' } }
    },
    output: { type: 'object', required: ['total'], properties: { total: { type: 'string' } } }
  })
  expect((await specOf(draft)).capabilities[0].name).toBe('total')
  expect((await inferSpec(provider, receipt.capability)).samples).toBe(3)
  expect((await inferSpec(provider, 'count')).draft.capabilities.count).toMatchObject({
    input: 'text/plain',
    output: { required: ['at'], properties: { last: { type: 'boolean' } } },
    stream: true
  })
  expect(await codeOf(inferSpec(agent, 'unknown'))).toBe('NOT_FOUND')
})
