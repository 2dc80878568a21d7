import { PervasiveError } from './errors.js'
import type { Price } from './generated/types.js'
import { hasShape } from './shape.js'

/** A price as users write it: a number of credits, or an amount with its unit. */
export type PriceLike = number | string | { amount: number | string; unit?: string }

const DEFAULT_UNIT = 'credit'
const DECIMALS = 18

export const FREE: Price = { amount: '0', unit: DEFAULT_UNIT }

/** `usualUnit` is the unit of a price that names none. */
export function toPrice(price: PriceLike, usualUnit: string = DEFAULT_UNIT): Price {
  const { amount, unit = usualUnit } = typeof price === 'object' && price !== null ? price : { amount: price }
  // A fraction is rounded to the digits that a float really has, so that 0.1 + 0.2 is 0.3.
  const text =
    typeof amount === 'number' && !Number.isInteger(amount)
      ? amount.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 15 })
      : String(amount)
  const readable = /^(?=\.?\d)\d{0,18}(\.\d{0,18})?$/.test(text)
  const result = { amount: readable ? fromScaled(scaled(text)) : text, unit }
  if (hasShape('Price', result)) return result
  throw new PervasiveError(
    'INVALID_ARGUMENT',
    `${JSON.stringify(price)} is not a price. Give a decimal such as 0.25, from 0 up, with at most ` +
      `${DECIMALS} digits on either side of the point, and a unit such as "credit" or "USD".`
  )
}

/** Whether `price` is no more than `limit`. Nothing costs less than free; otherwise the units must be equal. */
export function withinPrice(price: Price, limit: Price): boolean {
  return isFree(price) || (price.unit === limit.unit && scaled(price.amount) <= scaled(limit.amount))
}

export function samePrice(one: Price, other: Price): boolean {
  return one.amount === other.amount && one.unit === other.unit
}

export function isFree(price: Price): boolean {
  return price.amount === '0'
}

export function formatPrice(price: Price): string {
  return isFree(price) ? 'free' : `${price.amount} ${price.unit}`
}

/** Halfway between two prices of one unit. */
export function midPrice(one: Price, other: Price): Price {
  return { amount: fromScaled((scaled(one.amount) + scaled(other.amount)) / 2n), unit: one.unit }
}

/** Exact, unlike a sum of floats. */
export function addAmounts(one: string, other: string): string {
  return fromScaled(scaled(one) + scaled(other))
}

/** Never below zero. */
export function subtractAmounts(one: string, other: string): string {
  return scaled(one) > scaled(other) ? fromScaled(scaled(one) - scaled(other)) : '0'
}

export function multiplyAmount(amount: string, times: number): string {
  return fromScaled(scaled(amount) * BigInt(times))
}

function scaled(amount: string): bigint {
  const [whole = '', fraction = ''] = amount.split('.')
  return BigInt(whole + fraction.padEnd(DECIMALS, '0'))
}

function fromScaled(value: bigint): string {
  const digits = value.toString().padStart(DECIMALS + 1, '0')
  const fraction = digits.slice(-DECIMALS).replace(/0+$/, '')
  return digits.slice(0, -DECIMALS) + (fraction === '' ? '' : `.${fraction}`)
}
