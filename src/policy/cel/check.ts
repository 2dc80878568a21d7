import { RULE_LIMITS } from '../../objects/limits.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { FUNCTIONS, overloadsOf } from './functions.js'
import { Meter } from './meter.js'
import { fits, type Known, misfit, type Overload, spelling } from './overload.js'
import { compilePattern, priceOf } from './patterns.js'
import { type Node, typeNamed } from './syntax.js'
import { Fault, kindOf, type Value } from './values.js'
import type { Shape } from './variables.js'

type NodeOf<Is> = Node & { is: Is }

const MACROS = ['all', 'exists', 'exists_one', 'map', 'filter']

/** The variables that an expression may name. */
export interface Vocabulary {
  /** What the expression is, as in "A rule must be true or false". */
  noun: string
  /** Is told the price of each pattern that the check compiles. */
  compiling?: (steps: number) => void
  shapes: Readonly<Record<string, Shape>>
  /** Why a variable cannot be read here, if it cannot. */
  withheld?: (name: string) => string | undefined
}

/** Finds what is wrong with an expression whatever its data will be, and returns the variables that it names. */
export function check(expression: Node, vocabulary: Vocabulary): Set<string> {
  const checker = new Checker(vocabulary)
  const kind = checker.kind(expression)
  if (kind !== 'bool' && kind !== 'dyn') {
    throw new Mistake(
      0,
      `A ${vocabulary.noun} must be true or false, but this is of type ${kind}. Compare it with something.`
    )
  }
  return checker.reads
}

class Checker {
  readonly reads = new Set<string>()
  readonly #vocabulary: Vocabulary
  readonly #locals: string[] = []
  readonly #patterns = new Set<string>()
  #patternSteps = 0

  constructor(vocabulary: Vocabulary) {
    this.#vocabulary = vocabulary
  }

  kind(node: Node): Known {
    const shape = this.#shape(node)
    return typeof shape === 'string' ? shape : 'map'
  }

  #expect(node: Node, ...wanted: Known[]): void {
    const kind = this.kind(node)
    if (kind === 'dyn' || wanted.includes(kind)) return
    throw new Mistake(node.at, `This must be a ${wanted.join(' or a ')}, but is of type ${kind}.`)
  }

  #shape(node: Node): Shape {
    switch (node.is) {
      case 'literal':
        return kindOf(node.value)
      case 'name':
        return this.#name(node)
      case 'field':
        return this.#field(node)
      case 'has':
        this.#field(node)
        return 'bool'
      case 'list':
        for (const item of node.items) this.kind(item)
        return 'list'
      case 'map':
        for (const [key, value] of node.entries) {
          this.#expect(key, 'string')
          this.kind(value)
        }
        return 'map'
      case 'logic':
        for (const term of node.terms) this.#expect(term, 'bool')
        return 'bool'
      case 'choice':
        this.#expect(node.test, 'bool')
        return common([this.kind(node.ifTrue), this.kind(node.ifFalse)])
      case 'call':
        return this.#call(node)
      case 'loop':
        this.#expect(node.over, 'list', 'map')
        this.#locals.push(node.name)
        if (node.test !== undefined) this.#expect(node.test, 'bool')
        if (node.result !== undefined) this.kind(node.result)
        this.#locals.pop()
        return node.macro === 'map' || node.macro === 'filter' ? 'list' : 'bool'
    }
  }

  #name({ name, at }: NodeOf<'name'>): Shape {
    if (this.#locals.includes(name)) return 'dyn'
    if (typeNamed(name) !== undefined) return 'type'
    const { shapes, withheld } = this.#vocabulary
    const shape = Object.hasOwn(shapes, name) ? shapes[name] : undefined
    if (shape === undefined) {
      const advice = suggestion(name, [...Object.keys(shapes), ...this.#locals])
      throw new Mistake(at, `There is no variable ${quoted(name)}. ${advice} Text needs quotes.`)
    }
    const objection = withheld?.(name)
    if (objection !== undefined) throw new Mistake(at, objection)
    this.reads.add(name)
    return shape
  }

  #field({ of, name, at }: NodeOf<'field' | 'has'>): Shape {
    const shape = this.#shape(of)
    if (shape === 'dyn' || shape === 'map') return 'dyn'
    if (typeof shape === 'string') {
      const advice = overloadsOf(`.${name}`).length > 0 ? `Write ${name}(…).` : 'Only a map has fields.'
      throw new Mistake(at, `A value of type ${shape} has no field ${quoted(name)}. ${advice}`)
    }
    const field = Object.hasOwn(shape, name) ? shape[name] : undefined
    if (field !== undefined) return field
    const advice = 'claims' in shape ? ' What is attested stands under claims.' : ''
    throw new Mistake(
      at,
      `There is no field ${quoted(name)}. ${suggestion(name, Object.keys(shape))}${advice}`
    )
  }

  #call({ name, values, at }: NodeOf<'call'>): Known {
    const overloads = overloadsOf(name)
    if (overloads.length === 0) throw new Mistake(at, unknownFunction(name))
    const kinds = values.map((value) => this.kind(value))
    const fitting = overloads.filter((overload) => fits(overload, kinds))
    const [first] = fitting
    if (first === undefined) {
      const forms = overloads.map(({ parameters }) => `(${parameters.join(', ')})`).join(', ')
      throw new Mistake(at, `${misfit(name, kinds)}. It takes ${forms}.`)
    }
    if ((name === '_==_' || name === '_!=_') && !comparable(kinds)) {
      throw new Mistake(at, `Values of type ${kinds.join(' and ')} are never equal. Convert one of them.`)
    }
    const [subject, argument] = values
    if (spelling(name) === 'matches' && argument?.is === 'literal') this.#pattern(argument)
    if ((name === 'timestamp' || name === 'duration') && subject?.is === 'literal') tryTime(first, subject)
    return kinds.includes('dyn') ? common(fitting.map(({ result }) => result)) : first.result
  }

  #pattern({ value, at }: NodeOf<'literal'>): void {
    const source = String(value)
    if (this.#patterns.has(source)) return
    this.#patterns.add(source)
    if (source.includes('\b')) {
      throw new Mistake(at, String.raw`In a string, \b is a backspace. For a word boundary write r"…\b…".`)
    }
    const price = priceOf(source)
    // One that is too large by itself is refused below, in plainer words.
    if (price.size <= RULE_LIMITS.patternSize) this.#patternSteps += price.steps
    if (this.#patternSteps > RULE_LIMITS.steps) {
      throw new Mistake(at, 'The patterns of this rule cost too much to compile. Split the rule.')
    }
    if (price.size <= RULE_LIMITS.patternSize) this.#vocabulary.compiling?.(price.steps)
    const pattern = compilePattern(source, price)
    if (typeof pattern !== 'string') return
    throw new Mistake(
      at,
      `This pattern cannot be used: ${pattern}. Patterns are RE2, with no look-around or back-references.`
    )
  }
}

function common([first = 'dyn', ...rest]: Known[]): Known {
  return rest.every((kind) => kind === first) ? first : 'dyn'
}

function comparable(kinds: Known[]): boolean {
  return kinds.includes('dyn') || common(kinds.map((kind) => (kind === 'int' ? 'double' : kind))) !== 'dyn'
}

function tryTime(conversion: Overload, { value, at }: { value: Value; at: number }): void {
  try {
    conversion.run(new Meter([]), value)
  } catch (error) {
    if (!(error instanceof Fault)) throw error
    const example =
      conversion.name === 'duration' ? '"1h30m" (h, m, s, ms; no days)' : '"2030-01-31T09:00:00Z"'
    throw new Mistake(at, `This is not a ${conversion.name}. Write one such as ${example}.`)
  }
}

function unknownFunction(name: string): string {
  const word = name.replace(/^\./, '')
  const isMethod = word !== name
  if (name === 'has')
    return 'has takes one field, as in has(input.name). For any other key write "key" in input.'
  if (MACROS.includes(word))
    return `${word} takes a name and an expression, as in input.${word}(item, item > 0).`
  if (overloadsOf(isMethod ? word : `.${word}`).length > 0) {
    return `Write ${isMethod ? `${word}(value)` : `value.${word}(…)`}.`
  }
  const names = FUNCTIONS.map((overload) => spelling(overload.name)).filter((known) =>
    /^[a-z]{3}/.test(known)
  )
  return `There is no function ${quoted(word)}. ${suggestion(word, [...new Set([...names, 'has', ...MACROS])])}`
}
