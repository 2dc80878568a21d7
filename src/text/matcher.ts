import { Alphabet } from './alphabet.js'
import type { Automaton } from './automaton.js'

// RE2 builds a DFA as it reads. That is quick on most texts, and a hundred times slower on one that is made to defeat
// it, so no price fits both. Here each state that reads is a bit, and a character takes a fixed number of operations
// on words: Glushkov's automaton, with tables for what follows each byte of states (Navarro and Raffinot).

/** With more states that read, the tables would be too large, and the automaton is walked for each character. */
export const TABLED = 255
/** The lowest bit of a set of states. */
const MATCH = 1

const [EDGE, LINE_FEED, WORD, OTHER] = [0, 1, 2, 3]
const WORD_RANGES = [0x30, 0x39, 0x41, 0x5a, 0x5f, 0x5f, 0x61, 0x7a]

function kindOf(codePoint: number): number {
  if (codePoint === 0x0a) return LINE_FEED
  return codePoint < 0x80 && /\w/.test(String.fromCharCode(codePoint)) ? WORD : OTHER
}

/** RE2's flags for the place between characters of two kinds, at `4 * before + after`. */
const PLACES = Uint8Array.from({ length: 16 }, (_, index) => {
  const [before, after] = [index >> 2, index & 3]
  const lines = (before <= LINE_FEED ? 1 : 0) | (after <= LINE_FEED ? 2 : 0)
  const edges = (before === EDGE ? 4 : 0) | (after === EDGE ? 8 : 0)
  return lines | edges | ((before === WORD) === (after === WORD) ? 32 : 16)
})

/** It tries a few signs, which are rarer than letters. Empty if a match can do without each of them. */
function sureCharacter({ start, states, sets }: Automaton): string {
  const signs = sets.flatMap(([first = 0, last, more], set) =>
    first === last && more === undefined && first > 0x20 && first < 0x80 && kindOf(first) === OTHER
      ? [set]
      : []
  )
  const sure = signs.slice(0, 2).find((sign) => {
    const reached = new Set([start])
    for (const index of reached) {
      const { set, match, next = [] } = states[index] ?? {}
      if (match) return false
      if (set !== sign) for (const each of next) reached.add(each)
    }
    return true
  })
  return sure === undefined ? '' : String.fromCharCode(sets[sure]?.[0] ?? 0)
}

/** Finds whether a text has a match, in a time that depends on the text's length and hardly on what it says. */
export class Matcher {
  readonly #start: number
  /** By state: its bit or -1, the flags that it needs, and the two states that it leads to, or -1. */
  readonly #bits: Int32Array
  readonly #needs: Uint8Array
  readonly #next: Int32Array
  /** By bit: the state that follows once it has read. */
  readonly #after: number[] = [-1]
  readonly #words: number
  /** The flags that any state needs. */
  readonly #flags: number
  readonly #alphabet: Alphabet
  /** By letter: its kind, and the states that read it. */
  readonly #kinds: Uint8Array
  readonly #readers: Int32Array
  /** By flags, made on first use. For each byte of a set and each value of it: the states that are reached. */
  readonly #tables: (Int32Array | undefined)[] = Array.from({ length: 64 })
  /** A character that every match has, if there is one. Most texts lack it, and the search for it is quick. */
  readonly #sure: string
  readonly #live: Int32Array
  readonly #reached: Int32Array
  readonly #seen: Uint8Array
  readonly #stack: Int32Array

  constructor({ start, states, sets }: Automaton) {
    this.#start = start
    this.#bits = new Int32Array(states.length).fill(-1)
    this.#needs = new Uint8Array(states.length)
    this.#next = new Int32Array(2 * states.length).fill(-1)
    const bitsOfSets = sets.map((): number[] => [])
    let flags = 0
    for (const [index, { set, at = 0, match, next }] of states.entries()) {
      const [first = -1, second = -1] = next
      this.#next[2 * index] = first
      this.#next[2 * index + 1] = second
      flags |= this.#needs[index] = at
      if (match) this.#bits[index] = 0
      if (set !== undefined) bitsOfSets[set]?.push((this.#bits[index] = this.#after.push(first) - 1))
    }
    this.#flags = flags
    this.#words = (this.#after.length + 31) >> 5
    this.#alphabet = new Alphabet([...sets, WORD_RANGES, [0x0a, 0x0a]])
    this.#kinds = Uint8Array.from(this.#alphabet.firsts, kindOf)
    this.#readers = this.#readersOf(sets, bitsOfSets)
    this.#sure = sureCharacter({ start, states, sets })
    this.#live = new Int32Array(this.#words)
    this.#reached = new Int32Array(this.#words)
    this.#seen = new Uint8Array(states.length)
    this.#stack = new Int32Array(3 * states.length + 1)
  }

  test(text: string): boolean {
    if (!text.includes(this.#sure)) return false
    if (this.#words === 1) return this.#testInOneWord(text)
    const [words, live, reached, readers] = [this.#words, this.#live.fill(0), this.#reached, this.#readers]
    const isTabled = this.#after.length <= TABLED + 1
    let before = EDGE
    for (let at = 0; ; at++) {
      const codePoint = at < text.length ? (text.codePointAt(at) ?? 0) : -1
      if (codePoint > 0xffff) at++
      const letter = codePoint < 0 ? 0 : this.#alphabet.letterOf(codePoint)
      const kind = codePoint < 0 ? EDGE : (this.#kinds[letter] ?? OTHER)
      const flags = (PLACES[4 * before + kind] ?? 0) & this.#flags
      if (isTabled) this.#lookUp(this.#tables[flags] ?? this.#tableFor(flags))
      else this.#walk(live, true, flags, reached)
      if (((reached[0] ?? 0) & MATCH) !== 0) return true
      if (codePoint < 0) return false
      for (let word = 0; word < words; word++)
        live[word] = (reached[word] ?? 0) & (readers[letter * words + word] ?? 0)
      before = kind
    }
  }

  #testInOneWord(text: string): boolean {
    const [alphabet, readers] = [this.#alphabet, this.#readers]
    let live = 0
    let before = EDGE
    for (let at = 0; ; at++) {
      const codePoint = at < text.length ? (text.codePointAt(at) ?? 0) : -1
      if (codePoint > 0xffff) at++
      const letter = codePoint < 0 ? 0 : alphabet.letterOf(codePoint)
      const kind = codePoint < 0 ? EDGE : (this.#kinds[letter] ?? OTHER)
      const flags = (PLACES[4 * before + kind] ?? 0) & this.#flags
      const table = this.#tables[flags] ?? this.#tableFor(flags)
      let reached = table[live & 255] ?? 0
      for (let row = 256; (live >>>= 8) !== 0; row += 256) reached |= table[row + (live & 255)] ?? 0
      if ((reached & MATCH) !== 0) return true
      if (codePoint < 0) return false
      live = reached & (readers[letter] ?? 0)
      before = kind
    }
  }

  /** Two words at a time, so that they stay in registers. */
  #lookUp(table: Int32Array): void {
    const [words, live, reached] = [this.#words, this.#live, this.#reached]
    for (let word = 0; word < words; word += 2) {
      const other = Math.min(word + 1, words - 1)
      let first = table[word] ?? 0
      let second = table[other] ?? 0
      for (let from = 0; from < words; from++) {
        for (let bits = live[from] ?? 0, rows = 1024 * from; bits !== 0; bits >>>= 8, rows += 256) {
          const row = (rows + (bits & 255)) * words
          first |= table[row + word] ?? 0
          second |= table[row + other] ?? 0
        }
      }
      reached[word] = first
      reached[other] = second
    }
  }

  /** The rows of the first byte also hold what is reached from the start, since a match may begin anywhere. */
  #tableFor(flags: number): Int32Array {
    const words = this.#words
    const count = this.#after.length
    const table = new Int32Array(words * (256 * ((count - 1) >> 3) + (2 << ((count - 1) & 7))))
    const [one, reached] = [new Int32Array(words), new Int32Array(words)]
    this.#walk(one, true, flags, reached)
    table.set(reached)
    for (let bit = 0; bit < count; bit++) {
      one.fill(0)[bit >> 5] = bit === 0 ? 0 : 1 << bit
      this.#walk(one, false, flags, reached)
      // The rows with this bit are those of the lower bits of its byte, with what it reaches.
      const [first, length] = [256 * (bit >> 3) * words, words << (bit & 7)]
      for (let row = first; row < first + length; row += words) {
        for (let word = 0; word < words; word++)
          table[row + length + word] = (table[row + word] ?? 0) | (reached[word] ?? 0)
      }
    }
    return (this.#tables[flags] = table)
  }

  /** Finds the states that read, or match, to which `live` leads at a place with these flags. */
  #walk(live: Int32Array, fromStart: boolean, flags: number, reached: Int32Array): void {
    const [stack, seen] = [this.#stack, this.#seen.fill(0)]
    let height = 0
    if (fromStart) stack[height++] = this.#start
    for (let word = 0; word < live.length; word++) {
      for (let bits = live[word] ?? 0; bits !== 0; bits &= bits - 1)
        stack[height++] = this.#after[32 * word + 31 - Math.clz32(bits & -bits)] ?? -1
      reached[word] = 0
    }
    while (height > 0) {
      for (let state = stack[--height] ?? -1; state >= 0 && seen[state] === 0;) {
        seen[state] = 1
        const bit = this.#bits[state] ?? -1
        if (bit >= 0) reached[bit >> 5] = (reached[bit >> 5] ?? 0) | (1 << bit)
        if (bit >= 0 || ((this.#needs[state] ?? 0) & ~flags) !== 0) break
        stack[height++] = this.#next[2 * state] ?? -1
        state = this.#next[2 * state + 1] ?? -1
      }
    }
  }

  /** Marks where each range begins and ends, and then carries the marks from letter to letter. */
  #readersOf(sets: Automaton['sets'], bitsOfSets: number[][]): Int32Array {
    const words = this.#words
    const readers = new Int32Array((this.#alphabet.firsts.length + 1) * words)
    for (const [set, ranges] of sets.entries()) {
      const marks = new Map<number, number>()
      for (const bit of bitsOfSets[set] ?? []) marks.set(bit >> 5, (marks.get(bit >> 5) ?? 0) | (1 << bit))
      for (const [at, end] of ranges.entries()) {
        const row = (this.#alphabet.letterOf(end) + (at % 2)) * words
        for (const [word, mark] of marks) readers[row + word] = (readers[row + word] ?? 0) ^ mark
      }
    }
    for (let at = words; at < readers.length; at++)
      readers[at] = (readers[at] ?? 0) ^ (readers[at - words] ?? 0)
    return readers
  }
}
