import { parse } from '@bufbuild/cel'
import { messageOf } from '../../objects/errors.js'
import { RULE_LIMITS } from '../../objects/limits.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { type Kind, Type, type Value } from './values.js'

type Macro = 'all' | 'exists' | 'exists_one' | 'map' | 'filter'

/** An expression, with its macros as they were written. `at` is its offset in the text. */
export type Node = { at: number } & (
  | { is: 'literal'; value: Value }
  | { is: 'name'; name: string }
  | { is: 'field' | 'has'; of: Node; name: string }
  | { is: 'list'; items: Node[] }
  | { is: 'map'; entries: [Node, Node][] }
  | { is: 'logic'; decidedBy: boolean; terms: Node[] }
  | { is: 'choice'; test: Node; ifTrue: Node; ifFalse: Node }
  | { is: 'call'; name: string; values: Node[] }
  | { is: 'loop'; macro: Macro; over: Node; name: string; test?: Node; result?: Node }
)

type Parsed = ReturnType<typeof parse>
type Expr = Parsed['expr']
type Part<Case> = Extract<Expr['exprKind'], { case: Case }>['value']

const TYPES: Kind[] = ['null_type', 'bool', 'int', 'double', 'string', 'bytes', 'list', 'map', 'type']

const TOKENS =
  /\/\/[^\r\n]*|[bB]?[rR]("""|'''|"|')[^]*?\1|[bB]?("""|'''|"|')(?:\\[^]|[^\\])*?\2|\w+|[=!<>]=|&&|\|\||\S/g

const HABITS = new Map([
  ['=', 'Compare with ==.'],
  ['&', 'Write && for "and".'],
  ['|', 'Write || for "or".'],
  ['and', 'Write && for "and".'],
  ['or', 'Write || for "or".'],
  ['not', 'Write !(…) for "not".'],
  ['"', 'This quote is never closed.'],
  ["'", 'This quote is never closed.'],
  ...Array.from('“”‘’', (quote) => [quote, 'Use straight quotes.'] as const)
])

export function readExpression(text: string): Node {
  if (text.length > RULE_LIMITS.expressionLength) {
    throw new Mistake(
      0,
      `The expression has more than ${RULE_LIMITS.expressionLength} characters. Split the rule.`
    )
  }
  const tokens = [...text.matchAll(TOKENS)].filter(([token]) => !token.startsWith('//'))
  checkSize(tokens)
  // The parser takes a comment only in some places.
  const bare = text.replace(TOKENS, (token) => (token.startsWith('//') ? ' '.repeat(token.length) : token))
  let parsed: Parsed
  try {
    parsed = parse(bare)
  } catch (error) {
    throw syntaxMistake(bare, tokens, messageOf(error))
  }
  return new Reader(bare, parsed).node(parsed.expr, 0)
}

/** The parser recurses, so its input is bounded first: no verdict may depend on the size of a stack. */
function checkSize(tokens: RegExpExecArray[]): void {
  const extra = tokens[RULE_LIMITS.tokens]
  if (extra !== undefined) {
    throw new Mistake(
      extra.index,
      `The expression has more than ${RULE_LIMITS.tokens} tokens. Split the rule.`
    )
  }
  let open = 0
  for (const { 0: token, index } of tokens) {
    if ('([{'.includes(token) && ++open > RULE_LIMITS.brackets) throw tooDeep(index)
    if (')]}'.includes(token)) open--
  }
}

function tooDeep(at: number): Mistake {
  return new Mistake(at, 'The expression is nested too deeply. Split the rule.')
}

function syntaxMistake(text: string, tokens: RegExpExecArray[], message: string): Mistake {
  const [, line = '1', column = '1', why = ''] = /^<input>:(\d+):(\d+): (.*)/.exec(message) ?? []
  const lineStarts = [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)]
  const at = (lineStarts[Number(line) - 1] ?? 0) + Number(column) - 1
  // The parser names the last place up to which all was well, so the cause may stand further on.
  for (const { 0: token, index } of tokens) {
    const advice = HABITS.get(token)
    if (advice !== undefined) return new Mistake(index, `This is not valid CEL. ${advice}`)
  }
  const rest = text.slice(at).trim()
  const advice =
    why === 'reserved keyword'
      ? 'That word is reserved: write a field of that name as value["name"].'
      : 'Look for a missing operand, operator, bracket or quote.'
  return new Mistake(
    at,
    `This is not valid CEL ${rest === '' ? 'at its end' : `from ${quoted(rest)} on`}. ${advice}`
  )
}

/** Turns the parser's tree, in which macros are expanded into folds, into Nodes. */
class Reader {
  readonly #text: string
  readonly #info: Parsed['sourceInfo']

  constructor(text: string, parsed: Parsed) {
    this.#text = text
    this.#info = parsed.sourceInfo
  }

  node(expr: Expr | undefined, depth: number): Node {
    const start = this.#info?.positions[String(expr?.id)] ?? 0
    const at = start + Math.max(0, this.#text.slice(start).search(/[^\s.]|\.\d/))
    if (depth >= RULE_LIMITS.depth) throw tooDeep(at)
    const inner = (child: Expr | undefined): Node => this.node(child, depth + 1)
    const part = expr?.exprKind
    switch (part?.case) {
      case 'constExpr':
        return { at, is: 'literal', value: literal(at, part.value) }
      case 'identExpr':
        return { at, is: 'name', name: part.value.name }
      case 'selectExpr': {
        const { testOnly, operand, field } = part.value
        return { at, is: testOnly ? 'has' : 'field', of: inner(operand), name: field }
      }
      case 'listExpr':
        return { at, is: 'list', items: part.value.elements.map(inner) }
      case 'callExpr':
        return call(at, part.value, inner)
      case 'comprehensionExpr': {
        const written = this.#info?.macroCalls[String(expr?.id)]?.exprKind
        return loop(at, written?.case === 'callExpr' ? written.value.function : '', part.value, inner)
      }
      case 'structExpr':
        if (part.value.messageName !== '') break
        return {
          at,
          is: 'map',
          entries: part.value.entries.map(({ keyKind, value }) => [
            inner(keyKind.case === 'mapKey' ? keyKind.value : undefined),
            inner(value)
          ])
        }
    }
    throw new Mistake(at, 'Rules have no protobuf messages. Write a map, such as {"key": 1}.')
  }
}

/** What `string` and its like stand for, where no loop variable has that name. */
export function typeNamed(name: string): Type | undefined {
  const kind = TYPES.find((type) => type === name)
  return kind === undefined ? undefined : new Type(kind)
}

function literal(at: number, { constantKind: constant }: Part<'constExpr'>): Value {
  switch (constant.case) {
    case 'nullValue':
      return null
    case 'int64Value':
      if (BigInt.asIntN(64, constant.value) === constant.value) return constant.value
      throw new Mistake(at, 'This number is too large for an int. Write it as a double, such as 1e20.')
    case 'boolValue':
    case 'doubleValue':
    case 'stringValue':
    case 'bytesValue':
      return constant.value
    default:
      throw new Mistake(at, 'Rules have no unsigned ints. Leave out the "u".')
  }
}

type Inner = (child: Expr | undefined) => Node

function call(at: number, { function: name, target, args }: Part<'callExpr'>, inner: Inner): Node {
  if (name === '_&&_' || name === '_||_') {
    // Parsers shape a run of these differently, and its cost must not depend on that.
    const decidedBy = name === '_||_'
    const terms = args
      .map(inner)
      .flatMap((term) => (term.is === 'logic' && term.decidedBy === decidedBy ? term.terms : [term]))
    return { at, is: 'logic', decidedBy, terms }
  }
  if (name === '_?_:_') {
    return { at, is: 'choice', test: inner(args[0]), ifTrue: inner(args[1]), ifFalse: inner(args[2]) }
  }
  if (target === undefined) return { at, is: 'call', name, values: args.map(inner) }
  if (name === 'quote' && target.exprKind.case === 'identExpr' && target.exprKind.value.name === 'strings') {
    return { at, is: 'call', name: 'strings.quote', values: args.map(inner) }
  }
  return { at, is: 'call', name: `.${name}`, values: [target, ...args].map(inner) }
}

function loop(at: number, macro: string, fold: Part<'comprehensionExpr'>, inner: Inner): Node {
  const common = { at, is: 'loop', over: inner(fold.iterRange), name: fold.iterVar } as const
  const [first, second, third] = operands(fold.loopStep)
  // The step is `so_far && test`, `so_far || test`, `test ? so_far + … : so_far` or `so_far + [result]`.
  if (macro === 'all' || macro === 'exists') return { ...common, macro, test: inner(second) }
  if (macro === 'filter') return { ...common, macro, test: inner(first) }
  if (macro !== 'map') return { ...common, macro: 'exists_one', test: inner(first) }
  if (third === undefined) return { ...common, macro, result: inner(operands(second)[0]) }
  return { ...common, macro, test: inner(first), result: inner(operands(operands(second)[1])[0]) }
}

function operands(expr: Expr | undefined): Expr[] {
  if (expr?.exprKind.case === 'listExpr') return expr.exprKind.value.elements
  return expr?.exprKind.case === 'callExpr' ? expr.exprKind.value.args : []
}
