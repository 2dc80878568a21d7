import type { CID } from 'multiformats/cid'
import { checkFollowUp, checkTask } from '../../evidence/agreement.js'
import type { Caller } from '../../network/interfaces.js'
import { blockOf } from '../../objects/block.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { TaskState } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { type PayloadBlock, readPayload, sizeOf } from '../../objects/payload.js'
import { Roster } from '../../objects/roster.js'
import { shaped } from '../../objects/shape.js'
import { type Signal, within } from '../../objects/waiting.js'
import type { Collection } from '../collection.js'
import { type Context, METHODS } from '../context.js'
import { attached } from '../policy/evidence.js'
import { type Assignment, NOT_RESUMED } from './assignment.js'
import { Bidding } from './bidding.js'
import { serveEvidence } from './evidence-desk.js'
import { OfferBook, type OpenOffer } from './offer-book.js'
import { needsCollecting, sealRefusal } from './receipts.js'
import { Run, type RunContext } from './run.js'
import { type Service, Services } from './services.js'
import { type Position, stateOfDossier, stateOfRun } from './task-state.js'

/** The provider's side of tasks: admits each at most once, runs it, and tells its requester how it stands. */
export class Provider {
  readonly services: Services
  readonly #book = new OfferBook()
  readonly #runs = new Roster<string, Run>()
  readonly #closing = new AbortController()

  constructor(private readonly context: Context & RunContext & { collection: Collection }) {
    const { peers } = context
    this.services = new Services(context)
    new Bidding(context, this.services, this.#book, this.#closing.signal).listen()
    serveEvidence(context)
    peers.handle(METHODS.start, (body, caller) => this.#start(body, caller))
    peers.handle(METHODS.poll, (body, caller) => this.#poll(body, caller))
    peers.handle(METHODS.cancel, (body, caller) => this.#cancel(body, caller))
    peers.handle(METHODS.reply, (body, caller) => this.#reply(body, caller))
  }

  get running(): number {
    return this.#runs.size
  }

  /** Takes no more tasks, gives the running ones `drain` ms to end and be collected, and ends the rest with a failed receipt. Resumable ones rest at once. */
  async stop(drain: number): Promise<void> {
    const stopped = new PervasiveError('STOPPED', 'The provider stopped before the task had ended')
    this.#closing.abort(stopped)
    for (const run of this.#runs.values()) run.suspend(stopped)
    const ended = Promise.all([...this.#runs.values()].map(({ done }) => done))
    await within(drain, 'Draining', [], (signal) =>
      ended.then(() => this.context.collection.quiet(signal))
    ).catch(() => {
      for (const run of this.#runs.values()) run.abort(stopped)
    })
    await ended
  }

  /** Takes up a task that was interrupted. It can be polled and cancelled at once, and runs when its contract is provided. */
  resume(assignment: Omit<Assignment, 'service' | 'release'>): void {
    const { task, terms } = assignment
    let release: (() => void) | undefined
    const service = async (signal: Signal): Promise<Service> => {
      const find = (): Service | undefined => this.services.get(terms.offer.body.capability)
      await this.services.changed.until(() => find() !== undefined, signal)
      const provided = find()
      if (provided?.options.resumable !== true) throw NOT_RESUMED
      // It has been accepted, so it runs even if there is no slot.
      release = provided.slots.take(task.sender)
      return provided
    }
    this.#track(new Run(this.context, { ...assignment, service, release: () => release?.() }))
  }

  #start(body: unknown, caller: Caller): TaskState | Promise<TaskState> {
    const request = shaped('StartRequest', body)
    const task = this.context.notary.open(request.task, ['TaskStart'], caller.peer)
    const input = committed(request.input, task.body.input)
    const credentials = attached(this.context.notary, task.body.attestations, request.attestations)
    const offer = this.#claim(task)
    if (offer === undefined)
      return this.#state(task.cid, request, caller) ?? this.#refuse(task, outsideOffer())
    let run: Run
    try {
      run = new Run(this.context, { credentials, ...this.#assign(task, input, offer) })
    } catch (error) {
      if (error instanceof PervasiveError) return this.#refuse(task, error)
      throw error
    }
    this.#track(run)
    return stateOfRun(this.context, run, request, caller.cancellation)
  }

  #track(run: Run): void {
    const { task } = run.assignment
    const id = task.cid.toString()
    this.#runs.set(id, run)
    void run.done.then(() => {
      if (run.suspended) return
      this.#runs.delete(id)
      if (task.sender !== this.context.notary.did && run.closing && needsCollecting(run.closing))
        this.context.collection.touch()
    })
  }

  /** Uses up the task's ordinal. Whatever follows, this TaskStart can never be admitted again. */
  #claim(task: Envelope<'TaskStart'>): OpenOffer | undefined {
    const open = this.#book.get(task.sender, task.links.offer)
    const { ordinal } = task.body
    return open !== undefined && ordinal < open.terms.offer.body.tasks && open.use(ordinal) ? open : undefined
  }

  /** Throws the reason for a refusal. */
  #assign(
    task: Envelope<'TaskStart'>,
    input: PayloadBlock,
    { terms, binding }: OpenOffer
  ): Omit<Assignment, 'credentials'> {
    const { notary, policies } = this.context
    const { offer } = terms
    const refusal = (...reason: ConstructorParameters<typeof PervasiveError>): Error =>
      new PervasiveError(...reason)
    notary.checkFresh(task)
    checkTask(task, terms)
    const service = this.services.get(offer.body.capability)
    if (this.#closing.signal.aborted) throw refusal('STOPPED', 'The provider is stopping')
    if (service === undefined || offer.expiry < notary.now()) throw outsideOffer()
    if (binding.revision !== policies.revision || !policies.stillBinds(terms.policies ?? []))
      throw outsideOffer()
    if (!service.allows(task.sender)) throw refusal('NOT_ALLOWED', 'The requester is no longer allowed')
    if (sizeOf(input) > Math.min(offer.body.inputSize, service.maxInputSize))
      throw refusal('TOO_LARGE', 'The input is past the Offer')
    if (task.body.deadline - task.time > LIMITS.longestTask)
      throw refusal('TOO_LARGE', 'The deadline is too far off')
    if ((task.body.depth ?? 0) > LIMITS.delegationDepth)
      throw refusal('TOO_DEEP', 'The task is delegated too deeply')
    const release = service.slots.take(task.sender)
    if (release === undefined)
      throw refusal('OVERLOADED', 'The provider is full', { retryAfter: service.slots.retryAfter })
    const retryAfter = service.rate?.take(task.sender) ?? 0
    const resumable = service.options.resumable === true
    if (retryAfter === 0) return { service: () => service, terms, binding, task, input, resumable, release }
    release()
    throw refusal('OVERLOADED', "The requester is past the capability's rate limit", { retryAfter })
  }

  /** A refusal is signed but not logged here, or anyone could fill this node's disk for free. */
  #refuse(task: Envelope<'TaskStart'>, { code, message, retryAfter }: PervasiveError): TaskState {
    this.context.watcher?.refused('task', code)
    this.context.logger.debug({ trace: task.trace, code, reason: message }, 'A task was refused')
    return { ending: sealRefusal(this.context.notary, task, code, retryAfter).bytes }
  }

  #poll(body: unknown, caller: Caller): TaskState | Promise<TaskState> {
    const request = shaped('PollRequest', body)
    if (request.chunks || request.bulk) this.context.collection.touch()
    return this.#state(request.task, request, caller) ?? unknownTask()
  }

  async #cancel(body: unknown, caller: Caller): Promise<TaskState> {
    const { notary, store } = this.context
    const request = shaped('CancelRequest', body)
    const task = notary.open(request.task, ['TaskStart'], caller.peer)
    const cancel = notary.open(request.cancel, ['TaskCancel'], caller.peer)
    checkFollowUp(cancel, task)
    const cancelled = new PervasiveError('CANCELLED', 'The requester cancelled the task')
    const run = this.#runs.get(task.cid.toString())
    if (run?.abort(cancelled) === true)
      await store.commit({ log: { peer: caller.peer, envelopes: [cancel] } })
    // A cancel can overtake its start, which must then find its ordinal gone.
    this.#claim(task)
    return this.#state(task.cid, request, caller) ?? this.#refuse(task, cancelled)
  }

  async #reply(body: unknown, caller: Caller): Promise<TaskState> {
    const request = shaped('ReplyRequest', body)
    const reply = this.context.notary.open(request.reply, ['TaskReply'], caller.peer)
    const input = committed(request.input, reply.body.input)
    await this.#runOf(reply.links.task, caller.peer)?.dialogue.hear(reply, input)
    return this.#state(reply.links.task, request, caller) ?? unknownTask()
  }

  #runOf(task: CID, requester: string): Run | undefined {
    const run = this.#runs.get(task.toString())
    return run?.assignment.task.sender === requester ? run : undefined
  }

  /** Undefined unless this node has accepted the task, from this caller. */
  #state(
    task: CID,
    position: Position,
    { peer, cancellation }: Caller
  ): TaskState | Promise<TaskState> | undefined {
    const { notary, store } = this.context
    const run = this.#runOf(task, peer)
    if (run !== undefined) return stateOfRun(this.context, run, position, cancellation)
    const dossier = store.dossier(task)
    if (dossier?.task.sender !== peer || dossier.task.audience !== notary.did) return undefined
    // A node that calls itself has the task in its log before it has accepted it. One that a restore has
    // abandoned is no longer open, and must not be refused: it may have run.
    const unaccepted = dossier.ending?.type === 'Refusal' || store.isOpen(task)
    if (peer === notary.did && unaccepted) return undefined
    return stateOfDossier(this.context, dossier, position)
  }
}

function committed(bytes: Uint8Array, commitment: CID): PayloadBlock {
  const payload = readPayload(blockOf(bytes))
  if (payload.cid.equals(commitment) && payload.previous === undefined) return payload
  throw new PervasiveError('MALFORMED', 'The input is not the one Payload that its envelope commits to')
}

function outsideOffer(): PervasiveError {
  return new PervasiveError('OFFER_INVALID', 'The Offer is unknown, expired, withdrawn or used up')
}

function unknownTask(): never {
  throw new PervasiveError('NOT_FOUND', 'The provider has no such task of yours')
}
