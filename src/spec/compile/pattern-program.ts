import { RE2JS } from 're2js'
import { linearParts } from '../../schema/pattern.js'

// Python's `re` backtracks, and neither it nor Go's `regexp` reads a pattern quite as the node does. So
// RE2 compiles each pattern here, as it does in the node, and the runtimes only run the automaton.

/** One state. With none of the first three, it leads on to all of `next` without reading. */
interface State {
  /** It reads one character of this set, by its index in `sets`. */
  set?: number
  /** It holds only at these places: RE2's flags for the ends of the text, of a line and of a word. */
  at?: number
  match?: true
  next: number[]
}

/** A text fits a pattern if, for each of its automata, whether that finds a match is what is `wanted`. */
export interface Automaton {
  wanted: boolean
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
  matchRune(codePoint: number): boolean
}

const OPS = ['', 'fork', 'fork', 'pass', 'place', 'fail', 'match', 'pass', 'set', 'set', 'set', 'set']
const FOLD_CASE = 1
/** No character above this has a second case. */
const LAST_CASED = 0x1e943

export function automataOf(pattern: string): Automaton[] {
  return (linearParts(pattern) ?? [{ source: pattern, wanted: true }]).map(({ source, wanted }) => {
    const { start, inst }: { start: number; inst: Instruction[] } = RE2JS.compile(
      RE2JS.translateRegExp(source)
    ).re2().prog
    const sets = new Map<string, { index: number; ranges: number[] }>()
    const setOf = (instruction: Instruction): number => {
      const key = `${instruction.arg & FOLD_CASE} ${Array.from(instruction.runes)}`
      const set = sets.get(key) ?? { index: sets.size, ranges: rangesOf(instruction) }
      sets.set(key, set)
      return set.index
    }
    const states = inst.map((instruction) => stateOf(instruction, setOf))
    return { wanted, start, states, sets: [...sets.values()].map(({ ranges }) => ranges) }
  })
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

function rangesOf(instruction: Instruction): number[] {
  const runes = Array.from(instruction.runes)
  if (runes.length !== 1) return runes
  if ((instruction.arg & FOLD_CASE) === 0) return [...runes, ...runes]
  const ranges: number[] = []
  for (let codePoint = 0; codePoint <= LAST_CASED; codePoint++) {
    if (instruction.matchRune(codePoint)) ranges.push(codePoint, codePoint)
  }
  return ranges
}
