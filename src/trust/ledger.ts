import { blockOf } from '../objects/block.js'
import { isOfType, type Verified } from '../objects/envelope.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import { throwIfAborted } from '../objects/waiting.js'
import { Spread, type Surroundings } from '../replica/spread.js'
import { Table } from '../replica/table.js'
import type { Store } from '../store/store.js'
import type { Change } from '../store/writer.js'
import type { Conclusions } from './conclusions.js'
import type { Statements, StatementType } from './interfaces.js'
import { Keeping, OWN } from './keeping.js'
import type { Keys } from './keys.js'
import type { Register } from './register.js'
import { checkStatement, hasLapsed, type Statement, STATEMENT_TYPES } from './statement.js'
import { ownSuccessions } from './succession.js'
import type { TrackRecord } from './track-record.js'

const CHANNEL = { topic: 'trust', push: 'trust.push', sync: 'trust.sync', relayed: true }

/** The statements that this node holds: on disk if they matter here, and in a bounded table for its peers if not. */
export class Ledger implements Statements {
  readonly keeping: Keeping
  readonly #table = new Table<Statement>(TRUST_LIMITS.passing, (statement) => this.#file(statement, false))
  readonly #spread: Spread
  readonly #followers: ((statement: Statement) => void)[] = []
  readonly #folder: string
  #settled: Promise<void> | undefined
  #reviewDue = false

  constructor(
    private readonly context: Surroundings & { store: Store },
    private readonly parts: {
      register: Register
      keys: Keys
      history: TrackRecord
      conclusions: Conclusions
    },
    private readonly stopped: AbortSignal
  ) {
    const { notary, store } = context
    const selves = [notary.did, ...store.owner.former]
    this.keeping = new Keeping(selves, parts.register, parts.keys, parts.history, (cid) => this.get(cid))
    this.#spread = new Spread(
      context,
      CHANNEL,
      this.#table,
      (bytes, source) => this.take(bytes, source),
      stopped
    )
    this.#folder = `kept/${notary.overlay}`
  }

  async load(): Promise<void> {
    const { notary, store } = this.context
    for (const half of await ownSuccessions(store, notary.verify))
      if (half.overlay === notary.overlay) this.#pin(half, OWN)
    for await (const { name, value } of store.records('statement', this.#folder))
      this.#pin(notary.open(value, STATEMENT_TYPES), name.slice(name.indexOf('/') + 1))
    await this.review()
  }

  get(cid: string): Statement | undefined {
    return this.#table.get(cid)
  }

  all(): Statement[] {
    return Array.from(this.#table.after(0), ({ value }) => value)
  }

  async keep(statement: Statement): Promise<void> {
    const { notary, store } = this.context
    if (checkStatement(statement).overlay !== notary.overlay)
      throw new PervasiveError('WRONG_OVERLAY', `The ${statement.type} is for overlay ${statement.overlay}`)
    const earlier = this.keeping.shareOf(statement)
    const share = statement.sender === notary.did ? OWN : (earlier ?? this.keeping.shareOnRequest(statement))
    if (share !== undefined && share !== earlier) {
      const moved = earlier === undefined ? [] : [this.#record(statement, earlier, undefined)]
      await store.commit({ records: [...moved, this.#record(statement, share, statement.bytes)] })
      this.#pin(statement, share)
      this.#reviewSoon()
    }
    await this.#spread.send(statement.bytes)
  }

  follow<Type extends StatementType>(type: Type, listener: (statement: Verified<Type>) => void): void {
    const isWanted = (statement: Statement): statement is Statement & Verified<Type> =>
      isOfType(statement, [type])
    const follower = (statement: Statement): void => {
      try {
        if (isWanted(statement)) listener(statement)
      } catch (error) {
        this.context.logger.error({ type, error: messageOf(error) }, 'A statement could not be acted on')
      }
    }
    this.#followers.push(follower)
    this.all().forEach(follower)
  }

  settled(): Promise<void> {
    return (this.#settled ??= this.#spread.settled())
  }

  /** Whether it is news, and is now held. Throws if it is not a valid statement of one of those types. */
  take(bytes: Uint8Array, source: string, types: readonly StatementType[] = STATEMENT_TYPES): boolean {
    const { notary } = this.context
    throwIfAborted(this.stopped)
    if (this.get(blockOf(bytes).cid.toString()) !== undefined) return false
    // A copy, since a view would hold on to the whole frame that it came in.
    const statement = checkStatement(notary.open(new Uint8Array(bytes), types))
    if (hasLapsed(statement, notary.now())) return false
    const share = this.keeping.shareFor(statement, source)
    if (share === undefined) return this.#hold(statement, source)
    this.#pin(statement, share)
    this.#inBackground(
      this.context.store.commit({ records: [this.#record(statement, share, statement.bytes)] })
    )
    this.#reviewSoon()
    return true
  }

  /** Drops what has lapsed, and keeps for good what has come to matter. Resolves once that is on disk. */
  async review(): Promise<void> {
    const { notary, store } = this.context
    const now = notary.now()
    const records = []
    // Keeping one statement can make another matter.
    for (let before = -1; records.length > before;) {
      before = records.length
      for (const { value: statement, source } of this.#table.after(0)) {
        if (hasLapsed(statement, now)) {
          const share = this.keeping.shareOf(statement)
          if (share !== undefined) records.push(this.#record(statement, share, undefined))
          this.keeping.release(statement)
          this.#table.remove(statement.cid.toString())
          this.#file(statement, false)
        } else if (source !== undefined) {
          const share = this.keeping.shareFor(statement, source)
          if (share === undefined) continue
          records.push(this.#record(statement, share, statement.bytes))
          this.#pin(statement, share)
        }
      }
    }
    if (records.length > 0) await store.commit({ records })
  }

  /** Before any more can arrive from the network, and once for all that came together. */
  #reviewSoon(): void {
    if (this.#reviewDue) return
    this.#reviewDue = true
    queueMicrotask(() => {
      this.#reviewDue = false
      this.#inBackground(this.review())
    })
  }

  #pin(given: Statement, share: string): void {
    const statement = this.get(given.cid.toString()) ?? given
    this.keeping.charge(statement, share)
    if (share === OWN) this.parts.register.own.add(statement)
    this.#hold(statement, undefined)
  }

  #hold(statement: Statement, source: string | undefined): boolean {
    const cid = statement.cid.toString()
    const isNew = this.get(cid) === undefined
    if (!this.#table.put(cid, statement, source)) return false
    this.#file(statement, true)
    if (isNew) for (const follower of this.#followers) follower(statement)
    return true
  }

  #file(statement: Statement, present: boolean): void {
    const { register, keys, conclusions } = this.parts
    register.file(statement, present)
    if (statement.type === 'PolicyUpdate') return
    const isHearsay =
      statement.type === 'Attest' &&
      !register.own.has(statement) &&
      statement.sender !== this.context.notary.did &&
      !this.keeping.isAboutSelf(statement) &&
      keys.anchorOf(statement.sender) === undefined
    if (!isHearsay) conclusions.forget()
  }

  #record(
    { cid }: Statement,
    share: string,
    value: Uint8Array | undefined
  ): Required<Change>['records'][number] {
    return { table: 'statement', name: `${this.#folder}/${cid}/${share}`, value }
  }

  #inBackground(writing: Promise<void>): void {
    writing.catch((error: unknown) => {
      if (!this.stopped.aborted)
        this.context.logger.error({ error: messageOf(error) }, 'Statements were not saved')
    })
  }
}
