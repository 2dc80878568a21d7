import { LRUCache } from 'lru-cache'
import { RE2JS, RE2JSException } from 're2js'
import { RULE_LIMITS } from '../../objects/limits.js'
import type { Meter, Pattern } from './meter.js'
import { Fault } from './values.js'

const TOKENS = new RegExp(
  [
    /\\Q(?<literal>[^]*?)(?:\\E|$)/,
    /(?<flags>\(\?[a-zA-Z-]*\))/,
    /(?<open>\((?:\?[a-zA-Z-]*:|\?P?<\w*>)?)/,
    /\{(?<least>0|[1-9]\d*)(?:,(?<most>0|[1-9]\d*)?)?\}/,
    /\[\^?\]?(?:\[:\^?[a-z]+:\]|\\[^]|[^\]])*\]?/,
    /\\[pPx]\{[^}]*\}|\\[pP][^]|\\?[^]/
  ]
    .map((part) => part.source)
    .join('|'),
  'g'
)

type Price = Omit<Pattern, 'regex'>

/** A pattern's price is read from its text, so it is known before the work and is the same in any RE2. */
export function priceOf(pattern: string): Price {
  const size = sizeOf(pattern)
  const tables = pattern.match(/\\[pP]/g)?.length ?? 0
  // To ignore case, RE2 visits every character of a range.
  const folded = /\(\?[a-zA-Z]*i/.test(pattern)
    ? (pattern.match(/-(?:\\x\{|[\u0800-\uffff])/g)?.length ?? 0)
    : 0
  return { size, steps: 2048 + 128 * (size + pattern.length) + 16_384 * tables + 262_144 * folded }
}

function sizeOf(pattern: string): number {
  const outer: number[] = []
  let size = 0
  let last = 0
  for (const { 0: token, groups = {} } of pattern.matchAll(TOKENS)) {
    const { literal, flags, open, least, most } = groups
    if (flags !== undefined || literal === '') continue
    if (open !== undefined) {
      outer.push(size)
      size = last = 0
    } else if (least !== undefined) {
      const times = Math.max(1, Number(least), Number(most ?? 0))
      if (times > RULE_LIMITS.patternSize) return Infinity
      size += last * (times - 1)
      last *= times
    } else if (token === ')') {
      last = size + 1
      size = last + (outer.pop() ?? 0)
    } else {
      size += literal?.length ?? 1
      last = '*+?'.includes(token) ? last + 1 : 1
    }
    if (size > RULE_LIMITS.patternSize) return Infinity
  }
  return outer.reduce((sum, part) => sum + part, size)
}

const compiled = new LRUCache<string, Pattern>({ max: RULE_LIMITS.patterns })

/** The pattern, or what is wrong with it, in words that may quote it. */
export function compilePattern(source: string, price: Price): Pattern | string {
  if (price.size > RULE_LIMITS.patternSize) {
    return `with its repeats written out it has more than ${RULE_LIMITS.patternSize} parts`
  }
  // Whether that bracket ends a range or opens a class decides where the class ends, and so the size.
  if (/-\[:\^?[a-z]+:\]/.test(source)) return 'a "-" stands right before a named class'
  try {
    const pattern = { ...price, regex: RE2JS.compile(source) }
    compiled.set(source, pattern)
    return pattern
  } catch (error) {
    if (error instanceof RE2JSException)
      return error.message.replace('error parsing regexp: ', '').slice(0, 200)
    throw error
  }
}

/** An evaluation pays for compiling a pattern even if it is remembered, so that its cost is always the same. */
export function matches(meter: Meter, text: string, source: string): boolean {
  if (source.length > RULE_LIMITS.expressionLength) throw new Fault('a pattern is too long')
  meter.read(source.length)
  let pattern = meter.patterns.get(source)
  if (pattern === undefined) {
    const known = compiled.get(source)
    const price = known ?? priceOf(source)
    meter.spend(price.steps)
    pattern = known ?? compilePattern(source, price)
    meter.patterns.set(source, pattern)
  }
  if (typeof pattern === 'string') throw new Fault('a pattern is not valid')
  meter.read((text.length + 16) * (pattern.size + 1))
  return pattern.regex.test(text)
}
