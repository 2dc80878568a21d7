import { equals } from 'multiformats/bytes'
import { encode } from '../objects/block.js'
import { DISCOVERY_LIMITS, LIMITS } from '../objects/limits.js'
import type { Clock } from '../objects/notary.js'
import { CatalogIndex } from './catalog-index.js'
import type { Changes } from './changes.js'
import { type Entry, idOf } from './entry.js'
import { fold, providerKey } from './keys.js'
import type { Listing } from './listing.js'
import { firstIndex, orderKey } from './order.js'
import { type Capacity, type Origin, Room } from './room.js'

/** The newest advert for each provider and contract that this node knows, its own included. In memory only. */
export class Catalog {
  readonly index = new CatalogIndex()
  readonly #entries = new Map<string, Entry>()
  readonly #byId = new Map<string, Entry>()
  readonly #room: Room
  /** Adverts in the order in which they came. A line is stale once its entry has moved on. */
  #arrivals: { position: number; entry: Entry }[] = []
  #position = 0
  #listed = 0
  #crowdedUntil = 0

  constructor(
    private readonly self: string,
    private readonly now: Clock,
    private readonly changes: Changes,
    capacity: Capacity = DISCOVERY_LIMITS
  ) {
    this.#room = new Room(self, capacity, (entry) => this.remove(entry))
  }

  /** Listed adverts of other nodes. */
  get size(): number {
    return this.#listed - this.index.count([providerKey(this.self)])
  }

  /** Whether an advert that may still be live was turned away, so that the catalog cannot be the whole answer. */
  get crowded(): boolean {
    return this.now() < this.#crowdedUntil
  }

  entries(): Iterable<Entry> {
    return this.#entries.values()
  }

  at(key: string): Entry | undefined {
    return this.#entries.get(key)
  }

  withId(id: string): Entry | undefined {
    return this.#byId.get(id)
  }

  /** Takes a verified advert, unless it is outranked or there is no room. */
  put(listing: Listing, origin: Origin, secret = false): Entry | 'outranked' | 'no room' {
    const { advert } = listing
    const key = orderKey(listing, secret)
    const earlier = this.#entries.get(key)
    if (earlier !== undefined && !outranks(listing, earlier.listing)) return 'outranked'

    const listed = advert.body.withdrawn !== true
    const tags = advert.body.tags.map(fold)
    const inPlace = listed && earlier?.listed === true && tags.join('\0') === earlier.tags.join('\0')
    const changed = inPlace ? !equals(termsOf(listing), termsOf(earlier.listing)) : listed
    const entry = inPlace
      ? earlier
      : {
          key,
          listing,
          listed,
          secret,
          tags,
          id: '',
          position: 0,
          confirmed: 0,
          keepUntil: 0,
          forwarded: false
        }
    if (!this.#room.claim(entry, listing, origin, earlier)) {
      this.#crowdedUntil = Math.max(this.#crowdedUntil, advert.expiry)
      if (earlier !== undefined && listing.provider !== this.self) this.unlist(earlier)
      return 'no room'
    }

    entry.keepUntil = Math.max(earlier?.keepUntil ?? 0, advert.expiry + LIMITS.clockSkew)
    if (inPlace) this.#byId.delete(entry.id)
    else if (earlier !== undefined) this.remove(earlier)
    entry.listing = listing
    entry.id = idOf(advert.cid.multihash.digest)
    entry.position = ++this.#position
    entry.forwarded = false
    this.#entries.set(key, entry)
    if (!secret) this.#record(entry)
    if (listed && !inPlace) {
      this.index.add(entry)
      this.#listed++
    }
    if (changed) this.changes.record()
    return entry
  }

  /** Takes the entry out of results, but keeps it to outrank older adverts. */
  unlist(entry: Entry): void {
    if (!entry.listed) return
    entry.listed = false
    this.index.remove(entry)
    this.#listed--
    this.changes.record()
  }

  remove(entry: Entry): void {
    this.unlist(entry)
    this.#room.release(entry)
    this.#entries.delete(entry.key)
    this.#byId.delete(entry.id)
    entry.position = 0
  }

  /** Up to `most` adverts and withdrawals that came after `after`, and the position to go on from. */
  since(after: number, most: number): { entries: Entry[]; position: number } {
    const entries: Entry[] = []
    const now = this.now()
    for (let at = firstIndex(this.#arrivals, ({ position }) => position > after); ; at++) {
      const arrival = this.#arrivals[at]
      if (arrival === undefined) return { entries, position: this.#position }
      const { entry, position } = arrival
      const { expiry, body } = entry.listing.advert
      const stands = body.withdrawn === true || (entry.listed && expiry > now)
      if (entry.position === position && stands && entries.push(entry) === most) return { entries, position }
    }
  }

  dropExpired(): void {
    const now = this.now()
    for (const entry of this.#entries.values()) {
      if (entry.keepUntil < now) this.remove(entry)
      else if (entry.listing.advert.expiry <= now) this.unlist(entry)
    }
  }

  #record(entry: Entry): void {
    this.#byId.set(entry.id, entry)
    if (this.#arrivals.push({ position: entry.position, entry }) > 1.5 * this.#byId.size) {
      this.#arrivals = this.#arrivals.filter((arrival) => arrival.entry.position === arrival.position)
    }
  }
}

/** With equal sequence numbers the greater digest wins, so that all catalogs agree. */
export function outranks({ advert }: Listing, { advert: other }: Listing): boolean {
  if (advert.body.sequence !== other.body.sequence) return advert.body.sequence > other.body.sequence
  return Buffer.compare(advert.cid.multihash.digest, other.cid.multihash.digest) > 0
}

function termsOf({ advert }: Listing): Uint8Array {
  return encode({ ...advert.body, capability: undefined, sequence: undefined })
}
