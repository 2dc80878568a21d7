import { expect, test } from 'vitest'
import { diffSpecs } from '../../src/spec/diff.js'
import { closed, readFiles, specOf, withOrder } from './spec-fixture.js'

const [TEXT, WHOLE, NUMBER] = [{ type: 'string' }, { type: 'integer' }, { type: 'number' }]
const ID = closed({ id: TEXT }, ['id'])
const NOTED = closed({ id: TEXT, note: TEXT }, ['id'])
const tree = (value) => closed({ value, children: { type: 'array', items: { $ref: '#' } } })

const diff = async (old, next) => diffSpecs(await specOf(old), await specOf({ version: '1.1.0', ...next }))
const breaking = ({ changes }) =>
  changes.filter((each) => each.breaking).map(({ path, message }) => `${path}: ${message}`)

// prettier-ignore
const WIDENED = [
  [ID, NOTED], [WHOLE, NUMBER], [{ enum: ['a'] }, { enum: ['a', 'b'] }], [ID, closed({ id: TEXT })], [ID, 'application/json'],
  [tree(WHOLE), tree(NUMBER)], ['text/plain', ['text/plain', 'image/png']], ['image/png', 'image/*'], ['image/*', '*/*'],
  ['text/plain;charset=utf-8', 'text/plain'], [{ type: 'text/plain', schema: { maxLength: 5 } }, 'text/plain']
]

test.for(WIDENED)(
  'an input may widen and an output may narrow, and not the reverse: %j to %j',
  async ([narrow, wide]) => {
    const verdict = async (side, old, next) =>
      (await diff(withOrder({ [side]: old }), withOrder({ [side]: next }))).verdict
    expect([await verdict('input', narrow, wide), await verdict('output', wide, narrow)]).toEqual([
      'compatible',
      'compatible'
    ])
    expect([await verdict('input', wide, narrow), await verdict('output', narrow, wide)]).toEqual([
      'breaking',
      'breaking'
    ])
  }
)

test('names every field that breaks, and no other', async () => {
  const order = (line, more, required) => ({
    input: closed({ lines: { type: 'array', items: closed(line) }, ...more }, required)
  })
  const result = await diff(
    withOrder(order({ sku: TEXT, count: NUMBER, kept: WHOLE }, { gone: TEXT, lost: TEXT }, [])),
    withOrder(order({ sku: WHOLE, count: WHOLE, kept: NUMBER }, { buyer: TEXT }, ['buyer']))
  )
  const fields = breaking(result).map((line) => /^capabilities.order.input: (\S+)/.exec(line)[1])
  expect(fields.sort()).toEqual(['buyer', 'gone', 'lines[].count', 'lines[].sku', 'lost'])
})

test('what cannot be decided is not called compatible', async () => {
  const input = (pattern) => withOrder({ input: { type: 'string', pattern } })
  expect((await diff(input('^a+$'), input('^a*$'))).verdict).toBe('breaking')
})

test.for([
  [{ policies: ['a'] }, {}, 'policies: a is removed'],
  [{}, { policies: ['a'] }, 'policies: a is added'],
  [{ idempotent: true }, {}, 'idempotent'],
  [{}, { stream: true }, 'stream'],
  [{ sideEffects: 'read' }, { sideEffects: 'write' }, 'sideEffects'],
  [{ sideEffects: 'write' }, {}, 'sideEffects'],
  [{ signature: 'Order(a)' }, { signature: 'Order(a, b)' }, 'signature']
])('%j to %j breaks', async ([old, next, path]) => {
  expect(breaking(await diff(withOrder(old), withOrder(next)))).toEqual([
    expect.stringContaining(`capabilities.order.${path}`)
  ])
})

test('terms, descriptions and additions are listed, and break nothing', async () => {
  const order = { price: 2, description: 'New.', idempotent: true, sideEffects: 'none', signature: 'Order()' }
  const result = await diff(withOrder({}), {
    capabilities: { order, other: {} },
    messages: { Paid: { schema: ID } },
    context: { a: 'b' }
  })
  expect(result).toMatchObject({ verdict: 'compatible', ok: true })
  expect(result.changes).toHaveLength(8)
  expect(result.changes).toContainEqual({
    path: 'capabilities.order.price',
    breaking: false,
    message: 'was free, and is now 2 credit'
  })
})

test('removed and changed capabilities, schemas, message types and terms of the context break', async () => {
  const result = await diff(
    {
      capabilities: { a: {}, b: {} },
      schemas: { S: NOTED, T: ID },
      messages: { M: { schema: ID }, N: { schema: ID } },
      context: { x: 'a', y: 'b' }
    },
    {
      capabilities: { a: {} },
      schemas: { S: ID },
      messages: { M: { schema: NOTED } },
      context: { x: 'c', y: 'b' }
    }
  )
  expect(breaking(result).map((line) => line.split(':')[0])).toEqual([
    'context.x',
    'capabilities.b',
    'schemas.S',
    'schemas.T',
    'messages.M.schema',
    'messages.N'
  ])
})

test('only a higher major version, of the spec and of the capability, excuses a break', async () => {
  const ok = async (version, order = {}) =>
    (await diff(withOrder({ input: NOTED }), withOrder({ input: ID, ...order }, { version }))).ok
  expect(await Promise.all(['1.0.0', '1.9.0', '0.1.0', '2.0.0'].map((version) => ok(version)))).toEqual([
    false,
    false,
    false,
    true
  ])
  expect(await ok('2.0.0', { version: '1.1.0' })).toBe(false)
  expect(await diff(withOrder({}), withOrder({}, { version: '1.0.0' }))).toMatchObject({
    verdict: 'identical',
    ok: true,
    changes: []
  })
})

test('two schemas by themselves are compared whatever their files are called', async () => {
  const [old, next] = await Promise.all([readFiles({ 'old.json': ID }), readFiles({ 'new.json': NOTED })])
  expect(diffSpecs(old, next).verdict).toBe('compatible')
  expect(breaking(diffSpecs(next, old))).toEqual([expect.stringMatching(/^schemas.old: note /)])
})
