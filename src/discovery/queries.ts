import type { CID } from 'multiformats/cid'
import { checkOptions, duration, invalidArgument, wholeNumber } from '../objects/arguments.js'
import { type Block, decodeCanonical } from '../objects/block.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import type { Port, Price } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS, LIMITS, OBJECT_LIMITS } from '../objects/limits.js'
import { withinPrice } from '../objects/price.js'
import { hasShape } from '../objects/shape.js'
import { Deadline, throwIfAborted } from '../objects/waiting.js'
import { decodeSchema } from '../schema/read-schema.js'
import { type Candidate, candidates } from './candidates.js'
import { compactLine, contractCid } from './compact-listing.js'
import type { Context } from './context.js'
import { cursorOf, placeOf } from './cursor.js'
import type { Finder } from './finder.js'
import type { HeldContract } from './holdings.js'
import { contractKey } from './keys.js'
import { unknownLabel } from './labels.js'
import type { Listing } from './listing.js'
import { contractViewOf, matchOf } from './match.js'
import { nearMisses } from './near-misses.js'
import type { ObjectExchange } from './object-exchange.js'
import { pastContract } from './order.js'
import type { Presence } from './presence.js'
import type { SchemaFit } from './schema-fit.js'
import type { Schemas } from './schemas.js'
import { objections } from './screen.js'
import type { Search } from './search.js'
import type { BrowseResult, Contract, DiscoverOptions, DiscoverResult, Wait } from './views.js'

/** The answers that users get: pages of matches, compact listings and whole contracts. */
export class Queries {
  constructor(
    private readonly context: Context,
    private readonly parts: {
      finder: Finder
      presence: Presence
      fit: SchemaFit
      schemas: Schemas
      objects: ObjectExchange
    }
  ) {}

  async discover(search: Search, options: DiscoverOptions): Promise<DiscoverResult> {
    const { listings, ...rest } = await this.#page('discover', search, options)
    return { matches: listings.map(matchOf), ...rest }
  }

  async browse(search: Search, options: DiscoverOptions): Promise<BrowseResult> {
    const { listings, ...rest } = await this.#page('browse', search, options)
    const lines = await Promise.all(
      listings.map(async (listing) => compactLine(listing, await this.#lowestPrice(search, listing)))
    )
    return { listing: lines.join('\n'), cids: listings.map(({ cid }) => cid.toString()), ...rest }
  }

  async contract(text: string, options: Wait): Promise<Contract> {
    checkOptions('contract', options, ['signal', 'timeout'])
    if (typeof text !== 'string')
      throw invalidArgument(`${JSON.stringify(text)} is not a CID. Take one from discover or browse.`)
    const cid = contractCid(this.context, text)
    if (cid === undefined) throw unknownLabel('a contract', text)
    return this.#timed('contract', options, async (_, signal) => {
      const held = this.context.holdings?.labelledContract(text) ?? (await this.#anyContract(cid, signal))
      const withDefinition = async ({ type, schema }: Port): Promise<Contract['io']['input'][number]> => {
        if (schema === undefined) return { type }
        const declared = held.schemas.find((block) => block.cid.equals(schema))
        const definition = decodeSchema(declared ?? (await this.parts.schemas.get(schema, [], signal)))
        return { type, schema: schema.toString(), definition }
      }
      const { io } = held.contract
      const [input, output] = await Promise.all([
        Promise.all(io.input.map(withDefinition)),
        Promise.all(io.output.map(withDefinition))
      ])
      return { ...contractViewOf(held), io: { input, output } }
    })
  }

  object(cid: CID, options: Wait): Promise<Block> {
    checkOptions('objects.get', options, ['signal', 'timeout'])
    return this.#timed('The search', options, (_, signal) => this.parts.objects.get(cid, signal))
  }

  async #anyContract(cid: CID, signal: AbortSignal): Promise<HeldContract> {
    const [entry] = this.context.catalog.index.read([contractKey(cid)])
    if (entry !== undefined) return { cid, contract: entry.listing.contract, schemas: [] }
    const { bytes } = await this.parts.objects.get(cid, signal).catch((cause: unknown) => {
      if (!hasCode(cause, 'NOT_FOUND')) throw cause
      throw new PervasiveError('NOT_FOUND', `No node within reach advertises or keeps contract ${cid}`, {
        cause
      })
    })
    const contract = decodeCanonical(bytes, `Object ${cid}`, OBJECT_LIMITS.bytes)
    if (hasShape('Capability', contract)) return { cid, contract, schemas: [] }
    throw new PervasiveError('NOT_FOUND', `${cid} names a public object that is not a contract`)
  }

  async #page(
    method: 'discover' | 'browse',
    search: Search,
    options: DiscoverOptions
  ): Promise<Omit<DiscoverResult, 'matches'> & { listings: Listing[] }> {
    checkOptions(method, options, ['signal', 'timeout', 'limit', 'cursor'])
    const limit = wholeNumber('limit', options.limit ?? LIMITS.pageSize, 1, LIMITS.pageSize)
    const after = options.cursor === undefined ? undefined : placeOf(search, options.cursor)
    const distinct = method === 'browse'
    const { finder, presence, fit } = this.parts
    const { found, complete } = await this.#timed(method, options, (timeout, signal) =>
      finder.find(search, { most: limit + 1, after, distinct, confirm: true }, timeout, signal)
    )
    const listings = found.slice(0, limit).map(({ entry }) => entry.listing)
    if (found.length === 0 && after === undefined) {
      return { listings, complete, nearMisses: await nearMisses(this.context, presence, fit, search) }
    }
    const last: Candidate | undefined = found.length > limit ? found[limit - 1] : undefined
    if (last === undefined) return { listings, complete }
    const key = distinct ? pastContract(last.entry.listing) : last.key
    return { listings, complete, next: cursorOf(search, { score: last.score, key }) }
  }

  /** The deadline only ends the waiting. The caller's signal and a stop are errors. */
  async #timed<Result>(
    what: string,
    options: Wait,
    work: (timeout: number, signal: AbortSignal) => Promise<Result>
  ): Promise<Result> {
    const timeout = duration('timeout', options.timeout ?? LIMITS.discoverTimeout, LIMITS.longestTask)
    const ends = [checkSignal(options.signal), this.context.stopped]
    ends.forEach(throwIfAborted)
    const deadline = new Deadline(timeout, what, ...ends)
    try {
      return await work(timeout, deadline.signal).finally(() => ends.forEach(throwIfAborted))
    } finally {
      deadline.clear()
    }
  }

  async #lowestPrice(search: Search, { cid, advert }: Listing): Promise<Price> {
    const { catalog, notary, screen, stopped } = this.context
    const narrowed = { ...search, query: { capability: cid }, rank: undefined }
    const cheaper = Array.from(
      candidates(catalog, narrowed, notary.now()),
      ({ entry }) => entry.listing
    ).filter(
      (other) =>
        other.advert !== advert &&
        other.cid.equals(cid) &&
        withinPrice(other.advert.body.price, advert.body.price) &&
        !this.parts.presence.isSilent(other.provider)
    )
    const answers = cheaper.map((other) => screen(other, search.requirements))
    const reasons = await objections(answers, stopped, DISCOVERY_LIMITS.retryWait)
    return cheaper
      .filter((_, index) => reasons[index] === undefined)
      .map((other) => other.advert.body.price)
      .reduce((lowest, price) => (withinPrice(price, lowest) ? price : lowest), advert.body.price)
  }
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal
  throw invalidArgument('signal must be an AbortSignal')
}
