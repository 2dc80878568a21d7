import { expect, test } from 'vitest'
import { questionOf, readJson, valueOf } from '../../src/dashboard/catalog/questions.js'

/** `typed` is by the field's path, with dots. */
function fill(schema, typed = {}) {
  const answers = new Map(
    Object.entries(typed).map(([path, text]) => [JSON.stringify(path.split('.')), text])
  )
  const mistakes = new Map()
  const value = valueOf(questionOf(schema), answers, mistakes)
  return { value, mistakes: [...mistakes.values()] }
}

const object = (properties, required = []) => ({ type: 'object', properties, required })

test('defaults and constants are sent, and what is optional and empty is not', () => {
  const schema = object(
    {
      size: { type: 'integer', default: 0 },
      on: { type: 'boolean', default: false },
      kind: { const: 'a' },
      note: { type: 'string' }
    },
    ['kind']
  )
  expect(fill(schema)).toEqual({ value: { kind: 'a', size: 0, on: false }, mistakes: [] })
  expect(fill(schema, { size: '', note: ' 007 ' }).value).toEqual({ kind: 'a', on: false, note: ' 007 ' })
})

test('an optional object asks for its required members only once it is begun', () => {
  const schema = object({ to: object({ city: { type: 'string' }, zip: { type: 'string' } }, ['city']) })
  expect(fill(schema)).toEqual({ value: {}, mistakes: [] })
  expect(fill(schema, { 'to.zip': '8010' }).mistakes).toEqual(['This is required.'])
})

test.each(['1,5', '0x10', ' ', 'Infinity', '1e999', '9007199254740993', '1.5'])(
  '%j is no whole number',
  (n) => {
    expect(fill(object({ n: { type: 'integer' } }), { n }).mistakes).toHaveLength(1)
  }
)

test('a member named __proto__ is a member', () => {
  const schema = JSON.parse('{"properties": {"__proto__": {"type": "string"}}}')
  expect(JSON.stringify(fill(schema, { ['__proto__']: 'x' }).value)).toBe('{"__proto__":"x"}')
})

test('a schema that refers to itself, or is very wide, gives a bounded form or none', () => {
  const members = (count, schema) =>
    Object.fromEntries(Array.from({ length: count }, (_, at) => [`m${at}`, schema]))
  const size = ({ questions = [] }) => questions.reduce((sum, each) => sum + size(each), 1)
  expect(size(questionOf(object(members(30, { $ref: '#' }))))).toBeLessThan(400)
  expect(questionOf(object(members(500, { type: 'string' })))).toBeUndefined()
  expect(questionOf({ $ref: '#' })).toBeUndefined()
})

test('JSON that would change on its way is refused', () => {
  expect(() => readJson('{"id": 12345678901234567890}')).toThrow('too large')
  expect(readJson('[0.1, null]')).toEqual([0.1, null])
})
