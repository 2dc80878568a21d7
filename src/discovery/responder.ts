import type { DiscoverReply } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { scan } from './candidates.js'
import { type Context, serve } from './context.js'
import { meetsAll } from './criteria.js'
import { isLive } from './entry.js'
import { searchOf } from './search.js'

/** Answers Discover from the catalog. Schemas are the asker's to compare, so a peer can make this node fetch nothing. */
export function answerDiscover(context: Context): void {
  const { catalog, notary } = context
  serve(context, 'discover', (request, { peer }): DiscoverReply => {
    const { query, cursor } = notary.admit(
      shaped('DiscoverRequest', request).message,
      ['Discover'],
      peer
    ).body
    const { criteria, rank } = searchOf(query)
    const now = notary.now()
    const adverts: Uint8Array[] = []
    let looked = 0
    for (const entry of scan(catalog, query, cursor)) {
      if (entry.secret) continue
      if (isLive(entry, now) && meetsAll(criteria, entry) && rank?.(entry) !== 0)
        adverts.push(entry.listing.advert.bytes)
      if (adverts.length === DISCOVERY_LIMITS.batch || ++looked === DISCOVERY_LIMITS.answerScan) {
        return { adverts, cursor: entry.key }
      }
    }
    return { adverts }
  })
}
