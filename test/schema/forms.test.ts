import { expect, test } from 'vitest'
import { z } from 'zod'
import { formsOf } from '../../src/schema/forms.js'
import { decodeSchema } from '../../src/schema/read-schema.js'

test('reads every way to write a form', () => {
  const [text, bare, typed] = formsOf(
    ['Text/Plain', { type: 'string' }, { type: 'text/csv', schema: { type: 'string' } }],
    'input'
  )
  expect(text).toEqual({ port: { type: 'text/plain' } })
  expect(bare.port).toEqual({ type: 'application/json', schema: bare.schema.cid })
  expect(typed.port).toEqual({ type: 'text/csv', schema: bare.schema.cid })
})

test('the order of keywords does not change the CID', () => {
  const [one, other] = formsOf(
    [
      { type: 'string', minLength: 1 },
      { minLength: 1, type: 'string' }
    ],
    'input'
  )
  expect(one.schema.cid).toEqual(other.schema.cid)
})

test('a Standard Schema gives the JSON Schema of that side', () => {
  const standard = z.object({ size: z.number().default(3) })
  const [[input], [output]] = [formsOf(standard, 'input'), formsOf(standard, 'output')]
  expect(input.standard).toBe(standard)
  expect(decodeSchema(input.schema).required).toBeUndefined()
  expect(decodeSchema(output.schema).required).toEqual(['size'])
})

test('what JSON Schema cannot say is left to zod, and the rest is kept', () => {
  const code = z.string().regex(/^[a-z]+$/i)
  const fields = { when: z.coerce.date(), twice: z.string().regex(/(a)\1/), code, both: code.regex(/^\w/) }
  const { properties, required } = decodeSchema(formsOf(z.object(fields), 'input')[0].schema)
  expect(required).toEqual(Object.keys(fields))
  expect(properties).toEqual({
    when: {},
    twice: { type: 'string' },
    code: { type: 'string' },
    both: { type: 'string', allOf: [{}, { pattern: '^\\w' }] }
  })
})

test.each([
  z.date(),
  Object.assign(() => {}, { '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value }) } })
])('a Standard Schema with no usable JSON Schema validates alone', (standard) => {
  expect(formsOf(standard, 'output')).toEqual([{ port: { type: 'application/json' }, standard }])
})

const cyclic = { type: 'object' }
cyclic.not = cyclic

test.each([
  [[], 'INVALID_ARGUMENT'],
  [Array(9).fill('text/plain'), 'INVALID_ARGUMENT'],
  [7, 'INVALID_ARGUMENT'],
  [null, 'INVALID_ARGUMENT'],
  [{ type: 'text/plain', shema: {} }, 'INVALID_ARGUMENT'],
  [{ type: 'image/png', schema: {} }, 'INVALID_ARGUMENT'],
  [{ type: 'strnig' }, 'INVALID_SCHEMA'],
  [{ minimum: NaN }, 'INVALID_SCHEMA'],
  [{ properties: { name: z.string() } }, 'INVALID_SCHEMA'],
  [cyclic, 'INVALID_SCHEMA']
])('refuses bad form %#', (io, code) => {
  expect(() => formsOf(io, 'input')).toThrow(expect.objectContaining({ code }))
})
