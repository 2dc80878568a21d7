import { type Credential, namesOf } from '../../evidence/claims.js'
import { emptyStreamType, typeOf } from '../../evidence/recheck.js'
import { anyReads, holdsStreams, isTimed, joinChunks, type Moment, Review } from '../../evidence/review.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Decision, Payload } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { sizeOf } from '../../objects/payload.js'
import { Denied } from '../../policy/judge.js'
import { inTurn } from '../../policy/turns.js'
import type { Context } from '../context.js'
import { citable, ruleValue } from '../policy/evidence.js'
import type { Assignment } from './assignment.js'

type Content = Payload['content']

/** The provider's enforcement of one task's policies. A denial aborts the task, whatever its handler makes of it. */
export class Guard {
  /** The attestations on which the rules are decided. */
  readonly credentials: Credential[]
  /** Set when the output has passed: the time that the Receipt must give, and its decisions. */
  passed: { ended: number; decisions: Decision[] } | undefined

  #review: Review | undefined
  #timer: ReturnType<typeof setTimeout> | undefined
  #closed = false
  #outputSize = 0
  #chunks = 0
  /** A stream so far, for the rules that read all of it. Undefined once it is too large. */
  #stream: { content: Content; value: unknown }[] | undefined = []

  constructor(
    private readonly context: Pick<Context, 'notary' | 'files' | 'beliefs'>,
    private readonly assignment: Assignment,
    private readonly started: number,
    private readonly abort: (denial: PervasiveError) => void
  ) {
    this.credentials = anyReads(assignment.binding.rules, 'requester', 'provider')
      ? this.#gatherCredentials()
      : []
  }

  get decisions(): Decision[] {
    return this.passed?.decisions ?? this.#review?.decisions ?? []
  }

  async pre(): Promise<void> {
    const { terms, task, input, binding } = this.assignment
    const value = anyReads(binding.rules, 'input') ? await ruleValue(input, this.context.files) : undefined
    const opening = {
      advert: terms.advert,
      offer: terms.offer,
      time: task.time,
      depth: task.body.depth ?? 0,
      inputSize: sizeOf(input),
      credentials: this.credentials
    }
    this.#review = new Review(binding.rules, opening, value)
    await this.#enforce((review) => review.pre())
    if (binding.rules.some(isTimed)) this.#tickIn(LIMITS.ruleInterval)
  }

  /** Costly rules are decided less often, so that they take a small share of this node's time. */
  #tickIn(pause: number): void {
    if (this.#closed) return
    const tick = (review: Review): void => {
      const began = performance.now()
      review.tick(this.#moment())
      this.#tickIn(Math.max(LIMITS.ruleInterval, LIMITS.ruleRest * (performance.now() - began)))
    }
    // After a denial the task has been aborted, and its Receipt says why.
    this.#timer = setTimeout(() => void this.#enforce(tick).catch(() => {}), pause)
  }

  async output(content: Content): Promise<void> {
    const value = await this.#check(content)
    await this.#post(value)
  }

  /** Gives what may be sent now: the chunk, or nothing while the stream is held. */
  async chunk(content: Content): Promise<Content[]> {
    const { rules } = this.assignment.binding
    this.#chunks++
    const value = await this.#check(content)
    if (anyReads(rules, 'output')) this.#stream?.push({ content, value })
    if (this.#outputSize > LIMITS.loadedBytes || this.#chunks > LIMITS.heldChunks) this.#stream = undefined
    if (!holdsStreams(rules)) return [content]
    if (this.#stream !== undefined) return []
    throw new PervasiveError(
      'TOO_LARGE',
      `A stream that a policy reads whole may have ${LIMITS.loadedBytes} bytes in ${LIMITS.heldChunks} chunks`
    )
  }

  /** Gives the chunks that were held. */
  async endOfStream(): Promise<Content[]> {
    const { terms, binding } = this.assignment
    const last = this.#stream?.at(-1)
    await this.#post(
      this.#stream &&
        joinChunks(
          last ? typeOf(last) : emptyStreamType(terms),
          this.#stream.map(({ value }) => value)
        )
    )
    return holdsStreams(binding.rules) ? (this.#stream ?? []).map(({ content }) => content) : []
  }

  aside(side: 'input' | 'output', value: unknown): Promise<void> {
    return this.#enforce((review) => review.aside(side, value, this.#moment()))
  }

  /** Error text and progress notes could carry what the output may not. */
  mayShow(text: string): boolean {
    return this.#review?.mayShow(text, this.#moment()) ?? true
  }

  close(): void {
    this.#closed = true
    clearTimeout(this.#timer)
  }

  async #check(content: Content): Promise<unknown> {
    const value = anyReads(this.assignment.binding.rules, 'chunk', 'output')
      ? await ruleValue({ content }, this.context.files)
      : undefined
    const size = sizeOf({ content })
    this.#outputSize += size
    await this.#enforce((review) => review.chunk(value, size, this.#moment()))
    return value
  }

  #post(output: unknown): Promise<void> {
    return this.#enforce((review) => {
      const moment = this.#moment()
      this.close()
      review.post(output, moment)
      review.close()
      this.passed = { ended: moment.now, decisions: review.decisions }
    })
  }

  /** A task that ended while it waited costs nothing more. */
  #enforce(stage: (review: Review) => void): Promise<void> {
    return inTurn(() => {
      if (this.#closed) throw new PervasiveError('CANCELLED', 'The task has ended')
      try {
        if (this.#review !== undefined) stage(this.#review)
      } catch (error) {
        if (error instanceof Denied) this.abort(error)
        throw error
      }
    })
  }

  #moment(): Moment {
    const now = Math.max(this.started, this.context.notary.now())
    return { now, duration: now - this.started, outputSize: this.#outputSize, chunks: this.#chunks }
  }

  /**
   * What this node believes of both parties. The requester's own rules about this node are decided on the
   * attestations that it relied on, unless those could also sway a rule that this node itself insists on.
   */
  #gatherCredentials(): Credential[] {
    const { notary, beliefs } = this.context
    const { task, credentials, binding } = this.assignment
    const believed = [...beliefs.evidenceOn(task.sender), ...beliefs.evidenceOn(notary.did)]
    if (binding.insistsOnProvider || task.sender === notary.did) return citable(notary, believed)
    const halves = beliefs.credentials().filter(({ type }) => type === 'Succession')
    const names = namesOf(notary.did, halves)
    const relied = credentials.filter(
      (each) => each.type === 'Attest' && names.has(each.body.agent ?? '') && !beliefs.isWithdrawn(each)
    )
    return citable(notary, [...believed, ...relied, ...(relied.length > 0 ? halves : [])])
  }
}
