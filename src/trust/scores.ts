import { messageOf } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import type { Conclusions } from './conclusions.js'
import type { Keys } from './keys.js'
import { reputation, sumOf, withHistory } from './formula.js'
import type { Attest } from './statement.js'
import type { Testimony } from './testimony.js'
import type { Tally, TrackRecord } from './track-record.js'
import type { ScorePart, Scorer, TrustExplanation } from './views.js'

/** Each agent's score: the built-in one, or what the user's scorer makes of it. */
export class Scores {
  readonly #reputation: (did: string) => ScorePart[]

  constructor(
    private readonly self: string,
    private readonly parts: {
      keys: Keys
      testimony: Testimony
      history: TrackRecord
      conclusions: Conclusions
    },
    private readonly scorer: Scorer | undefined,
    private readonly logger: Logger
  ) {
    this.#reputation = parts.conclusions.remembering((did) =>
      reputation(this.isTrusted(did), this.#voices(did))
    )
  }

  isTrusted(did: string): boolean {
    const { keys } = this.parts
    return did === this.self || (!keys.isRetired(did) && keys.anchorOf(did) !== undefined)
  }

  score(did: string): number {
    if (this.parts.keys.isRetired(did)) return 0
    return this.scorer === undefined
      ? sumOf(withHistory(this.#reputation(did), this.#tally(did)))
      : this.explain(did).score
  }

  preference(did: string): number {
    if (this.scorer !== undefined || this.parts.keys.isRetired(did)) return this.score(did)
    return sumOf(this.#reputation(did)) * (1 - this.#tally(did).doubt)
  }

  explain(did: string): TrustExplanation {
    const { keys, testimony } = this.parts
    const { names, claims } = testimony.about(did)
    const { revoked, handover } = keys.fate(did)
    const tally = this.#tally(did)
    const parts = withHistory(this.#reputation(did), tally).map((part) => ({ ...part }))
    const builtIn: TrustExplanation = {
      did,
      score: sumOf(parts),
      parts,
      trusted: this.isTrusted(did),
      key: revoked === undefined ? (handover === undefined ? 'current' : 'succeeded') : 'revoked',
      ...(handover && { successor: handover.successor }),
      formerly: names.slice(1),
      claims: structuredClone(claims),
      history: { completed: tally.completed, failed: tally.failed, letDown: tally.letDown }
    }
    const overruled = (name: ScorePart['name'], score: number, reason: string): TrustExplanation => ({
      ...builtIn,
      score,
      parts: [...parts, { name, value: score - builtIn.score, reason }]
    })
    if (keys.isRetired(did)) return overruled('retired', 0, `its key ${revoked ?? 'has been succeeded'}`)
    if (this.scorer === undefined) return builtIn
    try {
      const score: unknown = this.scorer(builtIn)
      if (typeof score === 'number' && score >= 0 && score <= 1)
        return overruled('scorer', score, "this node's own scorer")
      if (score instanceof Promise) score.catch(() => {})
      throw new Error(`it gave ${String(score)}, not a number from 0 to 1`)
    } catch (error) {
      this.logger.warn({ did, error: messageOf(error) }, 'The scorer failed')
      return overruled('scorer', 0, `the scorer failed: ${messageOf(error)}`)
    }
  }

  #tally(did: string): Tally {
    return this.parts.history.of(this.parts.testimony.about(did).names)
  }

  /** An issuer has one voice under all its keys, and none about itself. */
  #voices(did: string): Attest[][] {
    const { keys, testimony } = this.parts
    const { names, attestations } = testimony.about(did)
    const voices = new Map<string | undefined, Attest[]>()
    for (const attestation of attestations) {
      if (names.includes(attestation.sender)) continue
      const issuer = testimony.isOwn(attestation) ? this.self : keys.names(attestation.sender).at(-1)
      const said = voices.get(issuer) ?? []
      said.push(attestation)
      voices.set(issuer, said)
    }
    return [...voices.values()]
  }
}
