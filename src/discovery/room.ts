import { DISCOVERY_LIMITS } from '../objects/limits.js'
import type { Entry } from './entry.js'
import type { Listing } from './listing.js'

export type Capacity = Record<
  'heardPlaces' | 'heardPlacesPerPeer' | 'askedPlaces' | 'placesPerProvider',
  number
>

/** Who delivered an advert, and whether this node had asked for it. */
export interface Origin {
  peer: string
  asked: boolean
}

interface Claim {
  pool: Pool
  peer: string
  provider: string
  places: number
}

/** Places that are taken, by name and in all. */
class Tally {
  total = 0
  readonly byName = new Map<string, number>()

  of(name: string): number {
    return this.byName.get(name) ?? 0
  }

  add(name: string, places: number): void {
    this.total += places
    if (this.of(name) + places === 0) this.byName.delete(name)
    else this.byName.set(name, this.of(name) + places)
  }
}

type Pool = 'own' | 'heard' | 'asked'

/**
 * Decides who gets a place in the catalog. Keys are free, so no share by provider can be fair. Instead,
 * an advert that came unasked never displaces another, and when those fill their places, what this
 * node asks for still has places of its own, shared evenly among the peers that answered.
 */
export class Room {
  readonly #claims = new Map<Entry, Claim>()
  readonly #pools = { own: new Tally(), heard: new Tally(), asked: new Tally() }
  readonly #providers = new Tally()
  /** Oldest first. */
  readonly #askedFrom = new Map<string, Set<Entry>>()

  constructor(
    private readonly self: string,
    private readonly capacity: Capacity,
    private readonly evict: (entry: Entry) => void
  ) {}

  /** Gives `entry` the places that `listing` needs, instead of any that `earlier` has. False if there are none. */
  claim(entry: Entry, listing: Listing, origin: Origin, earlier?: Entry): boolean {
    const { provider, advert } = listing
    const places = Math.ceil(advert.bytes.length / DISCOVERY_LIMITS.placeBytes)
    const held = earlier && this.#claims.get(earlier)
    // A withdrawal is a few bytes longer than its advert, and must not be turned away for that.
    const inherits = held !== undefined && places <= held.places + (advert.body.withdrawn === true ? 1 : 0)
    if (
      !inherits &&
      this.#providers.of(provider) - (held?.places ?? 0) + places > this.capacity.placesPerProvider
    ) {
      return false
    }
    const pool = inherits
      ? held.pool
      : provider === this.self
        ? 'own'
        : this.#poolFor(places, origin, earlier)
    if (pool === undefined) return false
    if (earlier !== undefined) this.release(earlier)
    const claim = inherits ? held : { pool, peer: origin.peer, provider, places }
    this.#claims.set(entry, claim)
    this.#count(claim, 1)
    if (pool === 'asked')
      this.#askedFrom.set(claim.peer, (this.#askedFrom.get(claim.peer) ?? new Set()).add(entry))
    return true
  }

  release(entry: Entry): void {
    const claim = this.#claims.get(entry)
    if (claim === undefined) return
    this.#claims.delete(entry)
    this.#count(claim, -1)
    const asked = this.#askedFrom.get(claim.peer)
    if (asked?.delete(entry) === true && asked.size === 0) this.#askedFrom.delete(claim.peer)
  }

  #poolFor(places: number, origin: Origin, spared: Entry | undefined): Pool | undefined {
    const { heard, asked } = this.#pools
    const { heardPlaces, heardPlacesPerPeer, askedPlaces } = this.capacity
    if (heard.total + places <= heardPlaces && heard.of(origin.peer) + places <= heardPlacesPerPeer)
      return 'heard'
    if (!origin.asked) return undefined
    while (asked.total + places > askedPlaces) {
      let heaviest = origin.peer
      for (const [peer, taken] of asked.byName) if (taken > asked.of(heaviest)) heaviest = peer
      const [oldest, second] = this.#askedFrom.get(heaviest) ?? []
      const victim = oldest === spared ? second : oldest
      if (victim === undefined) return undefined
      this.evict(victim)
    }
    return 'asked'
  }

  #count({ pool, peer, provider, places }: Claim, sign: 1 | -1): void {
    this.#pools[pool].add(peer, sign * places)
    this.#providers.add(provider, sign * places)
  }
}
