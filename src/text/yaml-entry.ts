import {
  type Alias,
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
import { messageOf } from '../objects/errors.js'
import { TEXT_LIMITS } from '../objects/limits.js'
import { asYaml } from './commented-json.js'
import { Mistake, quoted } from './mistake.js'
import { suggestion } from './suggestion.js'

/** What differs between the kinds of file. */
export interface FileKind {
  /** As in "Keep one policy in a file". */
  noun: string
  /** Lists and maps inside one another. */
  nesting: number
  aliases: number
  /** For a kind that holds expressions: what a line with one looks like, and one that is rightly quoted. */
  expressions?: { line: RegExp; example: string }
}

/** Reads YAML, or JSON with comments. `name` is the file's. Throws the first Mistake. */
export function readYaml(written: string, kind: FileKind, name?: string): Entry {
  if (/^\s*```/.test(written))
    throw new Mistake(written.indexOf('`'), 'This is a Markdown fence. Remove the lines with ```.')
  const text = asYaml(written, name)
  checkTokens(text, kind)
  // Entry finds duplicate keys, and names them.
  const document = parseDocument(text, {
    prettyErrors: false,
    uniqueKeys: false,
    schema: 'core',
    logLevel: 'error'
  })
  const [fault] = document.errors
  if (fault === undefined) return new Entry(text, document, document.contents, '', 0)
  const [at] = fault.pos
  if (fault.code === 'MULTIPLE_DOCS')
    throw new Mistake(at, `A second document starts here. Keep one ${kind.noun} in a file.`)
  const line = text.slice(text.lastIndexOf('\n', at - 1) + 1, at + 1)
  const advice = kind.expressions?.line.test(line)
    ? quoteIt(kind)
    : 'Check the indentation, and quote text that holds ": " or " #".'
  throw new Mistake(at, `This is not valid YAML: ${fault.message.slice(0, 200)}. ${advice}`)
}

function quoteIt({ expressions }: FileKind): string {
  return expressions === undefined
    ? 'Put the text in single quotes.'
    : `Put the whole expression in single quotes, as in ${expressions.example}.`
}

/**
 * Finds tags, which the library may drop without a word, and bounds aliases and nesting. The library
 * builds a document by recursion, and running out of stack there can end the process.
 */
function checkTokens(text: string, kind: FileKind): void {
  const parser = new Parser()
  let aliases = 0
  let previous: string | undefined
  for (const token of new Lexer().lex(text)) {
    const at = parser.offset
    const type = previous === CST.SCALAR ? 'text' : CST.tokenType(token)
    previous = token
    if (type === 'tag') {
      throw new Mistake(
        at,
        `YAML reads a leading "!" as a tag${kind.expressions ? ', not as "not"' : ''}. ${quoteIt(kind)}`
      )
    }
    if (type === 'alias' && ++aliases > kind.aliases) {
      throw new Mistake(at, `There are more than ${kind.aliases} aliases. Write the values out.`)
    }
    Array.from(parser.next(token))
    if (parser.stack.length > kind.nesting) {
      throw new Mistake(at, `This is nested more deeply than any ${kind.noun}. Is it the right file?`)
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
    this.#node = isAlias(node) ? targetOf(node, document) : node
    this.#path = path
    this.#at = startOf(node) ?? near
  }

  get isEmpty(): boolean {
    return this.#node === null || (isScalar(this.#node) && this.#node.value === null)
  }

  get kind(): 'map' | 'list' | 'scalar' {
    return isMap(this.#node) ? 'map' : isSeq(this.#node) ? 'list' : 'scalar'
  }

  /** How many characters into the file it stands. */
  get offset(): number {
    return this.#at
  }

  mistake(message: string, at = this.#at): Mistake {
    return new Mistake(at, message, this.#path)
  }

  /** `what` names the map in messages. */
  fields<Key extends string>(what: string, keys: readonly Key[]): Partial<Record<Key, Entry>> {
    if (!isMap(this.#node))
      throw this.mistake(`${what} must be a map with keys such as ${keys.slice(0, 3).join(', ')}.`)
    const fields: Partial<Record<Key, Entry>> = {}
    for (const { key: typed, at, value } of this.pairs(what)) {
      const key = keys.find((known) => known === typed)
      if (key === undefined)
        throw this.mistake(`${what} has no key ${quoted(typed)}. ${suggestion(typed, keys)}`, at)
      fields[key] = value
    }
    return fields
  }

  /** A map whose keys the user chooses, in the file's order. `at` is where the key stands. */
  *pairs(what: string): Generator<{ key: string; at: number; value: Entry }> {
    if (!isMap(this.#node)) throw this.mistake(`${what} must be a map, with lines such as "key: value".`)
    const seen = new Set<string>()
    for (const pair of this.#node.items) {
      const at = startOf(pair.key) ?? this.#at
      if (!isScalar(pair.key)) throw this.mistake(`A key of ${what} must be text. Put it in quotes.`, at)
      const key = pair.key.source ?? ''
      if (seen.has(key))
        throw this.mistake(`${what} has ${quoted(key)} twice. Remove one, or start a new item with "- ".`, at)
      seen.add(key)
      yield { key, at, value: this.#child(pair.value, this.#path === '' ? key : `${this.#path}.${key}`, at) }
    }
  }

  /** As JSON data. Aliases are written out, so the values and their depth are counted. */
  data(): unknown {
    let left: number = TEXT_LIMITS.values
    const read = (entry: Entry, depth: number): unknown => {
      if (--left < 0 || depth > TEXT_LIMITS.depth)
        throw this.mistake('This is too large or too deep once its aliases are written out.')
      if (entry.kind === 'scalar') return entry.#scalar()
      if (entry.kind === 'list') return entry.items('This').map((item) => read(item, depth + 1))
      return Object.fromEntries(
        Array.from(entry.pairs('This'), ({ key, value }) => [key, read(value, depth + 1)])
      )
    }
    return read(this, 0)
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

  #scalar(): unknown {
    const value = isScalar(this.#node) ? this.#node.value : null
    if (typeof value === 'number' && !Number.isFinite(value))
      throw this.mistake('JSON has no such number. Put it in quotes if it is text.')
    if (typeof value === 'string' && !value.isWellFormed())
      throw this.mistake('This holds half of a surrogate pair. Write the whole character.')
    return value
  }

  #child(node: unknown, path: string, near: number): Entry {
    const entry = new Entry(this.#text, this.#document, node, path, near)
    if (entry.#node === undefined)
      throw entry.mistake('This alias has no anchor. Quote text that starts with "*".')
    return entry
  }
}

/** For a reader that knows nothing of files: what it throws becomes a mistake at the entry. */
export function placed<Value>(entry: Entry, read: () => Value): Value {
  try {
    return read()
  } catch (error) {
    throw error instanceof Mistake ? error : entry.mistake(messageOf(error))
  }
}

const TARGETS = new WeakMap<Alias, unknown>()

/** The library searches the whole document each time, and an alias may be followed very often. */
function targetOf(alias: Alias, document: Document): unknown {
  if (!TARGETS.has(alias)) TARGETS.set(alias, alias.resolve(document))
  return TARGETS.get(alias)
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined
}
