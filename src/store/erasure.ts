import type { CID } from 'multiformats/cid'
import { STORE_LIMITS } from '../objects/limits.js'
import type { Clock } from '../objects/notary.js'
import type { Change } from './change.js'
import type { Row } from './database.js'
import { erasureOf, expiryOf, isErased } from './expiry.js'
import { cidsIn, holdersOf, isRunning } from './holdings.js'
import { KEYS, RANGES } from './keys.js'
import type { Store } from './store.js'
import type { ErasureReport } from './views.js'

const NOTHING = new Uint8Array()

/** Takes data out of the store's sight, and lists it for `purge`, which takes it off the disk. */
export class Erasure {
  readonly #report = { tasks: 0, payloads: 0, files: 0 }
  readonly #kept = new Map<string, string>()
  /** The tasks of one call have the same input, each in a copy of its own. */
  readonly #inputs = new Map<string, CID>()
  /** The write that is being planned. */
  #rows: Row[] = []
  #removed = new Set<string>()

  constructor(
    private readonly store: Store,
    private readonly now: Clock
  ) {}

  get report(): ErasureReport {
    const payloads = this.#report.payloads + this.#inputs.size
    return { ...this.#report, payloads, kept: [...this.#kept].map(([cid, neededBy]) => ({ cid, neededBy })) }
  }

  /** The first write marks the tasks and makes them due, so a restart finishes what a crash interrupts. */
  async ofTasks(tasks: readonly CID[]): Promise<void> {
    await this.store.commit({ records: tasks.flatMap(erasureOf) })
    this.#report.tasks += tasks.length
    for (let done = 0; done < tasks.length;) {
      await this.#write(async () => {
        for (const task of tasks.slice(done, done + STORE_LIMITS.erasureBatch)) {
          if (this.#rows.length > STORE_LIMITS.erasureBatch || !(await this.#emptied(task))) return
          this.#rows.push([KEYS.record('expiry', expiryOf(task, 0).name), undefined])
          done++
        }
      })
    }
  }

  /** After a failover or a quorum, another task of the trace still holds the input that was erased. */
  async findCopies(trace: string): Promise<void> {
    const { store } = this
    for await (const { type, cid: task } of store.traceEntries(trace)) {
      if (this.#inputs.size === 0) return
      for (const [name, input] of type === 'TaskStart' ? this.#inputs : []) {
        if (!store.holds(task, input) || isErased(store, task)) continue
        this.#inputs.delete(name)
        this.#kept.set(name, `task ${task}`)
      }
    }
  }

  /** With `disown`, the user no longer wants it: its labels go, and only a task can keep it. */
  ofFile(file: CID, { disown }: { disown: boolean }): Promise<void> {
    return this.#write(async () => {
      if (disown) {
        this.#rows.push([KEYS.arrival(file), undefined])
        for await (const label of this.#labelsOf(file))
          this.#rows.push([KEYS.record('label', label), undefined])
        for await (const key of this.store.keys(RANGES.records('labelled', file.toString())))
          this.#rows.push([key, undefined])
      }
      await this.#releaseFile(file, disown ? undefined : await this.#userNeed(file))
    })
  }

  #write(plan: () => Promise<void>): Promise<void> {
    return this.store.amend(async (): Promise<Change> => {
      this.#rows = []
      this.#removed = new Set()
      await plan()
      return { rows: this.#rows }
    })
  }

  /** Lets go of a batch of the task's data. False if it may have more. */
  async #emptied(task: CID): Promise<boolean> {
    const { store } = this
    const limit = STORE_LIMITS.erasureBatch
    let count = 0
    const position = store.position(task)
    if (position === undefined) return true
    const { input } = store.envelopeAt(position, ['TaskStart']).body
    for await (const payload of cidsIn(store, RANGES.payloads(position), limit)) {
      this.#discard(KEYS.payload(position, payload))
      if (payload.equals(input)) this.#inputs.set(input.toString(), input)
      else this.#report.payloads++
      count++
    }
    for await (const file of cidsIn(store, RANGES.heldFiles(task), limit)) {
      this.#rows.push([KEYS.heldFile(task, file), undefined], [KEYS.fileHolder(file, task), undefined])
      if (this.#hasHad(task, file)) await this.#releaseFile(file, await this.#userNeed(file))
      count++
    }
    for await (const key of store.keys({ ...RANGES.records('chunk', task.toString()), limit })) {
      this.#rows.push([key, undefined])
      count++
    }
    return count < limit
  }

  async #releaseFile(file: CID, userNeed: string | undefined): Promise<void> {
    const { store } = this
    let need = userNeed
    let passing = store.read(KEYS.arrival(file)) !== undefined
    const readers = new Set<string | undefined>()
    for await (const task of holdersOf(store, file)) {
      if (isErased(store, task) || !(isRunning(store, task) || this.#hasHad(task, file))) continue
      need ??= `task ${task}`
      passing ||= isRunning(store, task)
      readers.add(this.#peerOf(task))
    }
    for await (const { name: peer } of store.records('grant', file.toString())) {
      if (!readers.has(peer)) this.#rows.push([KEYS.record('grant', `${file}/${peer}`), undefined])
    }
    if (need === undefined) {
      this.#rows.push([KEYS.record('file', file.toString()), undefined], [KEYS.arrival(file), undefined])
      if (!this.#isGoing(file, KEYS.block(file))) return
      this.#discard(KEYS.block(file))
      this.#report.files++
      return
    }
    this.#kept.set(file.toString(), need)
    // The task for which it is kept may never come to have it.
    const again = expiryOf(file, this.now() + STORE_LIMITS.fileGrace)
    if (passing && !need.startsWith('label')) this.#rows.push([KEYS.record('expiry', again.name), NOTHING])
  }

  async #userNeed(file: CID): Promise<string | undefined> {
    for await (const label of this.#labelsOf(file)) return `label ${label}`
    const arrival = this.store.read(KEYS.arrival(file))
    const isNew = arrival && this.now() < Number(Buffer.from(arrival).toString()) + STORE_LIMITS.fileGrace
    return isNew === true ? 'a task to come' : undefined
  }

  async *#labelsOf(file: CID): AsyncGenerator<string> {
    for await (const { name } of this.store.records('labelled', file.toString())) {
      if (this.store.linked('label', name)?.equals(file) === true) yield name
    }
  }

  /** Anyone can name any file. That neither keeps nor removes it, unless the file has passed between the two. */
  #hasHad(task: CID, file: CID): boolean {
    const peer = this.#peerOf(task)
    const { did, former } = this.store.owner
    return (
      peer !== undefined &&
      ([did, ...former].includes(peer) || this.store.record('grant', `${file}/${peer}`) !== undefined)
    )
  }

  #peerOf(task: CID): string | undefined {
    const position = this.store.position(task)
    return position === undefined ? undefined : this.store.entry(position).peer
  }

  /** True once for data that is still under `key`. */
  #isGoing(data: CID, key: Buffer): boolean {
    const name = data.toString()
    if (this.#removed.has(name) || this.store.read(key) === undefined) return false
    this.#removed.add(name)
    this.#kept.delete(name)
    return true
  }

  #discard(key: Buffer): void {
    this.#rows.push([key, undefined], [KEYS.unpurged(key), NOTHING])
  }
}
