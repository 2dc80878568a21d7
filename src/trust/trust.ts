import { invalidArgument } from '../objects/arguments.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { TRUST_LIMITS } from '../objects/limits.js'
import { onAbort } from '../objects/waiting.js'
import type { Surroundings } from '../replica/spread.js'
import type { Store } from '../store/store.js'
import { Anchors } from './anchors.js'
import { checkDid, trustApi } from './api.js'
import { Conclusions } from './conclusions.js'
import type { Authority, Beliefs, Statements } from './interfaces.js'
import { Judgement, type Parts } from './judgement.js'
import { Keys } from './keys.js'
import { Ledger } from './ledger.js'
import { Register } from './register.js'
import { Scores } from './scores.js'
import { noteOverlay } from './succession.js'
import { Testimony } from './testimony.js'
import { TrackRecord } from './track-record.js'
import type { Scorer, TrustApi } from './views.js'

export interface TrustOptions extends Surroundings {
  store: Store
  authority?: Authority
  /** DIDs to trust for as long as the node runs, beside those that were added for good. */
  trusted?: string[]
  scorer?: Scorer
}

export function checkTrustOptions({ trusted = [], scorer }: Pick<TrustOptions, 'trusted' | 'scorer'>): void {
  if (!Array.isArray(trusted)) throw invalidArgument('trusted must be a list of DIDs')
  trusted.forEach(checkDid)
  if (scorer !== undefined && typeof scorer !== 'function') throw invalidArgument('scorer must be a function')
}

/** Whom this node believes, and what they have said. Start it before the network joins, and stop it before the store. */
export class Trust {
  readonly statements: Statements
  readonly beliefs: Beliefs
  readonly api: TrustApi
  readonly #parts: Parts
  readonly #stopping = new AbortController()

  constructor(private readonly options: TrustOptions) {
    checkTrustOptions(options)
    const { notary, store, logger, authority, trusted, scorer } = options
    const { signal } = this.#stopping
    const conclusions = new Conclusions(notary.now)
    const register = new Register()
    const history = new TrackRecord(store, notary.now)
    const anchors = new Anchors(store, conclusions, new Set(trusted), authority)
    const keys = new Keys(notary.did, register, anchors, conclusions)
    const testimony = new Testimony(notary, register, keys, conclusions)
    const scores = new Scores(notary.did, { keys, testimony, history, conclusions }, scorer, logger)
    const ledger = new Ledger(options, { register, keys, history, conclusions }, signal)
    this.#parts = { anchors, conclusions, history, keys, ledger, register, scores, testimony }
    this.statements = ledger
    this.beliefs = new Judgement(notary.did, this.#parts, authority, logger)
    this.api = trustApi(notary, store, this.#parts, signal)
  }

  async start(): Promise<void> {
    const { anchors, conclusions, keys, ledger } = this.#parts
    await noteOverlay(this.options.store, this.options.notary.overlay)
    await anchors.load()
    await ledger.load()
    const timer = setInterval(() => void this.#upkeep(), TRUST_LIMITS.upkeepInterval).unref()
    const forget = this.options.authority?.onChange(() => conclusions.forget())
    this.options.authority?.heed(keys.revokers)
    onAbort(this.#stopping.signal, () => {
      clearInterval(timer)
      forget?.()
    })
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new PervasiveError('STOPPED', 'The node has stopped'))
    await this.#upkeep()
  }

  /** Tells `listener` whenever `beliefs.revision` rises. Returns the function that removes it. */
  onChange(listener: () => void): () => void {
    return this.#parts.conclusions.onChange(listener)
  }

  async #upkeep(): Promise<void> {
    const { conclusions, history, ledger } = this.#parts
    try {
      conclusions.checkTime()
      await Promise.all([history.flush(), ledger.review()])
    } catch (error) {
      this.options.logger.error({ error: messageOf(error) }, 'What this node knows of others was not saved')
    }
  }
}
