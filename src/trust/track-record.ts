import { decode, encode } from '../objects/block.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import type { Clock } from '../objects/notary.js'
import { damaged } from '../store/database.js'
import type { Store } from '../store/store.js'
import type { Beliefs } from './interfaces.js'

type Outcome = Parameters<Beliefs['record']>[1]

export interface Tally {
  completed: number
  failed: number
  letDown: number
  /** The share of its score that a provider has forfeited, as of `time`. */
  doubt: number
  time: number
}

const BLANK: Tally = { completed: 0, failed: 0, letDown: 0, doubt: 0, time: 0 }

/** How far each outcome moves the doubt, and to where. A task that failed may be the fault of its input. */
const EFFECTS = {
  completed: { count: 'completed', towards: 0, step: 0.05 },
  failed: { count: 'failed', towards: 1, step: 0.01 },
  'let-down': { count: 'letDown', towards: 1, step: 0.3 }
} as const

/** How this node's own tasks have fared with each provider. A crash loses what came after the last `flush`. */
export class TrackRecord {
  readonly #read = lruTable<Tally>(TRUST_LIMITS.remembered)
  readonly #unwritten = new Map<string, Tally>()

  constructor(
    private readonly store: Store,
    private readonly now: Clock
  ) {}

  knows(did: string): boolean {
    return this.#tally(did) !== BLANK
  }

  /** For all the keys of one agent together, as of now. */
  of(names: readonly string[]): Tally {
    const sum = { ...BLANK, time: this.now() }
    for (const name of names) {
      const { completed, failed, letDown, doubt, time } = this.#tally(name)
      sum.completed += completed
      sum.failed += failed
      sum.letDown += letDown
      sum.doubt += (1 - sum.doubt) * doubt * 0.5 ** (Math.max(sum.time - time, 0) / TRUST_LIMITS.forgiveness)
    }
    return sum
  }

  /** `names` are the provider's keys, the present one first. What it does now also mends its earlier keys' record. */
  add(names: readonly string[], outcome: Outcome): void {
    const { count, towards, step } = EFFECTS[outcome]
    for (const [index, name] of names.entries()) {
      const tally = this.of([name])
      if (index === 0) tally[count]++
      else if (outcome !== 'completed' || tally.doubt === 0) continue
      tally.doubt += step * (towards - tally.doubt)
      this.#unwritten.set(name, tally)
    }
  }

  async flush(): Promise<void> {
    const tallies = [...this.#unwritten]
    if (tallies.length === 0) return
    await this.store.commit({
      records: tallies.map(([did, { completed, failed, letDown, doubt, time }]) => ({
        table: 'trust',
        name: recordName(did),
        value: encode([completed, failed, letDown, doubt, time])
      }))
    })
    for (const [did, tally] of tallies) {
      this.#read.set(did, tally)
      if (this.#unwritten.get(did) === tally) this.#unwritten.delete(did)
    }
  }

  #tally(did: string): Tally {
    const known = this.#unwritten.get(did) ?? this.#read.get(did)
    if (known !== undefined) return known
    const bytes = this.store.record('trust', recordName(did))
    const tally = bytes === undefined ? BLANK : decodeTally(did, bytes)
    this.#read.set(did, tally)
    return tally
  }
}

function recordName(did: string): string {
  return `history/${did}`
}

function decodeTally(did: string, bytes: Uint8Array): Tally {
  const fields = decode(bytes, 'The history', bytes.length)
  if (!Array.isArray(fields) || fields.length !== 5 || !fields.every((field) => typeof field === 'number'))
    throw damaged(`the history with ${did} is unreadable`)
  const [completed = 0, failed = 0, letDown = 0, doubt = 0, time = 0] = fields
  return { completed, failed, letDown, doubt, time }
}
