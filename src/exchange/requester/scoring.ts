import { invalidArgument } from '../../objects/arguments.js'
import { isRecord } from '../../objects/data-model.js'
import { LIMITS } from '../../objects/limits.js'
import { DEFAULT_WEIGHTS, LATENCY_FLOOR, priceScore } from '../../objects/preference.js'
import type { Beliefs } from '../../trust/interfaces.js'
import type { ChoiceOptions } from '../options.js'
import type { Bid } from './bid.js'
import type { Experience, Experiences } from './experience.js'

export type Weights = Record<string, number>

export interface Ranked {
  bid: Bid
  experience: Experience
  score: number
  scores: Record<string, number>
}

/** Offers this close to the best are its equals, and share the load. */
const TIE = 0.002

/** Scaled to add up to 1. */
export function toWeights(optimize: ChoiceOptions['optimize']): Weights {
  if (optimize === undefined) return DEFAULT_WEIGHTS
  const entries = isRecord(optimize) ? Object.entries(optimize) : []
  const total = entries.reduce((sum, [, weight]) => sum + weight, 0)
  const sound = entries.every(([name, weight]) => name.length <= 64 && Number.isFinite(weight) && weight >= 0)
  if (!sound || !(total > 0) || entries.length > LIMITS.weights) {
    throw invalidArgument(
      `optimize takes up to ${LIMITS.weights} weights from 0 up, not all 0, such as { price: 1, latency: 3 }`
    )
  }
  return Object.fromEntries(entries.map(([name, weight]) => [name, weight / total]))
}

/** Best first; among the equals of the best, the least busy and then the longest unused. */
export function rank(
  bids: readonly Bid[],
  weights: Weights,
  { experiences, beliefs }: { experiences: Experiences; beliefs: Beliefs },
  signals: ChoiceOptions['signals']
): Ranked[] {
  const known = bids.map((bid) => {
    const { capability, slo } = bid.terms.offer.body
    const experience = experiences.of(bid.provider, capability)
    return { bid, experience, latency: LATENCY_FLOOR + (experience.latency ?? slo?.latency ?? bid.roundTrip) }
  })
  const prices = bids.map(({ terms }) => terms.offer.body.price)
  const wantsSignals = weights !== DEFAULT_WEIGHTS
  const quickest = Math.min(...known.map(({ latency }) => latency))
  const ranked = known.map(({ bid, experience, latency }) => {
    const { price, capability } = bid.terms.offer.body
    const attested = wantsSignals ? beliefs.signals(bid.provider, capability) : undefined
    const own = signals?.(bid.view()) ?? undefined
    const measure = (name: string): unknown => {
      if (own !== undefined && Object.hasOwn(own, name)) return own[name]
      if (name === 'price') return priceScore(price, prices)
      if (name === 'latency') return quickest / latency
      return name === 'trust' ? beliefs.preference(bid.provider) : attested?.[name]
    }
    // A copy, so that a weight of any name has a property of its own.
    const scores = { ...weights }
    let score = 0
    for (const name of Object.keys(weights)) {
      const value = unit(measure(name))
      scores[name] = value
      score += (weights[name] ?? 0) * value
    }
    return { bid, experience, score, scores }
  })
  if (ranked.length === 1) return ranked
  const best = Math.max(...ranked.map(({ score }) => score))
  const standing = ({ score }: Ranked): number => (score >= best - TIE ? best : score)
  return ranked.sort(
    (one, other) =>
      standing(other) - standing(one) ||
      one.experience.running - other.experience.running ||
      one.experience.lastTurn - other.experience.lastTurn
  )
}

function unit(value: unknown): number {
  return typeof value === 'number' && value > 0 ? Math.min(value, 1) : 0
}
