import { isBeyond, least, most } from './rule-facts.js'
import type { JsonType, Keywords } from './rules.js'

/** Why something does not fit; undefined if it does. */
export type Misfit = string | undefined

/** The values of one kind that satisfy all of `all`, at `path`. */
export interface Case {
  all: Keywords[]
  kind: JsonType
  path: string
}

export function numberMisfit(given: Case, accepted: Keywords): Misfit {
  const { all } = given
  const whole = given.kind === 'integer'
  const bounds = [
    [accepted.minimum, 1, false, 'below'],
    [accepted.exclusiveMinimum, 1, true, 'at or below'],
    [accepted.maximum, -1, false, 'above'],
    [accepted.exclusiveMaximum, -1, true, 'at or above']
  ] as const
  for (const [bound, sign, strictly, words] of bounds) {
    if (bound !== undefined && !isBeyond(all, whole, sign, bound, strictly))
      return at(given, `may be ${words} ${bound}`)
  }
  const unit = accepted.multipleOf
  if (unit === undefined || all.some((rule) => rule.multipleOf === unit)) return undefined
  const divisors = [whole ? 1 : undefined, Number(onlyKey(given)), ...all.map((rule) => rule.multipleOf)]
  const divides = Number.isInteger(unit) && divisors.some((own) => own !== undefined && own % unit === 0)
  return divides ? undefined : at(given, `may not be a multiple of ${unit}`)
}

export function stringMisfit(given: Case, accepted: Keywords): Misfit {
  const { all } = given
  if (least(all, 'minLength') < (accepted.minLength ?? 0))
    return at(given, `may be shorter than ${accepted.minLength}`)
  if (most(all, 'maxLength') > (accepted.maxLength ?? Infinity))
    return at(given, `may be longer than ${accepted.maxLength}`)
  return first(['format', 'pattern'] as const, (keyword) =>
    accepted[keyword] === undefined || all.some((rule) => rule[keyword] === accepted[keyword])
      ? undefined
      : at(given, `may not have the ${keyword} ${accepted[keyword]}`)
  )
}

/** The `jsonKey` of the case's value, if it has just one. */
export function onlyKey({ all }: Case): string | undefined {
  const values = all[0]?.enum
  return values?.size === 1 ? values.keys().next().value : undefined
}

export function at({ path }: Case, fault: string): string {
  return `${path || 'the value'} ${fault}`
}

export function first<Item>(items: Iterable<Item>, check: (item: Item) => Misfit): Misfit {
  for (const item of items) {
    const misfit = check(item)
    if (misfit !== undefined) return misfit
  }
  return undefined
}
