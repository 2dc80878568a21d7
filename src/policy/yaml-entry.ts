import {
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  parseDocument,
  Parser
} from 'yaml'
import { RULE_LIMITS } from '../objects/limits.js'
import { Mistake, quoted } from './mistake.js'
import { suggestion } from './suggestion.js'

const QUOTE_IT = `Put the whole expression in single quotes, as in require: '!output.contains("x")'.`

export function readYaml(text: string): Entry {
  checkTokens(text)
  // Entry finds duplicate keys, and names them.
  const document = parseDocument(text, { prettyErrors: false, uniqueKeys: false, logLevel: 'error' })
  const [fault] = document.errors
  if (fault === undefined) return new Entry(text, document, document.contents, '', 0)
  const [at] = fault.pos
  if (fault.code === 'MULTIPLE_DOCS')
    throw new Mistake(at, 'A second document starts here. Keep one policy in a file.')
  const line = text.slice(text.lastIndexOf('\n', at - 1) + 1, at + 1)
  const advice = /\brequire:/.test(line)
    ? QUOTE_IT
    : 'Check the indentation, and quote text that holds ": " or " #".'
  throw new Mistake(at, `This is not valid YAML: ${fault.message.slice(0, 200)}. ${advice}`)
}

/**
 * Finds tags, which the library may drop without a word, and bounds aliases and nesting. The library
 * builds a document by recursion, and running out of stack there can end the process.
 */
function checkTokens(text: string): void {
  const parser = new Parser()
  let aliases = 0
  let previous: string | undefined
  for (const token of new Lexer().lex(text)) {
    const at = parser.offset
    const type = previous === CST.SCALAR ? 'text' : CST.tokenType(token)
    previous = token
    if (type === 'tag') throw new Mistake(at, `YAML reads a leading "!" as a tag, not as "not". ${QUOTE_IT}`)
    if (type === 'alias' && ++aliases > RULE_LIMITS.aliases) {
      throw new Mistake(at, `There are more than ${RULE_LIMITS.aliases} aliases. Write the values out.`)
    }
    Array.from(parser.next(token))
    if (parser.stack.length > RULE_LIMITS.fileNesting) {
      throw new Mistake(at, 'This is nested more deeply than any policy. Is it the right file?')
    }
  }
}

/** One value of a YAML document, which knows where it stands. An alias is followed only when it is read. */
export class Entry {
  readonly #text: string
  readonly #document: Document
  readonly #node: unknown
  readonly #path: string
  readonly #at: number

  constructor(text: string, document: Document, node: unknown, path: string, near: number) {
    this.#text = text
    this.#document = document
    this.#node = isAlias(node) ? node.resolve(document) : node
    this.#path = path
    this.#at = startOf(node) ?? near
  }

  get isEmpty(): boolean {
    return this.#node === null || (isScalar(this.#node) && this.#node.value === null)
  }

  mistake(message: string, at = this.#at): Mistake {
    return new Mistake(at, message, this.#path)
  }

  /** `what` names the map in messages. */
  fields<Key extends string>(what: string, keys: readonly Key[]): Partial<Record<Key, Entry>> {
    if (!isMap(this.#node))
      throw this.mistake(`${what} must be a map with keys such as ${keys.slice(0, 3).join(', ')}.`)
    const fields: Partial<Record<Key, Entry>> = {}
    for (const pair of this.#node.items) {
      const at = startOf(pair.key) ?? this.#at
      const typed = isScalar(pair.key) ? String(pair.key.value) : ''
      const key = keys.find((known) => known === typed)
      if (key === undefined)
        throw this.mistake(`${what} has no key ${quoted(typed)}. ${suggestion(typed, keys)}`, at)
      if (key in fields)
        throw this.mistake(`${what} has "${key}" twice. Remove one, or start a new rule with "- ".`, at)
      fields[key] = this.#child(pair.value, this.#path === '' ? key : `${this.#path}.${key}`, at)
    }
    return fields
  }

  items(what: string): Entry[] {
    if (!isSeq(this.#node)) throw this.mistake(`${what} must be a list. Start each item with "- ".`)
    return this.#node.items.map((item, index) => this.#child(item, `${this.#path}[${index}]`, this.#at))
  }

  /** A scalar as it was typed, so that `id: 007` and `require: true` are text too. */
  text(what: string): string {
    if (this.isEmpty) throw this.mistake(`${what} has no value. Give one, in quotes if it starts with "#".`)
    if (!isScalar(this.#node)) throw this.mistake(`${what} must be text. Put it in quotes.`)
    const text = (this.#node.source ?? '').trim()
    if (!text.isWellFormed())
      throw this.mistake(`${what} holds half of a surrogate pair. Write the whole character.`)
    return text
  }

  /** Places a mistake that is `offset` characters into `text()`, through quotes, escapes and folded lines. */
  mistakeWithin({ offset, message }: Mistake): Mistake {
    const node = this.#node
    if (!isScalar(node) || !node.range) return this.mistake(message)
    const source = this.#text.slice(node.range[0], node.range[1])
    const style = node.type ?? 'PLAIN'
    const opening = style === 'PLAIN' ? 0 : style.startsWith('BLOCK') ? source.indexOf('\n') : 1
    const character =
      style === 'QUOTE_DOUBLE'
        ? /\\(?:x..|u....|U.{8}|[^])|\S/gu
        : style === 'QUOTE_SINGLE'
          ? /''|\S/gu
          : /\S/gu
    // Folding changes only white space, so the other characters can be counted off.
    const visible = [...source.slice(opening).matchAll(character)].filter(
      ([found]) => !/^\\[nrt\s]/.test(found)
    )
    const before = this.text('It').slice(0, offset).match(/\S/gu)?.length ?? 0
    const place = visible[Math.min(before, visible.length - 1)]
    return this.mistake(message, node.range[0] + opening + (place?.index ?? 0))
  }

  #child(node: unknown, path: string, near: number): Entry {
    const entry = new Entry(this.#text, this.#document, node, path, near)
    if (entry.#node === undefined)
      throw entry.mistake('This alias has no anchor. Quote text that starts with "*".')
    return entry
  }
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined
}
