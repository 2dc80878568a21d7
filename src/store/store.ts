import { CID } from 'multiformats/cid'
import type { Terms } from '../evidence/agreement.js'
import { type Dossier, ENDINGS } from '../evidence/dossier.js'
import type { Frontier } from '../evidence/merkle.js'
import { type Block, holdsItsHash } from '../objects/block.js'
import {
  type Envelope,
  isEnvelope,
  isOfType,
  MESSAGE_TYPES,
  type MessageType,
  recallEnvelope
} from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import type { Clock } from '../objects/notary.js'
import { type PayloadBlock, readPayload } from '../objects/payload.js'
import type { Watcher } from '../objects/watcher.js'
import { damaged, type Database } from './database.js'
import { indexIn, KEYS, RANGES, type Table } from './keys.js'
import { Keyspace } from './keyspace.js'
import { claim } from './ownership.js'
import {
  decodeEntry,
  decodeIndexes,
  decodeOwner,
  decodePlace,
  type Entry,
  type Owner,
  type Place
} from './rows.js'
import { type Change, Writer } from './writer.js'

/** Blocks by CID and the log of envelopes, with their indexes. Reads see only what has been synced. */
export class Store extends Keyspace {
  readonly owner: Owner
  readonly #writer: Writer

  private constructor(
    database: Database,
    readonly now: Clock
  ) {
    super(database)
    this.owner = decodeOwner(this.read(KEYS.owner))
    this.#writer = new Writer(database, now)
  }

  /** Reads three keys, and nothing of the log. */
  static async open(database: Database, did: string, now: Clock = Date.now): Promise<Store> {
    await claim(database, did)
    return new Store(database, now)
  }

  get head(): Frontier {
    return this.#writer.head
  }

  watch(watcher: Watcher): void {
    this.#writer.watched = { watcher, did: this.owner.did }
  }

  /** Resolves once the log has more than `size` entries. Throws if the store closes or fails first. */
  grownPast(size: number, signal?: AbortSignal): Promise<void> {
    return this.#writer.grownPast(size, signal)
  }

  /** Resolves once the change is synced to disk. Concurrent commits share one sync. */
  commit(change: Change): Promise<void> {
    return this.#writer.commit(change)
  }

  /** For a change that depends on what is stored. Other writes wait for it, so `plan` must not commit. */
  amend(plan: () => Promise<Change>): Promise<void> {
    return this.#writer.amend(plan)
  }

  async close(): Promise<void> {
    await this.#writer.close()
    await this.database.close()
  }

  /** Streams what `work` makes of the store as it is now. Erasure waits for that, so its reader must not stall. */
  frozen<T>(work: (store: Store) => AsyncGenerator<T>): AsyncGenerator<T> {
    return this.inSnapshot((database) => work(new Store(database, this.now)))
  }

  place(cid: CID): Place | undefined {
    return decodePlace(this.read(KEYS.place(cid)))
  }

  /** Any block but a Payload. */
  block(cid: CID): Block | undefined {
    const bytes = this.entryOf(cid)?.bytes ?? this.read(KEYS.block(cid))
    return bytes && checked({ cid, bytes })
  }

  has(cid: CID): boolean {
    return (this.read(KEYS.place(cid)) ?? this.read(KEYS.block(cid))) !== undefined
  }

  /** A Payload is found only through a task that holds it. So a commitment cannot reach another task's data. */
  findPayload(task: CID, cid: CID): PayloadBlock | undefined {
    const bytes = this.#payloadBytes(task, cid)
    return bytes && readPayload(checked({ cid, bytes }))
  }

  holds(task: CID, payload: CID): boolean {
    return this.#payloadBytes(task, payload) !== undefined
  }

  payload(task: CID, cid: CID): PayloadBlock {
    const payload = this.findPayload(task, cid)
    if (payload === undefined)
      throw new PervasiveError('ERASED', `The data that ${cid} commits to has been erased`)
    return payload
  }

  record(table: Table, name: string): Uint8Array | undefined {
    return this.read(KEYS.record(table, name))
  }

  /** For a record whose value is a CID. */
  linked(table: Table, name: string): CID | undefined {
    const bytes = this.record(table, name)
    return bytes && CID.decode(bytes)
  }

  /** The records named `folder/…`, from the last name to the first. */
  async *records(
    table: Table,
    folder: string,
    limit?: number
  ): AsyncGenerator<{ name: string; value: Uint8Array }> {
    const skip = KEYS.record(table, `${folder}/`).length
    for await (const key of this.keys({ ...RANGES.records(table, folder), reverse: true, limit })) {
      const value = this.read(key)
      if (value !== undefined) yield { name: key.toString('utf8', skip), value }
    }
  }

  entry(index: number): Entry & Block {
    return decodeEntry(index, this.read(KEYS.entry(index)))
  }

  /** Where an envelope stands in the log. */
  position(cid: CID): number | undefined {
    return this.place(cid)?.index
  }

  entryOf(cid: CID): (Entry & Block) | undefined {
    const index = this.position(cid)
    return index === undefined ? undefined : this.entry(index)
  }

  /** The envelope of an entry, without a look-up of its CID. */
  envelopeAt<Type extends MessageType>(index: number, types: readonly Type[]): Envelope<Type> {
    return envelopeIn(this.entry(index), types)
  }

  /** Undefined unless `cid` names a stored envelope of one of these types. */
  findEnvelope<Type extends MessageType>(cid: CID, types: readonly Type[]): Envelope<Type> | undefined {
    const block = this.block(cid)
    if (block === undefined || !isEnvelope(block)) return undefined
    const envelope = recallEnvelope(block, MESSAGE_TYPES)
    return isOfType(envelope, types) ? envelope : undefined
  }

  /** For a link that the log itself holds, and whose target must therefore be here. */
  envelope<Type extends MessageType>(cid: CID, types: readonly Type[]): Envelope<Type> {
    const envelope = this.findEnvelope(cid, types)
    if (envelope === undefined) throw damaged(`envelope ${cid} is missing`)
    return envelope
  }

  /** A task in this node's log, with its terms and how it ended. */
  dossier(id: CID): Dossier | undefined {
    const place = this.place(id)
    if (place === undefined) return undefined
    const entry = this.entry(place.index)
    if (entry.type !== 'TaskStart') return undefined
    const task = envelopeIn({ cid: id, bytes: entry.bytes }, ['TaskStart'])
    const { advert, intent, offer } = this.#terms(task)
    const ending = place.ending === undefined ? undefined : this.envelopeAt(place.ending, ENDINGS)
    return { advert, intent, offer, task, ending }
  }

  async *traceEntries(trace: string): AsyncGenerator<Entry & Block> {
    for await (const key of this.indexed(RANGES.byTrace(trace))) yield this.entry(indexIn(key))
  }

  /** Whether a task is in the log, and its provider has neither ended nor refused it. */
  isOpen(task: CID): boolean {
    const index = this.position(task)
    if (index === undefined) return false
    return this.#latestOpen().includes(index) || this.read(KEYS.openTask(index)) !== undefined
  }

  /** Oldest first. */
  async *openTasks(): AsyncGenerator<Dossier> {
    const open = new Set(this.#latestOpen())
    for await (const key of this.keys(RANGES.openTasks)) open.add(indexIn(key))
    for (const index of [...open].sort((one, other) => one - other)) {
      const dossier = this.dossier(this.entry(index).cid)
      if (dossier === undefined) throw damaged(`the open task of entry ${index} is missing`)
      yield dossier
    }
  }

  #payloadBytes(task: CID, cid: CID): Uint8Array | undefined {
    const index = this.position(task)
    return index === undefined ? undefined : this.read(KEYS.payload(index, cid))
  }

  /** A task moves from this list to a key of its own and never back, so this is read first. */
  #latestOpen(): number[] {
    return decodeIndexes(this.read(KEYS.latestOpen), 0)
  }

  #terms(task: Envelope<'TaskStart'>): Terms {
    const offer = this.envelope(task.links.offer, ['Offer'])
    const advert = this.envelope(offer.links.advert, ['AdvertiseCapability'])
    return { advert, intent: this.envelope(offer.links.intent, ['Intent']), offer }
  }
}

export function envelopeIn<Type extends MessageType>(entry: Block, types: readonly Type[]): Envelope<Type> {
  return recallEnvelope(checked(entry), types)
}

function checked(block: Block): Block {
  if (!holdsItsHash(block)) throw damaged(`block ${block.cid} does not match its hash`)
  return block
}
