import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { sleep } from '../objects/waiting.js'
import { type Candidate, candidates, type Place } from './candidates.js'
import type { Confirmer } from './confirmer.js'
import { type Context, waitFor } from './context.js'
import { meetsAll } from './criteria.js'
import type { Presence } from './presence.js'
import { hasSchemas, type SchemaFit } from './schema-fit.js'
import { objections, type Screen, UNDECIDED } from './screen.js'
import type { Search } from './search.js'

export interface Selection {
  most: number
  after?: Place
  /** Whether to ask each provider if its adverts stand. A caller that is about to dial them has no need. */
  confirm: boolean
  /** Only one listing of each contract. */
  distinct?: boolean
  /** Passes over these without a check. */
  skip?: (candidate: Candidate) => boolean
}

export interface Selected {
  found: Candidate[]
  /** False if a provider, a schema or a requirement could not be checked in time. */
  complete: boolean
}

/** Turns the catalog's candidates into results, and checks no more of them than the page needs. */
export class Selector {
  constructor(
    private readonly context: Context,
    private readonly presence: Presence,
    private readonly confirmer: Confirmer,
    private readonly fit: SchemaFit
  ) {}

  /** When `signal` aborts, it gives what it has. */
  async select(
    search: Search,
    { most, after, confirm, distinct, skip }: Selection,
    signal: AbortSignal
  ): Promise<Selected> {
    const source = candidates(this.context.catalog, search, this.context.notary.now(), after)
    const found: Candidate[] = []
    const contracts = new Set<string>()
    const isRepeat = ({ entry }: Candidate): boolean =>
      distinct === true && contracts.has(entry.listing.cid.toString())
    let complete = true
    for (let round = 0; ; round++) {
      // Batches grow where few candidates pass.
      const size = Math.min((most - found.length) * 2 ** Math.floor(round / 2), DISCOVERY_LIMITS.vetBatch)
      const batch: Candidate[] = []
      const answers: ReturnType<Screen>[] = []
      while (batch.length < size) {
        const next = source.next()
        if (next.done === true) break
        if (isRepeat(next.value) || skip?.(next.value) === true) continue
        const answer = this.context.screen(next.value.entry.listing, search.requirements)
        if (typeof answer === 'string') continue
        batch.push(next.value)
        answers.push(answer)
      }
      // The screen comes first, so that a provider which it rules out is not dialled.
      const screened = await passing(batch, answers, signal)
      const vetted = await this.#vet(search, screened.found, confirm, signal)
      complete &&= screened.complete && vetted.complete
      for (const candidate of vetted.found) {
        if (isRepeat(candidate)) continue
        if (distinct === true) contracts.add(candidate.entry.listing.cid.toString())
        if (found.push(candidate) === most) return { found, complete }
      }
      if (batch.length < size) return { found, complete }
      // Checks that all hit a cache would otherwise never let the deadline's timer run.
      await waitFor(sleep(0), Infinity, signal)
      if (signal.aborted) return { found, complete: false }
    }
  }

  async #vet(search: Search, batch: Candidate[], confirm: boolean, signal: AbortSignal): Promise<Selected> {
    const entries = batch.map(({ entry }) => entry)
    const screened = new Set(entries.map(({ listing }) => listing))
    let complete = true
    if (confirm) complete = await this.confirmer.confirm(entries, signal)
    else await this.confirmer.retry(entries, signal)

    // Meanwhile a newer advert may have taken an entry's place, with other terms.
    const current = batch.flatMap((candidate) => {
      const entry = candidate.entry.listed ? candidate.entry : this.context.catalog.at(candidate.key)
      const stands = entry?.listed === true && !this.presence.isSilent(entry.listing.provider)
      return stands && meetsAll(search.criteria, entry) ? { ...candidate, entry } : []
    })
    const answers = current.map(({ entry: { listing } }) =>
      screened.has(listing) ? undefined : this.context.screen(listing, search.requirements)
    )
    const { found: standing, complete: decided } = await passing(current, answers, signal)
    complete &&= decided
    if (!hasSchemas(search)) return { found: standing, complete }
    const misfits = await Promise.all(
      standing.map(({ entry }) => this.fit.misfit(search, entry.listing, signal))
    )
    return {
      found: standing.filter((_, index) => misfits[index] === undefined),
      complete: complete && misfits.every((misfit) => misfit?.settled !== false)
    }
  }
}

async function passing(
  batch: Candidate[],
  answers: ReturnType<Screen>[],
  signal: AbortSignal
): Promise<Selected> {
  const reasons = await objections(answers, signal)
  return {
    found: batch.filter((_, index) => reasons[index] === undefined),
    complete: !reasons.includes(UNDECIDED)
  }
}
