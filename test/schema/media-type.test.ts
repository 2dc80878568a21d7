import { expect, test } from 'vitest'
import { isWildcard, mediaTypeFits, normalizeMediaType, valueKind } from '../../src/schema/media-type.js'

test.each([
  [' Text/Plain ', 'text/plain'],
  ['text/plain; Format=Flowed ;charset="UTF-8";', 'text/plain;charset=utf-8;format=flowed'],
  ['a/b;x="1;\\"2"', 'a/b;x="1;\\"2"'],
  ['application/*+JSON', 'application/*+json']
])('normalises %j', (given, normal) => {
  expect(normalizeMediaType(given)).toBe(normal)
  expect(normalizeMediaType(normal)).toBe(normal)
})

test.each(['', 'text', 'text/', '*/plain', 'te*t/plain', 'a/b;c', 'a/b;c=1;c=2', 'a/b;c="', 'a/b\nc', 7])(
  'refuses %j',
  (type) =>
    expect(() => normalizeMediaType(type)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
)

test.each([
  ['TEXT/plain', 'text/PLAIN', true],
  ['text/plain', 'text/*', true],
  ['image/*', 'image/png', true],
  ['image/png', '*/*', true],
  ['application/ld+json', 'application/*+json', true],
  ['text/plain;charset=UTF-8', 'text/plain', true],
  ['text/plain', 'text/plain; charset=utf-8', true],
  ['audio/l16;rate=8000', 'audio/l16;rate=16000', false],
  ['application/xml', 'application/*+json', false],
  ['text/plain', 'image/*', false],
  ['text/plain', 'text/html', false],
  ['*/plain', 'text/plain', false]
])('%s fits %s: %s', (given, accepted, fits) => expect(mediaTypeFits(given, accepted)).toBe(fits))

test('tells wildcards and kinds of value', () => {
  expect(['*/*', 'text/*', 'text/plain;a="*"'].map(isWildcard)).toEqual([true, true, false])
  const kinds = {
    json: ['application/json', 'Application/LD+JSON; a=b'],
    text: ['text/csv', 'text/*', 'application/xml', 'image/svg+xml', 'application/x-yaml'],
    bytes: ['image/png', '*/*', 'application/json-seq', 'application/vnd.openxmlformats']
  }
  for (const [kind, types] of Object.entries(kinds))
    expect(types.map(valueKind)).toEqual(types.map(() => kind))
})
