const PLANE = 0x10000
const LAST_CODE_POINT = 0x10ffff

/** The code points, cut into runs within which none of some sets begins or ends. Each run is one letter. */
export class Alphabet {
  /** The first code point of each letter. */
  readonly firsts: Int32Array
  /** By code point. It covers the first plane only once a text has shown that to be worth it. */
  #direct: Uint16Array
  #searches = 0

  /** Each set is a list of ranges: first, last, first, last. */
  constructor(sets: readonly (readonly number[])[]) {
    const firsts = new Set([0])
    for (const ranges of sets) for (const [at, end] of ranges.entries()) firsts.add(end + (at % 2))
    firsts.delete(LAST_CODE_POINT + 1)
    this.firsts = Int32Array.from(firsts).toSorted()
    this.#direct = this.#table(256)
  }

  letterOf(codePoint: number): number {
    if (codePoint < this.#direct.length) return this.#direct[codePoint] ?? 0
    const { firsts } = this
    if (codePoint >= (firsts[firsts.length - 1] ?? 0)) return firsts.length - 1
    if (codePoint < PLANE && ++this.#searches > 16_384) this.#direct = this.#table(PLANE)
    // With no branch on the text, which could make the processor guess wrong at each step.
    let letter = 0
    for (let count = firsts.length; count > 1; count -= count >> 1)
      letter += (count >> 1) & (((firsts[letter + (count >> 1)] ?? 0) - codePoint - 1) >> 31)
    return letter
  }

  #table(length: number): Uint16Array {
    const table = new Uint16Array(length)
    for (let letter = 0; (this.firsts[letter] ?? length) < length; letter++)
      table.fill(letter, this.firsts[letter], this.firsts[letter + 1])
    return table
  }
}
