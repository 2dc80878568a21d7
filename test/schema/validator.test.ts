import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { encodeBlock } from '../../src/objects/block.js'
import { formsOf } from '../../src/schema/forms.js'
import { compileSchema } from '../../src/schema/validator.js'

const compile = (schema) => compileSchema(encodeBlock(schema))
const range = (length, each) => Array.from({ length }, (_, index) => each(index))
const DRAFT_07 = 'http://json-schema.org/draft-07/schema#'
const TOO_MUCH = 'the value takes too much work to check against this schema'

test('names the field at fault and never its value', async () => {
  const item = {
    type: 'object',
    properties: { id: { type: 'integer' }, kind: { enum: ['a', 'b'] } },
    required: ['id'],
    additionalProperties: false
  }
  const validate = await compile({ properties: { items: { items: { anyOf: [{ type: 'null' }, item] } } } })
  expect(validate({ items: [{ id: 1 }, null] })).toBeUndefined()
  expect(validate({ items: [{ id: 1 }, { id: 'secret' }] })).toBe('items.1.id must be integer')
  expect(validate({ items: [{ id: 1, kind: 'secret' }] })).toBe('items.0.kind must be "a" or "b"')
  const flat = await compile(item)
  expect(flat({})).toBe('id is required')
  expect(flat({ id: 1, 'x\n\u001b': 'secret' })).toBe('x is not allowed')
  expect(flat('secret')).toBe('the value must be object')
})

test.each([
  [{ $schema: DRAFT_07, items: [{ type: 'string' }], additionalItems: false }, ['a'], ['a', 1]],
  [{ $schema: DRAFT_07, dependencies: { a: ['b'] } }, { a: 1, b: 1 }, { a: 1 }],
  [
    { $schema: DRAFT_07, $ref: '#/definitions/a', maximum: 0, definitions: { a: { type: 'number' } } },
    1,
    'a'
  ],
  [{ prefixItems: [{ type: 'string' }], items: false }, ['a'], [1]],
  [{ allOf: [{ properties: { a: true } }], unevaluatedProperties: false }, { a: 1 }, { b: 1 }],
  [
    { anyOf: [{ properties: { 'props0 = {}': true } }, {}], unevaluatedProperties: false },
    { 'props0 = {}': 1 },
    { constructor: 1 }
  ],
  [{ contains: { const: 1 }, minContains: 2 }, [1, 2, 1], [1, 2]],
  [
    { $id: 'urn:example:a', items: { $ref: '#n' }, $defs: { n: { $anchor: 'n', type: 'null' } } },
    [null],
    [1]
  ],
  [
    { $id: 'https://example.org/a', items: { $ref: 'b' }, $defs: { b: { $id: 'b', type: 'null' } } },
    [null],
    [1]
  ],
  [{ type: 'array', items: { $ref: '#' } }, [[[]]], [[1]]],
  [{ type: 'string', nullable: true }, null, 1],
  [{ multipleOf: 0.01 }, 0.07, 0.075],
  [{ required: ['toString'] }, { toString: 1 }, {}],
  [
    { uniqueItems: true },
    [{ valueOf: 1 }, { valueOf: 2 }],
    [
      { a: 1, b: 2 },
      { b: 2, a: 1 }
    ]
  ],
  [{ format: 'date' }, '2024-02-29', '2023-02-29'],
  [{ format: 'email' }, 'a@example.org', `${'a'.repeat(100_000)}@example.org`],
  [{ pattern: '^(?!\\.)(?!.*\\.\\.)(?=.*\\d)[a-z\\d.]+$' }, 'a.b1', 'a..b1'],
  [{ pattern: '^[\\u{1F600}-\\u{1F64F}]$' }, '😃', 'u'],
  [{ pattern: '^a\\-b$' }, 'a-b', 'ab']
])('checks %j', async (schema, good, bad) => {
  const validate = await compile(schema)
  expect(validate(good)).toBeUndefined()
  expect(validate(bad)).toEqual(expect.any(String))
})

test.each([
  [z.email(), 'a.b@example.org', 'a..b@example.org'],
  [z.uuid(), '6f1c2a3e-5b4d-4c7e-8a9b-0c1d2e3f4a5b', '6f1c'],
  [z.url(), 'https://example.org/ä', 'no url'],
  [z.hostname(), 'example.org', '-a'],
  [z.iso.datetime(), '2026-01-02T03:04:05Z', '2026-01-02'],
  [z.iso.datetime({ local: true }), '2026-01-02T03:04:05', '2026-01-02'],
  [z.iso.duration(), 'P1DT2H', 'P'],
  [z.base64(), 'QUJD'.repeat(250_000), 'QUJ'],
  [z.emoji(), '🙂', 7],
  [z.json(), { a: [1, { b: null }] }, { a: NaN }]
])('checks everyday zod schema %#', async (standard, good, bad) => {
  const validate = await compileSchema(formsOf(standard, 'input')[0].schema)
  expect(validate(good)).toBeUndefined()
  expect(validate(bad)).toEqual(expect.any(String))
})

test('schemas with one $id stay apart, and each is compiled once', async () => {
  const [text, number] = await Promise.all(
    ['string', 'number'].map((type) => compile({ $id: 'urn:a:b', type }))
  )
  expect([text('a'), number(1)]).toEqual([undefined, undefined])
  expect(await compile({ $id: 'urn:a:b', type: 'string' })).toBe(text)
})

describe('a hostile schema', () => {
  test.each([
    ['a remote reference', { $ref: 'https://example.org/schema' }, /Nothing is fetched/],
    ['a reference to a prototype', { $ref: '#/constructor' }, /leads to nothing/],
    ['a loop', { anyOf: [{ $ref: '#' }] }, /loop/],
    ['$async', { $async: true }, /\$async/],
    ['a back-reference', { pattern: '(a+)\\1' }, /linear time/],
    ['a look-ahead in one alternative', { pattern: '^(?=a)b|c' }, /linear time/],
    ['a huge program', { pattern: 'a{999}'.repeat(60) }, /too large/],
    ['too many bytes', { description: 'a'.repeat(200_000) }, /limit/],
    ['too many levels', range(70, () => 0).reduce((not) => ({ not }), {}), /nests/],
    ['too many subschemas', { anyOf: range(5000, () => ({})) }, /subschemas/],
    ['an unknown dialect', { $schema: 'https://example.org/mine' }, /\$schema/],
    ['bytes', { const: new Uint8Array(1) }, /JSON/]
  ])('is refused for %s', async (_, schema, message) => {
    await expect(compile(schema)).rejects.toMatchObject({
      code: 'INVALID_SCHEMA',
      message: expect.stringMatching(message)
    })
  })

  test.each(['allOf', 'anyOf'])('cannot fan out through %s', async (keyword) => {
    const level = (index) => ({ [keyword]: range(8, () => ({ $ref: `#/$defs/${index + 1}` })) })
    const $defs = { ...range(25, level), 25: { type: keyword === 'allOf' ? 'number' : 'null' } }
    expect((await compile({ $ref: '#/$defs/0', $defs }))(1)).toBe(TOO_MUCH)
  })

  test('cannot fan out with the depth of the value', async () => {
    const validate = await compile({ allOf: range(2, () => ({ items: { $ref: '#' } })) })
    const nested = (depth) => range(depth, () => 0).reduce((inner) => [inner], [])
    expect(validate(nested(5))).toBeUndefined()
    expect(validate(nested(60))).toBe(TOO_MUCH)
    expect(validate(nested(100_000))).toMatch(/nests/)
    expect(validate(nested(5))).toBeUndefined()
  })

  test('cannot make patterns, uniqueItems or contains blow up', async () => {
    expect((await compile({ pattern: '^(a+)+$' }))(`${'a'.repeat(100_000)}!`)).toMatch(/must match/)
    const items = range(100_000, (id) => ({ id }))
    expect((await compile({ uniqueItems: true }))(items)).toBeUndefined()
    const contains = await compile({ contains: { $ref: '#/$defs/a' }, $defs: { a: { type: 'null' } } })
    expect(contains([...Array(100_000).fill(0), null])).toBe(TOO_MUCH)
    expect((await compile({ contains: { type: 'null' } }))([...items, null])).toBeUndefined()
  })
})
