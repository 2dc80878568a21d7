import { Ajv2020 } from 'ajv/dist/2020.js'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { encodeBlock } from '../../src/objects/block.js'
import { schemaMisfit } from '../../src/schema/compatibility.js'
import { compileSchema } from '../../src/schema/validator.js'

const blockOf = (schema, io) =>
  encodeBlock(schema instanceof z.ZodType ? z.toJSONSchema(schema, { io }) : schema)
const misfit = (given, accepted) => schemaMisfit(blockOf(given, 'output'), blockOf(accepted, 'input'))
const tree = (value) => ({
  type: 'object',
  properties: { value, children: { type: 'array', items: { $ref: '#' } } }
})
const shape = (kind, size = z.number()) => z.object({ kind: z.literal(kind), size })

test.each([
  [z.int().min(1), z.number().positive()],
  [z.int().positive(), z.number().min(1)],
  [z.enum(['a', 'b']), z.string().max(1)],
  [z.boolean(), z.literal([true, false])],
  [z.string(), z.string().nullable()],
  [z.email().max(50), z.email()],
  [z.tuple([z.int(), z.int()]), z.array(z.number())],
  [
    z.object({ text: z.string(), more: z.int() }),
    z.object({ text: z.string(), lang: z.string().optional() })
  ],
  [z.object({ a: z.int() }), z.record(z.string(), z.number())],
  [shape('a', z.int()), z.discriminatedUnion('kind', [shape('a'), shape('b')])],
  [z.object({ a: z.array(z.string()) }), z.json()],
  [{ const: { a: [4] } }, { properties: { a: { items: { multipleOf: 2 } } } }],
  [tree({ type: 'integer' }), tree({ type: 'number' })],
  [
    { title: 'Mine', contains: { const: 1 } },
    { title: 'Theirs', contains: { const: 1 } }
  ]
])('sees that pair %# fits', (given, accepted) => expect(misfit(given, accepted)).toBeUndefined())

test.each([
  [z.number(), z.int(), /^the value may be/],
  [
    z.object({ a: z.string().optional() }),
    z.object({ a: z.string() }),
    /^a is required, but may be missing$/
  ],
  [
    z.object({ a: z.array(z.string()) }),
    z.object({ a: z.array(z.number()) }),
    /^a\[\] may be string, but must be number$/
  ],
  [z.enum(['a', 'c']), z.enum(['a', 'b']), /may be "c"/],
  [z.string(), z.email(), /format email/],
  [z.object({ a: z.int(), b: z.int() }), z.strictObject({ a: z.int() }), /^b is not allowed$/],
  [{ type: 'object' }, { properties: { lang: { type: 'string' } } }, /^lang may be null.*the object is open/],
  [tree({ type: 'number' }), tree({ type: 'integer' }), /^value may be number/],
  [{ type: 'integer' }, { oneOf: [{ type: 'integer' }, { minimum: 0 }] }, /more than one/],
  [{}, { $ref: 'https://example.org/a' }, /cannot be used/]
])('says why pair %# does not', (given, accepted, reason) => expect(misfit(given, accepted)).toMatch(reason))

test('gives up on exponentially many cases', () => {
  const allOf = Array.from({ length: 40 }, () => ({ anyOf: [{ minimum: 1 }, { minimum: 2 }] }))
  expect(misfit({ type: 'number', allOf }, { minimum: 0 })).toBe('the schemas are too intricate to compare')
})

test('gives up on many required fields under many rules', () => {
  const required = Array.from({ length: 5000 }, (_, index) => `f${index}`)
  const given = { type: 'object', required, allOf: Array.from({ length: 1000 }, () => ({})) }
  expect(misfit(given, { not: { type: 'object' } })).toBe('the schemas are too intricate to compare')
})

// Schemas and values come from one small universe, so that they often meet.
const name = fc.constantFrom('a', 'b', 'c')
const number = fc.constantFrom(-1, 0, 0.5, 1, 2, 3, 4)
const count = fc.nat(2)
const scalar = fc.oneof(number, fc.constantFrom(null, true, false, '', 'a', 'b', 'ab', 'abc'))
const few = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 })
const fields = (member) => fc.dictionary(name, member, { noNullPrototype: true })
const nested = (member) => fc.oneof(scalar, few(member), fields(member))
const value = nested(nested(scalar))
const type = fc.constantFrom('null', 'boolean', 'integer', 'number', 'string', 'array', 'object')

function keywords(inner, member) {
  const choices = {
    type: fc.oneof(type, fc.uniqueArray(type, { minLength: 1, maxLength: 3 })),
    enum: few(nested(scalar), 1),
    const: nested(scalar),
    minimum: number,
    maximum: number,
    exclusiveMinimum: number,
    exclusiveMaximum: number,
    multipleOf: fc.constantFrom(0.5, 1, 2, 4),
    minLength: count,
    maxLength: count,
    pattern: fc.constantFrom('^a', 'b$'),
    minItems: count,
    maxItems: count,
    uniqueItems: fc.boolean(),
    items: member,
    prefixItems: few(member, 1),
    contains: member,
    minProperties: count,
    maxProperties: count,
    required: fc.uniqueArray(name),
    properties: fields(member),
    additionalProperties: member,
    patternProperties: member.map((rule) => ({ '^a': rule })),
    propertyNames: member,
    dependentRequired: fields(fc.uniqueArray(name)),
    unevaluatedProperties: member,
    allOf: few(inner, 1),
    anyOf: few(inner, 1),
    oneOf: few(inner, 1),
    not: inner,
    if: inner,
    else: inner
  }
  const entry = fc.oneof(
    ...Object.entries(choices).map(([keyword, each]) => fc.tuple(fc.constant(keyword), each))
  )
  return fc
    .tuple(fc.option(type), few(entry, 1))
    .map(([kind, entries]) => ({ ...(kind && { type: kind }), ...Object.fromEntries(entries) }))
}
const leaf = fc.oneof(fc.boolean(), fc.record({ type }), fc.record({ const: scalar }))
const level = (inner) =>
  keywords(
    inner,
    fc.oneof({ arbitrary: inner, weight: 8 }, { arbitrary: fc.constant({ $ref: '#' }), weight: 1 })
  )
const schema = level(fc.oneof(leaf, level(leaf)))
const values = fc.sample(value, { numRuns: 800, seed: 1 })

test('whenever it says yes, the values of one schema satisfy the other', async () => {
  let witnessed = 0
  const pair = fc.oneof(
    fc.tuple(schema, schema),
    fc.tuple(schema, schema).map(([one, other]) => [{ ...other, ...one }, other])
  )
  const sound = fc.asyncProperty(pair, async ([given, accepted]) => {
    if (misfit(given, accepted) !== undefined) return
    const [sends, takes] = await Promise.all(
      [given, accepted].map((each) => compileSchema(encodeBlock(each)))
    )
    const sent = values.filter((each) => sends(each) === undefined)
    expect(sent.filter((each) => takes(each) !== undefined)).toEqual([])
    if (sent.length > 0) witnessed++
  })
  await fc.assert(sound, { numRuns: 800, seed: 2 })
  expect(witnessed).toBeGreaterThan(100)
})

test('the validator agrees with Ajv on the schema as it was written', async () => {
  const agree = fc.asyncProperty(schema, async (each) => {
    const plain = new Ajv2020({ strict: false, meta: false, validateSchema: false }).compile(each)
    const validate = await compileSchema(encodeBlock(each))
    expect(values.slice(0, 300).filter((item) => plain(item) !== (validate(item) === undefined))).toEqual([])
  })
  await fc.assert(agree, { numRuns: 200, seed: 3 })
})
