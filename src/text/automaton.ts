import { RE2JS } from 're2js'

/** One state. With none of the first three, it leads on to all of `next` without reading. */
export interface State {
  /** It reads one character of this set, by its index in `sets`. */
  set?: number
  /** It holds only at these places: RE2's flags for the ends of the text, of a line and of a word. */
  at?: number
  match?: true
  next: number[]
}

export interface Automaton {
  start: number
  states: State[]
  /** Each is a sorted list of ranges: first, last, first, last. */
  sets: number[][]
}

interface Instruction {
  op: number
  out: number
  arg: number
  runes: ArrayLike<number>
}

const OPS = ['', 'fork', 'fork', 'pass', 'place', 'fail', 'match', 'pass', 'set', 'set', 'set', 'set']
const FOLD_CASE = 1
/** Those of `()|`. */
const CHOICE_STATES = 4

/** The automaton that RE2 has made of a pattern. */
export function automatonOf(pattern: RE2JS): Automaton {
  const { start, inst }: { start: number; inst: Instruction[] } = pattern.re2().prog
  const sets: number[][] = []
  // The copies of a repeat share their runes, so a large class is read once.
  const indexes = new Map<string | Instruction['runes'], number>()
  const setOf = ({ arg, runes }: Instruction): number => {
    const key = runes.length === 1 ? `${arg & FOLD_CASE} ${runes[0]}` : runes
    const index = indexes.get(key) ?? sets.push(rangesOf(Array.from(runes), (arg & FOLD_CASE) !== 0)) - 1
    indexes.set(key, index)
    return index
  }
  return { start, states: inst.map((instruction) => stateOf(instruction, setOf)), sets }
}

/**
 * Throws RE2's error. For a pattern that begins with `^`, RE2 prepares an engine of its own, which can take far longer
 * than the rest. So the pattern is compiled as a second choice, and the first is then cut off at its first state.
 * `size` is the number of states that the pattern would have alone.
 */
export function compileAutomaton(source: string): Automaton & { size: number } {
  try {
    const { states, ...rest } = automatonOf(RE2JS.compile(`()|${source}`))
    return { ...rest, states: states.with(1, { next: [] }), size: states.length - CHOICE_STATES }
  } catch (error) {
    // This error quotes the pattern as it was written.
    RE2JS.compile(source)
    throw error
  }
}

function stateOf(instruction: Instruction, setOf: (instruction: Instruction) => number): State {
  const { op, out, arg } = instruction
  switch (OPS[op]) {
    case 'fork':
      return { next: [out, arg] }
    case 'pass':
      return { next: [out] }
    case 'place':
      return { at: arg, next: [out] }
    case 'fail':
      return { next: [] }
    case 'match':
      return { match: true, next: [] }
    case 'set':
      return { set: setOf(instruction), next: [out] }
    default:
      throw new Error(`RE2 gave the unknown instruction ${op}`)
  }
}

/** By letter. Unicode has a few thousand with a second case. */
const cases = new Map<number, number[]>()

function rangesOf(runes: number[], ignoresCase: boolean): number[] {
  const [letter] = runes
  if (letter === undefined || runes.length > 1) return runes
  if (!ignoresCase) return [letter, letter]
  // RE2 spells out a letter's cases only in a class that has something else too. Here that is U+0000.
  const ranges =
    cases.get(letter) ??
    automatonOf(RE2JS.compile(`(?i)[\\x00\\x{${letter.toString(16)}}]`))
      .sets.flat()
      .slice(2)
  cases.set(letter, ranges)
  return ranges
}
