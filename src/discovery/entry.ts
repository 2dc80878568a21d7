import type { Listing } from './listing.js'

/** The newest advert that the catalog has for one provider and contract, which may be a withdrawal. */
export interface Entry {
  /** Its place in the order of results. */
  readonly key: string
  listing: Listing
  /** Whether queries can find it. An entry that is no longer listed never is again. */
  listed: boolean
  /** This node's own, and for no other node's eyes. */
  readonly secret: boolean
  /** Folded, for comparing. */
  readonly tags: string[]
  /** The advert's id in a sync. */
  id: string
  /** When the advert came, counted in adverts. 0 once the entry has left the catalog. */
  position: number
  /** When the provider last showed that the advert stands. */
  confirmed: number
  /** Until then an older advert could still pass as fresh, so the entry must stay to outrank it. */
  keepUntil: number
  /** Whether gossip has passed the advert on. */
  forwarded: boolean
}

export const ID_BYTES = 16

/** The first bytes of an advert's SHA-256 digest, as one character each. */
export function idOf(digest: Uint8Array): string {
  return Buffer.from(digest.buffer, digest.byteOffset, ID_BYTES).toString('latin1')
}

/** A part of this node's own workings, such as the workflow engine. Only its contract's CID finds it. */
export function isInternal({ secret, listing }: Entry): boolean {
  return secret && listing.contract.name.startsWith('pl.')
}

export function isLive(entry: Entry, now: number): boolean {
  return entry.listed && entry.listing.advert.expiry > now
}
