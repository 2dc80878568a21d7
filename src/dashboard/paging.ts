import { DASHBOARD_LIMITS } from '../objects/limits.js'
import { type Asking, json, withQuery } from './api.js'
import { type Loaded, useLoaded } from './loading.js'

export interface Rows<Row> {
  rows: Row[]
  next?: string
}

/**
 * A page of the list that `route` gives under `field`. The daemon looks at a bounded stretch of its log, so an
 * empty page with a cursor is passed over. Only the first page follows `revision`.
 */
export function usePage<Row>(
  route: string,
  field: string,
  query: Asking['query'],
  revision: unknown
): Loaded<Rows<Row>> {
  async function load(signal: AbortSignal): Promise<Rows<Row>> {
    for (let cursor = query?.cursor; ;) {
      const page = await json<Record<string, Row[]> & { next?: string }>(route, {
        query: { limit: DASHBOARD_LIMITS.rows, ...query, cursor },
        signal
      })
      const { [field]: rows = [], next } = page
      if (rows.length > 0 || next === undefined) return { rows, next }
      cursor = next
    }
  }
  return useLoaded(withQuery(route, query), load, query?.cursor === undefined && revision)
}
