import type { Claims } from '../evidence/claims.js'
import { isRating, ratingIn } from './ratings.js'
import type { Attest } from './statement.js'
import type { Tally } from './track-record.js'
import type { ScorePart } from './views.js'

const NEUTRAL = 0.5
/** The most that each part adds. Endorsements and ratings can take away as much. */
const WEIGHTS = { trusted: 0.15, successes: 0.15, attestations: 0.05, endorsements: 0.1, ratings: 0.05 }
/** The completed tasks that earn half of the credit for successes, and the number that one let-down cancels. */
const HALF_CREDIT = 50

/** What others' word adds. `voices` has each trusted issuer's attestations about the agent, oldest first. */
export function reputation(trusted: boolean, voices: Attest[][]): ScorePart[] {
  const claims = voices.flatMap((said): Claims[] => {
    const direct = said.filter(({ body }) => body.object === undefined)
    return direct.length === 0
      ? []
      : [Object.fromEntries(direct.flatMap(({ body }) => Object.entries(body.claims)))]
  })
  const praise = claims.filter(({ endorsed }) => endorsed === true).length
  const blame = claims.filter(({ endorsed }) => endorsed === false).length
  const attesters = claims.length - blame
  const ratings = voices.flatMap(meanRating)
  return [
    { name: 'neutral', value: NEUTRAL, reason: 'where every agent starts' },
    {
      name: 'trusted',
      value: trusted ? WEIGHTS.trusted : 0,
      reason: trusted ? 'this node trusts it' : 'it is not among those that this node trusts'
    },
    {
      name: 'attestations',
      value: (WEIGHTS.attestations * attesters) / (attesters + 1),
      reason: `trusted issuers that attest to it: ${attesters}`
    },
    {
      name: 'endorsements',
      value: (WEIGHTS.endorsements * (praise - blame)) / (praise + blame + 1),
      reason: `trusted issuers for it: ${praise}; against it: ${blame}`
    },
    {
      name: 'ratings',
      value: (WEIGHTS.ratings * (2 * total(ratings) - ratings.length)) / (ratings.length + 1),
      reason:
        `trusted parties that rated it: ${ratings.length}` +
        (ratings.length > 0 ? `; their mean: ${(total(ratings) / ratings.length).toFixed(2)}` : '')
    }
  ]
}

/** One issuer is one voice, however many receipts it rates, and its last word on each stands. */
function meanRating(said: Attest[]): number[] {
  const rated = said.filter(({ body }) => isRating(body.claims))
  const last = new Map(rated.map(({ body }) => [String(body.object), ratingIn(body.claims) ?? 0]))
  return last.size === 0 ? [] : [total([...last.values()]) / last.size]
}

/** Adds this node's own history. Doubt takes a share of everything, so no praise outweighs it. */
export function withHistory(reputed: ScorePart[], { completed, failed, letDown, doubt }: Tally): ScorePart[] {
  const credit = (WEIGHTS.successes * completed) / (completed + failed + HALF_CREDIT * (letDown + 1))
  return [
    ...reputed,
    { name: 'successes', value: credit, reason: `tasks that it completed for this node: ${completed}` },
    {
      name: 'let-downs',
      value: 0 - doubt * (sumOf(reputed) + credit),
      reason: `times that it let this node down: ${letDown}; tasks that failed: ${failed}`
    }
  ]
}

export function sumOf(parts: readonly ScorePart[]): number {
  return parts.reduce((sum, { value }) => sum + value, 0)
}

function total(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0)
}
