import { PervasiveError } from '../../objects/errors.js'
import { check } from '../../policy/cel/check.js'
import { evaluator, truth } from '../../policy/cel/evaluate.js'
import { Meter, OverBudget } from '../../policy/cel/meter.js'
import { type Node, readExpression } from '../../policy/cel/syntax.js'
import { Fault, type Value } from '../../policy/cel/values.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Scope } from './data-flow.js'

export interface Condition {
  /** All that `test` looks at. */
  reads: { inputs: string[]; steps: string[]; result: boolean }
  /** Fails with `INVALID_INPUT` if the data does not allow an answer. */
  test(values: Pick<Scope, 'inputs' | 'steps'> & { result?: unknown; round?: number }): boolean
}

/** The names that exist where a condition stands. */
export interface Surroundings {
  inputs: readonly string[]
  steps: readonly string[]
  hasRound: boolean
}

interface Member {
  of: 'inputs' | 'steps'
  name: string
  at: number
}

const SHAPES = { inputs: 'map', steps: 'map', result: 'dyn', round: 'int' } as const

/** Throws a Mistake. Without `surroundings`, any input and any step may be named. */
export function compileCondition(text: string, surroundings?: Surroundings): Condition {
  const tree = readExpression(text)
  const variables = check(tree, {
    noun: 'condition',
    shapes: SHAPES,
    withheld: (name) =>
      name === 'round' && surroundings?.hasRound === false ? 'Only "until" can read round.' : undefined
  })
  const members = membersOf(tree, [])
  if (surroundings !== undefined) for (const member of members) checkMember(member, surroundings[member.of])
  const named = (owner: Member['of']): string[] => [
    ...new Set(members.filter(({ of }) => of === owner).map(({ name }) => name))
  ]
  const reads = { inputs: named('inputs'), steps: named('steps'), result: variables.has('result') }
  const evaluate = evaluator(tree)
  return {
    reads,
    test({ inputs, steps, result = null, round = 0 }) {
      const data: Record<string, unknown> = {
        inputs: Object.fromEntries(reads.inputs.map((name) => [name, inputs[name]])),
        steps: Object.fromEntries(reads.steps.map((id) => [id, steps[id]])),
        result: reads.result ? result : null,
        round: BigInt(round)
      }
      // A run's data is JSON and bytes, which are Values as they stand.
      const variable = (name: string): Value => data[name] as Value
      try {
        return truth(evaluate({ variable, meter: new Meter([...variables].map(variable)), items: [] }))
      } catch (error) {
        if (!(error instanceof Fault || error instanceof OverBudget)) throw error
        const why = error instanceof Fault ? error.reason : 'it ran past its cost bound'
        throw new PervasiveError('INVALID_INPUT', `The condition ${quoted(text)} has no answer: ${why}`)
      }
    }
  }
}

function checkMember({ of, name, at }: Member, known: readonly string[]): void {
  if (known.includes(name)) return
  const hyphenated = known.find((each) => each.startsWith(`${name}-`))
  const advice = hyphenated === undefined ? suggestion(name, known) : `Write ${of}["${hyphenated}"].`
  const missing = `There is no ${of === 'inputs' ? 'input' : 'earlier step'} ${quoted(name)}.`
  throw new Mistake(at, known.length === 0 ? missing : `${missing} ${advice}`)
}

/** Inputs and steps are read only by name, so that what a condition waits for is known before the run. */
function membersOf(node: Node, locals: readonly string[]): Member[] {
  const within = (...nodes: (Node | undefined)[]): Member[] =>
    nodes.flatMap((each) => (each === undefined ? [] : membersOf(each, locals)))
  const ownerOf = (owner: Node | undefined): Member['of'] | undefined =>
    owner?.is === 'name' &&
    (owner.name === 'inputs' || owner.name === 'steps') &&
    !locals.includes(owner.name)
      ? owner.name
      : undefined
  switch (node.is) {
    case 'literal':
      return []
    case 'name':
      if (ownerOf(node) === undefined) return []
      throw new Mistake(node.at, `Name one of the ${node.name}, as in ${node.name}.first.`)
    case 'field':
    case 'has': {
      const of = ownerOf(node.of)
      return of === undefined ? within(node.of) : [{ of, name: node.name, at: node.at }]
    }
    case 'call': {
      const [owner, key] = node.values
      const of = node.name === '_[_]' ? ownerOf(owner) : undefined
      return of !== undefined && key?.is === 'literal'
        ? [{ of, name: String(key.value), at: key.at }]
        : within(...node.values)
    }
    case 'list':
      return within(...node.items)
    case 'map':
      return within(...node.entries.flat())
    case 'logic':
      return within(...node.terms)
    case 'choice':
      return within(node.test, node.ifTrue, node.ifFalse)
    case 'loop':
      return [
        ...within(node.over),
        ...[node.test, node.result].flatMap((part) => (part ? membersOf(part, [...locals, node.name]) : []))
      ]
  }
}
