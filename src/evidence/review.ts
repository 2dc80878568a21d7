import { joinBytes } from '../objects/bytes.js'
import { isBytes } from '../objects/data-model.js'
import type { Decision, Payload, Stage } from '../objects/generated/types.js'
import { JsonRoom } from '../objects/json-room.js'
import { LIMITS } from '../objects/limits.js'
import { fromBytes } from '../objects/values.js'
import { Budget } from '../policy/allowance.js'
import type { Facts, Variable } from '../policy/facts.js'
import { type BoundRule, decideAll, Denied, isEnforced } from '../policy/judge.js'
import type { Tally } from '../policy/tally.js'
import { isMultipart, valueKind } from '../schema/media-type.js'
import type { Terms } from './agreement.js'
import { claimsOf, type Credential } from './claims.js'

/** What is known of a task before it runs. */
export interface Opening {
  advert: Terms['advert']
  offer: {
    sender: string
    audience: string
    body: Pick<Terms['offer']['body'], 'price' | 'features' | 'capability'>
  }
  /** The TaskStart's. Claims are judged as of then. */
  time: number
  depth: number
  inputSize: number
  credentials: readonly Credential[]
}

/** How far the task has got. At its end, these are the Receipt's own figures. */
export interface Moment {
  now: number
  duration: number
  outputSize: number
  chunks: number
}

/**
 * Decides the rules of one task, stage by stage. The provider, the requester and the verifier all use
 * it, so the same data gives all three the same decisions. A method throws `Denied` at a denial.
 */
export class Review {
  /** A rule that has once not held stays so. */
  readonly #decisions = new Map<BoundRule, Decision>()
  readonly #facts: Facts
  #window: string | Uint8Array | undefined
  /** The steps that are left for a stream's chunks, and for notes. Everything else begins with steps of its own. */
  #forChunks: Budget | undefined
  #forNotes: Budget | undefined

  /** `input` is needed only if a rule `reads` it. */
  constructor(
    private readonly rules: readonly BoundRule[],
    { advert, offer, time, depth, inputSize, credentials }: Opening,
    input: unknown,
    private readonly tally?: Tally
  ) {
    const { name, version, idempotent, side_effects = 'unspecified' } = advert.body.capability
    const { price, features, capability } = offer.body
    const party = (did: string): Facts['provider'] => ({ did, claims: claimsOf(did, credentials, time) })
    this.#facts = {
      input,
      offer: { price: Number(price.amount), unit: price.unit, features },
      capability: {
        cid: capability.toString(),
        name,
        version,
        idempotent,
        side_effects,
        tags: advert.body.tags
      },
      requester: party(offer.audience),
      provider: party(offer.sender),
      metrics: { input_size: inputSize, output_size: 0, chunks: 0, duration: 0, depth },
      now: time
    }
  }

  get decisions(): Decision[] {
    return this.rules.map((rule) => this.#decisions.get(rule)).filter((decision) => decision !== undefined)
  }

  pre(): void {
    this.#decide('pre', this.#facts, this.#budget())
  }

  /** Without a `moment`, as for anyone but the provider, rules that also read the time or the metrics are passed over. */
  chunk(value: unknown, size: number, moment?: Moment): void {
    const chunk = withWindow(this.#window, value)
    this.#window = typeof chunk === 'string' || isBytes(chunk) ? tailOf(chunk) : undefined
    const decidable = ({ reads }: BoundRule): boolean =>
      moment !== undefined || (reads.has('chunk') && !reads.has('now') && !reads.has('metrics'))
    const budget = (this.#forChunks ??= this.#budget()).addChunk(size)
    this.#decide('run', { chunk, ...this.#at(moment) }, budget, decidable)
  }

  /** The run rules that time alone can break. */
  tick(moment: Moment): void {
    this.#decide('run', this.#at(moment), this.#budget(), isTimed)
  }

  post(output: unknown, moment: Moment): void {
    const facts = this.#at(moment)
    const budget = this.#budget(moment.outputSize)
    const last = this.#undecided('run', ({ reads }) => !reads.has('chunk'))
    const post = this.#undecided('post')
    const decided = decideAll([...last, ...post], { output, ...facts }, budget)
    this.#record(decided.slice(0, last.length))
    this.#record(decided.slice(last.length))
  }

  /** For a task that completed: the rules on chunks hold for a stream that had none. */
  close(): void {
    for (const rule of this.rules) {
      if (!this.#decisions.has(rule))
        this.#decisions.set(rule, {
          policy: rule.policy.cid,
          rule: rule.id,
          stage: rule.stage,
          result: 'pass'
        })
    }
  }

  /** A reply is held to the rules that read the input, and a question to those that read the output or a chunk. */
  aside(side: 'input' | 'output', value: unknown, moment?: Moment): void {
    const [rules, facts] = this.#asides(side, value, moment)
    for (const [rule, decision] of decideAll(rules, facts, new Budget(Infinity)))
      if (decision.result !== 'pass') this.#note(rule, decision)
  }

  /** Whether an error's text or a progress note may be sent. It decides nothing. */
  mayShow(text: string, moment?: Moment): boolean {
    const [rules, facts] = this.#asides('output', text, moment)
    const budget = (this.#forNotes ??= this.#budget()).addChunk(text.length)
    return decideAll(rules.filter(isEnforced), facts, budget).every(([, { result }]) => result === 'pass')
  }

  #asides(side: 'input' | 'output', value: unknown, moment: Moment | undefined): [BoundRule[], Facts] {
    const facts =
      side === 'input'
        ? { ...this.#facts, input: value }
        : { ...this.#at(moment), output: value, chunk: value }
    const applies = ({ stage, reads }: BoundRule): boolean =>
      side === 'input' ? stage === 'pre' && reads.has('input') : reads.has('output') || reads.has('chunk')
    return [this.rules.filter(applies), facts]
  }

  #budget(moreBytes = 0): Budget {
    return new Budget(this.#facts.metrics.input_size + moreBytes, this.tally)
  }

  #at(moment: Moment | undefined): Facts {
    if (moment === undefined) return this.#facts
    const { now, duration, outputSize, chunks } = moment
    return {
      ...this.#facts,
      now,
      metrics: { ...this.#facts.metrics, duration, output_size: outputSize, chunks }
    }
  }

  #decide(stage: Stage, facts: Facts, budget: Budget, applies?: (rule: BoundRule) => boolean): void {
    const rules = this.#undecided(stage, applies)
    if (rules.length > 0) this.#record(decideAll(rules, facts, budget))
  }

  #undecided(stage: Stage, applies: (rule: BoundRule) => boolean = () => true): BoundRule[] {
    return this.rules.filter(
      (rule) => rule.stage === stage && applies(rule) && this.#decisions.get(rule)?.result !== 'observed'
    )
  }

  /** Notes them all before it throws, so that the record shows every rule that was broken. */
  #record(decided: [BoundRule, Decision][]): void {
    let denial: [BoundRule, Decision] | undefined
    for (const [rule, decision] of decided) {
      if (this.#decisions.get(rule)?.result !== 'deny') this.#decisions.set(rule, decision)
      if (decision.result === 'deny') denial ??= [rule, decision]
    }
    if (denial !== undefined) throw new Denied(...denial, this.decisions)
  }

  #note(rule: BoundRule, decision: Decision): void {
    this.#decisions.set(rule, decision)
    if (decision.result === 'deny') throw new Denied(rule, decision, this.decisions)
  }
}

export function isTimed({ stage, reads }: BoundRule): boolean {
  return stage === 'run' && !reads.has('chunk') && (reads.has('now') || reads.has('metrics'))
}

export function anyReads(rules: readonly BoundRule[], ...variables: Variable[]): boolean {
  return rules.some(({ reads }) => variables.some((variable) => reads.has(variable)))
}

/** Whether no chunk of a stream may be released before the whole has passed. */
export function holdsStreams(rules: readonly BoundRule[]): boolean {
  return rules.some((rule) => isEnforced(rule) && rule.reads.has('output'))
}

/** A Payload as a rule sees it. Undefined if it has a file, or is not what its type says. */
export function inlineValue({ content }: Pick<Payload, 'content'>, room?: JsonRoom): unknown {
  try {
    if (!Array.isArray(content)) return content.data && fromBytes(content.data, valueKind(content.type), room)
    const shared = room ?? new JsonRoom()
    const parts = content.map((part) => ({ type: part.type, value: inlineValue({ content: part }, shared) }))
    return parts.every(({ value }) => value !== undefined) ? parts : undefined
  } catch {
    return undefined
  }
}

/** A stream's chunks as one value: text and bytes are joined, parts run on, and JSON is listed. */
export function joinChunks(type: string, values: readonly unknown[]): unknown {
  if (isMultipart(type)) return values.flat()
  const kind = valueKind(type)
  if (kind === 'text' && values.every((value) => typeof value === 'string')) return values.join('')
  return kind === 'bytes' && values.every(isBytes) ? joinBytes(values) : values
}

function withWindow(window: string | Uint8Array | undefined, value: unknown): unknown {
  if (typeof window === 'string' && typeof value === 'string') return window + value
  return isBytes(window) && isBytes(value) ? joinBytes([window, value]) : value
}

/** In code points for text, so that no character is cut in two. */
function tailOf(data: string | Uint8Array): string | Uint8Array {
  if (isBytes(data)) return data.slice(-LIMITS.ruleWindow)
  return data.length <= LIMITS.ruleWindow
    ? data
    : Array.from(data.slice(-2 * LIMITS.ruleWindow))
        .slice(-LIMITS.ruleWindow)
        .join('')
}
