import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { json, path } from '../api.js'
import { type Loaded, useLoaded } from '../loading.js'
import { useSession } from '../session.js'
import type { Match, Price, Standing } from '../shapes.js'

export interface Found {
  matches: Match[]
  complete: boolean
  next?: string
  nearMisses?: { name: string; reason: string }[]
  /** By provider. */
  standings: Map<string, Standing>
}

/**
 * A page of adverts, with how far this node trusts each provider.
 * It is read again now and then, and when the catalog's size changes.
 */
export function useListings(query: unknown, cursor?: string): Loaded<Found> {
  const { state, status, pulse } = useSession()
  const body = { query, cursor, limit: DASHBOARD_LIMITS.rows, timeout: DASHBOARD_LIMITS.searchTimeout }
  async function load(signal: AbortSignal): Promise<Found> {
    const page = await json<Omit<Found, 'standings'>>('/v1/discover', { body, signal })
    const providers = [...new Set(page.matches.map(({ provider }) => provider))]
    const standings = await Promise.all(
      providers.map((did) => json<Standing>(path`/v1/trust/${did}`, { signal }))
    )
    return { ...page, standings: new Map(standings.map((standing) => [standing.did, standing])) }
  }
  const revision = [
    state,
    status?.catalog,
    status?.capabilities.length,
    Math.floor(pulse / DASHBOARD_LIMITS.searchPulses)
  ]
  return useLoaded(JSON.stringify(body), load, revision.join())
}

/** Cheapest first, or undefined where the units differ, since those are never compared. */
export function rankedPrices(matches: Match[]): Price[] | undefined {
  const prices = matches.map(({ price }) => price)
  const units = new Set(prices.filter(({ amount }) => Number(amount) > 0).map(({ unit }) => unit))
  return units.size > 1 ? undefined : prices.sort((one, other) => Number(one.amount) - Number(other.amount))
}
