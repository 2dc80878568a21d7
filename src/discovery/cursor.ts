import { invalidArgument } from '../objects/arguments.js'
import type { Place } from './candidates.js'
import type { Search } from './search.js'

// A cursor names a place in the order, not an offset, so no match is skipped or repeated as the catalog changes.

const CHECK_LENGTH = 8

export function cursorOf(search: Search, { score, key }: Place): string {
  return Buffer.from(`${search.key.slice(0, CHECK_LENGTH)} ${score} ${key}`).toString('base64url')
}

export function placeOf(search: Search, cursor: unknown): Place {
  const text = typeof cursor === 'string' ? Buffer.from(cursor, 'base64url').toString() : ''
  const [, check, score, key] = /^(\w+) (\d+) (.+)$/s.exec(text) ?? []
  if (key !== undefined && check === search.key.slice(0, CHECK_LENGTH)) return { score: Number(score), key }
  throw invalidArgument('cursor must be the `next` of an earlier page of the same query')
}
