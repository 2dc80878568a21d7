import { LRUCache } from 'lru-cache'
import { RE2JSException } from 're2js'
import { RULE_LIMITS } from '../../objects/limits.js'
import { compileAutomaton } from '../../text/automaton.js'
import { Matcher, TABLED } from '../../text/matcher.js'
import type { Tally } from '../tally.js'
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

type Price = Omit<Pattern, 'matcher'>

/** A pattern's price is read from its text, so it is known before the work and is the same in any RE2. */
export function priceOf(pattern: string): Price {
  const [size, atoms] = [sizeOf(pattern, 1), sizeOf(pattern, 0)]
  const count = (sought: RegExp): number => pattern.match(sought)?.length ?? 0
  // To ignore case, RE2 visits every character of a range.
  const folding = /\(\?[a-zA-Z]*i/.test(pattern)
    ? 32_768 * count(/-[\\\u0080-\uffff]/g) + 524_288 * count(/-(?:\\x\{|[\u0800-\uffff])/g)
    : 0
  const steps = 16_384 + 512 * (size + pattern.length) + 65_536 * count(/\\[pP]/g) + folding
  if (atoms > TABLED) return { size, steps, rate: size }
  return { size, steps: steps + 4 * size * atoms, rate: 1 + (((atoms >> 3) + 1) * ((atoms >> 5) + 1)) / 8 }
}

/** `joint` is what a group or an operator counts. */
export function sizeOf(pattern: string, joint: 0 | 1): number {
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
      last = size + joint
      size = last + (outer.pop() ?? 0)
    } else {
      size += literal?.length ?? ('*+?|'.includes(token) ? joint : 1)
      last = '*+?'.includes(token) ? last + joint : 1
    }
    if (size > RULE_LIMITS.patternSize) return Infinity
  }
  return outer.reduce((sum, part) => sum + part, size)
}

const compiled = new LRUCache<string, Pattern>({ max: RULE_LIMITS.patterns })

/** The pattern, or what is wrong with it, in words that may quote it. */
export function compilePattern(source: string, price: Price): Pattern | string {
  const known = compiled.get(source)
  if (known !== undefined) return known
  if (price.size > RULE_LIMITS.patternSize) {
    return `with its repeats written out it has more than ${RULE_LIMITS.patternSize} parts`
  }
  // Whether that bracket ends a range or opens a class decides where the class ends, and so the size.
  if (/-\[:\^?[a-z]+:\]/.test(source)) return 'a "-" stands right before a named class'
  try {
    const pattern = { ...price, matcher: new Matcher(compileAutomaton(source)) }
    compiled.set(source, pattern)
    return pattern
  } catch (error) {
    if (error instanceof RE2JSException)
      return error.message.replace('error parsing regexp: ', '').slice(0, 200)
    throw error
  }
}

const compiledFor = new WeakMap<Tally, LRUCache<string, Pattern>>()

/** A tally remembers patterns of its own, so that its count does not depend on what else the process has done. */
function compileFor(tally: Tally, source: string, price: Price): Pattern | string {
  const own = compiledFor.get(tally) ?? new LRUCache({ max: RULE_LIMITS.patterns })
  compiledFor.set(tally, own)
  const known = own.get(source)
  if (known !== undefined) tally.spare(price.steps)
  const pattern = known ?? compilePattern(source, price)
  if (typeof pattern !== 'string') own.set(source, pattern)
  return pattern
}

/** An evaluation pays for compiling a pattern even if it is remembered, so that its cost is always the same. */
export function matches(meter: Meter, text: string, source: string): boolean {
  if (source.length > RULE_LIMITS.expressionLength) throw new Fault('a pattern is too long')
  meter.read(source.length)
  let pattern = meter.patterns.get(source)
  if (pattern === undefined) {
    const price = compiled.get(source) ?? priceOf(source)
    meter.spend(price.steps)
    pattern = meter.tally ? compileFor(meter.tally, source, price) : compilePattern(source, price)
    meter.patterns.set(source, pattern)
  }
  if (typeof pattern === 'string') throw new Fault('a pattern is not valid')
  meter.spend(Math.ceil((text.length + 2) * pattern.rate))
  return pattern.matcher.test(text)
}
