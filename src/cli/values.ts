import { type Command, InvalidArgumentError, Option } from 'commander'
import type { PriceLike } from '../objects/price.js'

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

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }

/** In milliseconds, which is also what a bare number means. */
export function duration(value: string): number {
  const [, amount, unit = 'ms'] = /^(\d{1,12}(?:\.\d+)?)(ms|s|m|h)?$/.exec(value) ?? []
  const result = Math.ceil(Number(amount) * (MILLISECONDS[unit] ?? 1))
  if (result > 0) return result
  throw new InvalidArgumentError('Give a time such as 500ms, 30s, 5m or 2h.')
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

/** An unset shell variable must not pass for "everything" or "this folder". */
export function notEmpty(value: string): string {
  if (value === '') throw new InvalidArgumentError('It is empty.')
  return value
}

export function sideEffectsOption(description: string): Option {
  return new Option('--side-effects <kind>', description).choices(['none', 'read', 'write'])
}

export function withLogFilter(command: Command): Command {
  return command
    .option('--peer <did>', 'only those with this other party')
    .option('--since <time>', 'only from this date or time on (ISO 8601)', instant)
    .option('--until <time>', 'only before this date or time', instant)
}
