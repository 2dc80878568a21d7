import { openWitnessed } from '../../evidence/cosignature.js'
import type { Peers } from '../../network/interfaces.js'
import { checkOptions, invalidArgument } from '../../objects/arguments.js'
import { isDid } from '../../objects/did.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { WITNESS_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import type { Notary } from '../../objects/notary.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { sha256 } from '../../objects/sha256.js'
import { throwIfAborted, untilAborted, within } from '../../objects/waiting.js'
import { stopped } from '../../store/database.js'
import { signHead } from '../../store/log-proofs.js'
import type { Store } from '../../store/store.js'
import { COSIGN_METHOD, Cosigner, type Standing } from './cosigner.js'
import { petition } from './petition.js'
import { witnessRecordsOf } from './records.js'
import type { Witnessing, WitnessRound } from './views.js'

export interface WitnessContext {
  notary: Notary
  store: Store
  peers: Peers
  logger: Logger
  /** In a private overlay. Its members witness one another, and nobody else. */
  isMember?: (did: string) => boolean
  /** DIDs to ask in every round. */
  witnesses?: string[]
}

/** Witnesses the logs of others, and has this node's log witnessed. */
export class Witnesses {
  readonly view: Witnessing
  readonly #named: string[]
  readonly #stopping = new AbortController()
  /** The size that each of the usual witnesses has co-signed since this node started. */
  #cosigned = new Map<string, number>()
  readonly #rounds = new OneAtATime()
  #timer: ReturnType<typeof setTimeout> | undefined
  #isSoon = false
  #unlisten: (() => void) | undefined

  constructor(private readonly context: WitnessContext) {
    const { notary, store, peers } = context
    // One list may be given to all the nodes on it.
    this.#named = witnessList(context.witnesses ?? []).filter((did) => did !== notary.did)
    const cosigner = new Cosigner(context)
    peers.handle(COSIGN_METHOD, (body, { peer }) => cosigner.answer(body, peer, this.#standingOf(peer)), {
      rate: WITNESS_LIMITS.rate
    })
    this.view = {
      witnesses: {
        ...witnessRecordsOf(store, notary.verify),
        ask: (dids, options) => this.#ask(dids, options)
      }
    }
  }

  start(): void {
    const { peers, isMember } = this.context
    if (isMember === undefined && this.#named.length === 0) return
    this.#unlisten = peers.on('connected', () => this.#schedule({ soon: true }))
    this.#schedule({ soon: true })
  }

  async stop(): Promise<void> {
    this.#stopping.abort(stopped())
    this.#unlisten?.()
    clearTimeout(this.#timer)
    await this.#rounds.run(async () => {})
  }

  #standingOf(peer: string): Standing {
    const { isMember } = this.context
    if (isMember?.(peer) === false)
      throw new PervasiveError('NOT_ALLOWED', 'This node witnesses only the members of its overlay')
    return isMember !== undefined || this.#named.includes(peer) ? 'known' : 'stranger'
  }

  /** The named witnesses, and the same few members for as long as they are connected. */
  #usual(): string[] {
    const { notary, peers, isMember } = this.context
    const members = peers
      .connected()
      .filter((did) => isMember?.(did) === true)
      .map((did) => ({ did, rank: sha256(Buffer.from(notary.did + did)) }))
      .sort((one, other) => Buffer.compare(one.rank, other.rank))
      .slice(0, WITNESS_LIMITS.membersAsked)
    return [...new Set([...this.#named, ...members.map(({ did }) => did)])]
  }

  async #ask(dids: string[] | undefined, options: { signal?: AbortSignal } = {}): Promise<WitnessRound> {
    checkOptions('witnesses.ask', options, ['signal'])
    const witnesses = dids === undefined ? this.#usual() : witnessList(dids)
    if (witnesses.includes(this.context.notary.did))
      throw invalidArgument('A node cannot witness its own log')
    if (witnesses.length === 0)
      throw new PervasiveError('NOT_FOUND', 'This node has no witness to ask. Name one by its DID.')
    const { faults, ...round } = await untilAborted(this.#round(witnesses, options.signal), options.signal)
    if (round.witnesses.length === 0) throw faults[0]?.error
    const failures = faults.map(({ witness, error }) => ({
      witness,
      code: error.code,
      message: error.message
    }))
    return { ...round, failures }
  }

  #schedule({ soon }: { soon: boolean }): void {
    if (this.#isSoon || this.#stopping.signal.aborted) return
    this.#isSoon = soon
    clearTimeout(this.#timer)
    const delay = soon ? WITNESS_LIMITS.settling : WITNESS_LIMITS.interval
    this.#timer = setTimeout(() => {
      this.#isSoon = false
      void this.#routine().then(() => this.#schedule({ soon: false }))
    }, delay).unref()
  }

  async #routine(): Promise<void> {
    const { store, logger } = this.context
    try {
      await this.#rounds.run(async () => {})
      const usual = this.#usual()
      this.#cosigned = new Map([...this.#cosigned].filter(([did]) => usual.includes(did)))
      const behind = usual.filter((did) => this.#cosigned.get(did) !== store.head.size)
      if (behind.length === 0) return
      const { size, witnesses, faults } = await this.#round(behind, undefined)
      for (const { witness } of witnesses) this.#cosigned.set(witness, size)
      for (const { witness, error } of faults) {
        const level = error.code === 'CONFLICT' ? 'error' : 'debug'
        logger[level](
          { witness, code: error.code, error: error.message },
          'A witness did not co-sign the log'
        )
      }
    } catch (error) {
      logger.debug({ error: messageOf(error) }, 'The log could not be witnessed')
    }
  }

  /** One at a time: a witness that saw a later checkpoint first would seem to dispute the log. */
  #round(witnesses: string[], signal: AbortSignal | undefined): Promise<Outcome> {
    const { notary, store } = this.context
    return this.#rounds.run(async () => {
      throwIfAborted(this.#stopping.signal)
      const note = signHead(store, notary.signer)
      const faults: Outcome['faults'] = []
      const lines = await Promise.all(
        witnesses.map((witness) =>
          within(WITNESS_LIMITS.timeout, `Witness ${witness}`, [signal, this.#stopping.signal], (waiting) =>
            petition(this.context, witness, note, waiting)
          ).catch((cause: unknown) => {
            const error =
              cause instanceof PervasiveError
                ? cause
                : new PervasiveError('INTERNAL', messageOf(cause), { cause })
            faults.push({ witness, error })
            return ''
          })
        )
      )
      const checkpoint = note + lines.join('')
      const opened = openWitnessed(checkpoint, notary.verify)
      return { checkpoint, size: opened.size, witnesses: opened.witnesses, faults }
    })
  }
}

type Outcome = Omit<WitnessRound, 'failures'> & { faults: { witness: string; error: PervasiveError }[] }

/** Checks an option or argument that names witnesses. */
export function witnessList(value: unknown): string[] {
  if (Array.isArray(value) && value.length <= WITNESS_LIMITS.witnesses && value.every(isDid))
    return [...new Set(value)]
  throw invalidArgument(`witnesses must be a list of up to ${WITNESS_LIMITS.witnesses} did:key DIDs`)
}
