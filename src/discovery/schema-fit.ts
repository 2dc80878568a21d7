import type { CID } from 'multiformats/cid'
import { type Block, encodeBlock } from '../objects/block.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { sleep } from '../objects/waiting.js'
import { schemaMisfit } from '../schema/compatibility.js'
import { mediaTypeFits } from '../schema/media-type.js'
import { type Side, SIDES } from './keys.js'
import type { Listing } from './listing.js'
import type { Schemas } from './schemas.js'
import type { Search } from './search.js'

/** Every value of `given` must satisfy `accepted`. */
interface Pair {
  given: CID
  accepted: CID
}

/** `settled` is false if a schema could not be had, so that the listing may fit after all. */
export interface Misfit {
  reason: string
  settled: boolean
}

/** Stands for an output that has no schema. */
const ANYTHING = encodeBlock({})

/** The part of matching that needs the schemas themselves. */
export class SchemaFit {
  readonly #verdicts = lruTable<{ reason?: string }>(DISCOVERY_LIMITS.remembered)
  readonly #comparisons = new OneAtATime()

  constructor(private readonly schemas: Schemas) {}

  /** For a listing that meets the search's criteria. `holder` has the search's schemas, if this node does not. */
  async misfit(
    search: Search,
    listing: Listing,
    signal: AbortSignal,
    holder = listing.provider
  ): Promise<Misfit | undefined> {
    const load = async (cid: CID): Promise<Block> =>
      [ANYTHING, ...search.schemas].find((block) => block.cid.equals(cid)) ??
      this.schemas.getFrom(cid, holder, signal)
    for (const side of SIDES) {
      let misfit: Misfit | undefined
      for (const pair of pairsOf(search, listing, side)) {
        const found = await this.#compare(pair, load, signal)
        misfit = found && {
          reason: `${side}: ${found.reason}`,
          settled: found.settled && misfit?.settled !== false
        }
        if (misfit === undefined) break
      }
      if (misfit !== undefined) return misfit
    }
    return undefined
  }

  async #compare(
    { given, accepted }: Pair,
    load: (cid: CID) => Promise<Block>,
    signal: AbortSignal
  ): Promise<Misfit | undefined> {
    const key = `${given} ${accepted}`
    let verdict = this.#verdicts.get(key)
    try {
      if (verdict === undefined) {
        const blocks = await Promise.all([load(given), load(accepted)])
        // Comparisons take turns with the rest of the node, however many intricate schemas arrive at once.
        verdict = await this.#comparisons.run(async () => {
          if (!this.#verdicts.has(key)) await sleep(0, signal)
          const known = this.#verdicts.get(key) ?? { reason: schemaMisfit(...blocks) }
          this.#verdicts.set(key, known)
          return known
        })
      }
    } catch {
      return { reason: 'its schema could not be fetched', settled: false }
    }
    return verdict.reason === undefined ? undefined : { reason: verdict.reason, settled: true }
  }
}

export function hasSchemas({ ports }: Search): boolean {
  return SIDES.some((side) => ports[side].some(({ schema }) => schema !== undefined))
}

/** The comparisons of which one must succeed. None if the side fits without any. */
function pairsOf({ ports }: Search, { contract }: Listing, side: Side): Pair[] {
  const pairs: Pair[] = []
  for (const { type, schema: mine } of ports[side]) {
    for (const { schema: theirs } of contract.io[side].filter((port) => mediaTypeFits(type, port.type))) {
      if (mine === undefined || mine.equals(theirs)) return []
      if (side === 'output') pairs.push({ given: theirs ?? ANYTHING.cid, accepted: mine })
      else if (theirs === undefined) return []
      else pairs.push({ given: mine, accepted: theirs })
    }
  }
  return pairs
}
