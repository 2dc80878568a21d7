import type { CID } from 'multiformats/cid'
import { type Ending, ENDINGS } from '../evidence/dossier.js'
import { Frontier } from '../evidence/merkle.js'
import { type Envelope, isOfType } from '../objects/envelope.js'
import { DISK_LIMITS } from '../objects/limits.js'
import { partsOf, type PayloadBlock } from '../objects/payload.js'
import { type Change, payloadsIn } from './change.js'
import { type Database, read, type Row } from './database.js'
import { expiryOf } from './expiry.js'
import { KEYS } from './keys.js'
import { isOfCall, RecentEntries } from './recent-entries.js'
import {
  decodeHead,
  decodeIndexes,
  decodePlace,
  encodeEntry,
  encodeHead,
  encodeIndexes,
  encodePlace,
  type Place
} from './rows.js'

/** Subtrees below this level are not stored: hashing their 16 leaves or fewer again is cheaper. */
export const LOWEST_STORED_LEVEL = 4

const NOTHING = new Uint8Array()

/** What the writer knows of the log without a read. */
export interface LogState {
  tree: Frontier
  /** The indexes of the latest open tasks, rising. Most end before they would need a key of their own. */
  readonly open: Set<number>
  readonly recent: RecentEntries
  /** The advert, Intent and Offer that every repeated call brings along. */
  readonly logged: WeakSet<Envelope>
  /** No task from this index on has been erased. */
  unerased: number
}

export function logStateOf(database: Database): LogState {
  const { tree, latest } = decodeHead(read(database, KEYS.head))
  const open = new Set(decodeIndexes(read(database, KEYS.latestOpen), 0))
  return { tree, open, recent: new RecentEntries(latest), logged: new WeakSet(), unerased: tree.size }
}

/** The place of an envelope that this write has appended or looked up. */
interface Placed extends Place {
  readonly key: Buffer
  isChanged: boolean
}

/** Turns changes into the rows of one write. A row that several of them touch is written once, at the end. */
export class Draft {
  readonly appended: Envelope[] = []
  readonly #rows: Row[] = []
  readonly #first: number
  readonly #places = new Map<string, Placed>()
  readonly #byPeer = new Map<string, number[]>()
  readonly #byTrace = new Map<string, number[]>()
  #hasOpenChanged = false

  constructor(
    private readonly database: Database,
    private readonly state: LogState,
    private readonly time: number
  ) {
    this.#first = state.tree.size
    // The tree before this one is the synced head, which others hold.
    state.tree = new Frontier(state.tree.size, state.tree.hashes)
  }

  add(change: Change): void {
    const { log, blocks = [], records = [], rows = [], holdings = [], abandoned = [] } = change
    for (const { table, name, value } of records) {
      this.#set(KEYS.record(table, name), value)
      if (table === 'erased') this.state.unerased = this.state.tree.size
    }
    for (const [key, value] of rows) this.#set(key, value)
    if (log !== undefined) for (const envelope of log.envelopes) this.#log(envelope, log.peer)
    const held: CID[] = []
    for (const { task, payload } of payloadsIn(change)) {
      const place = this.#placeOf(task)
      if (place === undefined) continue
      this.#holdPayload(task, place.index, payload)
      held.push(payload.cid)
    }
    for (const { cid, bytes } of blocks) {
      if (!held.includes(cid) && !held.some((other) => other.equals(cid))) this.#set(KEYS.block(cid), bytes)
    }
    for (const { task, data } of holdings) {
      this.#holdFile(task, data)
      this.#eraseAgain(task, this.#placeOf(task)?.index ?? 0)
    }
    for (const task of abandoned) this.#close(task)
  }

  finish(): Row[] {
    const { state } = this
    for (const place of this.#places.values()) if (place.isChanged) this.#set(place.key, encodePlace(place))
    if (this.#hasOpenChanged) this.#listOpen()
    if (this.appended.length === 0) return this.#rows
    for (const [peer, indexes] of this.#byPeer) this.#index(KEYS.byPeer, peer, indexes)
    for (const [trace, indexes] of this.#byTrace) this.#index(KEYS.byTrace, trace, indexes)
    const all = this.appended.map((_, offset) => this.#first + offset)
    this.#index(KEYS.byTime, this.time, all)
    this.#set(KEYS.head, encodeHead({ tree: state.tree, latest: state.recent.latest }))
    return this.#rows
  }

  /** With no value, it is removed. */
  #set(key: Buffer, value?: Uint8Array): void {
    this.#rows.push([key, value])
  }

  #log(envelope: Envelope, peer: string): void {
    const { state } = this
    if (!isOfCall(envelope)) {
      if (state.logged.has(envelope)) return
      state.logged.add(envelope)
    }
    const { cid, trace } = envelope
    if (!state.recent.isSurelyNew(envelope) && this.#placeOf(cid) !== undefined) return
    state.recent.add(envelope)
    this.appended.push(envelope)

    const index = state.tree.size
    this.#places.set(cid.toString(), { index, ending: undefined, key: KEYS.place(cid), isChanged: true })
    this.#set(KEYS.entry(index), encodeEntry(envelope, peer, this.time))
    state.tree.append(cid.bytes, this.#keepSubtree)
    gather(this.#byPeer, peer, index)
    if (trace !== undefined) gather(this.#byTrace, trace, index)
    if (envelope.type === 'TaskStart') {
      state.open.add(index)
      this.#hasOpenChanged = true
    } else if (isOfType(envelope, ENDINGS)) this.#end(envelope, index)
  }

  readonly #keepSubtree = (level: number, position: number, hash: Uint8Array): void => {
    if (level >= LOWEST_STORED_LEVEL) this.#set(KEYS.subtree(level, position), hash)
  }

  /** An unknown outcome never replaces the provider's word, which a node that calls itself may have logged first. */
  #end({ type, links }: Ending, index: number): void {
    const task = this.#placeOf(links.task)
    if (task === undefined) return
    if (type !== 'OutcomeUnknown') this.#close(task.index)
    else if (task.ending !== undefined) return
    task.ending = index
    task.isChanged = true
  }

  #close(task: number): void {
    if (this.state.open.delete(task)) this.#hasOpenChanged = true
    else this.#set(KEYS.openTask(task))
  }

  #listOpen(): void {
    const { open } = this.state
    for (const oldest of open) {
      if (open.size <= DISK_LIMITS.listedOpenTasks) break
      open.delete(oldest)
      this.#set(KEYS.openTask(oldest), NOTHING)
    }
    this.#set(KEYS.latestOpen, encodeIndexes(open, 0))
  }

  #holdPayload(task: CID, index: number, payload: PayloadBlock): void {
    this.#set(KEYS.payload(index, payload.cid), payload.bytes)
    for (const { file } of partsOf(payload)) if (file !== undefined) this.#holdFile(task, file)
    this.#eraseAgain(task, index)
  }

  #holdFile(task: CID, file: CID): void {
    this.#set(KEYS.heldFile(task, file), NOTHING)
    this.#set(KEYS.fileHolder(file, task), NOTHING)
    this.#set(KEYS.arrival(file))
  }

  /** A receipt can come after its task was given up and erased. */
  #eraseAgain(task: CID, index: number): void {
    if (
      index < this.state.unerased &&
      read(this.database, KEYS.record('erased', task.toString())) !== undefined
    )
      this.#set(KEYS.record('expiry', expiryOf(task, 0).name), NOTHING)
  }

  #placeOf(envelope: CID): Placed | undefined {
    const name = envelope.toString()
    const known = this.#places.get(name)
    if (known !== undefined) return known
    const key = KEYS.place(envelope)
    const stored = decodePlace(read(this.database, key))
    if (stored === undefined) return undefined
    const place = { index: stored.index, ending: stored.ending, key, isChanged: false }
    this.#places.set(name, place)
    return place
  }

  /** One row for all the entries of this write that have the same peer, trace or time. */
  #index<Subject>(
    keyOf: (subject: Subject, index: number) => Buffer,
    subject: Subject,
    indexes: number[]
  ): void {
    const [first = 0] = indexes
    this.#set(keyOf(subject, first), encodeIndexes(indexes, first))
  }
}

function gather(index: Map<string, number[]>, subject: string, entry: number): void {
  const entries = index.get(subject)
  if (entries === undefined) index.set(subject, [entry])
  else entries.push(entry)
}
