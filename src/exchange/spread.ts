import type { CID } from 'multiformats/cid'
import type { Ending } from '../evidence/dossier.js'
import { Bell } from '../objects/bell.js'
import { LIMITS } from '../objects/limits.js'
import type { Clock } from '../objects/notary.js'
import type { Ranked, Weights } from './requester/scoring.js'

/** Offers this close to the best, latency aside, share the work that runs at once. */
const NEAR = 0.05
/** Each failure in a row counts as this many running tasks, since failing is quick and would draw more work. */
const FAILURE_LOAD = 4

interface Load {
  running: number
  failures: number
  /** How many it was running when it last refused one, and when that was. */
  full?: { running: number; time: number }
}

/** Shares out the tasks that one parent delegates at the same time, and keeps them from crowding a full provider. */
export class Spread {
  readonly #loads = new Map<string, Load>()
  readonly #bell = new Bell()

  constructor(private readonly now: Clock) {}

  /** `ranking` is best first. Undefined: the parent's other children fill every provider in it. */
  choose(ranking: readonly Ranked[], { latency: weight = 0 }: Weights): Ranked | undefined {
    const open = ranking.filter((ranked) => this.#hasRoom(ranked))
    const [best] = open
    if (best === undefined || this.#busyness(best) === 0) return best
    // Latency depends on the load, so it sets the size of a share and not who gets one.
    const merit = ({ score, scores }: Ranked): number => score - weight * (scores.latency ?? 0)
    const wait = (ranked: Ranked): number =>
      (this.#busyness(ranked) + 1) / ((weight > 0 && ranked.scores.latency) || 1)
    return open
      .filter((ranked) => merit(ranked) >= merit(best) - NEAR)
      .reduce((least, ranked) => (wait(ranked) < wait(least) ? ranked : least))
  }

  room(ranking: readonly Ranked[], signal: AbortSignal | undefined): Promise<void> {
    return this.#bell.until(() => ranking.some((ranked) => this.#hasRoom(ranked)), signal)
  }

  /** Counts a task as running. Gives the function that takes its end. */
  join(provider: string, contract: CID): (ending: Ending | undefined) => void {
    const load = this.#loadOf(provider, contract)
    load.running++
    return (ending) => {
      load.running--
      if (ending?.type === 'Refusal') {
        if (ending.body.code === 'OVERLOADED') load.full = { running: load.running, time: this.now() }
      } else if (ending?.type === 'TaskDone' && ending.body.status === 'completed') load.failures = 0
      else load.failures++
      this.#bell.ring()
    }
  }

  #hasRoom(ranked: Ranked): boolean {
    const { running, full } = this.#loadAt(ranked)
    if (full === undefined || running === 0) return true
    return running < full.running + Math.floor((this.now() - full.time) / LIMITS.probeInterval)
  }

  #busyness(ranked: Ranked): number {
    const { running, failures } = this.#loadAt(ranked)
    return running + FAILURE_LOAD * failures
  }

  #loadAt({ bid }: Ranked): Load {
    return this.#loadOf(bid.provider, bid.terms.offer.body.capability)
  }

  #loadOf(provider: string, contract: CID): Load {
    const key = provider + contract.toString()
    const load = this.#loads.get(key) ?? { running: 0, failures: 0 }
    this.#loads.set(key, load)
    return load
  }
}
