import { RE2JS } from 're2js'
import { messageOf } from '../objects/errors.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'
import { compileAutomaton } from '../text/automaton.js'
import { Matcher } from '../text/matcher.js'
import { Exhausted, type Meter } from './meter.js'
import { linearParts } from './pattern.js'
import { invalidSchema } from './read-schema.js'

interface Pattern {
  test(text: string): boolean
  /** Ajv tells patterns apart by this. */
  toString(): string
}

/** The patterns of one schema, compiled by RE2 and charged to its meter. */
export class LinearPatterns {
  readonly #compiled = new Map<string, Pattern>()
  #instructions = 0

  constructor(private readonly meter: Meter) {}

  /** False where RE2 lacks something, such as one of the rarer Unicode properties. */
  canRun(source: string): boolean {
    try {
      return this.compile(source) !== undefined
    } catch (error) {
      if (this.#overLimit()) throw error
      return false
    }
  }

  compile(source: string): Pattern {
    const known = this.#compiled.get(source)
    if (known !== undefined) return known
    const parts = (linearParts(source) ?? [{ source, wanted: true }]).map((part) => ({
      ...this.#program(part.source),
      wanted: part.wanted
    }))
    const test = (text: string): boolean =>
      parts.every(({ matcher, size, wanted }) => {
        if (text.length * size > SCHEMA_LIMITS.patternWork) throw new Exhausted()
        this.meter.spend(8 + (text.length * size) / 8)
        return matcher.test(text) === wanted
      })
    const pattern = { test, toString: () => source }
    this.#compiled.set(source, pattern)
    return pattern
  }

  #program(source: string): { matcher: Matcher; size: number } {
    let program: ReturnType<typeof compileAutomaton>
    try {
      program = compileAutomaton(RE2JS.translateRegExp(source))
    } catch (cause) {
      throw invalidSchema(`RE2 cannot run one of its patterns: ${messageOf(cause)}`, cause)
    }
    this.#instructions += program.size
    if (this.#overLimit()) throw invalidSchema('its patterns are too many or too large')
    return { matcher: new Matcher(program), size: program.size }
  }

  #overLimit(): boolean {
    return this.#compiled.size >= SCHEMA_LIMITS.patterns || this.#instructions > SCHEMA_LIMITS.patternProgram
  }
}
