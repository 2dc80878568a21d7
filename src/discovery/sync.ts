import { randomInt } from 'node:crypto'
import { RateLimit } from '../network/rate-limit.js'
import { PervasiveError } from '../objects/errors.js'
import type {
  AdvertBatch,
  CatalogFetchRequest,
  CatalogListReply,
  CatalogListRequest
} from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { onAbort, sleep } from '../objects/waiting.js'
import { ask, attempt, atUpkeep, batches, type Context, serve, waitFor } from './context.js'
import { ID_BYTES, idOf } from './entry.js'
import type { Intake } from './intake.js'

/** How far this node has read one connected peer's catalog. */
interface Reading {
  place: CatalogListRequest
  /** Whether the last pull reached the end. Undefined until the first has ended. */
  healthy?: boolean
  startedAt: number
  running?: Promise<boolean>
  /** The pull that will start when the running one ends. */
  queued?: Promise<boolean>
}

/** Keeps the catalog level with those of connected peers, by reading what each has gained since last time. */
export class Sync {
  readonly #epoch = randomInt(2 ** 48 - 1)
  readonly #fetches = new RateLimit(DISCOVERY_LIMITS.fetchRate)
  /** The longest connected first. */
  readonly #readings = new Map<string, Reading>()
  /** Who has brought news that the other peers have yet to be told of. */
  readonly #messengers = new Set<string>()

  constructor(
    private readonly context: Context,
    private readonly intake: Intake
  ) {
    const { peers, stopped } = context
    serve(context, 'catalog.list', (body) => this.#list(shaped('CatalogListRequest', body)))
    serve(context, 'catalog.fetch', (body) => this.#fetch(shaped('CatalogFetchRequest', body)))
    serve(context, 'catalog.news', (_, { peer }) => void this.#pull(peer))
    intake.onNews = (from) => this.#tell(from)
    onAbort(
      stopped,
      peers.on('connected', (peer) => this.#meet(peer))
    )
    onAbort(
      stopped,
      peers.on('disconnected', (peer) => this.#readings.delete(peer))
    )
    for (const peer of peers.connected()) this.#meet(peer)
    // Whatever gossip lost is found this way.
    atUpkeep(context, () => {
      const stalest = [...this.#readings].sort(([, one], [, other]) => one.startedAt - other.startedAt)
      for (const [peer] of stalest.slice(0, DISCOVERY_LIMITS.syncPartners)) void this.#pull(peer)
    })
  }

  /** Waits, within a bound, for the first reading of the longest-connected peers. */
  async firstPulls(signal: AbortSignal): Promise<void> {
    const waits = this.#partners().flatMap(([, { healthy, running, startedAt }]) => {
      const left = startedAt + DISCOVERY_LIMITS.joinWait - performance.now()
      return healthy === undefined && running !== undefined && left > 0 ? waitFor(running, left, signal) : []
    })
    await Promise.all(waits)
  }

  /** Reads those peers again. True if there are some, and this node now has all that they had. */
  async catchUp(signal: AbortSignal): Promise<boolean> {
    const pulls = Promise.all(this.#partners().map(([peer]) => this.#pull(peer)))
    if (!(await waitFor(pulls, DISCOVERY_LIMITS.joinWait, signal))) return false
    const results = await pulls
    return results.length > 0 && results.every(Boolean)
  }

  #partners(): [string, Reading][] {
    const partners: [string, Reading][] = []
    for (const each of this.#readings) {
      if (each[1].healthy !== false && partners.push(each) === DISCOVERY_LIMITS.syncPartners) break
    }
    return partners
  }

  #meet(peer: string): void {
    this.#readings.set(peer, { place: { after: 0 }, startedAt: 0 })
    void this.#pull(peer)
  }

  /** Resolves after a pull that began no earlier than this call. */
  async #pull(peer: string): Promise<boolean> {
    const reading = this.#readings.get(peer)
    if (reading === undefined) return false
    if (reading.running !== undefined) {
      return (reading.queued ??= reading.running.then(() => {
        reading.queued = undefined
        return this.#pull(peer)
      }))
    }
    reading.startedAt = performance.now()
    reading.running = attempt(this.context, 'Reading a catalog', this.#read(peer, reading)).then(
      (healthy) => {
        reading.running = undefined
        return (reading.healthy = healthy)
      }
    )
    return reading.running
  }

  async #read(peer: string, reading: Reading): Promise<void> {
    const { context } = this
    const isMissing = (id: string): boolean => context.catalog.withId(id) === undefined
    for (let page = 0; page < DISCOVERY_LIMITS.syncPages; page++) {
      const { epoch, position, ids, more } = shaped(
        'CatalogListReply',
        await ask(context, peer, 'catalog.list', reading.place)
      )
      for (const batch of batches(unpack(ids, DISCOVERY_LIMITS.syncPage).filter(isMissing))) {
        // Another peer may have supplied some meanwhile.
        const request: CatalogFetchRequest = { ids: pack(batch.filter(isMissing)) }
        if (request.ids.length === 0) continue
        // Verifying is the costly part, and a peer can mint adverts without end.
        for (let wait; (wait = this.#fetches.take(peer)) > 0;) await sleep(wait, context.stopped)
        const { adverts } = shaped('AdvertBatch', await ask(context, peer, 'catalog.fetch', request))
        if (this.intake.takeAll(adverts, { peer, asked: false }) > 0) this.#tell(peer)
      }
      reading.place = { epoch, after: position }
      if (!more) return
    }
    throw new PervasiveError('TOO_LARGE', `The catalog of ${peer} does not end`)
  }

  /**
   * What came by sync is not gossiped, so this is how it crosses a partition that has healed. Each peer that
   * gains by it tells others in turn, so telling all would cost a request on every connection of the network.
   */
  #tell(messenger: string): void {
    const waiting = this.#messengers.size > 0
    this.#messengers.add(messenger)
    if (waiting) return
    const tell = (): void => {
      const only = this.#messengers.size === 1 ? messenger : undefined
      this.#messengers.clear()
      const untold = [...this.#readings].flatMap(([peer, { healthy }]) =>
        peer === only || healthy === false ? [] : peer
      )
      for (const peer of sample(untold, DISCOVERY_LIMITS.newsPeers)) {
        void attempt(this.context, 'Telling of news', ask(this.context, peer, 'catalog.news', {}))
      }
    }
    sleep(DISCOVERY_LIMITS.newsDelay, this.context.stopped).then(tell, () => {})
  }

  #list({ epoch, after }: CatalogListRequest): CatalogListReply {
    const { syncPage } = DISCOVERY_LIMITS
    const { entries, position } = this.context.catalog.since(epoch === this.#epoch ? after : 0, syncPage)
    return {
      epoch: this.#epoch,
      position,
      ids: pack(entries.map(({ id }) => id)),
      more: entries.length === syncPage
    }
  }

  #fetch({ ids }: CatalogFetchRequest): AdvertBatch {
    const entries = unpack(ids, DISCOVERY_LIMITS.batch).flatMap((id) => this.context.catalog.withId(id) ?? [])
    return { adverts: entries.map(({ listing }) => listing.advert.bytes) }
  }
}

function sample(peers: string[], most: number): string[] {
  const rest = [...peers]
  while (rest.length > most) rest.splice(randomInt(rest.length), 1)
  return rest
}

function pack(ids: string[]): Uint8Array {
  return Buffer.from(ids.join(''), 'latin1')
}

function unpack(bytes: Uint8Array, most: number): string[] {
  const length = bytes.length / ID_BYTES
  if (!Number.isInteger(length) || length > most) {
    throw new PervasiveError('MALFORMED', `ids must be up to ${most} ids of ${ID_BYTES} bytes`)
  }
  return Array.from({ length }, (_, index) => idOf(bytes.subarray(index * ID_BYTES)))
}
