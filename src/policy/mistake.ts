/** Something wrong in an expression or a file, and how many characters into that text it stands. */
export class Mistake extends Error {
  readonly offset: number

  constructor(offset: number, message: string) {
    // The text may be a peer's, and the message ends up in a terminal.
    super(message.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '\ufffd'))
    this.offset = offset
  }
}

/** A word of the user's, short enough for a message. */
export function quoted(word: string): string {
  return JSON.stringify(word.length > 64 ? `${word.slice(0, 64)}…` : word)
}
