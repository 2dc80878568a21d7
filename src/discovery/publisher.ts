import type { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { type Block, parseCid } from '../objects/block.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type {
  AdvertiseCapability,
  Capability,
  ConfirmReply,
  ConfirmRequest,
  Price,
  Slo
} from '../objects/generated/types.js'
import { DISCOVERY_LIMITS, LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { hasShape, shaped } from '../objects/shape.js'
import { onAbort, sleep, throwIfAborted } from '../objects/waiting.js'
import { openAdvert } from './advert.js'
import { outranks } from './catalog.js'
import { atUpkeep, type Context, serve } from './context.js'
import { type Entry, isInternal } from './entry.js'
import { keysOf, schemaKey } from './keys.js'
import type { Listing } from './listing.js'
import { orderKey } from './order.js'
import type { Spreader } from './spreader.js'

export interface Advertised {
  contract: Capability
  /** The schemas that the contract's ports name. */
  schemas: Block[]
  price: Price
  slo?: Slo
  tags: string[]
  features: string[]
  deprecated?: { successor?: string; sunset?: number }
  /** Only in this node's own results: never sent or served. */
  unlisted?: boolean
}

interface Own {
  entry: Entry
  schemas: Block[]
}

type Terms = Omit<AdvertiseCapability['body'], 'sequence' | 'addresses'>

/** This node's own adverts: signs them, keeps them fresh, and takes them back. */
export class Publisher {
  readonly #own = new Map<string, Own>()
  /** How many adverts are under each DHT key. */
  readonly #keys = new Map<string, number>()
  readonly #corrected = lruTable<true>(DISCOVERY_LIMITS.remembered, { ttl: DISCOVERY_LIMITS.correctionPause })
  /** No advert from this sequence up has been withdrawn or replaced, other than by a refresh. */
  #floor: number

  constructor(
    private readonly context: Context,
    private readonly spreader: Spreader
  ) {
    const { peers, stopped } = context
    this.#floor = Math.floor(context.notary.now())
    serve(context, 'catalog.confirm', (body) => this.#confirm(shaped('ConfirmRequest', body)))
    atUpkeep(context, () => this.#refreshDue())
    onAbort(
      stopped,
      peers.on('addresses', () => this.#refreshDue())
    )
    onAbort(
      stopped,
      peers.on('connected', (peer) => this.#greet(peer))
    )
  }

  async advertise({
    contract,
    schemas,
    unlisted = false,
    price,
    slo,
    tags,
    features,
    deprecated
  }: Advertised): Promise<Listing> {
    throwIfAborted(this.context.stopped)
    const ending = deprecated && { ...deprecated, successor: successorOf(deprecated.successor) }
    const draft = this.#sign({ capability: contract, price, slo, tags, features, deprecated: ending }, 0)
    const earlier = this.#own.get(draft.cid.toString())
    const before = earlier?.entry.listing
    const entry = this.#put(draft, unlisted)
    this.#own.set(draft.cid.toString(), { entry, schemas })
    if (!unlisted) this.#countKeys(entry.listing, 1)

    const news = unlisted ? [] : [entry.listing]
    if (earlier !== undefined && earlier.entry.secret !== unlisted) news.push(...this.#retire(earlier))
    else if (before !== undefined && !unlisted) this.#countKeys(before, -1)
    const { listing } = entry
    await this.spreader.spread(news)
    return listing
  }

  async withdraw(contracts: CID[]): Promise<void> {
    const withdrawals = contracts.flatMap((contract) => {
      const own = this.#own.get(contract.toString())
      this.#own.delete(contract.toString())
      return own === undefined ? [] : this.#retire(own)
    })
    await this.spreader.spread(withdrawals)
  }

  listings(): Listing[] {
    return [...this.#own.values()].flatMap(({ entry }) => (isInternal(entry) ? [] : entry.listing))
  }

  /** Never a stale one, even straight after the machine has slept. */
  listing(contract: CID): Listing | undefined {
    const own = this.#own.get(contract.toString())
    if (own !== undefined && this.#isOld(own)) this.#refresh([own])
    return own?.entry.listing
  }

  /** `public`: only if an advert that other nodes can see names it. */
  schema(cid: CID, among: 'public' | 'any'): Block | undefined {
    if (among === 'public' && !this.#keys.has(schemaKey(cid))) return undefined
    for (const { schemas } of this.#own.values()) {
      const block = schemas.find((each) => each.cid.equals(cid))
      if (block !== undefined) return block
    }
    return undefined
  }

  /** An advert of this node's has come back that it does not hold: one from before a restart. */
  correct(echo: Listing): void {
    const contract = echo.cid.toString()
    const held = this.context.catalog.at(orderKey(echo))
    if (held !== undefined && !outranks(echo, held.listing)) return
    const serves = held?.listed === true
    const { body, expiry } = echo.advert
    // The pause keeps two nodes that were given one key from correcting each other without end.
    if ((!serves && body.withdrawn === true) || this.#corrected.has(contract)) return
    this.#corrected.set(contract, true)
    const terms = serves ? held.listing.advert.body : { ...body, withdrawn: true }
    const entry = this.#put(this.#sign(terms, body.sequence, expiry), false)
    void this.spreader.spread([entry.listing])
  }

  #confirm({ adverts }: ConfirmRequest): ConfirmReply {
    const reply: ConfirmReply = { adverts: [], gone: [], floor: this.#floor }
    for (const { capability, sequence } of adverts) {
      const current =
        this.#own.get(capability.toString())?.entry.secret === false ? this.listing(capability) : undefined
      if (current === undefined) reply.gone.push(capability)
      else if (current.advert.body.sequence !== sequence) reply.adverts.push(current.advert.bytes)
    }
    return reply
  }

  /** Without sync, a new peer would never hear what was said before it came, nor would the peers behind it. */
  #greet(peer: string): void {
    const { gossip, sync, peers, stopped } = this.context
    if (sync || gossip === undefined) return
    const listed = (): Own[] => [...this.#own.values()].filter(({ entry }) => !entry.secret)
    void this.spreader.push(
      peer,
      listed().map(({ entry }) => entry.listing)
    )
    if (peers.connected().length > 1) return
    // Signed anew, since gossip passes over a message that it has seen.
    sleep(DISCOVERY_LIMITS.meshDelay, stopped).then(
      () => this.#refresh(listed()),
      () => {}
    )
  }

  /** Returns the withdrawal that other nodes need, if they were ever told. */
  #retire({ entry }: Own): Listing[] {
    if (entry.secret) {
      if (entry.position > 0) this.context.catalog.remove(entry)
      return []
    }
    const { body, expiry } = entry.listing.advert
    this.#countKeys(entry.listing, -1)
    return [this.#put(this.#sign({ ...body, withdrawn: true }, body.sequence, expiry), false).listing]
  }

  #refreshDue(): void {
    const addresses = this.#addresses().join()
    const due = [...this.#own.values()].filter(
      (own) => this.#isOld(own) || own.entry.listing.advert.body.addresses.join() !== addresses
    )
    this.#refresh(due.slice(0, DISCOVERY_LIMITS.refreshBatch))
  }

  /** An advert from the future is old too: the clock has been set back. */
  #isOld({ entry }: Own): boolean {
    const age = this.context.notary.now() - entry.listing.advert.time
    return age > DISCOVERY_LIMITS.advertRefresh || age < -LIMITS.clockSkew
  }

  #refresh(due: Own[]): void {
    const fresh: Listing[] = []
    for (const own of due) {
      const { listing, secret } = own.entry
      try {
        own.entry = this.#put(this.#sign(listing.advert.body, listing.advert.body.sequence), secret, true)
        if (!secret) fresh.push(own.entry.listing)
      } catch (error) {
        this.context.logger.error(
          { capability: listing.contract.name, error: messageOf(error) },
          'An advert was not refreshed'
        )
      }
    }
    void this.spreader.spread(fresh)
  }

  /** The sequence follows the clock, so that it goes on rising across restarts with nothing stored. */
  #sign(terms: Terms, above: number, outlasting = 0): Listing {
    const { notary } = this.context
    const time = Math.floor(notary.now())
    const addresses = terms.withdrawn === true ? [] : this.#addresses()
    const body = { ...terms, sequence: Math.max(time, above + 1), addresses }
    const lifetime = Math.min(
      Math.max(DISCOVERY_LIMITS.advertLifetime, outlasting - time),
      LIMITS.envelopeLifetime
    )
    // Read back from its bytes, so that nothing which the caller still holds can change it.
    return openAdvert(notary, notary.seal('AdvertiseCapability', { time, lifetime, body }).bytes)
  }

  #put(listing: Listing, secret: boolean, refresh = false): Entry {
    const { catalog, notary } = this.context
    const held = catalog.at(orderKey(listing, secret))?.listing.advert.body.sequence ?? -1
    const { body } = listing.advert
    const newest = body.sequence > held ? listing : this.#sign(body, held)
    const entry = catalog.put(newest, { peer: notary.did, asked: false }, secret)
    if (typeof entry !== 'string') {
      if (!refresh && (held >= 0 || body.withdrawn === true))
        this.#floor = Math.max(this.#floor, newest.advert.body.sequence)
      return entry
    }
    throw new PervasiveError(
      'TOO_LARGE',
      `A node may have ${DISCOVERY_LIMITS.placesPerProvider} adverts, counting long ones several times and ` +
        'withdrawn ones until they expire. Spread the capabilities over more nodes.'
    )
  }

  #addresses(): string[] {
    return this.context.peers.addresses.slice(0, NETWORK_LIMITS.addressesPerPeer)
  }

  #countKeys(listing: Listing, step: 1 | -1): void {
    for (const key of keysOf(listing)) {
      const count = (this.#keys.get(key) ?? 0) + step
      if (count === 0) {
        this.#keys.delete(key)
        this.context.dht?.unprovide(key)
      } else {
        this.#keys.set(key, count)
        this.context.dht?.provide(key)
      }
    }
  }
}

/** What a reader of the advert can pass to `discover` or `call` as it is. */
function successorOf(given: unknown): string | undefined {
  if (given === undefined) return undefined
  const text = typeof given === 'string' && given.startsWith('cid:') ? parseCid(given)?.toString() : given
  if (hasShape('CapabilityName', text)) return text
  throw invalidArgument(
    `deprecated.successor must be a capability's name or a contract's CID, not ${JSON.stringify(given)}`
  )
}
