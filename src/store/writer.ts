import { type Ending, ENDINGS } from '../evidence/dossier.js'
import { Frontier } from '../evidence/merkle.js'
import { Bell } from '../objects/bell.js'
import { type Envelope, isOfType } from '../objects/envelope.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Clock } from '../objects/notary.js'
import { type Deferred, deferred } from '../objects/waiting.js'
import type { Watcher } from '../objects/watcher.js'
import { type Change, holdingsIn, type Row } from './change.js'
import { type Batch, type Database, read, stopped } from './database.js'
import { expiryOf } from './expiry.js'
import { encodeIndex, KEYS } from './keys.js'
import { encodeEntry, encodeHead } from './rows.js'

export type { Change }

/** Subtrees below this level are not stored: hashing their 16 leaves or fewer again is cheaper. */
export const LOWEST_STORED_LEVEL = 4

const NOTHING = new Uint8Array()

/** One write: changes that arrived together, or a plan for a change. */
interface Turn {
  work: Change[] | (() => Promise<Change>)
  done: Deferred<void>
}

/** The store's only writer. Changes that come while one batch is being synced share the next. */
export class Writer {
  watched: { watcher: Watcher; did: string } | undefined
  readonly #changed = new Bell()
  #head: Frontier
  readonly #turns: Turn[] = []
  #writing: Promise<void> | undefined
  #refusal: PervasiveError | undefined
  /** Spares a read for the advert, Intent and Offer that every repeated call brings along. */
  readonly #seen = new WeakSet<Envelope>()

  constructor(
    private readonly database: Database,
    head: Frontier,
    private readonly now: Clock
  ) {
    this.#head = head
  }

  /** The log as far as it is synced. A checkpoint of it survives any crash. */
  get head(): Frontier {
    return this.#head
  }

  /** Resolves once the change is synced to disk, and with it every change committed before. */
  commit(change: Change): Promise<void> {
    const last = this.#turns.at(-1)
    if (this.#refusal !== undefined || !Array.isArray(last?.work)) return this.#enqueue([change])
    last.work.push(change)
    return last.done.promise
  }

  /** `plan` sees all that was committed before, and nothing else is written until its change is. */
  amend(plan: () => Promise<Change>): Promise<void> {
    return this.#enqueue(plan)
  }

  /** Resolves once more than `size` entries are synced. Throws if there will be none. */
  async grownPast(size: number, signal?: AbortSignal): Promise<void> {
    const hasEnded = (): boolean => this.#refusal !== undefined && this.#writing === undefined
    await this.#changed.until(() => this.#head.size > size || hasEnded(), signal)
    if (this.#head.size <= size) throw this.#refusal
  }

  async close(): Promise<void> {
    this.#refusal ??= stopped()
    await this.#writing
    this.#changed.ring()
  }

  #enqueue(work: Turn['work']): Promise<void> {
    if (this.#refusal !== undefined) return Promise.reject(this.#refusal)
    const done = deferred()
    this.#turns.push({ work, done })
    this.#writing ??= this.#drain()
    return done.promise
  }

  async #drain(): Promise<void> {
    // One turn of the event loop lets everything that arrived together go together.
    await new Promise(setImmediate)
    let failure: PervasiveError | undefined
    for (let turn; (turn = this.#turns.shift()) !== undefined;) {
      const { work, done } = turn
      // A plan that fails has written nothing.
      const changes = Array.isArray(work) ? work : await work().then((change) => [change], done.reject)
      if (changes === undefined) continue
      try {
        if (failure !== undefined) throw failure
        await this.#write(changes)
        done.resolve()
      } catch (cause) {
        // The batch may be on disk, or half of it. Only LevelDB's recovery can tell, so nothing follows it.
        const message = `Cannot write to the store: ${messageOf(cause)}. Mend the disk or make room, then restart the node.`
        failure ??= new PervasiveError('STORE_FAILED', message, { cause })
        if (this.#refusal !== failure) this.watched?.watcher.storeFailed(failure)
        this.#refusal = failure
        done.reject(failure)
      }
    }
    this.#writing = undefined
    if (failure !== undefined) this.#changed.ring()
  }

  async #write(changes: Change[]): Promise<void> {
    const batch = this.database.batch()
    try {
      const head = new Frontier(this.#head.size, this.#head.hashes)
      const appended = new Map<string, Envelope>()
      const ended = new Set<string>()
      const time = this.now()
      for (const change of changes) {
        const { log, blocks = [], records = [], rows = [] } = change
        for (const { cid, bytes } of blocks) batch.put(KEYS.block(cid), bytes)
        for (const { table, name, value } of records) set(batch, [KEYS.record(table, name), value])
        for (const row of rows) set(batch, row)
        this.#hold(batch, change)
        if (log === undefined) continue
        for (const envelope of log.envelopes) {
          if (this.#seen.has(envelope)) continue
          this.#seen.add(envelope)
          const position = KEYS.position(envelope.cid)
          const name = position.toString('latin1')
          if (appended.has(name) || read(this.database, position) !== undefined) continue
          appended.set(name, envelope)
          batch.put(position, encodeIndex(head.size))
          append(batch, head, envelope, log.peer, time)
          if (isOfType(envelope, ENDINGS)) this.#end(batch, envelope, ended)
        }
      }
      if (appended.size > 0) batch.put(KEYS.head, encodeHead(head))
      const began = performance.now()
      await batch.write({ sync: true })
      this.#head = head
      this.#changed.ring()
      this.watched?.watcher.synced(this.watched.did, [...appended.values()], performance.now() - began)
    } finally {
      await batch.close()
    }
  }

  #hold(batch: Batch, change: Change): void {
    for (const { task, data, isFile } of holdingsIn(change)) {
      batch.put(KEYS.holding(task, data), Uint8Array.of(Number(isFile)))
      batch.put(KEYS.holder(data, task), NOTHING)
      if (isFile) batch.del(KEYS.arrival(data))
      // A receipt can come after its task was given up and erased.
      if (read(this.database, KEYS.record('erased', task.toString())) !== undefined)
        batch.put(KEYS.record('expiry', expiryOf(task, 0).name), NOTHING)
    }
  }

  /** An unknown outcome never replaces the provider's word, which a node that calls itself may have logged first. */
  #end(batch: Batch, { type, cid, links }: Ending, ended: Set<string>): void {
    const key = KEYS.ending(links.task)
    const name = key.toString('latin1')
    if (type !== 'OutcomeUnknown') batch.del(KEYS.openTask(links.task))
    else if (ended.has(name) || read(this.database, key) !== undefined) return
    ended.add(name)
    batch.put(key, cid.bytes)
  }
}

function set(batch: Batch, [key, value]: Row): void {
  if (value === undefined) batch.del(key)
  else batch.put(key, value)
}

function append(batch: Batch, head: Frontier, envelope: Envelope, peer: string, time: number): void {
  const { cid, type, trace = null } = envelope
  const index = head.size
  batch.put(KEYS.block(cid), envelope.bytes)
  batch.put(KEYS.entry(index), encodeEntry({ index, cid, type, trace, peer, time }))
  batch.put(KEYS.byPeer(peer, index), NOTHING)
  batch.put(KEYS.byTime(time, index), NOTHING)
  if (trace !== null) batch.put(KEYS.byTrace(trace, index), NOTHING)
  if (envelope.type === 'TaskStart') batch.put(KEYS.openTask(cid), NOTHING)
  head.append(cid.bytes, (level, position, hash) => {
    if (level >= LOWEST_STORED_LEVEL) batch.put(KEYS.subtree(level, position), hash)
  })
}
