import { quoted } from '../../text/mistake.js'
import { chooser, withKind } from './functions.js'
import { COST, type Meter } from './meter.js'
import { type Node, typeNamed } from './syntax.js'
import { Fault, fieldOf, isList, isMap, kindOf, type List, type Value } from './values.js'

export interface Run {
  /** May throw a Fault. */
  variable: (name: string) => Value
  meter: Meter
  /** The current item of each loop, outermost first. */
  items: Value[]
}

type Step = (run: Run) => Value

/** Turns a checked expression into closures. `locals` names the variables of the loops around it. */
export function evaluator(node: Node, locals: readonly string[] = []): Step {
  const step = unmetered(node, locals)
  return (run) => {
    run.meter.spend(COST.node)
    return step(run)
  }
}

function unmetered(node: Node, locals: readonly string[]): Step {
  const inner = (child: Node): Step => evaluator(child, locals)
  switch (node.is) {
    case 'literal':
      return () => node.value
    case 'name':
      return named(node.name, locals)
    case 'field':
    case 'has':
      return field(inner(node.of), node.name, node.is === 'has')
    case 'list': {
      const items = node.items.map(inner)
      return (run) => {
        run.meter.make(COST.item * (items.length + 1))
        return items.map((item) => item(run))
      }
    }
    case 'map':
      return map(node.entries.map(([key, value]) => [inner(key), inner(value)]))
    case 'logic': {
      const terms = node.terms.map(inner)
      return (run) => decide(run, terms, node.decidedBy, (term) => term(run))
    }
    case 'choice': {
      const [test, ifTrue, ifFalse] = [inner(node.test), inner(node.ifTrue), inner(node.ifFalse)]
      return (run) => (truth(test(run)) ? ifTrue(run) : ifFalse(run))
    }
    case 'call':
      return call(node.name, node.values.map(inner))
    case 'loop':
      return loop(node, inner(node.over), locals)
  }
}

function named(name: string, locals: readonly string[]): Step {
  const level = locals.lastIndexOf(name)
  if (level >= 0) return (run) => run.items[level] ?? null
  const type = typeNamed(name)
  return type === undefined ? (run) => run.variable(name) : () => type
}

function field(of: Step, name: string, onlyAsks: boolean): Step {
  // The name is the rule's own text, so it may be told.
  const missing = new Fault(`there is no field ${quoted(name)}`)
  const noMap = new Fault(`the field ${quoted(name)} was sought in a value that is not a map`)
  return (run) => {
    const owner = of(run)
    if (!isMap(owner)) throw noMap
    const value = fieldOf(owner, name)
    if (onlyAsks) return value !== undefined
    if (value === undefined) throw missing
    return value
  }
}

function map(entries: [Step, Step][]): Step {
  return (run) => {
    run.meter.make(4 * COST.item * (entries.length + 1))
    const made: Record<string, Value> = Object.create(null)
    for (const [keyOf, value] of entries) {
      const key = keyOf(run)
      if (typeof key !== 'string') throw new Fault('a key is not a string')
      run.meter.spend(key.length)
      if (key in made) throw new Fault('a map has the same key twice')
      made[key] = value(run)
    }
    return made
  }
}

function call(name: string, operands: Step[]): Step {
  const choose = chooser(name)
  const [first, second] = operands
  if (first === undefined || operands.length > 2) {
    return (run) => {
      run.meter.spend(COST.call)
      const values = operands.map((operand) => operand(run))
      return choose(values.reduce(withKind, 0), ...values).run(run.meter, ...values)
    }
  }
  if (second === undefined) {
    return (run) => {
      run.meter.spend(COST.call)
      const value = first(run)
      return choose(withKind(0, value), value).run(run.meter, value)
    }
  }
  return (run) => {
    run.meter.spend(COST.call)
    const one = first(run)
    const other = second(run)
    return choose(withKind(withKind(0, one), other), one, other).run(run.meter, one, other)
  }
}

export function truth(value: Value): boolean {
  if (typeof value !== 'boolean') throw new Fault(`a value of type ${kindOf(value)} stands where a bool must`)
  return value
}

/** CEL's logic: one term that decides the matter overrules the faults of the others, before it or after. */
function decide<Term>(
  run: Run,
  terms: readonly Term[],
  decidedBy: boolean,
  test: (term: Term) => Value
): boolean {
  let fault: Fault | undefined
  for (const term of terms) {
    try {
      if (truth(test(term)) === decidedBy) return decidedBy
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      run.meter.spend(COST.fault)
      fault ??= error
    }
  }
  if (fault !== undefined) throw fault
  return !decidedBy
}

function loop(node: Node & { is: 'loop' }, over: Step, locals: readonly string[]): Step {
  const { macro } = node
  const within = [...locals, node.name]
  const test = node.test === undefined ? () => true : evaluator(node.test, within)
  const result = node.result === undefined ? named(node.name, within) : evaluator(node.result, within)
  return (run) => {
    const items = itemsOf(run.meter, over(run))
    const holds = (item: Value): Value => {
      run.meter.spend(COST.node)
      run.items[locals.length] = item
      return test(run)
    }
    if (macro === 'all' || macro === 'exists') return decide(run, items, macro === 'exists', holds)
    const kept: Value[] = []
    for (const item of items) {
      if (!truth(holds(item))) continue
      run.meter.make(COST.item)
      kept.push(result(run))
    }
    return macro === 'exists_one' ? kept.length === 1 : kept
  }
}

function itemsOf(meter: Meter, value: Value): List {
  meter.spend(COST.item)
  if (isList(value)) return value
  if (isMap(value)) return meter.keys(value)
  throw new Fault(`a value of type ${kindOf(value)} has no items`)
}
