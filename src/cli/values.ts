import { type Command, InvalidArgumentError, Option } from 'commander'
import { isDid } from '../objects/did.js'
import { messageOf } from '../objects/errors.js'
import type { PriceLike } from '../objects/price.js'
import { readDuration } from '../policy/duration.js'
import { readSize } from '../text/size.js'
import type { Claims } from '../trust/views.js'
import { claims } from './claims.js'
import { notEmpty } from './not-empty.js'

export { notEmpty }

// How the values of flags are written. Each function is a parser for commander.

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value]
}

export function wholeNumber(value: string): number {
  if (/^\d{1,15}$/.test(value)) return Number(value)
  throw new InvalidArgumentError('Give a whole number.')
}

export function port(value: string): number {
  if (/^\d{1,5}$/.test(value) && Number(value) <= 65_535) return Number(value)
  throw new InvalidArgumentError('Give a port from 0 to 65535.')
}

export function fraction(value: string): number {
  if (/^(0?\.\d+|0|1(\.0+)?)$/.test(value)) return Number(value)
  throw new InvalidArgumentError('Give a number from 0 to 1, such as 0.99.')
}

/** In milliseconds, which is also what a bare number means. */
export function durationOrZero(value: string): number {
  try {
    return readDuration(/^[\d.]+$/.test(value) ? `${value}ms` : value)
  } catch {
    throw new InvalidArgumentError('Give a time such as 500ms, 30s, 5m, 1h30m or 30d.')
  }
}

export function duration(value: string): number {
  const result = durationOrZero(value)
  if (result > 0) return result
  throw new InvalidArgumentError('Give a time of at least 1ms.')
}

/** A date, or a time from now. */
export function expiry(value: string): string | number {
  return /^\d+[-/]/.test(value) ? instant(value) : duration(value)
}

export function rate(value: string): { tasks: number; per: number } {
  const [, tasks, amount, unit] = /^([1-9]\d{0,14})\/([\d.]*)([a-z].*)$/.exec(value) ?? []
  if (unit !== undefined) return { tasks: Number(tasks), per: duration(`${amount || 1}${unit}`) }
  throw new InvalidArgumentError('Give how many tasks, and in what time, such as 60/1m.')
}

export function size(value: string): number {
  try {
    return readSize(value)
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error))
  }
}

export function weights(value: string): Record<string, number> {
  const pairs = value.split(',').map((pair) => {
    const [, criterion, weight = '1'] = /^ *([A-Za-z]\w{0,63})(?:[:=] *(\d*\.?\d+))? *$/.exec(pair) ?? []
    if (criterion !== undefined) return [criterion, Number(weight)] as const
    throw new InvalidArgumentError(
      'Give weights for price, latency, trust or an attested signal, such as price:0.3,latency:0.7.'
    )
  })
  const result = Object.fromEntries(pairs)
  if (Object.keys(result).length === pairs.length) return result
  throw new InvalidArgumentError('Give each criterion once.')
}

export function quorum(value: string): { agree: number; providers: number } {
  const [, agree = 0, providers = 0] = (/^(\d{1,3})\/(\d{1,3})$/.exec(value) ?? []).map(Number)
  if (agree >= 1 && agree <= providers) return { agree, providers }
  throw new InvalidArgumentError('Give how many must agree, and of how many, such as 2/3.')
}

/** The amount stays text, so that no digit is lost. */
export function price(value: string): PriceLike {
  const [, amount, unit] = /^(\d+(?:\.\d*)?|\.\d+) ?([A-Za-z][\w.-]*)?$/.exec(value) ?? []
  // "1e3" is not 1 of the unit "e3".
  if (amount !== undefined && !/\de-?\d+$/i.test(value)) return { amount, unit }
  throw new InvalidArgumentError(
    'Give a decimal such as 0.25, with a unit after it unless it is credits: "0.25 USD".'
  )
}

/** ISO 8601 only, since 01/02/2027 has two meanings. A time needs its zone for the same reason. */
export function instant(value: string): string {
  const [, day] = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/.exec(value) ?? []
  if (day !== undefined && new Date(day).toJSON()?.startsWith(day) && !Number.isNaN(Date.parse(value))) {
    return new Date(value).toISOString()
  }
  throw new InvalidArgumentError('Give a date such as 2027-01-31 (UTC), or a time such as 2027-01-31T09:00Z.')
}

/** A CID may be written with `cid:` before it. */
export function reference(value: string): string {
  return notEmpty(value.replace(/^cid:/, ''))
}

export function references(value: string, earlier?: string[]): string[] {
  return repeated(reference(value), earlier)
}

export function did(value: string): string {
  if (isDid(value)) return value
  throw new InvalidArgumentError('Give a DID, such as did:key:z6Mk…. "pervasive key show" prints a node\'s.')
}

export function dids(value: string, earlier?: string[]): string[] {
  return repeated(did(value), earlier)
}

export function sideEffectsOption(description: string): Option {
  return new Option('--side-effects <kind>', description).choices(['none', 'read', 'write'])
}

export interface RequirementFlags {
  policy?: string[]
  attested?: Claims
  minTrust?: number
}

export function withRequirements(command: Command): Command {
  return command
    .option('--policy <policy>', 'a label or CID whose rules must hold; repeatable', references)
    .option('--attested <key=value>', 'a trusted issuer has said this of the provider; repeatable', claims)
    .option('--min-trust <n>', "the provider's least trust score, from 0 to 1; a stranger has 0.5", fraction)
}

export interface ChoiceFlags extends RequirementFlags {
  provider?: string[]
  maxPrice?: PriceLike
  optimize?: Record<string, number>
  broadcast?: boolean
}

export function withChoice(command: Command): Command {
  return withRequirements(command)
    .option(
      '--provider <did>',
      'who may get the input: a DID, or "anyone"; repeatable (default: this machine, trusted nodes and fellow members)',
      repeated
    )
    .option('--max-price <n>', 'pay no more than this', price)
    .option('--optimize <weights>', 'what counts in the choice (default: price:0.8,trust:0.2)', weights)
    .option('--broadcast', 'ask the whole overlay for Offers')
}

export function withPages(command: Command): Command {
  return withLogFilter(command)
    .option('--limit <n>', 'how many in a page, up to 1000 (default: 100)', wholeNumber)
    .option('--cursor <cursor>', 'go on where the page before ended')
}

export function withLogFilter(command: Command): Command {
  return command
    .option('--peer <did>', 'only those with this other party')
    .option('--since <time>', 'only from this date or time on (ISO 8601)', instant)
    .option('--until <time>', 'only before this date or time', instant)
}
