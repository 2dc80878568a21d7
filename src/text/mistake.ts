/** Something wrong in an expression or a file, and how many characters into that text it stands. */
export class Mistake extends Error {
  readonly offset: number
  /** In a file, the value at fault, such as `rules[0].stage`. */
  readonly path: string

  constructor(offset: number, message: string, path = '') {
    // The text may be a peer's, and the message ends up in a terminal.
    super(message.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '\ufffd'))
    this.offset = offset
    this.path = path
  }
}

/** A word of the user's, short enough for a message. */
export function quoted(word: string): string {
  return JSON.stringify(word.length > 64 ? `${word.slice(0, 64)}…` : word)
}

/** Where an offset lies in a text with LF line ends. Both count from 1, the column in characters. */
export function placeOf(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split('\n')
  return { line: lines.length, column: Array.from(lines.at(-1) ?? '').length + 1 }
}
