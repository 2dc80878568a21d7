import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { hasShape } from '../../objects/shape.js'
import { Mistake, quoted } from '../../text/mistake.js'
import type { Json, Path } from './workflow.js'

/** `Name(arguments) using contract`, as it was written. Every `at` is an offset in that text. */
export interface Invocation {
  name: string
  arguments: Argument[]
  using?: { contract: string; at: number }
}

export type Argument = { at: number; key?: string } & ({ literal: Json } | Reference)

export interface Reference {
  name: string
  path: Path
  /** What follows `[*]`, if it has one. */
  each?: Path
}

const WORD = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_-]*`
const WHOLE_WORD = new RegExp(`^${WORD}$`, 'u')
const NAME = /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_./-]*/uy
const KEY = new RegExp(String.raw`${WORD}(?=\s*[=:])`, 'uy')
const REFERENCE = new RegExp(WORD, 'uy')
const STRING = /"(?:[^"\\]|\\.)*"|'[^']*'/suy
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const CONSTANTS = new Map<string, Json>([
  ['true', true],
  ['false', false],
  ['null', null]
])

/** Whether an input, a step or a parameter can have this name. */
export function isWord(text: string): boolean {
  return text.length <= 64 && WHOLE_WORD.test(text) && !CONSTANTS.has(text) && text !== '__proto__'
}

/** Throws a Mistake. */
export function readInvocation(text: string): Invocation {
  return new Scanner(text).invocation()
}

class Scanner {
  #at = 0

  constructor(private readonly text: string) {}

  invocation(): Invocation {
    const name = this.#string() ?? this.#take(NAME) ?? this.#expected('a name, as in Summarize(section)')
    if (!hasShape('CapabilityName', name))
      throw new Mistake(0, 'A name is one line of up to 200 characters, with no "*".')
    const bracketed = this.#take(/\(/y) !== undefined
    const invocation: Invocation = { name, arguments: bracketed ? this.#arguments() : [] }
    if (this.#take(/using\b/y) !== undefined) {
      const at = this.#skip()
      const contract =
        this.#string() ?? this.#take(/[^\s"'“”‘’]+/y) ?? this.#expected("a contract's CID or label")
      invocation.using = { contract, at }
    }
    if (this.#skip() === this.text.length) return invocation
    if (invocation.using !== undefined) return this.#expected('the end of the step')
    return this.#expected(bracketed ? '"using" or the end of the step' : '"(" and the arguments')
  }

  #arguments(): Argument[] {
    const found: Argument[] = []
    while (this.#take(/\)/y) === undefined) {
      if (found.length === LANGUAGE_LIMITS.listed)
        throw new Mistake(this.#at, `A step has at most ${LANGUAGE_LIMITS.listed} arguments.`)
      found.push(this.#argument())
      if (this.#take(/,|(?=\))/y) === undefined) this.#expected('"," or ")"')
    }
    return found
  }

  #argument(): Argument {
    let at = this.#refuseFile()
    const key = this.#take(KEY)
    if (key !== undefined) {
      if (!isWord(key)) throw new Mistake(at, `An argument cannot be called ${quoted(key)}.`)
      this.#take(/[=:]/y)
      at = this.#refuseFile()
    }
    const named = { at, ...(key !== undefined && { key }) }
    const literal = this.#string() ?? this.#number()
    if (literal !== undefined) return { ...named, literal }
    const name = this.#take(REFERENCE) ?? this.#expected('an argument or ")"')
    const constant = CONSTANTS.get(name)
    return constant === undefined ? { ...named, ...this.#reference(name) } : { ...named, literal: constant }
  }

  #refuseFile(): number {
    const at = this.#skip()
    if (this.#take(/cid:\S/y) === undefined) return at
    throw new Mistake(at, 'A file cannot be named in a step. Put it under "inputs", and name the input here.')
  }

  #reference(name: string): Reference {
    const reference: Reference = { name, path: [] }
    for (let length = 1; ; length++) {
      const at = this.#skip()
      const key = this.#selector()
      if (key === undefined) return reference
      if (length > LANGUAGE_LIMITS.path)
        throw new Mistake(at, `An argument has at most ${LANGUAGE_LIMITS.path} fields and positions.`)
      if (key !== true) (reference.each ?? reference.path).push(key)
      else if (reference.each === undefined) reference.each = []
      else throw new Mistake(at, 'An argument has one [*]. For a list of lists, write two map steps.')
    }
  }

  /** True stands for `[*]`. */
  #selector(): string | number | true | undefined {
    if (this.#take(/\./y) !== undefined) return this.#take(REFERENCE) ?? this.#expected("a field's name")
    if (this.#take(/\[/y) === undefined) return undefined
    const key = this.#string()
    const sign = key === undefined ? (this.#take(/\*|\d{1,9}/y) ?? this.#expected('"*" or a position')) : ''
    if (this.#take(/]/y) === undefined) this.#expected('"]"')
    return key ?? (sign === '*' || Number(sign))
  }

  #string(): string | undefined {
    const at = this.#skip()
    const written = this.#take(STRING)
    if (written === undefined) {
      if (this.#take(/["']/y) === undefined) return undefined
      throw new Mistake(at, 'This quote is never closed. If the text holds " #", quote the whole step.')
    }
    if (written.startsWith("'")) return written.slice(1, -1)
    try {
      const text = String(JSON.parse(written))
      if (text.isWellFormed()) return text
    } catch {
      // Refused below.
    }
    throw new Mistake(at, 'Text in double quotes takes the escapes of JSON. In single quotes it takes none.')
  }

  #number(): number | undefined {
    const at = this.#skip()
    const written = this.#take(NUMBER)
    if (written === undefined) return undefined
    // JSON has no -0.
    if (Math.abs(Number(written)) <= Number.MAX_SAFE_INTEGER) return Number(written) + 0
    throw new Mistake(at, 'This number is too large to be kept exactly. Put it in quotes.')
  }

  #skip(): number {
    while (/\s/.test(this.text[this.#at] ?? '')) this.#at++
    return this.#at
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#skip()
    const [found] = pattern.exec(this.text) ?? []
    this.#at += found?.length ?? 0
    return found
  }

  #expected(wanted: string): never {
    const rest = this.text.slice(this.#skip())
    if (/^[“”‘’„]/.test(rest)) throw new Mistake(this.#at, 'This is a curly quote. Use straight quotes.')
    throw new Mistake(
      this.#at,
      `Expected ${wanted}, but ${rest ? `found ${quoted(rest)}` : 'the step ends'}.`
    )
  }
}
