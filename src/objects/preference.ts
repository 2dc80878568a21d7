import type { Price } from './generated/types.js'
import { isFree } from './price.js'

// How providers are scored, both when a call chooses one and when a plan foretells the choice.

export const DEFAULT_WEIGHTS: Record<string, number> = { price: 0.8, trust: 0.2 }
/** Added to every latency, so that a millisecond of noise decides nothing. */
export const LATENCY_FLOOR = 20

/**
 * The lowest price over this one. Units are never compared, so each has its own lowest. Beside a free
 * Offer every ratio would be 0, so there the lowest price above zero is added to both sides.
 */
export function priceScore(price: Price, all: readonly Price[]): number {
  if (isFree(price)) return 1
  const amount = Number(price.amount)
  const lowest = Math.min(
    ...all.filter((each) => each.unit === price.unit && !isFree(each)).map((each) => Number(each.amount))
  )
  return all.some(isFree) ? lowest / (amount + lowest) : lowest / amount
}
