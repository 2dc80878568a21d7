import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { ERROR_CODES } from '../../src/objects/errors.js'
import * as limits from '../../src/objects/limits.js'
import { limitsPage, PAGE, readTables } from './page.mjs'

test('docs/limits.md is what `node test/limits/page.mjs` writes', () => {
  expect(readFileSync(PAGE, 'utf8')).toBe(limitsPage())
})

test('every limit has a row', () => {
  const listed = readTables().flatMap(({ name, rows }) =>
    rows.flatMap(({ keys }) => keys.map((key) => `${name}.${key}`))
  )
  const all = Object.entries(limits).flatMap(([name, table]) =>
    Object.keys(table).map((key) => `${name}.${key}`)
  )
  expect(listed.sort()).toEqual(all.sort())
})

test('the limits name only real codes, and docs/errors.md has every code', () => {
  const named = readTables().flatMap(({ rows }) =>
    rows.flatMap(({ past }) => past?.match(/[A-Z_]{6,}/g) ?? [])
  )
  expect(ERROR_CODES).toEqual(expect.arrayContaining(named))
  const page = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8')
  expect(page.match(/(?<=^\| `)\w+/gm).sort()).toEqual(ERROR_CODES.toSorted())
})
