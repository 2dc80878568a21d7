import { isRecord } from './data-model.js'
import { isDid } from './did.js'
import { PervasiveError } from './errors.js'

// Checks of what callers pass, for those whom no type checker warns.

export function invalidArgument(message: string): PervasiveError {
  return new PervasiveError('INVALID_ARGUMENT', message)
}

/** An option that is misspelt, or that this version lacks, must not be dropped in silence: it may be a limit. */
export function checkOptions(
  where: string,
  options: unknown,
  known: readonly string[],
  unlisted: readonly string[] = []
): void {
  if (!isRecord(options)) throw invalidArgument(`${where} takes its options as an object`)
  for (const name in options) {
    if (options[name] !== undefined && !known.includes(name) && !unlisted.includes(name)) {
      throw invalidArgument(`${where} has no option ${JSON.stringify(name)}. It has: ${known.join(', ')}.`)
    }
  }
}

export function wholeNumber(name: string, value: unknown, least: number, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value
  throw invalidArgument(`${name} must be a whole number from ${least} to ${most}, not ${String(value)}`)
}

/** Milliseconds above zero, rounded up. */
export function duration(name: string, value: unknown, most: number): number {
  if (typeof value === 'number' && value > 0 && value <= most) return Math.ceil(value)
  throw invalidArgument(
    `${name} must be a number of milliseconds above 0 and up to ${most}, not ${String(value)}`
  )
}

export function dids(name: string, value: unknown): string[] {
  const list: unknown[] = Array.isArray(value) ? value : [value]
  if (list.every(isDid)) return list
  throw invalidArgument(
    `${name} takes did:key DIDs, not ${JSON.stringify(list.find((item) => !isDid(item)))}`
  )
}

export function timeOf(name: string, value: Date | string | undefined): number | undefined {
  if (value === undefined) return undefined
  // `Date` would also take 01/02/2026, and guess.
  const time = value instanceof Date || /^\d{4}-\d\d-\d\d/.test(value) ? new Date(value).getTime() : NaN
  if (!Number.isNaN(time)) return time
  throw invalidArgument(`${name} must be ISO 8601, such as 2026-12-01T09:00Z, not ${JSON.stringify(value)}`)
}
