import type { Attestation, Match, PervasiveNode, TrustExplanation } from '../../node/index.js'
import { namesLoopback } from '../../objects/loopback.js'
import { DEFAULT_WEIGHTS, LATENCY_FLOOR, priceScore } from '../../objects/preference.js'
import type { Candidate } from './report.js'

/** The criteria that need no attestation. */
export const BUILT_IN = ['price', 'latency', 'trust']

/** What this node believes of providers. It asks about each once. */
export class Standing {
  readonly #agents = new Map<string, Promise<TrustExplanation>>()
  readonly #contracts = new Map<string, Promise<Attestation[]>>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly weights: Record<string, number> = DEFAULT_WEIGHTS
  ) {}

  /** Whether `call` would send input to it without being told to. */
  async mayGetInput({ provider, addresses }: Match): Promise<boolean> {
    if (provider === this.node.did || this.node.status().private) return true
    const route = this.node.peers().find(({ did }) => did === provider)?.route
    const isLocal = route === undefined ? addresses.some(namesLoopback) : route === 'loopback'
    return isLocal || (await this.#agent(provider)).trusted
  }

  /** The narrower claim stands: the serving's over the provider's, and that over the contract's. */
  async signals({ provider, cid }: Match): Promise<Record<string, number>> {
    const attestations = this.#contracts.get(cid) ?? this.node.attestations(cid)
    this.#contracts.set(cid, attestations)
    const believed = (await attestations).filter(({ counts }) => counts).toReversed()
    const about = (agent: string | undefined): [string, unknown][] =>
      believed.filter((each) => each.agent === agent).flatMap(({ claims }) => Object.entries(claims))
    const { claims } = await this.#agent(provider)
    const all = new Map([...about(undefined), ...Object.entries(claims), ...about(provider)])
    return Object.fromEntries(
      Object.keys(this.weights).flatMap((name) => {
        const value = all.get(name)
        return typeof value === 'number' && value >= 0 && value <= 1 && !BUILT_IN.includes(name)
          ? [[name, value]]
          : []
      })
    )
  }

  /** Best first. A provider that advertises no latency is taken to be as slow as the slowest. */
  async ranked(candidates: Candidate[]): Promise<Candidate[]> {
    const slowest = Math.max(0, ...candidates.map(({ latency = 0 }) => latency))
    const delayOf = ({ latency = slowest }: Candidate): number => LATENCY_FLOOR + latency
    const quickest = Math.min(...candidates.map(delayOf))
    const scored = await Promise.all(
      candidates.map(async (candidate) => {
        const { score: trust, parts } = await this.#agent(candidate.provider)
        const scores = new Map([
          ...Object.entries(candidate.signals),
          [
            'price',
            priceScore(
              candidate.price,
              candidates.map(({ price }) => price)
            )
          ],
          ['latency', quickest / delayOf(candidate)],
          ['trust', Math.max(0, trust - (parts.find(({ name }) => name === 'successes')?.value ?? 0))]
        ])
        const terms = Object.entries(this.weights).map(([name, weight]) => weight * (scores.get(name) ?? 0))
        return { ...candidate, score: terms.reduce((sum, term) => sum + term, 0) }
      })
    )
    return scored.sort((one, other) => other.score - one.score)
  }

  #agent(did: string): Promise<TrustExplanation> {
    const explanation = this.#agents.get(did) ?? this.node.trust.explain(did)
    this.#agents.set(did, explanation)
    return explanation
  }
}
