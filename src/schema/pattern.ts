import { SCHEMA_LIMITS } from '../objects/limits.js'

/** A regular expression that RE2 can run, and whether a text must match it or must not. */
export interface PatternPart {
  source: string
  wanted: boolean
}

const TOKENS = /\\[^]|\[(?:\\[^]|[^\]\\])*\]|\(\?<?[=!]|[^]/g
const BACKTRACKS = /^(\(\?<?[=!]|\\[1-9k])$/

/**
 * RE2 has no look-around, but `^(?=a)(?!b)c` says the same as `^a`, not `^b`, and `^c`, which is how
 * nearly all real patterns use it. Undefined for any other look-around, and for back-references.
 */
export function linearParts(pattern: string): PatternPart[] | undefined {
  if (pattern.length > SCHEMA_LIMITS.patternLength) return undefined
  const tokens: string[] = pattern.match(TOKENS) ?? []
  if (!tokens.some((token) => BACKTRACKS.test(token))) return [{ source: pattern, wanted: true }]
  if (tokens[0] !== '^') return undefined

  const parts: { tokens: string[]; wanted: boolean }[] = []
  let start = 1
  while (tokens[start] === '(?=' || tokens[start] === '(?!') {
    const end = findAtTop(tokens, start + 1, ')')
    if (end < 0) return undefined
    parts.push({ tokens: tokens.slice(start + 1, end), wanted: tokens[start] === '(?=' })
    start = end + 1
  }
  if (findAtTop(tokens, start, '|') >= 0) return undefined
  parts.push({ tokens: tokens.slice(start), wanted: true })
  if (parts.some((part) => part.tokens.some((token) => BACKTRACKS.test(token)))) return undefined
  return parts.map((part) => ({ source: `^(?:${part.tokens.join('')})`, wanted: part.wanted }))
}

/** The first `wanted` from `start` on that stands in no group opened since. */
function findAtTop(tokens: string[], start: number, wanted: string): number {
  let depth = 0
  return tokens.findIndex((token, index) => {
    if (index < start) return false
    if (depth === 0 && token === wanted) return true
    if (token.startsWith('(')) depth++
    else if (token === ')') depth--
    return false
  })
}
