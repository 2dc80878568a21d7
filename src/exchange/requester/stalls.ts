import { LRUCache } from 'lru-cache'
import prerelease from 'semver/functions/prerelease.js'
import rcompare from 'semver/functions/rcompare.js'
import validVersion from 'semver/functions/valid.js'
import type { Listing } from '../../discovery/listing.js'
import { LIMITS } from '../../objects/limits.js'
import { formatPrice, samePrice } from '../../objects/price.js'
import type { Cancellation } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import type { Bid } from './bid.js'
import type { Order } from './order.js'

/** One provider's capability of one name, and the standing Offers that calls to it share. */
export interface Stall {
  key: string
  provider: string
  /** The versions, in the order in which they are tried: current before deprecated, releases before prereleases, new before old. */
  listings: [Listing, ...Listing[]]
  /** By contract. */
  bids: Map<string, { bid?: Bid; pending?: Promise<Bid> }>
  /** When it last missed a window or made no Offer. Nobody waits for it again until it has answered. */
  lapsedAt: number | undefined
}

export function stallKey(provider: string, name: string): string {
  return `${provider}/${name}`
}

/** What the catalog has for each target that was called lately. It is looked at again only when it has changed. */
export class Stalls {
  readonly #byTarget = new LRUCache<string, { revision: number; stalls: Stall[] }>({ max: LIMITS.remembered })

  constructor(private readonly context: Pick<Context, 'peers' | 'discovery'>) {
    // A provider that has restarted has forgotten its Offers.
    context.peers.on('disconnected', (peer) => {
      for (const { stalls } of this.#byTarget.values()) {
        for (const stall of stalls) if (stall.provider === peer) stall.bids.clear()
      }
    })
  }

  /** Undefined if the catalog has changed since `of` was last asked for the like of this order. */
  known(order: Order): Stall[] | undefined {
    const known = this.#byTarget.get(targetOf(order))
    return known?.revision === this.context.discovery.revision ? known.stalls : undefined
  }

  /** Cheapest first. Each node orders equals in its own way, so that they do not all ask the same few. */
  async of(order: Order, finding: Cancellation): Promise<Stall[]> {
    const known = this.known(order)
    if (known !== undefined) return known
    const { discovery, peers } = this.context
    const { revision } = discovery
    const target = targetOf(order)
    const listings = (await discovery.known(order.search, finding.signal)).toSorted(byPreference)
    const earlier = new Map(this.#byTarget.get(target)?.stalls.map((stall) => [stall.key, stall]))
    const current = new Map<string, Stall>()
    for (const listing of listings) {
      const key = stallKey(listing.provider, listing.contract.name)
      const stall = current.get(key)
      if (stall !== undefined) stall.listings.push(listing)
      else
        current.set(key, {
          key,
          provider: listing.provider,
          listings: [listing],
          bids: new Map(),
          lapsedAt: undefined
        })
    }
    const opening = ({ listings: [first] }: Stall): number => Number(first.advert.body.price.amount)
    const turn = ({ provider }: Stall): string => (provider >= peers.did ? '0' : '1') + provider
    const stalls = [...current.values()]
      .map((stall) => carryOver(earlier.get(stall.key), stall))
      .sort((one, other) => opening(one) - opening(other) || (turn(one) < turn(other) ? -1 : 1))
    this.#byTarget.set(target, { revision, stalls })
    return stalls
  }
}

function targetOf({ search, maxPrice, policies }: Order): string {
  if (maxPrice === undefined && policies.list.length === 0) return search.key
  return `${search.key}/${maxPrice?.unit}/${maxPrice && formatPrice(maxPrice)}/${policies.list.map(({ cid }) => cid)}`
}

/** Offers outlive a change elsewhere in the catalog, but not a change of their provider's own terms. */
function carryOver(earlier: Stall | undefined, stall: Stall): Stall {
  const same = (listing: Listing, index: number): boolean => {
    const other = stall.listings[index]
    const [was, is] = [listing.advert.body, other?.advert.body]
    return (
      is !== undefined &&
      listing.cid.equals(other?.cid) &&
      samePrice(was.price, is.price) &&
      String(was.features) === String(is.features)
    )
  }
  if (earlier?.listings.length !== stall.listings.length || !earlier.listings.every(same)) return stall
  earlier.listings = stall.listings
  return earlier
}

function byPreference(one: Listing, other: Listing): number {
  const deprecated = ({ advert }: Listing): number => Number(advert.body.deprecated !== undefined)
  const version = ({ contract }: Listing): string => validVersion(contract.version) ?? '0.0.0'
  const early = (listing: Listing): number => Number(prerelease(version(listing)) !== null)
  return (
    deprecated(one) - deprecated(other) || early(one) - early(other) || rcompare(version(one), version(other))
  )
}
