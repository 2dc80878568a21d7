import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Entry } from '../../text/yaml-entry.js'
import { compileCondition } from './condition.js'
import { sourcesOf } from './data-flow.js'
import { readInvocation } from './invocation.js'
import { checkPortable, readStep, readTaskOptions, type WrittenStep } from './read-step.js'
import { bare, duration, listed, named, placedWithin, prose, token, wholeNumber, word } from './scalars.js'
import type { SourceFile } from './source-file.js'
import { StepIds } from './step-ids.js'
import { macroInput, type Reach, taskInput, wire } from './wiring.js'
import type { Plan, Source, Step, Verb } from './workflow.js'

export const LOOPS = 'experimental.loops'

/** A plan, with its steps and levels counted as if its macros were written out. */
export interface Measured {
  plan: Plan
  size: number
  depth: number
}

export interface Macro extends Measured {
  params: string[]
}

/** All that a plan can see. */
export interface Setting {
  file: SourceFile
  /** A workflow's inputs, or a macro's parameters. */
  inputs: readonly string[]
  isMacro: boolean
  features: readonly string[]
  /** Those that each of its steps starts with. */
  policies: readonly string[]
  macro(name: string, at: number): Macro | undefined
}

/** The steps that the next one follows, and the result so far. There is none before the first step. */
interface Lead {
  needs: string[]
  result?: Source
}

/** A plan, or the body of a loop. `outer` gathers what the body reads of the steps around it. */
interface Block {
  steps: Step[]
  outer: Set<string>
  around?: { block: Block; needs: string[] }
}

type Own<Kind = Step> = Kind extends Step ? Omit<Kind, 'id' | 'at' | 'needs' | 'policies'> : never

export function readPlan(entry: Entry, setting: Setting): Measured {
  return new PlanReader(setting).read(entry)
}

class PlanReader {
  #size = 0
  #depth = 0
  readonly #ids: StepIds

  constructor(private readonly setting: Setting) {
    this.#ids = new StepIds(setting.inputs)
  }

  read(entry: Entry): Measured {
    const block: Block = { steps: [], outer: new Set() }
    const last = this.#sequence(entry, 'plan', block, { needs: [] }, 0)
    return { plan: { steps: block.steps, output: this.#result(last) }, size: this.#size, depth: this.#depth }
  }

  #sequence(entry: Entry, what: string, block: Block, first: Lead, depth: number): Lead {
    const entries = entry.isEmpty
      ? []
      : what === 'A branch' && entry.kind !== 'list'
        ? [entry]
        : entry.items(what)
    if (entries.length === 0) throw entry.mistake(`${what} has no steps. Add one, such as "- call: Name()".`)
    return entries.reduce((lead, each) => this.#step(readStep(each), block, lead, depth), first)
  }

  #step(written: WrittenStep, block: Block, previous: Lead, depth: number): Lead {
    const { subject, when } = written
    this.#grow(subject, 1, depth)
    const given = written.id && this.#ids.give(written.id)
    const lead = written.needs === undefined ? previous : this.#needs(written.needs, block)
    const reads = new Set(lead.needs)
    const condition = when && {
      test: this.#condition(when, block, reads, false),
      otherwise: this.#result(lead)
    }
    const own = this.#own(written, block, lead, reads, depth)
    const id = given ?? this.#ids.derive('name' in own ? own.name : written.kind)
    for (const source of 'over' in own && own.over ? [own.input, own.over] : [own.input])
      for (const leaf of sourcesOf(source)) if (leaf.from === 'step') reads.add(leaf.id)
    const needs = block.steps.map((step) => step.id).filter((other) => reads.delete(other))
    for (const other of reads) block.outer.add(other)
    const { file, policies } = this.setting
    const at = file.placeOf(subject)
    block.steps.push({
      id,
      at,
      ...own,
      needs,
      ...(condition && { when: condition }),
      policies: [...policies]
    })
    return { needs: [id], result: { from: 'step', id } }
  }

  #own(written: WrittenStep, block: Block, lead: Lead, reads: Set<string>, depth: number): Own {
    const { kind, subject, timeout } = written
    if (kind === 'loop') return this.#loop(written, block, lead, reads, depth)
    if (kind === 'parallel') return { kind: 'gather', input: this.#branches(subject, block, lead, depth) }
    if (kind !== 'approve') return this.#invocation(kind, written, this.#reach(block, lead), depth)
    return {
      kind,
      input: this.#result(lead),
      message: prose(subject, 'approve'),
      ...(timeout && { timeout: duration(timeout, 'timeout') })
    }
  }

  #invocation(verb: Verb, written: WrittenStep, reach: Reach, depth: number): Own {
    const { subject, concurrency } = written
    const { file } = this.setting
    const text = token(subject, verb)
    const invocation = placedWithin(subject, () => readInvocation(text))
    const { name, using } = invocation
    const { wires, over, alias } = placedWithin(subject, () => wire(verb, invocation, reach))
    if (alias !== undefined)
      this.#ids.alias(alias.name, (why) => subject.mistakeWithin(new Mistake(alias.at, why)))
    const common = {
      verb,
      name,
      ...(over && { over }),
      ...(concurrency && {
        concurrency: wholeNumber(concurrency, 'concurrency', 1, LANGUAGE_LIMITS.concurrency)
      })
    }
    const macro = using === undefined ? this.setting.macro(name, subject.offset) : undefined
    if (macro === undefined) {
      const contract =
        using && placedWithin(subject, () => checkPortable(file, bare(using.contract, using.at), using.at))
      return {
        kind: 'task',
        ...common,
        ...taskInput(wires),
        ...(contract && { using: contract }),
        ...readTaskOptions(file, written)
      }
    }
    const misplaced = written.retries ?? written.timeout ?? written.provider
    if (misplaced !== undefined)
      throw misplaced.mistake(`${name} is a macro. Put this on the steps inside it.`)
    this.#grow(subject, macro.size, depth + 1 + macro.depth)
    const unused = macro.params.length === 0 && invocation.arguments.length === 0
    const input = placedWithin(subject, () => macroInput(name, macro.params, unused ? [] : wires))
    return { kind: 'macro', ...common, input, body: structuredClone(macro.plan) }
  }

  #branches(entry: Entry, block: Block, lead: Lead, depth: number): Source {
    const resultOf = (branch: Entry): Source =>
      this.#result(this.#sequence(branch, 'A branch', block, lead, depth + 1))
    const branches = entry.kind === 'list' ? entry.items('parallel') : []
    if (branches.length > 0) return { from: 'list', items: branches.map(resultOf) }
    const pairs = entry.kind === 'map' ? named(entry, 'parallel') : []
    if (pairs.length === 0)
      throw entry.mistake('parallel takes a list of branches, or a map from names to branches.')
    const fields = pairs.map(({ key, at, value }) => [word(key, 'a branch', at), resultOf(value)] as const)
    return { from: 'object', fields: Object.fromEntries(fields) }
  }

  #loop(
    { subject, max, until }: WrittenStep,
    block: Block,
    lead: Lead,
    reads: Set<string>,
    depth: number
  ): Own {
    if (!this.setting.features.includes(LOOPS))
      throw subject.mistake(`Loops are experimental. Add "features: [${LOOPS}]" to this file.`)
    if (max === undefined)
      throw subject.mistake('A loop needs a bound. Add a line such as "max: 5" beside "loop".')
    const body: Block = { steps: [], outer: reads, around: { block, needs: lead.needs } }
    const last = this.#sequence(subject, 'loop', body, { needs: [], result: { from: 'carried' } }, depth + 1)
    for (const { id } of body.steps) this.#ids.enclose(id)
    const tested = new Set<string>()
    const test = until && this.#condition(until, body, tested, true)
    for (const id of tested) if (!body.steps.some((step) => step.id === id)) reads.add(id)
    return {
      kind: 'loop',
      input: this.#result(lead),
      body: { steps: body.steps, output: this.#result(last) },
      max: wholeNumber(max, 'max', 1, LANGUAGE_LIMITS.rounds),
      ...(test && { until: test })
    }
  }

  #condition(entry: Entry, block: Block, reads: Set<string>, hasRound: boolean): string {
    const text = token(entry, 'A condition')
    const surroundings = {
      inputs: this.setting.inputs,
      steps: visibleIn(block).map(({ id }) => id),
      hasRound
    }
    for (const id of placedWithin(entry, () => compileCondition(text, surroundings)).reads.steps)
      reads.add(id)
    return text
  }

  #needs(entry: Entry, block: Block): Lead {
    const known = visibleIn(block).map(({ id }) => id)
    const ids = listed(entry, 'needs', LANGUAGE_LIMITS.steps).map((item) => {
      const id = token(item, 'needs')
      if (known.includes(id)) return id
      const advice = known.length === 0 ? 'This is the first.' : suggestion(id, known)
      throw item.mistake(`No step above this one has the id ${quoted(id)}. ${advice}`)
    })
    const needs = [...new Set(ids)]
    const items = needs.map((id): Source => ({ from: 'step', id }))
    const none: Source | undefined = block.around && { from: 'carried' }
    return { needs, result: items.length > 1 ? { from: 'list', items } : (items[0] ?? none) }
  }

  #reach(block: Block, lead: Lead): Reach {
    const result = this.#result(lead)
    const outputs = (): [string, Source][] =>
      ancestorsOf(block, lead.needs)
        .filter(({ kind }) => kind !== 'approve' && kind !== 'gather')
        .map(({ id }) => [id, { from: 'step', id }])
    return {
      inputs: this.setting.inputs,
      ids: visibleIn(block).flatMap(({ id }) => (this.#ids.isGiven(id) ? [id] : [])),
      result,
      isFirst: lead.result === undefined,
      joined: () => ({
        result,
        inputs: this.#inputs(),
        outputs: { from: 'object', fields: Object.fromEntries(outputs()) },
        files: this.setting.isMacro ? { from: 'literal', value: {} } : { from: 'files' }
      })
    }
  }

  #result({ result }: Lead): Source {
    const [name, second] = this.setting.inputs
    return result ?? (name !== undefined && second === undefined ? { from: 'input', name } : this.#inputs())
  }

  #inputs(): Source {
    const fields = this.setting.inputs.map((name): [string, Source] => [name, { from: 'input', name }])
    return { from: 'object', fields: Object.fromEntries(fields) }
  }

  #grow(entry: Entry, steps: number, depth: number): void {
    this.#size += steps
    this.#depth = Math.max(this.#depth, depth)
    if (this.#size > LANGUAGE_LIMITS.steps)
      throw entry.mistake(
        `There are more than ${LANGUAGE_LIMITS.steps} steps, counting those in macros. Split the workflow.`
      )
    if (depth > LANGUAGE_LIMITS.depth)
      throw entry.mistake(
        `Loops, parallel steps and macros nest more than ${LANGUAGE_LIMITS.depth} deep here.`
      )
  }
}

function visibleIn({ steps, around }: Block): Step[] {
  return around === undefined ? steps : [...visibleIn(around.block), ...steps]
}

/** The steps that have ended for certain once `needs` have, in the order of the file. */
function ancestorsOf(block: Block, needs: string[]): Step[] {
  const wanted = new Set(needs)
  for (let inner = block; inner.around !== undefined; inner = inner.around.block)
    for (const id of inner.around.needs) wanted.add(id)
  const visible = visibleIn(block)
  for (const step of visible.toReversed())
    if (wanted.has(step.id)) for (const id of step.needs) wanted.add(id)
  return visible.filter(({ id }) => wanted.has(id))
}
