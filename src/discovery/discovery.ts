import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { checkOptions } from '../objects/arguments.js'
import { type Block, parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { Query } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import { throwIfAborted, within } from '../objects/waiting.js'
import { Arrival } from './arrival.js'
import { candidates } from './candidates.js'
import { Catalog } from './catalog.js'
import { Changes } from './changes.js'
import { contractCid } from './compact-listing.js'
import { Confirmer } from './confirmer.js'
import { atUpkeep, type Context } from './context.js'
import { Finder } from './finder.js'
import { Intake } from './intake.js'
import type { Listing } from './listing.js'
import { Lookup } from './lookup.js'
import { type NearMiss, nearMisses } from './near-misses.js'
import { ObjectExchange } from './object-exchange.js'
import { Presence } from './presence.js'
import { type Advertised, Publisher } from './publisher.js'
import { checkSignal, Queries } from './queries.js'
import { answerDiscover } from './responder.js'
import type { Capacity } from './room.js'
import { SchemaFit } from './schema-fit.js'
import { Schemas } from './schemas.js'
import { failingShut, type Screen } from './screen.js'
import { type CidReaders, compileQuery, queryIn, type Search, searchOf } from './search.js'
import { Selector } from './selector.js'
import { Spreader } from './spreader.js'
import { Sync } from './sync.js'
import type {
  BrowseResult,
  CatalogChange,
  Contract,
  DiscoverOptions,
  DiscoverQuery,
  DiscoverResult,
  Wait
} from './views.js'
import { watch } from './watch.js'

export { matchOf } from './match.js'
export type { Model, Requirements, Screen } from './screen.js'
export type { Search } from './search.js'

export interface DiscoveryOptions extends Omit<Context, 'catalog' | 'changes' | 'screen' | 'stopped'> {
  /** The node was told of peers, or has a way to meet some. While it has none, an empty query waits for one. */
  seeded?: boolean
  /** The catalog's bounds, in place of the usual ones. */
  capacity?: Capacity
  /** Has the last word on this node's own results, with or without requirements. Peers are answered without it. */
  screen?: Screen
}

/** Tells the overlay what this node provides, and finds what others do. */
export class Discovery {
  readonly #stopping = new AbortController()
  readonly #context: Context
  readonly #publisher: Publisher
  readonly #presence: Presence
  readonly #intake: Intake
  readonly #confirmer: Confirmer
  readonly #schemas: Schemas
  readonly #fit: SchemaFit
  readonly #selector: Selector
  readonly #finder: Finder
  readonly #queries: Queries
  readonly #readers: CidReaders = {
    contract: (text) => this.contractCid(text),
    schema: (text) => parseCid(text) ?? this.#context.holdings?.labels.objectCid(text),
    model: (text) => this.#context.holdings?.model(text)
  }
  readonly #named = new LRUCache<string, Search>({ max: LIMITS.remembered })
  #stopped: Promise<void> | undefined

  constructor({ seeded = false, capacity, screen, ...options }: DiscoveryOptions) {
    const changes = new Changes()
    const catalog = new Catalog(options.notary.did, options.notary.now, changes, capacity)
    const context = (this.#context = {
      ...options,
      catalog,
      changes,
      screen: failingShut(screen),
      stopped: this.#stopping.signal
    })
    const arrival = new Arrival(context, seeded)
    const presence = (this.#presence = new Presence(context))
    const publisher = (this.#publisher = new Publisher(context, new Spreader(context, arrival)))
    const intake = (this.#intake = new Intake(context, publisher, presence))
    const confirmer = (this.#confirmer = new Confirmer(context, presence, intake))
    const schemas = (this.#schemas = new Schemas(context, publisher))
    const fit = (this.#fit = new SchemaFit(schemas))
    const selector = (this.#selector = new Selector(context, presence, confirmer, fit))
    const sync = options.sync ? new Sync(context, intake) : undefined
    const lookup = new Lookup(context, intake, presence)
    const finder = (this.#finder = new Finder(context, { arrival, selector, lookup, sync }))
    const objects = new ObjectExchange(context, { arrival, finder, schemas })
    this.#queries = new Queries(context, { finder, presence, fit, schemas, objects })
    answerDiscover(context)
    atUpkeep(context, () => catalog.dropExpired())
  }

  /** Withdraws this node's adverts, within a bound. Call it while the network is still up. */
  stop(): Promise<void> {
    return (this.#stopped ??= this.#publisher
      .withdraw(this.own().map(({ cid }) => cid))
      .finally(() => this.#stopping.abort(new PervasiveError('STOPPED', 'The node has stopped'))))
  }

  /** Replaces an earlier advert of the same contract. Resolves once the connected peers have it, within a bound. */
  advertise(entry: Advertised): Promise<Listing> {
    return this.#publisher.advertise(entry)
  }

  withdraw(contract: CID): Promise<void> {
    return this.#publisher.withdraw([contract])
  }

  own(): Listing[] {
    return this.#publisher.listings()
  }

  ownListing(contract: CID): Listing | undefined {
    return this.#publisher.listing(contract)
  }

  /** This node's public listings that fit a peer's query, whose schemas are fetched from `asker`. */
  async ownMatches(query: Query, asker: string, signal: AbortSignal): Promise<Listing[]> {
    const { catalog, notary } = this.#context
    if (query.providers?.includes(notary.did) === false) return []
    const search = searchOf({ ...query, providers: [notary.did] })
    const matches: Listing[] = []
    for (const { entry } of candidates(catalog, search, notary.now())) {
      if (entry.secret && asker !== notary.did) continue
      const misfit = await this.#fit.misfit(search, entry.listing, signal, asker)
      if (misfit === undefined) matches.push(entry.listing)
      else if (!misfit.settled) break
    }
    return matches
  }

  /** Undefined unless `text` is a CID, or the short form or the label of a contract's. */
  contractCid(text: string): CID | undefined {
    return contractCid(this.#context, text)
  }

  /** Says whether a string is a name, a signature, or a contract's CID or label. */
  queryIn(text: string): DiscoverQuery {
    return queryIn(text, this.#readers)
  }

  /** Fails with `INVALID_ARGUMENT`, or with `NOT_FOUND` for a label that this node lacks. */
  compile(query: string | DiscoverQuery = {}): Search {
    const search = compileQuery(query, this.#readers)
    // A provider that hears the query in an Intent asks this node for them.
    for (const schema of search.schemas) this.#schemas.keep(schema)
    return search
  }

  /** As `compile`, for a name alone. No label has a say in such a search, so it is kept for the next call. */
  named(name: string, providers: string[] | undefined): Search {
    const key = providers === undefined ? `/${name}` : JSON.stringify([name, providers])
    const known = this.#named.get(key)
    if (known !== undefined) return known
    const search = this.compile({ name, provider: providers })
    this.#named.set(key, search)
    return search
  }

  /** The matches in the catalog, once a new node has read those of its first peers. */
  known(search: Search, signal: AbortSignal): Promise<Listing[]> {
    return this.#finder.known(search, signal)
  }

  /** One round over the network. When `signal` aborts, it gives what it has. */
  search(search: Search, signal: AbortSignal): Promise<{ listings: Listing[]; complete: boolean }> {
    return this.#finder.search(search, signal)
  }

  /** Changes whenever the live listings or their terms may have, but not when one is only refreshed. */
  get revision(): number {
    return this.#context.changes.revision
  }

  /** The screen's answers may have changed. This moves `revision`, and watches look again. */
  rescreen(): void {
    this.#context.changes.record()
  }

  /** Resolves at the next change of `revision`, or when a peer comes or a provider's connection goes. */
  changed(signal: AbortSignal): Promise<void> {
    const { changes, stopped } = this.#context
    return within(Infinity, 'The wait', [signal, stopped], (either) => changes.next(either))
  }

  nearMisses(search: Search): Promise<NearMiss[]> {
    return nearMisses(this.#context, this.#presence, this.#fit, search)
  }

  /** Verifies the advert that came with an Offer from `provider`, and adds it to the catalog. */
  accept(advert: Uint8Array, provider: string): Listing {
    return this.#intake.take(advert, { peer: provider, asked: true }, provider).listing
  }

  /** Takes the provider out of results until it shows itself again. */
  reportUnreachable(provider: string): void {
    this.#presence.silent(provider)
  }

  /** Hash-checked. Asks `holders` first, then whoever else may have it. Fails with `NOT_FOUND`. */
  schema(cid: CID, holders: string[], signal: AbortSignal): Promise<Block> {
    return this.#schemas.get(cid, holders, signal)
  }

  /** Listed adverts of other nodes. */
  get size(): number {
    return this.#context.catalog.size
  }

  async discover(query?: string | DiscoverQuery, options: DiscoverOptions = {}): Promise<DiscoverResult> {
    return this.#queries.discover(this.compile(query), options)
  }

  async browse(query?: string | DiscoverQuery, options: DiscoverOptions = {}): Promise<BrowseResult> {
    return this.#queries.browse(this.compile(query), options)
  }

  watch(
    query?: string | DiscoverQuery,
    options: { signal?: AbortSignal } = {}
  ): AsyncIterable<CatalogChange> {
    checkOptions('watch', options, ['signal'])
    throwIfAborted(this.#context.stopped)
    const parts = {
      context: this.#context,
      finder: this.#finder,
      selector: this.#selector,
      presence: this.#presence,
      confirmer: this.#confirmer
    }
    return watch(parts, this.compile(query), checkSignal(options.signal))
  }

  /** A public object, hash-checked, from this node or from whoever has it. Fails with `NOT_FOUND`. */
  object(cid: CID, options: Wait): Promise<Block> {
    return this.#queries.object(cid, options)
  }

  contract(cid: string, options: Wait = {}): Promise<Contract> {
    return this.#queries.contract(cid, options)
  }
}
