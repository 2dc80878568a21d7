import { invalidArgument } from '../objects/arguments.js'
import { RULE_LIMITS } from '../objects/limits.js'
import { quoted } from '../text/mistake.js'

const DAY = 86_400_000

// Both forms have a group for each of these, in this order.
const UNITS = [7 * DAY, DAY, 3_600_000, 60_000, 1000, 1]

const part = (unit: string): string => String.raw`(?:(\d{1,15}(?:\.\d{1,9})?)${unit})?`
const SHORT = new RegExp(
  `^(?=\\d)${['w', 'd', 'h', 'm', 's', 'ms'].map((unit) => part(`${unit} ?`)).join('')}$`
)
const ISO_8601 = new RegExp(`^P(?=.)${part('W')}${part('D')}(?:T(?=.)${part('H')}${part('M')}${part('S')})?$`)

/** Milliseconds, from a duration such as `30d`, `1h30m`, `0s` or ISO 8601's `P30D`. A day is 24 hours. */
export function readDuration(text: string): number {
  const amounts = (SHORT.exec(text.trim()) ?? ISO_8601.exec(text.trim()))?.slice(1)
  if (amounts === undefined) {
    const advice = /^(?:P[^T]*[YM]|[\d.]+ ?(?:[yY]|M|mo))/.test(text)
      ? 'Months and years differ in length: give days, such as 365d.'
      : 'Give a number and a unit (w, d, h, m, s or ms), such as 30d or 12h, or ISO 8601, such as P30D.'
    throw invalidArgument(`${quoted(text)} is not a duration. ${advice}`)
  }
  const total = Math.round(UNITS.reduce((sum, unit, at) => sum + unit * Number(amounts[at] ?? 0), 0))
  if (total <= RULE_LIMITS.durationDays * DAY) return total
  throw invalidArgument(`${quoted(text)} is too long. Give at most ${RULE_LIMITS.durationDays}d.`)
}
