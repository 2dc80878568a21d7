import { setImmediate } from 'node:timers/promises'
import type { Match } from '../../node/index.js'
import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { throwIfAborted } from '../../objects/waiting.js'
import { ruleOfValue } from '../../schema/rule-facts.js'
import type { Rule } from '../../schema/rules.js'
import { printable } from '../../schema/printable.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { LoopStep, MacroStep, Path, Place, Plan, Source, Step, TaskStep } from '../language/index.js'
import { NOTHING, oneTask, repeated, together } from './estimate.js'
import { type Fit, fitOf } from './fit.js'
import { product, type Range, range } from './range.js'
import type { Candidate, Estimate, PlannedStep, Problem } from './report.js'
import type { Standing } from './standing.js'
import type { Offering, Survey } from './survey.js'
import { mayBeText, parametersOf, renamed, takesJson } from './task-input.js'
import {
  describe,
  either,
  fieldsOf,
  itemsIn,
  listOf,
  memberOf,
  objectOf,
  portType,
  tupleOf
} from './types.js'

/** The types of what a step can read. */
export interface Types {
  inputs: ReadonlyMap<string, Rule>
  steps: Map<string, Rule>
  item: Rule
  carried: Rule
  /** In a loop's later rounds, which are checked and not shown. */
  isRepeat: boolean
}

interface Outcome extends Pick<PlannedStep, 'candidates' | 'body'> {
  output: Rule
  estimate: Estimate
}

/** Follows the types through a plan, binding each task on the way. A type that a fault has hidden is `false`. */
export class Walk {
  readonly problems: Problem[] = []
  readonly #verdicts = new Map<Step, Problem['severity']>()

  constructor(
    private readonly surveys: ReadonlyMap<Step, Survey>,
    private readonly standing: Standing,
    private readonly signal: AbortSignal | undefined
  ) {}

  async plan(plan: Plan, types: Types): Promise<{ steps: PlannedStep[]; output: Rule }> {
    const steps: PlannedStep[] = []
    for (const step of plan.steps) steps.push(await this.#step(step, types))
    return { steps, output: this.#typeOf(plan.output, types, undefined) }
  }

  report(severity: Problem['severity'], at: Place | undefined, text: string): void {
    const message = printable(text, 2000)
    const isSame = (other: Problem): boolean =>
      other.message === message && JSON.stringify(other.at) === JSON.stringify(at)
    if (!this.problems.some(isSame)) this.problems.push({ severity, ...(at && { at }), message })
  }

  async #step(step: Step, outer: Types): Promise<PlannedStep> {
    const { id, kind, at, needs, when, policies } = step
    const items = 'over' in step && step.over ? itemsIn(this.#typeOf(step.over, outer, at)) : undefined
    const types = { ...outer, item: items?.item ?? false }
    const source = 'over' in step && step.over?.from === 'items' ? step.over.of : undefined
    if (source?.from === 'step' && items?.count.most === 1 && describe(items.item) === 'text/plain') {
      const message = `${id} has one item, since ${source.id} gives one text, which is never split. If that text is a JSON list, provide its capability with --output application/json.`
      this.report('warning', at, message)
    }
    const input = this.#typeOf(step.input, types, at)
    const { output: one, estimate: once, ...details } = await this.#once(step, input, types)
    const [output, estimate] = items
      ? [
          flattened(one, items.count),
          repeated(
            once,
            items.count,
            ('concurrency' in step && step.concurrency) || LANGUAGE_LIMITS.usualConcurrency
          )
        ]
      : [one, once]
    outer.steps.set(id, when ? either([output, this.#typeOf(when.otherwise, outer, at)]) : output)
    return {
      id,
      kind,
      at,
      needs,
      ...('name' in step && { verb: step.verb, name: step.name }),
      ...(when && { when: { test: when.test } }),
      ...(step.kind === 'loop' && { max: step.max, ...(step.until && { until: step.until }) }),
      ...(step.kind === 'approve' && { message: step.message }),
      policies,
      input: describe(input),
      output: describe(output),
      ...details,
      estimate: when ? repeated(estimate, range(0, 1)) : estimate
    }
  }

  async #once(step: Step, input: Rule, types: Types): Promise<Outcome> {
    if (step.kind === 'task') return this.#task(step, input, types)
    if (step.kind === 'macro') return this.#macro(step, types)
    if (step.kind === 'loop') return this.#loop(step, input, types)
    const time = step.kind === 'approve' ? range(0, step.timeout ?? Infinity) : range(0)
    return { output: input, estimate: { ...NOTHING, time } }
  }

  async #macro({ input, body, at }: MacroStep, types: Types): Promise<Outcome> {
    const fields = input.from === 'object' ? Object.entries(input.fields) : []
    const inputs = new Map(fields.map(([name, source]) => [name, this.#typeOf(source, types, at)]))
    const { steps, output } = await this.plan(body, { ...types, inputs, steps: new Map() })
    return { output, estimate: together(steps), body: { steps } }
  }

  async #loop({ body, max, until }: LoopStep, input: Rule, types: Types): Promise<Outcome> {
    const { steps, output } = await this.plan(body, { ...types, carried: input })
    const later =
      max === 1 || types.isRepeat
        ? false
        : (await this.plan(body, { ...types, carried: output, isRepeat: true })).output
    const rounds = range(until === undefined ? max : 1, max)
    return { output: either([output, later]), estimate: repeated(together(steps), rounds), body: { steps } }
  }

  async #task(step: TaskStep, input: Rule, types: Types): Promise<Outcome> {
    const { offers = [], obstacle, complete } = this.surveys.get(step) ?? {}
    const fits = new Map<string, Fit>()
    const isTextual = mayBeText(step) && !offers.some(({ match, ports }) => ports && takesJson(match))
    for (const { match, ports } of offers) {
      if (ports === undefined || fits.has(match.cid)) continue
      const given =
        step.input.from === 'object'
          ? this.#typeOf({ from: 'object', fields: renamed(step, step.input.fields, match) }, types, step.at)
          : input
      fits.set(match.cid, fitOf(given, ports.input, isTextual))
      // Comparisons take turns with the rest of the node, however intricate a peer's schemas are.
      await setImmediate()
      throwIfAborted(this.signal)
    }
    const judged = offers.map(({ match, candidate }): Candidate => {
      const fit = candidate.excluded === undefined ? fits.get(match.cid) : undefined
      return fit?.is === 'misfit' ? { ...candidate, excluded: fit.reason } : candidate
    })
    const usable = await this.standing.ranked(judged.filter(({ excluded }) => excluded === undefined))
    const excluded = judged.filter((candidate) => candidate.excluded !== undefined)
    const [best] = usable
    const contract = offers.find(({ match }) => match.cid === best?.cid)?.match
    const fit = best && fits.get(best.cid)
    const reasons = [...new Set(excluded.map((candidate) => candidate.excluded))].slice(0, 3).join('; or ')
    const unsure = best === undefined && complete === false ? ' Not every source has answered.' : ''
    if (obstacle !== undefined || best === undefined)
      this.#judge(
        step,
        'error',
        types,
        `${obstacle ?? `${step.name} has no provider that can be used: ${reasons}.`}${unsure}`
      )
    else if (fit?.is === 'unproven')
      this.#judge(
        step,
        'warning',
        types,
        `${step.name} may refuse its input, which only a run can tell: ${fit.reason}.`
      )
    for (const remark of contract ? remarksOn(step, contract) : []) this.report('warning', step.at, remark)
    return {
      output: outputOf(offers.filter(({ match }) => usable.some(({ cid }) => cid === match.cid))),
      estimate: oneTask(best?.price, best?.latency),
      candidates: [...usable, ...excluded]
    }
  }

  /** A later round of a loop is reported only where it is worse than the first. */
  #judge(step: TaskStep, severity: Problem['severity'], { isRepeat }: Types, message: string): void {
    if (['error', severity].includes(this.#verdicts.get(step) ?? '')) return
    this.#verdicts.set(step, severity)
    // One that is not the step's own, such as a missing policy, is told once.
    if (!message.startsWith(step.name) && this.problems.some((other) => other.message === message)) return
    this.report(severity, step.at, isRepeat ? `From the loop's second round on, ${message}` : message)
  }

  #typeOf(source: Source, types: Types, at: Place | undefined): Rule {
    switch (source.from) {
      case 'literal':
        return ruleOfValue(source.value)
      case 'input':
        return this.#follow(types.inputs.get(source.name) ?? true, source.path, at)
      case 'step':
        return this.#follow(types.steps.get(source.id) ?? true, source.path, at)
      case 'item':
      case 'carried':
        return this.#follow(types[source.from], source.path, at)
      case 'files':
        return { type: ['object'] }
      case 'object':
        return objectOf(
          new Map(Object.entries(source.fields).map(([key, field]) => [key, this.#typeOf(field, types, at)]))
        )
      case 'list':
        return tupleOf(source.items.map((item) => this.#typeOf(item, types, at)))
      case 'items':
        return flattened(this.#typeOf(source.of, types, at), range(1))
    }
  }

  #follow(start: Rule, path: Path = [], at: Place | undefined): Rule {
    let type = start
    for (const key of path) {
      const member = memberOf(type, key)
      if (member === false && type !== false) {
        const fields = typeof key === 'string' ? fieldsOf(type).slice(0, 32) : []
        const missing = typeof key === 'string' ? `field ${quoted(key)}` : `item ${key}`
        const advice = fields.length === 0 ? '' : ` ${suggestion(String(key), fields)}`
        this.report(
          'error',
          at,
          `An argument is of type ${describe(type)}, which has no ${missing}.${advice}`
        )
      }
      type = member
    }
    return type
  }
}

/** The list that so many values of this type make, once those that are lists are flattened. */
function flattened(type: Rule, times: Range): Rule {
  const { item, count } = itemsIn(type)
  return listOf(item, product(count, times))
}

function outputOf(offers: Offering[]): Rule {
  const contracts = new Set(offers.map(({ ports }) => ports))
  return either(
    [...contracts].flatMap((ports) => ports?.output.map(({ type, schema }) => portType(type, schema)) ?? [])
  )
}

function remarksOn({ name, verb, input, retries = 0 }: TaskStep, contract: Match): string[] {
  const remarks: string[] = []
  const given = input.from === 'object' && verb !== 'join' ? Object.keys(input.fields).length : 1
  const wanted = parametersOf(contract).length
  if (contract.signature !== undefined && given !== wanted && Math.max(given, wanted) > 1)
    remarks.push(
      `${name} is given ${given} ${given === 1 ? 'argument' : 'arguments'}, and its signature is ${contract.signature}.`
    )
  if (retries > 0 && !contract.idempotent)
    remarks.push(`${name} is not idempotent, so a task that has started is not retried.`)
  return remarks
}
